"""Copies and clears, by the queue or the host. A region has the same members in each form of a command."""

from __future__ import annotations

from collections.abc import Callable

from pumice.abi import vk
from pumice.jit import Value
from pumice.render.transfer.plans import Point
from pumice.stream import handles, transfers
from pumice.stream.arguments import CPointer
from pumice.stream.calls import Call, generated, needs_no_work
from pumice.stream.handles import Live
from pumice.stream.recording import Recording, Scope, command
from pumice.stream.transfers import Layers, Rows

_transfer_command = command(Scope.OUTSIDE)
_Regions = tuple[Value, CPointer]


def _layers(image: Live, part: CPointer) -> Layers:
    return Layers(image, part.aspectMask, part.mipLevel, part.baseArrayLayer, part.layerCount)


def _point(offset: CPointer) -> Point:
    return offset.x, offset.y, offset.z


def _size(extent: CPointer) -> Point:
    return extent.width, extent.height, extent.depth


def _place(image: Live, region: CPointer) -> tuple[Layers, Point, Point]:
    return _layers(image, region.imageSubresource), _point(region.imageOffset), _size(region.imageExtent)


def _regions(info: CPointer) -> _Regions:
    return info.regionCount, info.pRegions


def _copy_buffer(recording: Recording, source: Value, target: Value, count: Value, regions: CPointer) -> None:
    from_, to = recording.live(handles.BUFFER, source), recording.live(handles.BUFFER, target)
    with regions.each(count) as region:
        transfers.copy_buffer(recording, from_, region.srcOffset, to, region.dstOffset, region.size)


@_transfer_command
def vkCmdCopyBuffer(recording: Recording, source: Value, target: Value, count: Value, regions: CPointer) -> None:
    _copy_buffer(recording, source, target, count, regions)


@_transfer_command
def vkCmdCopyBuffer2(recording: Recording, info: CPointer) -> None:
    _copy_buffer(recording, info.srcBuffer, info.dstBuffer, *_regions(info))


@_transfer_command
def vkCmdFillBuffer(recording: Recording, buffer: Value, offset: Value, size: Value, word: Value) -> None:
    transfers.fill_buffer(recording, recording.live(handles.BUFFER, buffer), offset, size, word)


@_transfer_command
def vkCmdUpdateBuffer(recording: Recording, buffer: Value, offset: Value, size: Value, data: CPointer) -> None:
    transfers.update_buffer(recording, recording.live(handles.BUFFER, buffer), offset, size, data.address)


def _copy_with_buffer(recording: Recording, buffer: Value, image: Value, given: _Regions, *, to_image: bool) -> None:
    own_buffer, own_image = recording.live(handles.BUFFER, buffer), recording.live(handles.IMAGE, image)
    with given[1].each(given[0]) as region:
        rows = Rows(own_buffer, region.bufferOffset, region.bufferRowLength, region.bufferImageHeight)
        transfers.copy_with_rows(recording, rows, *_place(own_image, region), to_image=to_image)


@_transfer_command
def vkCmdCopyBufferToImage(
    recording: Recording, buffer: Value, image: Value, layout: Value, count: Value, regions: CPointer
) -> None:
    _copy_with_buffer(recording, buffer, image, (count, regions), to_image=True)


@_transfer_command
def vkCmdCopyBufferToImage2(recording: Recording, info: CPointer) -> None:
    _copy_with_buffer(recording, info.srcBuffer, info.dstImage, _regions(info), to_image=True)


@_transfer_command
def vkCmdCopyImageToBuffer(
    recording: Recording, image: Value, layout: Value, buffer: Value, count: Value, regions: CPointer
) -> None:
    _copy_with_buffer(recording, buffer, image, (count, regions), to_image=False)


@_transfer_command
def vkCmdCopyImageToBuffer2(recording: Recording, info: CPointer) -> None:
    _copy_with_buffer(recording, info.dstBuffer, info.srcImage, _regions(info), to_image=False)


def _copy_with_host(call: Call, handle: Value, info: CPointer, *, to_image: bool) -> None:
    image, as_stored = call.live(handles.IMAGE, handle), info.flags & vk.HOST_IMAGE_COPY_MEMCPY_BIT != 0
    with info.pRegions.each(info.regionCount) as region:
        call.refuse_if(~region.pHostPointer.present, "a region's pHostPointer is NULL")
        rows = Rows(None, region.pHostPointer.address, region.memoryRowLength, region.memoryImageHeight, as_stored)
        transfers.copy_with_rows(call, rows, *_place(image, region), to_image=to_image)


