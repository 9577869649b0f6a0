"""Copy and clear commands. A region has the same members in a command's first form and in its second."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence

from pumice.abi import vk
from pumice.abi.boundary import entry_point
from pumice.abi.errors import Unsupported
from pumice.abi.handles import objects
from pumice.abi.structs import Pointer, ffi
from pumice.device import transfers
from pumice.device.commands import CommandBuffer
from pumice.device.image import Image
from pumice.device.memory import Buffer
from pumice.device.transfers import BufferRows, Layers, Step, Work
from pumice.formats import Format
from pumice.render.transfer.blit import Point


def _record(commands: CommandBuffer, steps: Iterable[Step], *resources: Image | Buffer) -> None:
    commands.record(Work(list(steps), resources).run)


def _layers(image: Image, part: Pointer) -> Layers:
    return Layers(image, part.aspectMask, part.mipLevel, part.baseArrayLayer, part.layerCount)


def _point(offset: Pointer) -> Point:
    return offset.x, offset.y, offset.z


def _size(extent: Pointer) -> Point:
    return extent.width, extent.height, extent.depth


@entry_point
def vkCmdCopyBuffer(commands: CommandBuffer, source: Buffer, target: Buffer, count: int, regions: Pointer) -> None:
    steps = (transfers.copy_buffer(source, it.srcOffset, target, it.dstOffset, it.size) for it in regions[0:count])
    _record(commands, steps, source, target)


@entry_point
def vkCmdCopyBuffer2(commands: CommandBuffer, info: Pointer) -> None:
    vkCmdCopyBuffer(commands, objects[info.srcBuffer], objects[info.dstBuffer], info.regionCount, info.pRegions)


@entry_point
def vkCmdFillBuffer(commands: CommandBuffer, buffer: Buffer, offset: int, size: int, word: int) -> None:
    _record(commands, [transfers.fill_buffer(buffer, offset, size, word)], buffer)


@entry_point
def vkCmdUpdateBuffer(commands: CommandBuffer, buffer: Buffer, offset: int, size: int, data: Pointer) -> None:
    _record(commands, [transfers.update_buffer(buffer, offset, size, lambda: bytes(ffi.buffer(data, size)))], buffer)


def _copy_with_buffer(commands: CommandBuffer, buffer: Buffer, image: Image, regions: Pointer, to_image: bool) -> None:
    steps: list[Step] = []
    for region in regions:
        rows = BufferRows(buffer, region.bufferOffset, region.bufferRowLength, region.bufferImageHeight)
        place = _layers(image, region.imageSubresource), _point(region.imageOffset), _size(region.imageExtent)
        steps += transfers.copy_with_buffer(rows, *place, to_image=to_image)
    _record(commands, steps, buffer, image)


@entry_point
def vkCmdCopyBufferToImage(
    commands: CommandBuffer, buffer: Buffer, image: Image, layout: int, count: int, regions: Pointer
) -> None:
    _copy_with_buffer(commands, buffer, image, regions[0:count], True)


@entry_point
def vkCmdCopyBufferToImage2(commands: CommandBuffer, info: Pointer) -> None:
    vkCmdCopyBufferToImage(commands, objects[info.srcBuffer], objects[info.dstImage], 0, *_regions(info))


@entry_point
def vkCmdCopyImageToBuffer(
    commands: CommandBuffer, image: Image, layout: int, buffer: Buffer, count: int, regions: Pointer
) -> None:
    _copy_with_buffer(commands, buffer, image, regions[0:count], False)


@entry_point
def vkCmdCopyImageToBuffer2(commands: CommandBuffer, info: Pointer) -> None:
    vkCmdCopyImageToBuffer(commands, objects[info.srcImage], 0, objects[info.dstBuffer], *_regions(info))


def _regions(info: Pointer) -> tuple[int, Pointer]:
    return info.regionCount, info.pRegions


def _images(info: Pointer) -> tuple[Image, int, Image, int]:
    return objects[info.srcImage], info.srcImageLayout, objects[info.dstImage], info.dstImageLayout


def _between_images(
    plan: Callable[[Layers, Point, Layers, Point, Point], Iterator[Step]],
    source: Image,
    target: Image,
    regions: Pointer,
) -> Iterator[Step]:
    for region in regions:
        from_ = _layers(source, region.srcSubresource), _point(region.srcOffset)
        to = _layers(target, region.dstSubresource), _point(region.dstOffset)
        yield from plan(*from_, *to, _size(region.extent))


@entry_point
def vkCmdCopyImage(
    commands: CommandBuffer,
    source: Image,
    from_layout: int,
    target: Image,
    to_layout: int,
    count: int,
    regions: Pointer,
) -> None:
    _record(commands, _between_images(transfers.copy_image, source, target, regions[0:count]), source, target)


@entry_point
def vkCmdCopyImage2(commands: CommandBuffer, info: Pointer) -> None:
    vkCmdCopyImage(commands, *_images(info), *_regions(info))


@entry_point
def vkCmdResolveImage(
    commands: CommandBuffer,
    source: Image,
    from_layout: int,
    target: Image,
    to_layout: int,
    count: int,
    regions: Pointer,
) -> None:
    _record(commands, _between_images(transfers.resolve_image, source, target, regions[0:count]), source, target)


@entry_point
def vkCmdResolveImage2(commands: CommandBuffer, info: Pointer) -> None:
    vkCmdResolveImage(commands, *_images(info), *_regions(info))


@entry_point
def vkCmdBlitImage(
    commands: CommandBuffer,
    source: Image,
    from_layout: int,
    target: Image,
    to_layout: int,
    count: int,
    regions: Pointer,
    filter_: int,
) -> None:
    if filter_ > vk.FILTER_LINEAR:
        raise Unsupported("cubic filtering is not supported")
    steps: list[Step] = []
    for region in regions[0:count]:
        from_ = _layers(source, region.srcSubresource), [_point(end) for end in region.srcOffsets]
        to = _layers(target, region.dstSubresource), [_point(end) for end in region.dstOffsets]
        steps += transfers.blit_image(*from_, *to, filter_ == vk.FILTER_LINEAR)
    _record(commands, steps, source, target)


@entry_point
def vkCmdBlitImage2(commands: CommandBuffer, info: Pointer) -> None:
    vkCmdBlitImage(commands, *_images(info), *_regions(info), info.filter)


def _clear(commands: CommandBuffer, image: Image, ranges: Pointer, values: Callable[[Format], Sequence[float]]) -> None:
    steps: list[Step] = []
    for part in ranges:
        layers = Layers(image, part.aspectMask, part.baseMipLevel, part.baseArrayLayer, part.layerCount)
        steps += transfers.clear_image(layers, part.levelCount, values)
    _record(commands, steps, image)


@entry_point
def vkCmdClearColorImage(
    commands: CommandBuffer, image: Image, layout: int, colour: Pointer, count: int, ranges: Pointer
) -> None:
    _clear(commands, image, ranges[0:count], lambda texel: list(colour.uint32 if texel.is_integer else colour.float32))


@entry_point
def vkCmdClearDepthStencilImage(
    commands: CommandBuffer, image: Image, layout: int, value: Pointer, count: int, ranges: Pointer
) -> None:
    _clear(commands, image, ranges[0:count], lambda texel: [value.depth if texel.has_depth else value.stencil])
