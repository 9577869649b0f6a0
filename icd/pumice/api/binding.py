"""Binding pipelines, buffers and descriptor sets, and pushing constants and descriptors."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Final

from pumice import jit
from pumice.abi import vk
from pumice.jit import I32, I64, Fields, Value, Var, when
from pumice.render.layouts import FIRST_VERTEX_STREAM, INDEX_STREAM, MAX_STREAMS
from pumice.shader.resources import MAX_DYNAMIC_BUFFERS, MAX_SETS, PUSH_CONSTANT_BYTES, SET_HEADER
from pumice.stream import descriptor_pools, descriptors, handles, state
from pumice.stream.arguments import CPointer
from pumice.stream.execution import bindings
from pumice.stream.layouts import SET_LAYOUT
from pumice.stream.recording import Bytes, Recording, Scope, command
from pumice.stream.transfers import buffer_range

_INDEX_SIZES: Final = {vk.INDEX_TYPE_UINT8: 1, vk.INDEX_TYPE_UINT16: 2, vk.INDEX_TYPE_UINT32: 4}
_LONGEST_STREAM: Final = 0x7FFFFFF0
_SAME_STRIDE: Final = -1
_STAGES_BY_BIND_POINT: Final = (~vk.SHADER_STAGE_COMPUTE_BIT, vk.SHADER_STAGE_COMPUTE_BIT)


def bind_pipeline(recording: Recording, bind_point: Value, handle: Value) -> None:
    def bind_graphics(execution: Fields, pipeline: handles.Live) -> None:
        bound = execution.part("bound").assign(graphics=pipeline.pointer)
        state.apply_patches(bound, pipeline.tail, pipeline.patch_count)
        bound.part("state").set("pipeline", pipeline.handle)
        execution.assign(state=0, streams=0)

    def bind_compute(execution: Fields, pipeline: handles.Live) -> None:
        execution.part("bound").assign(compute=pipeline.pointer, compute_handle=pipeline.handle)

    with when(bind_point == vk.PIPELINE_BIND_POINT_GRAPHICS) as graphics:
        recording.then(bind_graphics, recording.live(handles.GRAPHICS_PIPELINE, handle))
    with graphics.otherwise():
        recording.then(bind_compute, recording.live(handles.COMPUTE_PIPELINE, handle))
    recording.recorder.set("bound", recording.recorder.bound | 1 << (bind_point & 1))


@command(Scope.ANYWHERE)
def vkCmdBindPipeline(recording: Recording, bind_point: Value, handle: Value) -> None:
    bind_pipeline(recording, bind_point, handle)


def _bind_stream(recording: Recording, stream: Value, handle: Value, offset: Value, size: Value, stride: Value) -> None:
    def run(execution: Fields, stream: Value, address: Value, size: Value, stride: Value, *buffer: Fields) -> None:
        own = execution.part("bound").part("streams", stream)
        own.assign(address=address, size=size, stride=jit.select(stride == _SAME_STRIDE, own.stride, stride))
        execution.set("streams", 0)

    with when(handle != 0, likely=True) as given:
        buffer = recording.live(handles.BUFFER, handle)
        address, size = buffer_range(buffer, offset, size)
        recording.then(run, stream, address, jit.umin(size, _LONGEST_STREAM).zext(I32), stride, buffer)
    with given.otherwise():
        recording.then(run, stream, jit.const(I64, 0), jit.const(I32, 0), stride)


def _bind_vertex_buffers(
    recording: Recording, first: Value, count: Value, buffers: CPointer, offsets: CPointer, *more: CPointer
) -> None:
    recording.refuse_past(first, count, MAX_STREAMS, "at most {} vertex buffers can be bound")
    with jit.count(0, count) as index:
        size, stride = Var(jit.const(I64, vk.WHOLE_SIZE)), Var(jit.const(I64, _SAME_STRIDE))
        for value, array in zip((size, stride), more, strict=False):
            with when(array.present):
                value.set(array[index])
        stream = first + index + FIRST_VERTEX_STREAM
        _bind_stream(recording, stream, buffers[index], offsets[index], size.get(), stride.get().zext(I32))


@command(Scope.ANYWHERE)
def vkCmdBindVertexBuffers2(recording: Recording, first: Value, count: Value, *arrays: CPointer) -> None:
    _bind_vertex_buffers(recording, first, count, *arrays)


@command(Scope.ANYWHERE)
def vkCmdBindVertexBuffers(recording: Recording, first: Value, count: Value, *arrays: CPointer) -> None:
    _bind_vertex_buffers(recording, first, count, *arrays)


def _bind_index_buffer(recording: Recording, buffer: Value, offset: Value, length: Value, index_type: Value) -> None:
    size = jit.const(I32, 0)
    for type_, own in _INDEX_SIZES.items():
        size = jit.select(index_type == type_, own, size)
    recording.refuse_if(size == 0, "index type {} is not supported: 8-, 16- and 32-bit indices are", index_type)
    _bind_stream(recording, jit.const(I32, INDEX_STREAM), buffer, offset, length, size)


@command(Scope.ANYWHERE)
def vkCmdBindIndexBuffer2(recording: Recording, buffer: Value, offset: Value, size: Value, index_type: Value) -> None:
    _bind_index_buffer(recording, buffer, offset, size, index_type)


@command(Scope.ANYWHERE)
def vkCmdBindIndexBuffer(recording: Recording, buffer: Value, offset: Value, index_type: Value) -> None:
    _bind_index_buffer(recording, buffer, offset, jit.const(I64, vk.WHOLE_SIZE), index_type)


@contextmanager
def _each_bind_point(stages: Value) -> Iterator[Value]:
    with jit.count(0, jit.const(I32, len(_STAGES_BY_BIND_POINT))) as bind_point:
        with when(stages & jit.select(bind_point == 0, *_STAGES_BY_BIND_POINT) != 0):
            yield bind_point


def _push_constants(recording: Recording, stages: Value, offset: Value, size: Value, values: CPointer) -> None:
    def run(execution: Fields, stages: Value, offset: Value, size: Value, values: Value) -> None:
        for bind_point, own in enumerate(_STAGES_BY_BIND_POINT):
            with when(stages & own != 0):
                jit.copy(bindings(execution, bind_point).address_of("push", offset), values, size)

    recording.refuse_past(offset, size, PUSH_CONSTANT_BYTES, "push constants end past the limit of {} bytes")
    recording.then(run, stages, offset, size, Bytes(size, values.address))


@command(Scope.ANYWHERE)
def vkCmdPushConstants2(recording: Recording, info: CPointer) -> None:
    _push_constants(recording, info.stageFlags, info.offset, info.size, info.pValues)


@command(Scope.ANYWHERE)
def vkCmdPushConstants(
    recording: Recording, layout: Value, stages: Value, offset: Value, size: Value, values: CPointer
) -> None:
    _push_constants(recording, stages, offset, size, values)


def _bind_sets(
    recording: Recording,
    bind_point: Value,
    layout: Value,
    first: Value,
    count: Value,
    sets: CPointer,
    offset_count: Value,
    offsets: CPointer,
) -> None:
    def bind(execution: Fields, bind_point: Value, number: Value, given: Fields) -> None:
        bindings(execution, bind_point).set("sets", given.pointer, number)

    def shift(execution: Fields, bind_point: Value, number: Value, count: Value, offsets: Value) -> None:
        own = bindings(execution, bind_point)
        own.set("dynamic_offsets", offsets, number)
        own.set("dynamic_counts", count.zext(jit.I8), number)

    recording.refuse_past(first, count, MAX_SETS, "at most {} sets can be bound")
    recording.refuse_past(offset_count, 0, MAX_DYNAMIC_BUFFERS, "at most {} dynamic offsets can be bound")
    layouts, used = recording.live(handles.PIPELINE_LAYOUT, layout), Var(jit.const(I32, 0))
    with jit.count(0, count) as index, when(sets[index] != 0):
        number = first + index
        recording.then(bind, bind_point & 1, number, recording.live(handles.DESCRIPTOR_SET, sets[index]))
        own = jit.umin(layouts.item("dynamic_counts", number), offset_count - used.get())
        with when(own != 0):
            source = jit.at(offsets.address, used.add(own) * I32.size)
            recording.then(shift, bind_point & 1, number, own, Bytes(own * I32.size, source))


@command(Scope.ANYWHERE)
def vkCmdBindDescriptorSets2(recording: Recording, info: CPointer) -> None:
    with _each_bind_point(info.stageFlags) as bind_point:
        sets = (info.firstSet, info.descriptorSetCount, info.pDescriptorSets)
        _bind_sets(recording, bind_point, info.layout, *sets, info.dynamicOffsetCount, info.pDynamicOffsets)


@command(Scope.ANYWHERE)
def vkCmdBindDescriptorSets(recording: Recording, *arguments: Any) -> None:
    _bind_sets(recording, *arguments)


def _push_set(recording: Recording, bind_point: Value, handle: Value, number: Value) -> Fields:
    """Bind a copy of the pushed set, to be written to. It lies among the operations, so earlier ones keep their own."""

    def run(execution: Fields, bind_point: Value, number: Value, memory: Value) -> None:
        bindings(execution, bind_point).set("sets", memory, number)

    layouts, recorder = recording.live(handles.PIPELINE_LAYOUT, handle), recording.recorder
    recording.refuse_if(~number.ult(layouts.set_count), "the pipeline layout has no set {}", number)
    layout, bind_point = SET_LAYOUT.at(layouts.item("sets", number)), bind_point & 1
    size = descriptor_pools.set_size(layout, layout.variable_length)
    header = SET_HEADER.at(recording.then(run, bind_point, number, Bytes(size)))
    before = recorder.item("pushed", bind_point)
    with when((before != 0) & (recorder.item("pushed_shape", bind_point) == layout.shape)) as alike:
        jit.copy(header.pointer, before, size)
    with alike.otherwise():
        jit.fill(header.pointer, 0, size)
    descriptors.start_set(header, layout, size)
    recorder.set("pushed", header.pointer, bind_point)
    recorder.set("pushed_shape", layout.shape, bind_point)
    return header


def _push_writes(
    recording: Recording, bind_point: Value, layout: Value, number: Value, count: Value, writes: CPointer
) -> None:
    header = _push_set(recording, bind_point, layout, number)
    with writes.each(count) as write:
        descriptors.write(recording, header, write)


@command(Scope.ANYWHERE)
def vkCmdPushDescriptorSet2(recording: Recording, info: CPointer) -> None:
    with _each_bind_point(info.stageFlags) as bind_point:
        _push_writes(recording, bind_point, info.layout, info.set, info.descriptorWriteCount, info.pDescriptorWrites)


@command(Scope.ANYWHERE)
def vkCmdPushDescriptorSet(recording: Recording, *arguments: Any) -> None:
    _push_writes(recording, *arguments)


def _push_template(recording: Recording, handle: Value, layout: Value, number: Value, data: CPointer) -> None:
    template = recording.live(handles.TEMPLATE, handle)
    header = _push_set(recording, template.bind_point, layout, number)
    descriptors.apply_template(recording, header, template, data.address)


@command(Scope.ANYWHERE)
def vkCmdPushDescriptorSetWithTemplate2(recording: Recording, info: CPointer) -> None:
    _push_template(recording, info.descriptorUpdateTemplate, info.layout, info.set, info.pData)


@command(Scope.ANYWHERE)
def vkCmdPushDescriptorSetWithTemplate(recording: Recording, *arguments: Any) -> None:
    _push_template(recording, *arguments)
