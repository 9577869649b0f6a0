"""What a queue knows while it runs a command buffer, and the loop that runs one."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Final

from pumice import jit
from pumice.jit import I32, I64, Fields, Record, Var
from pumice.render.layouts import ATTACHMENT, DRAW, FEEDBACK, PACE, PASS_REQUEST, STATISTICS, STENCIL_SLOT
from pumice.shader.resources import MAX_SETS, SET_HEADER
from pumice.stream import state

CHUNK: Final = Record(next=I64, end=I64, capacity=I64)  # its operations follow
OPERATION: Final = Record(function=I64, size=I32)  # and its arguments

# Draws wait in these two until their pass runs, which is sooner than its end if either fills up.
MAX_DRAWS: Final = 1 << 16
SNAPSHOT_BYTES: Final = 32 << 20
MEMORY_BYTES: Final = MAX_DRAWS * DRAW.size + SNAPSHOT_BYTES

MAX_OVERLAP: Final = 16
OVERLAP: Final = Record(count=I32, queries=(I64, MAX_OVERLAP), tally=STATISTICS)  # see `statistics`

EXECUTION: Final = Record(
    bound=state.BOUND,
    saved=state.BOUND,  # while secondary buffers run
    queue=I64,
    device=I64,  # its handle
    lost=I32,
    discarding=I32,  # conditional rendering is active, and its condition does not hold
    # Copies of the bound state that the last draw saw, or 0 where it has changed since:
    state=I64,
    streams=I64,
    bindings=I64,
    # The counters of the active queries, or 0:
    passed_samples=I64,
    statistics=I64,
    feedback=FEEDBACK,
    # The render pass instance:
    rendering=I32,
    suspending=I32,
    inputs_are_ready=I32,
    view_mask=I32,
    request=PASS_REQUEST,
    attachments=(ATTACHMENT, STENCIL_SLOT + 1),
    free=I64,  # in the snapshots' memory
    ended_queries=I64,  # a list of those that wait for the draws so far
    last_link=I64,  # of that list
    clearing_pace=PACE,
    overlap=OVERLAP,
)

EMPTY_SET: Final = jit.Shared(__name__, "EMPTY_SET", SET_HEADER)
EMPTY_SET["size"] = SET_HEADER.size


def snapshots_start(execution: Fields) -> jit.Value:
    return execution.part("request").draws + MAX_DRAWS * DRAW.size


def forget_draws(execution: Fields) -> None:
    execution.assign(state=0, streams=0, bindings=0, free=snapshots_start(execution), ended_queries=0)
    execution.assign(last_link=execution.address_of("ended_queries"))
    request = execution.part("request")
    request.assign(draw_count=0, chunk_count=0, samples=0, ordered=0, pace=execution.address_of("clearing_pace"))
    request.assign(stage_bytes=0, feedback=execution.part("feedback").assign(turns=0).pointer)


def bindings(execution: Fields, bind_point: jit.Value | int) -> Fields:
    """For a command to change."""
    execution.set("bindings", 0)
    return execution.part("bound").part("bindings", bind_point)


def save_bound_state(execution: Fields) -> None:
    execution.assign(saved=execution.part("bound"))


def restore_bound_state(execution: Fields) -> None:
    execution.assign(bound=execution.part("saved"), state=0, streams=0, bindings=0)


@contextmanager
def each_chunk(first: jit.Value) -> Iterator[Fields]:
    """The body may free the chunk."""
    following = Var(first)
    with jit.loop() as chunks:
        chunk = CHUNK.at(following.get())
        chunks.break_if(chunk.pointer == 0)
        following.set(chunk.next)
        yield chunk


@jit.subroutine(EXECUTION, I64)
def run(execution: Fields, first_chunk: jit.Value) -> None:
    """Run a primary command buffer, or as much of it as comes before the device is lost."""
    jit.copy(execution.address_of("bound"), jit.table(state.initial()), state.BOUND.size)
    for bind_point in range(2):
        bindings(execution, bind_point).assign(sets=[EMPTY_SET().pointer] * MAX_SETS)
    execution.assign(passed_samples=0, statistics=0, rendering=0, view_mask=0)
    execution.set("discarding", 0)
    execution.part("overlap").set("count", 0)
    jit.fill(execution.address_of("feedback"), 0, FEEDBACK.size)
    forget_draws(execution)
    with each_chunk(first_chunk) as chunk:
        position, end = Var(chunk.tail), chunk.end
        with jit.loop() as operations:
            operation = OPERATION.at(position.get())
            operations.break_if((operation.pointer == end) | (execution.lost != 0))
            position.add(operation.size.zext(I64))
            jit.call(operation.function, execution.pointer, operation.pointer)
