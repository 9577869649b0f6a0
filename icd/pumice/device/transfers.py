"""Turns transfer commands into work for the queue. A region that leaves its image or buffer is refused here."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from pumice import formats
from pumice.abi import vk
from pumice.abi.errors import Unsupported, VulkanError
from pumice.device import format_support
from pumice.device.image import Image
from pumice.device.memory import Buffer
from pumice.render.plane import Plane
from pumice.render.transfer import blit, copy
from pumice.render.transfer.blit import Point
from pumice.render.transfer.rows import Box

Step = Callable[[], None]


class Work(NamedTuple):
    """Steps that reach memory by address, and the resources that keep those addresses mapped."""

    steps: Sequence[Step]
    resources: Sequence[Image | Buffer]

    def run(self) -> None:
        for step in self.steps:
            step()


class Layers(NamedTuple):
    """A `VkImageSubresourceLayers` of an image."""

    image: Image
    aspects: int
    level: int
    first: int
    number: int

    @property
    def is_volume(self) -> bool:
        return self.image.type == vk.IMAGE_TYPE_3D

    def planes(self) -> list[Plane]:
        """One for each aspect. A 3D image's has all its depth slices."""
        first, number = (0, -1) if self.is_volume else (self.first, self.number)
        return [self.image.plane(aspect, self.level, first, number) for aspect in self.image.aspects(self.aspects)]


def _buffer_address(buffer: Buffer, offset: int, size: int) -> int:
    if not buffer.address:
        raise VulkanError("a buffer was used before it was bound to memory")
    if offset + size > buffer.size:
        raise VulkanError(f"{size} bytes at offset {offset} do not fit in a buffer of {buffer.size}")
    return buffer.address + offset


