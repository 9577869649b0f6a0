"""Binding, drawing and dispatching."""

from __future__ import annotations

import struct
from collections.abc import Callable, Sequence
from typing import Final

from pumice.abi import native, vk
from pumice.abi.boundary import entry_point, native_entry_point
from pumice.abi.errors import Unsupported
from pumice.abi.handles import objects
from pumice.abi.structs import Pointer
from pumice.device.commands import CommandBuffer
from pumice.device.memory import Buffer
from pumice.device.pipelines import ComputePipeline, GraphicsPipeline
from pumice.render.layouts import INDEX_STREAM, MAX_STREAMS
from pumice.render.recorder import machine_code

_INDEX_SIZES: Final = {vk.INDEX_TYPE_UINT16: 2, vk.INDEX_TYPE_UINT32: 4}


@entry_point
def vkCmdBindPipeline(commands: CommandBuffer, bind_point: int, pipeline: GraphicsPipeline | ComputePipeline) -> None:
    commands.bind_pipeline(pipeline)


@native_entry_point
def vkCmdBindDescriptorSets() -> int:
    return machine_code("vkCmdBindDescriptorSets")


@native_entry_point
def vkCmdPushConstants() -> int:
    return machine_code("vkCmdPushConstants")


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


@native_entry_point
def vkCmdDraw() -> int:
    return machine_code("vkCmdDraw")


@native_entry_point
def vkCmdDrawIndexed() -> int:
    return machine_code("vkCmdDrawIndexed")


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