@generated
def vkCopyMemoryToImage(call: Call, device: Value, info: CPointer) -> None:
    _copy_with_host(call, info.dstImage, info, to_image=True)


@generated
def vkCopyImageToMemory(call: Call, device: Value, info: CPointer) -> None:
    _copy_with_host(call, info.srcImage, info, to_image=False)


@needs_no_work
def vkTransitionImageLayout() -> None:
    """An image's texels lie alike in every layout."""


def _between_images(
    call: Call,
    record: Callable[[Call, Layers, Point, Layers, Point, Point], None],
    source: Value,
    target: Value,
    given: _Regions,
) -> None:
    from_, to = call.live(handles.IMAGE, source), call.live(handles.IMAGE, target)
    with given[1].each(given[0]) as region:
        start = _layers(from_, region.srcSubresource), _point(region.srcOffset)
        record(call, *start, _layers(to, region.dstSubresource), _point(region.dstOffset), _size(region.extent))


@_transfer_command
def vkCmdCopyImage(
    recording: Recording, source: Value, _: Value, target: Value, __: Value, count: Value, regions: CPointer
) -> None:
    _between_images(recording, transfers.copy_image, source, target, (count, regions))


@_transfer_command
def vkCmdCopyImage2(recording: Recording, info: CPointer) -> None:
    _between_images(recording, transfers.copy_image, info.srcImage, info.dstImage, _regions(info))


@generated
def vkCopyImageToImage(call: Call, device: Value, info: CPointer) -> None:
    _between_images(call, transfers.copy_image, info.srcImage, info.dstImage, _regions(info))


@_transfer_command
def vkCmdResolveImage(
    recording: Recording, source: Value, _: Value, target: Value, __: Value, count: Value, regions: CPointer
) -> None:
    _between_images(recording, transfers.resolve_image, source, target, (count, regions))


@_transfer_command
def vkCmdResolveImage2(recording: Recording, info: CPointer) -> None:
    _between_images(recording, transfers.resolve_image, info.srcImage, info.dstImage, _regions(info))


def _blit(recording: Recording, source: Value, target: Value, given: _Regions, filter_: Value) -> None:
    recording.refuse_if(~filter_.ule(vk.FILTER_LINEAR), "cubic filtering is not supported")
    from_, to = recording.live(handles.IMAGE, source), recording.live(handles.IMAGE, target)
    with given[1].each(given[0]) as region:
        start = _layers(from_, region.srcSubresource), [_point(region.srcOffsets[end]) for end in range(2)]
        finish = _layers(to, region.dstSubresource), [_point(region.dstOffsets[end]) for end in range(2)]
        transfers.blit_image(recording, *start, *finish, filter_ == vk.FILTER_LINEAR)


@_transfer_command
def vkCmdBlitImage(
    recording: Recording,
    source: Value,
    from_layout: Value,
    target: Value,
    to_layout: Value,
    count: Value,
    regions: CPointer,
    filter_: Value,
) -> None:
    _blit(recording, source, target, (count, regions), filter_)


@_transfer_command
def vkCmdBlitImage2(recording: Recording, info: CPointer) -> None:
    _blit(recording, info.srcImage, info.dstImage, _regions(info), info.filter)


def _clear(recording: Recording, handle: Value, value: CPointer, count: Value, ranges: CPointer) -> None:
    image = recording.live(handles.IMAGE, handle)
    with ranges.each(count) as part:
        layers = Layers(image, part.aspectMask, part.baseMipLevel, part.baseArrayLayer, part.layerCount)
        transfers.clear_image(recording, layers, part.levelCount, value.address)


@_transfer_command
def vkCmdClearColorImage(
    recording: Recording, image: Value, layout: Value, colour: CPointer, count: Value, ranges: CPointer
) -> None:
    _clear(recording, image, colour, count, ranges)


@_transfer_command
def vkCmdClearDepthStencilImage(
    recording: Recording, image: Value, layout: Value, value: CPointer, count: Value, ranges: CPointer
) -> None:
    _clear(recording, image, value, count, ranges)
