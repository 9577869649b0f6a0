"""Recording. A command buffer is a chain of chunks of operations, and an operation is a function and its arguments.

A command's generator checks its arguments, then says what is to happen later with `Recording.then`. That one call
makes the operation's layout, the code that writes it and the code that reads it back. Operations hold no address of
their own bytes, so a secondary buffer's can be copied.
"""

from __future__ import annotations

from collections.abc import Callable
from enum import IntFlag
from typing import Any, Final, NamedTuple

from pumice import jit
from pumice.abi import vk
from pumice.jit import I32, I64, Fields, Record, Value, Var, when
from pumice.stream.arguments import entry_function
from pumice.stream.calls import Call, Generator, entry_point_of
from pumice.stream.execution import CHUNK, EXECUTION, OPERATION
from pumice.stream.handles import Live

_FIRST_CHUNK_BYTES: Final = 2 << 10
_LARGEST_CHUNK_BYTES: Final = 256 << 10  # unless one operation needs more
_LARGEST_OPERATION: Final = 1 << 30
_ALIGNMENT: Final = 8


class Scope(IntFlag):
    """Where a command buffer's recording stands. It is 0 before the beginning."""

    OUTSIDE = 1
    RENDER_PASS = 2
    RENDERING = 4
    INHERITED = 8  # a secondary buffer that continues a render pass instance
    ENDED = 16
    INSIDE = RENDER_PASS | RENDERING | INHERITED
    ANYWHERE = OUTSIDE | INSIDE


_MISPLACED: Final = {
    Scope.OUTSIDE: "it cannot be recorded inside a render pass",
    Scope.INSIDE: "it needs a render pass instance",
    Scope.RENDER_PASS: "it needs a render pass begun by vkCmdBeginRenderPass",
    Scope.RENDERING: "it needs a render pass begun by vkCmdBeginRendering",
}

# A command buffer's handle is the address of this.
RECORDER: Final = Record(
    loader=I64,
    cursor=I64,
    limit=I64,
    scope=I32,
    bound=I32,  # a bit for each VkPipelineBindPoint that has a pipeline
    chunk=I64,
    first_chunk=I64,
    pushed=(I64, 2),  # by bind point: the last pushed descriptor set
    pushed_shape=(I64, 2),  # and its layout's shape
    # Within a render pass:
    subpass=I64,  # the next SUBPASS
    subpasses_end=I64,
    attachments=I64,  # see `render_passes`
    area=(I32, 4),
    layers=I32,
    error=I32,  # what vkEndCommandBuffer is to return
    may_block=I32,  # whether it waits for something that the host may have to do
    is_secondary=I32,
    continues=I32,  # a render pass instance
    queue=I64,
    submission=I64,  # the number of its last one
)


class Bytes(NamedTuple):
    """An operation's last argument may be a run of bytes. Without a source, the caller fills them in."""

    size: Value | int
    source: Value | None = None


def seal(recorder: Fields) -> None:
    with when(recorder.chunk != 0):
        CHUNK.at(recorder.chunk).set("end", recorder.cursor)


@jit.subroutine(RECORDER, I64)
def _next_chunk(recorder: Fields, size: Value) -> Value:
    """Go on to a chunk with room for `size` bytes, if one can be had. Those of earlier recordings are used again."""
    seal(recorder)
    link, doubled = Var(recorder.address_of("first_chunk")), Var(jit.const(I64, _FIRST_CHUNK_BYTES))
    with when(recorder.chunk != 0):
        link.set(CHUNK.at(recorder.chunk).address_of("next"))
        doubled.set(jit.minimum(2 * CHUNK.at(recorder.chunk).capacity, _LARGEST_CHUNK_BYTES))
    spare, fits = CHUNK.at(jit.load(I64, link.get())), Var(jit.const(jit.BOOL, 0))
    with when(spare.pointer != 0):
        fits.set(size.ule(spare.capacity))
    with when(~fits.get()):
        capacity = jit.umax(size, doubled.get())
        with when(~size.ule(_LARGEST_OPERATION)):
            jit.ret(0)
        fresh = CHUNK.at(jit.call(jit.symbol("malloc"), capacity + CHUNK.size))
        with when(fresh.pointer == 0):
            jit.ret(0)
        fresh.assign(capacity=capacity, next=0)
        with when(spare.pointer != 0):
            fresh.set("next", spare.next)
            jit.call(jit.symbol("free"), spare.pointer)
        jit.store(link.get(), fresh.pointer)
    chunk = CHUNK.at(jit.load(I64, link.get()))
    chunk.set("end", chunk.tail)
    recorder.assign(chunk=chunk.pointer, cursor=chunk.tail, limit=chunk.tail + chunk.capacity)
    return jit.const(I64, 1)


