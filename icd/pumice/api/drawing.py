"""Binding, drawing and dispatching. The commands that a program calls for each draw are raw, and do little."""

from __future__ import annotations

import struct
from collections.abc import Callable, Sequence
from typing import Final

from pumice.abi import native, vk
from pumice.abi.boundary import entry_point, raw_entry_point
from pumice.abi.errors import Unsupported
from pumice.abi.handles import objects
from pumice.abi.native import BYTES, U64
from pumice.abi.structs import Pointer
from pumice.device.commands import CommandBuffer, pack_draw
from pumice.device.memory import Buffer
from pumice.device.pipelines import ComputePipeline, GraphicsPipeline
from pumice.render.layouts import INDEX_STREAM, MAX_STREAMS
from pumice.shader.resources import BINDINGS, MAX_DYNAMIC_BUFFERS, MAX_SETS, PUSH_CONSTANT_BYTES

_PUSH, _OFFSETS = BINDINGS.offset("push"), BINDINGS.offset("dynamic_offsets")
_INDEX_SIZES: Final = {vk.INDEX_TYPE_UINT16: 2, vk.INDEX_TYPE_UINT32: 4}
_put_address: Final = struct.Struct("<Q").pack_into


@entry_point
def vkCmdBindPipeline(commands: CommandBuffer, bind_point: int, pipeline: GraphicsPipeline | ComputePipeline) -> None:
    commands.bind_pipeline(pipeline)


@raw_entry_point
def vkCmdBindDescriptorSets(
    handle: int, bind_point: int, layout: int, first: int, count: int, sets: int, offset_count: int, offsets: int
) -> None:
    bindings = objects[handle].bindings[bind_point]
    start = objects[layout].first_dynamic[first]
    if first + count > MAX_SETS or start + offset_count > MAX_DYNAMIC_BUFFERS:
        raise Unsupported(f"at most {MAX_SETS} sets and {MAX_DYNAMIC_BUFFERS} dynamic offsets can be bound")
    for index in range(count):
        if descriptor_set := U64[(sets >> 3) + index]:
            _put_address(bindings, 8 * (first + index), objects[descriptor_set].address)
    if offset_count:
        start = _OFFSETS + 4 * start
        bindings[start : start + 4 * offset_count] = BYTES[offsets : offsets + 4 * offset_count]


@raw_entry_point
def vkCmdPushConstants(handle: int, layout: int, stages: int, offset: int, size: int, values: int) -> None:
    if offset + size > PUSH_CONSTANT_BYTES:
        raise Unsupported(f"push constants end at byte {offset + size}, past the limit of {PUSH_CONSTANT_BYTES}")
    graphics, compute = objects[handle].bindings
    offset += _PUSH
    if stages != vk.SHADER_STAGE_COMPUTE_BIT:
        graphics[offset : offset + size] = BYTES[values : values + size]
    if stages & vk.SHADER_STAGE_COMPUTE_BIT:
        compute[offset : offset + size] = BYTES[values : values + size]


@entry_point
def vkCmdBindVertexBuffers2(
    commands: CommandBuffer,
    first: int,
    count: int,
    buffers: Pointer,
    offsets: Pointer,
    sizes: Pointer,
    strides: Pointer,
) -> None:
    if first + count > MAX_STREAMS:
        raise Unsupported(f"at most {MAX_STREAMS} vertex buffers can be bound")
    for index in range(count):
        commands.bind_stream(
            first + index, objects[buffers[index]], offsets[index], sizes[index] if sizes else vk.WHOLE_SIZE
        )
        if strides:
            commands.set_stride(first + index, strides[index])


@entry_point
def vkCmdBindVertexBuffers(commands: CommandBuffer, first: int, count: int, buffers: Pointer, offsets: Pointer) -> None:
    vkCmdBindVertexBuffers2(commands, first, count, buffers, offsets, None, None)


@entry_point
def vkCmdBindIndexBuffer(commands: CommandBuffer, buffer: Buffer | None, offset: int, index_type: int) -> None:
    if index_type not in _INDEX_SIZES:
        raise Unsupported(f"index type {index_type} is not supported: 16- and 32-bit indices are")
    commands.bind_stream(INDEX_STREAM, buffer, offset)
    commands.set_stride(INDEX_STREAM, _INDEX_SIZES[index_type])


@raw_entry_point
def vkCmdDraw(handle: int, count: int, instances: int, first: int, first_instance: int) -> None:
    commands = objects[handle]
    if not (commands.state_address and commands.streams_address):
        commands.prepare_draw()
    draws = commands.draws
    draws += pack_draw(
        commands.state_address, commands.streams_address, count, instances, first, 0, first_instance, 0, 0
    )
    draws += commands.bindings[0]


@raw_entry_point
def vkCmdDrawIndexed(handle: int, count: int, instances: int, first: int, offset: int, first_instance: int) -> None:
    commands = objects[handle]
    if not (commands.state_address and commands.streams_address):
        commands.prepare_draw()
    draws = commands.draws
    draws += pack_draw(
        commands.state_address, commands.streams_address, count, instances, first, offset, first_instance, 1, 0
    )
    draws += commands.bindings[0]


def _words(buffer: Buffer, offset: int, count: int) -> Sequence[int]:
    """Read words when the command runs. Past the buffer's end they are zero."""
    return struct.unpack(f"<{count}I", bytes(native.view(*buffer.range(offset, 4 * count))).ljust(4 * count, b"\0"))


def _counted(buffer: Buffer, offset: int, most: int) -> Callable[[], int]:
    return lambda: min(_words(buffer, offset, 1)[0], most)


@entry_point
def vkCmdDrawIndirect(commands: CommandBuffer, buffer: Buffer, offset: int, count: int, stride: int) -> None:
    commands.draw_indirect((buffer, offset, stride), lambda: count, indexed=False)


@entry_point
def vkCmdDrawIndexedIndirect(commands: CommandBuffer, buffer: Buffer, offset: int, count: int, stride: int) -> None:
    commands.draw_indirect((buffer, offset, stride), lambda: count, indexed=True)


@entry_point
def vkCmdDrawIndirectCount(
    commands: CommandBuffer, buffer: Buffer, offset: int, counts: Buffer, count_offset: int, most: int, stride: int
) -> None:
    commands.draw_indirect((buffer, offset, stride), _counted(counts, count_offset, most), indexed=False)


@entry_point
def vkCmdDrawIndexedIndirectCount(
    commands: CommandBuffer, buffer: Buffer, offset: int, counts: Buffer, count_offset: int, most: int, stride: int
) -> None:
    commands.draw_indirect((buffer, offset, stride), _counted(counts, count_offset, most), indexed=True)


@entry_point
def vkCmdDispatchBase(commands: CommandBuffer, base_x: int, base_y: int, base_z: int, x: int, y: int, z: int) -> None:
    commands.dispatch((base_x, base_y, base_z), lambda: (x, y, z))


@entry_point
def vkCmdDispatch(commands: CommandBuffer, x: int, y: int, z: int) -> None:
    vkCmdDispatchBase(commands, 0, 0, 0, x, y, z)


@entry_point
def vkCmdDispatchIndirect(commands: CommandBuffer, buffer: Buffer, offset: int) -> None:
    commands.dispatch((0, 0, 0), lambda: _words(buffer, offset, 3))