def _check_inside(plane: Plane, corner: Point, size: Sequence[int]) -> None:
    """`size` is in blocks."""
    block = formats.get(plane.format).block
    ends = -(-plane.width // block), -(-plane.height // block), plane.layers
    starts = corner[0] // block, corner[1] // block, corner[2]
    if any(start < 0 or start + length > end for start, length, end in zip(starts, size, ends, strict=True)):
        whole = plane.width, plane.height, plane.layers
        raise VulkanError(f"a region of {tuple(size)} at {corner} does not fit in an image level of {whole}")


def _blocks(layers: Layers, plane: Plane, extent: Point) -> Point:
    block = formats.get(plane.format).block
    return -(-extent[0] // block), -(-extent[1] // block), extent[2] if layers.is_volume else plane.layers


def copy_buffer(source: Buffer, source_offset: int, target: Buffer, target_offset: int, size: int) -> Step:
    to, from_ = _buffer_address(target, target_offset, size), _buffer_address(source, source_offset, size)
    return partial(copy.copy_bytes, to, from_, size)


def fill_buffer(buffer: Buffer, offset: int, size: int, word: int) -> Step:
    if size == vk.WHOLE_SIZE:
        size = max(buffer.size - offset, 0) & ~3
    return partial(copy.fill_bytes, _buffer_address(buffer, offset, size), word.to_bytes(4, "little"), size)


def update_buffer(buffer: Buffer, offset: int, size: int, read: Callable[[], bytes]) -> Step:
    """`read` gives the data, and is called only once its size is known to fit."""
    return partial(copy.write_bytes, _buffer_address(buffer, offset, size), read())


class BufferRows(NamedTuple):
    """The buffer's side of a `VkBufferImageCopy`."""

    buffer: Buffer
    offset: int
    row_length: int
    image_height: int


def copy_with_buffer(
    rows: BufferRows, layers: Layers, corner: Point, extent: Point, *, to_image: bool
) -> Iterator[Step]:
    for plane in layers.planes():
        texel = formats.get(plane.format)
        width, height, slices = size = _blocks(layers, plane, extent)
        if not all(size):
            continue
        _check_inside(plane, corner, size)
        row_pitch = -(-(rows.row_length or extent[0]) // texel.block) * texel.size
        slice_pitch = -(-(rows.image_height or extent[1]) // texel.block) * row_pitch
        reach = (slices - 1) * slice_pitch + (height - 1) * row_pitch + width * texel.size
        linear = Box(_buffer_address(rows.buffer, rows.offset, reach), row_pitch, slice_pitch)
        image = blit.box(plane, corner)
        target, source = (image, linear) if to_image else (linear, image)
        yield partial(copy.copy_box, target, source, width * texel.size, height, slices, outgoing=not to_image)


def _plane_pairs(source: Layers, target: Layers) -> Iterator[tuple[Plane, Plane]]:
    return zip(source.planes(), target.planes(), strict=False)


def copy_image(source: Layers, source_at: Point, target: Layers, target_at: Point, extent: Point) -> Iterator[Step]:
    for from_, to in _plane_pairs(source, target):
        texel_size = formats.get(from_.format).size
        if (texel_size, from_.samples) != (formats.get(to.format).size, to.samples):
            raise VulkanError("images that differ in texel size or sample count cannot be copied to each other")
        width, height, slices = size = _blocks(source, from_, extent)
        _check_inside(from_, source_at, size)
        _check_inside(to, target_at, size)
        # The samples of successive layers are evenly spaced.
        target_box = blit.box(to, target_at)._replace(slice_pitch=to.sample_pitch)
        source_box = blit.box(from_, source_at)._replace(slice_pitch=from_.sample_pitch)
        yield partial(copy.copy_box, target_box, source_box, width * texel_size, height, slices * to.samples)


def _check_writable(plane: Plane) -> None:
    if not format_support.image_features(plane.format, vk.IMAGE_TILING_OPTIMAL) & vk.FORMAT_FEATURE_2_BLIT_DST_BIT:
        raise Unsupported(f"VK_FORMAT_{formats.get(plane.format).name} cannot be blitted or resolved to")


def resolve_image(source: Layers, source_at: Point, target: Layers, target_at: Point, extent: Point) -> Iterator[Step]:
    for from_, to in _plane_pairs(source, target):
        if from_.format != to.format:
            raise VulkanError("an image can only be resolved to one of the same format")
        _check_writable(to)
        size = _blocks(source, from_, extent)
        _check_inside(from_, source_at, size)
        _check_inside(to, target_at, size)
        if all(size):
            yield partial(blit.resolve, to, target_at, from_, source_at, size)


def _blit_ends(layers: Layers, plane: Plane, ends: Sequence[Point]) -> Sequence[Point]:
    if not layers.is_volume:
        ends = [(x, y, z) for (x, y, _), z in zip(ends, (0, plane.layers), strict=True)]
    whole = plane.width, plane.height, plane.layers
    if not all(0 <= coordinate <= side for end in ends for coordinate, side in zip(end, whole, strict=True)):
        raise VulkanError(f"a blit from {ends[0]} to {ends[1]} does not fit in an image level of {whole}")
    return ends


def blit_image(
    source: Layers, source_ends: Sequence[Point], target: Layers, target_ends: Sequence[Point], linear: bool
) -> Iterator[Step]:
    for from_, to in _plane_pairs(source, target):
        _check_writable(to)
        if formats.get(from_.format).is_integer != formats.get(to.format).is_integer:
            raise VulkanError("a blit cannot convert between an integer format and another kind")
        ends = _blit_ends(target, to, target_ends)
        if all(start != end for start, end in zip(*ends, strict=True)):
            yield partial(blit.blit, to, ends, from_, _blit_ends(source, from_, source_ends), linear)


def clear_image(layers: Layers, levels: int, values: Callable[[formats.Format], Sequence[float]]) -> Iterator[Step]:
    """Clear from `layers.level` on. `values` gives the clear value for a plane's format."""
    for level in range(layers.level, min(layers.level + levels, layers.image.levels)):
        for plane in layers._replace(level=level).planes():
            texel = formats.get(plane.format)
            if texel.is_compressed:
                raise Unsupported("a compressed image cannot be cleared")
            box = Box(plane.address, plane.row_pitch, plane.sample_pitch)
            slices = plane.layers * plane.samples
            yield partial(copy.fill_box, box, texel.encode(values(texel)), plane.width, plane.height, slices)