class Recording(Call):
    """A call of a command that is recorded."""

    def __init__(self, name: Value | str, handle: Value, label: str = "") -> None:
        """`label` names the command in messages of its execution, where `name` is known only when the code runs."""
        super().__init__(name, handle)
        self.recorder = RECORDER.at(handle)
        self._label = name if isinstance(name, str) else label

    def reserve(self, size: Value | int) -> Value:
        recorder = self.recorder
        with when((recorder.limit - recorder.cursor).ult(size), likely=False):
            self.refuse_if(_next_chunk(recorder, size) == 0, "out of memory", result=vk.ERROR_OUT_OF_HOST_MEMORY)
        start = recorder.cursor
        recorder.set("cursor", start + size)
        return start

    def then(self, action: Callable[..., object], *arguments: object) -> Value:
        """Record that `action(execution, *arguments)` is to run, and give the address of any `Bytes`.

        A value is stored, and an object is found again by its handle: if it is gone by then, the command is passed
        over. `Bytes` arrive as their address. Anything else is a constant of the generator.
        """
        stored = {f"a{index}": _stored(each) for index, each in enumerate(arguments) if isinstance(each, (Value, Live))}
        order = sorted(stored, key=lambda name: stored[name].type.size != I32.size)  # the header has room for one
        layout = Record(function=I64, size=I32, **{name: stored[name].type for name in order})
        assert all(layout.offset(name) == OPERATION.offset(name) for name in OPERATION.fields)
        function = jit.fresh_name("run")
        with jit.function(function, 2) as (execution, address):
            operation, call = layout.at(address), Call(self._label)
            action(
                EXECUTION.at(execution), *[_loaded(call, operation, f"a{n}", each) for n, each in enumerate(arguments)]
            )
        extra = next((each for each in arguments if isinstance(each, Bytes)), Bytes(0))
        length = extra.size.zext(I64) if isinstance(extra.size, Value) else extra.size
        size = length + (layout.size + _ALIGNMENT - 1) & -_ALIGNMENT
        operation = layout.at(self.reserve(size)).assign(
            function=jit.address_of_function(function), size=size, **stored
        )
        if extra.source is not None:
            jit.copy(operation.tail, extra.source, length)
        return operation.tail

    def keep(self, size: Value) -> Value:
        """The address of bytes that last as long as the recording."""
        return self.then(lambda *_: None, Bytes(size))

    def require_pipeline(self, bind_point: int) -> None:
        kind = "graphics" if bind_point == vk.PIPELINE_BIND_POINT_GRAPHICS else "compute"
        self.refuse_if(self.recorder.bound & 1 << bind_point == 0, f"there is no {kind} pipeline bound")


def _stored(argument: Value | Live) -> Value:
    if isinstance(argument, Live):
        return argument.handle
    return argument.zext(I32) if argument.type is jit.BOOL else argument


def _loaded(call: Call, operation: Fields, name: str, given: object) -> Any:
    if isinstance(given, Live):
        return call.live(given.kind, operation.item(name, 0), stale=GONE)
    if isinstance(given, Value):
        return operation.item(name, 0) != 0 if given.type is jit.BOOL else operation.item(name, 0)
    return operation.tail if isinstance(given, Bytes) else given


GONE: Final = "was destroyed before the command ran"


def command(scope: Scope) -> Callable[[Generator], Callable[[], int]]:
    """Mark the generator of the vkCmd of the same name. It gets a `Recording`, then the other C arguments."""

    def mark(body: Generator) -> Callable[[], int]:
        def generate() -> None:
            with entry_function(body.__name__) as (handle, *arguments):
                recording = Recording(body.__name__, handle)
                now = recording.recorder.scope
                with when(now & scope == 0, likely=False):
                    recording.refuse_if(now & Scope.ANYWHERE == 0, "the command buffer is not recording")
                    recording.refuse_if(now != 0, _MISPLACED.get(scope, ""))
                body(recording, *arguments)

        return entry_point_of(body.__name__, generate)

    return mark
