"""Executing a draw: it joins its pass, with copies of whatever bound state has changed since the one before."""

from __future__ import annotations

from typing import Final

from pumice import jit, log
from pumice.abi.errors import VulkanError
from pumice.jit import F64, I32, I64, Fields, Stored, Value, Var, when
from pumice.render.jobs import watchdog
from pumice.render.layouts import DRAW, FIRST_VERTEX_STREAM, MAX_VIEWPORTS, NO_TURN, SHAPE, STATE, STREAM, VIEWPORT
from pumice.render.views import primitives_in_instance
from pumice.shader.resources import BINDINGS
from pumice.stream import handles, rendering
from pumice.stream.execution import EXECUTION, MAX_DRAWS
from pumice.stream.layouts import GRAPHICS_PIPELINE, VARIANT

_MAX_CHUNKS: Final = 1 << 30  # in a pass, unless one draw has more
_FAR: Final = 1e6  # pixels


@jit.callback
def _add_variant(device: int, pipeline: int, shape: int) -> int:
    try:
        variant: int = handles.owners[pipeline].add_variant(Stored(SHAPE, shape))  # type: ignore[attr-defined]
    except VulkanError as error:
        log.trace(error)
        watchdog.lose(device, error.message)
    except Exception as error:
        log.exception("device lost", error)
        watchdog.lose(device, "")
    else:
        return variant
    return 0


def _are_alike(one: Fields, other: Fields) -> Value:
    line, last = I32.vector, one.record.size - I32.vector.size
    difference = jit.const(line, 0)
    for start in (*range(0, last, line.size), last):
        difference |= jit.load(line, one.pointer + start) ^ jit.load(line, other.pointer + start)
    return ~jit.any_lane(difference != 0)


def _variant(execution: Fields, pipeline: Fields) -> Fields:
    """Returns from the function if there is none to be had."""
    bound = execution.part("bound")
    node = Var(pipeline.variants)
    with jit.loop() as chain:
        with when(node.get() == 0, likely=False):
            node.set(_add_variant(execution.device, bound.part("state").pipeline, bound.part("shape")))
            with when(node.get() == 0):
                jit.ret()
        chain.break_if(_are_alike(VARIANT.at(node.get()).part("shape"), bound.part("shape")))
        node.set(VARIANT.at(node.get()).next)
    return VARIANT.at(node.get())


def _convert_viewport(target: Fields, viewport: Fields, scissor: Fields, negative_depth: Value) -> None:
    """Primitives are not clipped to the viewport's sides, but confined to the pixels whose centres are inside it."""
    for axis in range(2):
        start, size = viewport.item("origin", axis), viewport.item("size", axis)
        target.set("scale", size * 0.5, axis)
        target.set("centre", start + size * 0.5, axis)
        sides = start.to_float(F64), start.to_float(F64) + size.to_float(F64)
        low, high = (
            jit.ceil(jit.clamp(pick(*sides), -_FAR, _FAR) - 0.5).to_int(I64) for pick in (jit.minimum, jit.maximum)
        )
        first = scissor.item("origin", axis).sext(I64)
        end = first + scissor.item("size", axis).zext(I64)
        target.set("scissor", jit.maximum(low, first).zext(I32), axis)
        target.set("scissor", (jit.maximum(jit.minimum(high, end), -int(_FAR)) - 1).zext(I32), 2 + axis)
    near, far = viewport.near, viewport.far
    target.set("scale", jit.select(negative_depth, (far - near) * 0.5, far - near), 2)
    target.set("centre", jit.select(negative_depth, (far + near) * 0.5, near), 2)
    target.assign(depth_range=(jit.minimum(far, near), jit.maximum(far, near)))


