"""Drawing and dispatching, and the condition that may discard both."""

from __future__ import annotations

from pumice import jit
from pumice.abi import vk
from pumice.jit import I32, I64, Fields, Value, Var, when
from pumice.render.compute import dispatch
from pumice.render.layouts import DISPATCH, STATISTICS
from pumice.stream import handles
from pumice.stream.arguments import CPointer
from pumice.stream.draws import draw
from pumice.stream.recording import Recording, Scope, command
from pumice.stream.transfers import buffer_range, read_words


@command(Scope.INSIDE)
def vkCmdDraw(recording: Recording, count: Value, instances: Value, first: Value, first_instance: Value) -> None:
    recording.require_pipeline(vk.PIPELINE_BIND_POINT_GRAPHICS)
    recording.then(draw, count, instances, first, 0, first_instance, False, 0)


@command(Scope.INSIDE)
def vkCmdDrawIndexed(
    recording: Recording, count: Value, instances: Value, first: Value, vertex_offset: Value, first_instance: Value
) -> None:
    recording.require_pipeline(vk.PIPELINE_BIND_POINT_GRAPHICS)
    recording.then(draw, count, instances, first, vertex_offset, first_instance, True, 0)


@command(Scope.INSIDE)
def vkCmdDrawMultiEXT(
    recording: Recording, count: Value, draws: CPointer, instances: Value, first_instance: Value, stride: Value
) -> None:
    recording.require_pipeline(vk.PIPELINE_BIND_POINT_GRAPHICS)
    with jit.count(0, count) as index:
        given = draws.moved_to(draws.address + index.zext(I64) * stride.zext(I64))
        recording.then(draw, given.vertexCount, instances, given.firstVertex, 0, first_instance, False, index)


@command(Scope.INSIDE)
def vkCmdDrawMultiIndexedEXT(
    recording: Recording,
    count: Value,
    draws: CPointer,
    instances: Value,
    first_instance: Value,
    stride: Value,
    common_offset: CPointer,
) -> None:
    recording.require_pipeline(vk.PIPELINE_BIND_POINT_GRAPHICS)
    with jit.count(0, count) as index:
        given, offset = draws.moved_to(draws.address + index.zext(I64) * stride.zext(I64)), Var(I32)
        with when(common_offset.present) as common:
            offset.set(common_offset[0])
        with common.otherwise():
            offset.set(given.vertexOffset)
        recording.then(draw, given.indexCount, instances, given.firstIndex, offset.get(), first_instance, True, index)


def _draw_indirect(
    recording: Recording, buffer: Value, offset: Value, most: Value, stride: Value, *counted: Value, indexed: bool
) -> None:
    """`counted` is the buffer and the offset of a count, if there is one."""

    def run(execution: Fields, buffer: Fields, offset: Value, most: Value, stride: Value, *counted: Fields) -> None:
        count = jit.umin(read_words(*counted, 1)[0], most) if counted else most  # type: ignore[call-arg, arg-type]
        (address, size), number = buffer_range(buffer, offset), Var(jit.const(I32, 0))
        with jit.loop() as reading:
            index = number.add(1)
            start = index.zext(I64) * stride.zext(I64)
            given = CPointer.to("VkDrawIndexedIndirectCommand" if indexed else "VkDrawIndirectCommand", address + start)
            reading.break_if((index == count) | ~(start + given.item_size).ule(size) | (execution.lost != 0))
            if indexed:
                what = (given.indexCount, given.instanceCount, given.firstIndex, given.vertexOffset)
            else:
                what = (given.vertexCount, given.instanceCount, given.firstVertex, 0)
            draw(execution, *what, given.firstInstance, indexed, index)

    recording.require_pipeline(vk.PIPELINE_BIND_POINT_GRAPHICS)
    count = (recording.live(handles.BUFFER, counted[0]), counted[1]) if counted else ()
    recording.then(run, recording.live(handles.BUFFER, buffer), offset, most, stride, *count)


@command(Scope.INSIDE)
def vkCmdDrawIndirect(recording: Recording, buffer: Value, offset: Value, count: Value, stride: Value) -> None:
    _draw_indirect(recording, buffer, offset, count, stride, indexed=False)


@command(Scope.INSIDE)
def vkCmdDrawIndexedIndirect(recording: Recording, buffer: Value, offset: Value, count: Value, stride: Value) -> None:
    _draw_indirect(recording, buffer, offset, count, stride, indexed=True)


@command(Scope.INSIDE)
def vkCmdDrawIndirectCount(
    recording: Recording, buffer: Value, offset: Value, counts: Value, count_offset: Value, most: Value, stride: Value
) -> None:
    _draw_indirect(recording, buffer, offset, most, stride, counts, count_offset, indexed=False)


@command(Scope.INSIDE)
def vkCmdDrawIndexedIndirectCount(
    recording: Recording, buffer: Value, offset: Value, counts: Value, count_offset: Value, most: Value, stride: Value
) -> None:
    _draw_indirect(recording, buffer, offset, most, stride, counts, count_offset, indexed=True)


def _dispatch(execution: Fields, *base_and_groups: Value | int) -> None:
    bound = execution.part("bound")
    job = DISPATCH.local(base=base_and_groups[:3], groups=base_and_groups[3:], pipeline=bound.compute_handle)
    job.set("bindings", bound.part("bindings", vk.PIPELINE_BIND_POINT_COMPUTE).pointer)
    with when((bound.compute != 0) & (execution.discarding == 0)):
        invocations = dispatch.run(execution.device, bound.compute, job)
        with when(execution.statistics != 0, likely=False):
            statistics = STATISTICS.at(execution.statistics)
            statistics.set("invocations", statistics.invocations + invocations)


@command(Scope.OUTSIDE)
def vkCmdDispatchBase(recording: Recording, *base_and_groups: Value) -> None:
    recording.require_pipeline(vk.PIPELINE_BIND_POINT_COMPUTE)
    recording.then(_dispatch, *base_and_groups)


@command(Scope.OUTSIDE)
def vkCmdDispatch(recording: Recording, *groups: Value) -> None:
    recording.require_pipeline(vk.PIPELINE_BIND_POINT_COMPUTE)
    recording.then(_dispatch, 0, 0, 0, *groups)


@command(Scope.OUTSIDE)
def vkCmdDispatchIndirect(recording: Recording, buffer: Value, offset: Value) -> None:
    def run(execution: Fields, buffer: Fields, offset: Value) -> None:
        _dispatch(execution, 0, 0, 0, *read_words(buffer, offset, 3))

    recording.require_pipeline(vk.PIPELINE_BIND_POINT_COMPUTE)
    recording.then(run, recording.live(handles.BUFFER, buffer), offset)


@command(Scope.ANYWHERE)
def vkCmdBeginConditionalRenderingEXT(recording: Recording, info: CPointer) -> None:
    def run(execution: Fields, buffer: Fields, offset: Value, inverted: Value) -> None:
        execution.assign(discarding=(read_words(buffer, offset, 1)[0] == 0) ^ inverted)

    inverted = info.flags & vk.CONDITIONAL_RENDERING_INVERTED_BIT_EXT != 0
    recording.then(run, recording.live(handles.BUFFER, info.buffer), info.offset, inverted)


@command(Scope.ANYWHERE)
def vkCmdEndConditionalRenderingEXT(recording: Recording) -> None:
    recording.then(lambda execution: execution.set("discarding", 0))