def _snapshot_state(execution: Fields, pipeline: Fields) -> None:
    bound, variant, request = execution.part("bound"), _variant(execution, pipeline), execution.part("request")
    # Shaders read input attachments from memory, so what the instance clears must get there first.
    with when(
        (variant.reads_attachments != 0) & (request.first != 0) & (execution.inputs_are_ready == 0), likely=False
    ):
        rendering.flush(execution, False)
    count = jit.clamp(bound.part("state").viewport_count, 1, MAX_VIEWPORTS)
    state = STATE.at(rendering.allocate(execution, count * VIEWPORT.size + STATE.size)).copy_from(bound.part("state"))
    state.assign(**{name: variant.item(name, 0) for name in VARIANT.fields if name in STATE.fields})
    state.assign(passed_samples=execution.passed_samples, statistics=execution.statistics, viewport_count=count)
    lanes = [(bound.enabled_samples.lshr(each) & 1).zext(I64) * (0xFFFF << 16 * each) for each in range(4)]
    state.set(
        "sample_mask",
        sum(lanes[1:], lanes[0]) & jit.select(bound.part("shape").samples == 1, jit.const(I64, 0xFFFF), -1),
    )
    with when(state.bias_enable == 0):
        state.assign(bias_constant=0.0, bias_clamp=0.0, bias_slope=0.0)
    for name in ("stencil_compare_mask", "stencil_write_mask", "stencil_reference"):
        state.assign(**{name: [state.item(name, face) & 0xFF for face in range(2)]})
    with jit.count(0, count) as index:
        target = VIEWPORT.element(state.tail, index)
        _convert_viewport(target, bound.part("viewports", index), bound.part("scissors", index), state.near_plane < 0.0)
    execution.set("state", state.pointer)
    request.assign(samples=bound.part("shape").samples, ordered=request.ordered | variant.needs_order)
    request.assign(pace=pipeline.address_of("pace"), stage_bytes=jit.umax(request.stage_bytes, variant.stage_bytes))


def _snapshot(execution: Fields, name: str, size: Value | int) -> None:
    with when(execution.item(name, 0) == 0):
        copy = rendering.allocate(execution, size)
        jit.copy(copy, execution.part("bound").address_of(name), size)
        execution.set(name, copy)


@jit.subroutine(EXECUTION, I32, I32, I32, I32, I32, I32, I32)
def draw(
    execution: Fields,
    count: Value,
    instances: Value,
    first: Value,
    vertex_offset: Value,
    first_instance: Value,
    indexed: Value,
    draw_index: Value,
) -> None:
    pipeline, request = GRAPHICS_PIPELINE.at(execution.part("bound").graphics), execution.part("request")
    with when((pipeline.pointer == 0) | (execution.rendering == 0), likely=False):
        jit.ret()  # an earlier command was passed over
    with when(execution.discarding != 0, likely=False):
        jit.ret()
    # A pass has one sample count. A subpass with no attachments may have several.
    other_samples = (request.samples != 0) & (
        request.samples != execution.part("bound").part("shape").samples.zext(I32)
    )
    full = (request.draw_count == MAX_DRAWS) | (request.chunk_count > _MAX_CHUNKS) | rendering.is_full(execution)
    with when(other_samples | full, likely=False):
        rendering.flush(execution, False)
    with when(execution.state == 0):
        _snapshot_state(execution, pipeline)
    state = STATE.at(execution.state)
    primitives = primitives_in_instance(count, state).zext(I64) * instances.zext(I64)
    with when(primitives == 0, likely=False):
        jit.ret()
    _snapshot(execution, "streams", (state.stream_count + FIRST_VERTEX_STREAM) * STREAM.size)
    _snapshot(execution, "bindings", BINDINGS.size)
    chunks, feedback = (primitives - 1).udiv(state.chunk_size.zext(I64)) + 1, execution.part("feedback")
    captures = (feedback.active != 0) & (state.chain != 0)
    DRAW.element(request.draws, request.draw_count).assign(
        state=execution.state,
        streams=execution.streams,
        bindings=execution.bindings,
        first_chunk=request.chunk_count,
        primitives=primitives,
        count=count,
        instances=instances,
        first=first,
        vertex_offset=vertex_offset,
        first_instance=first_instance,
        indexed=indexed,
        draw_index=draw_index,
        first_turn=jit.select(captures, feedback.turns, NO_TURN),
    )
    feedback.set("turns", feedback.turns + jit.select(captures, chunks.zext(I32), 0))
    request.assign(draw_count=request.draw_count + 1, chunk_count=request.chunk_count + chunks)
