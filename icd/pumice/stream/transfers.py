"""Recording transfers. A region that leaves its image or its buffer is refused here, and the rest become plans."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from pumice import jit
from pumice.jit import I32, I64, Fields, Value, Var, threads, when
from pumice.render import routines
from pumice.render.plane import PLANE
from pumice.render.transfer import plans
from pumice.render.transfer.plans import ENDS, Kind, Point
from pumice.render.transfer.rows import TRANSFER
from pumice.stream.calls import Call
from pumice.stream.handles import Live
from pumice.stream.layouts import IMAGE, MAX_PLANES
from pumice.stream.recording import Bytes, Recording


class Layers(NamedTuple):
    """A `VkImageSubresourceLayers` of an image."""

    image: Live
    aspects: Value
    level: Value
    first: Value
    number: Value


def _run(execution: Fields, transfer: Value, *resources: Live) -> None:
    plans.run(execution.device, transfer)


def _record(call: Call, transfer: Fields, *resources: Live) -> None:
    """What is no recording is the host's own copy, and happens now."""
    if isinstance(call, Recording):
        call.then(_run, Bytes(TRANSFER.size, transfer.pointer), *resources)
    else:
        plans.run(0, transfer)


def buffer_address(call: Call, buffer: Fields, offset: Value, size: Value) -> Value:
    call.refuse_if(buffer.address == 0, "a buffer was used before it was bound to memory")
    outside = ~offset.ule(buffer.size) | ~size.ule(buffer.size - offset)
    call.refuse_if(outside, "{} bytes at offset {} do not fit in a buffer of {}", size, offset, buffer.size)
    return buffer.address + offset


def buffer_range(buffer: Fields, offset: Value, size: Value | int = -1) -> tuple[Value, Value]:
    """The address and size of the part of a range that lies inside a buffer."""
    inside = (buffer.address != 0) & offset.ule(buffer.size)
    return buffer.address + jit.select(inside, offset, 0), jit.select(inside, jit.umin(buffer.size - offset, size), 0)


def read_words(buffer: Fields, offset: Value, count: int) -> list[Value]:
    """Read words when the command runs. Past the buffer's end they are zero."""
    words = jit.stack(count * I32.size)
    jit.fill(words, 0, count * I32.size)
    jit.copy(words, *buffer_range(buffer, offset, count * I32.size))
    return [jit.load(I32, words + index * I32.size) for index in range(count)]


def _copy_bytes(execution: Fields, target: Value, source: Value, size: Value, *resources: Live) -> None:
    with when(size < plans.SMALL_BYTES, likely=True) as small:
        jit.copy(target, source, size)
    with small.otherwise():
        plans.run(execution.device, plans.copy(plans.box(target), plans.box(source), (size, 1, 1)))


def copy_buffer(recording: Recording, source: Live, start: Value, target: Live, place: Value, size: Value) -> None:
    to, from_ = buffer_address(recording, target, place, size), buffer_address(recording, source, start, size)
    recording.then(_copy_bytes, to, from_, size, source, target)


def update_buffer(recording: Recording, buffer: Live, offset: Value, size: Value, data: Value) -> None:
    recording.then(_copy_bytes, buffer_address(recording, buffer, offset, size), Bytes(size, data), size, buffer)


def fill_buffer(recording: Recording, buffer: Live, offset: Value, wanted: Value, word: Value) -> None:
    size = jit.select(wanted == -1, jit.subtract_to_zero(buffer.size, offset) & ~3, wanted)
    target = plans.box(buffer_address(recording, buffer, offset, size))
    _record(recording, plans.fill(target, I32.size, (size, 1, 1)).assign(texel=word), buffer)


@jit.subroutine(I64, I64, PLANE, I64, I32, I32, I32, I32)
def _find_plane(
    name: Value, handle: Value, plane: Fields, address: Value, aspect: Value, level: Value, first: Value, count: Value
) -> None:
    """A 3D image's plane has all its depth slices. A count past the end means all that remain."""
    call, image, index = Call(name, handle), IMAGE.at(address), Var(jit.const(I32, 0))
    call.refuse_if(image.plane_count == 0, "an image was used before it was bound to memory")
    with jit.loop() as aspects:
        missing = (index.get() == image.plane_count) | ~level.ult(image.levels)
        call.refuse_if(missing, "the image has no mip level {} of aspect {:#x}", level, aspect)
        aspects.break_if(image.item("aspects", index.get()) == aspect)
        index.add(1)
    plane.copy_from(PLANE.element(image.tail, index.get() * image.levels + level))
    with when(image.is_volume == 0):
        call.refuse_if(~first.ult(plane.layers), "the image has no layer {}", first)
        plane.assign(address=plane.address + first.zext(I64) * plane.layer_pitch)
        plane.assign(layers=jit.umin(count, plane.layers - first))


def _plane(call: Call, layers: Layers, aspect: Value) -> Fields:
    plane = PLANE.local()
    call.check(_find_plane(*call.identity, plane, layers.image, aspect, *layers[2:]))
    return plane


def _own_aspects(layers: Layers) -> Value:
    """Those of the mask that the image has. An image that is not bound is left to be refused."""
    own = jit.select(layers.image.plane_count == 0, -1, 0)
    for index in range(MAX_PLANES):
        own |= layers.image.item("aspects", index)
    return layers.aspects & own


@contextmanager
def _each_plane(call: Call, layers: Layers) -> Iterator[Fields]:
    with jit.each_bit(_own_aspects(layers)) as bit:
        yield _plane(call, layers, 1 << bit)


@contextmanager
def _each_pair(call: Call, source: Layers, target: Layers) -> Iterator[tuple[Fields, Fields]]:
    left = Var(_own_aspects(target))
    with _each_plane(call, source) as plane, when(left.get() != 0):
        aspect = left.get() & -left.get()
        left.set(left.get() ^ aspect)
        yield plane, _plane(call, target, aspect)


def _in_blocks(plane: Fields, texels: Value, axis: int) -> Value:
    side = plane.item("block", axis).zext(I64)
    return (texels.zext(I64) + side - 1).udiv(side).zext(I32)


def _blocks(layers: Layers, plane: Fields, extent: Point) -> list[Value]:
    slices = jit.select(layers.image.is_volume != 0, extent[2], plane.layers)
    return [_in_blocks(plane, extent[0], 0), _in_blocks(plane, extent[1], 1), slices]


def _check_inside(call: Call, plane: Fields, corner: Point, size: Point) -> None:
    """`size` is in blocks."""
    whole = plane.width, plane.height, plane.layers
    ends = _in_blocks(plane, whole[0], 0), _in_blocks(plane, whole[1], 1), whole[2]
    starts = corner[0].udiv(plane.item("block", 0)), corner[1].udiv(plane.item("block", 1)), corner[2]
    outside = corner[0] | corner[1] | corner[2] < 0
    for start, length, end in zip(starts, size, ends, strict=True):
        outside |= start.zext(I64) + length.zext(I64) > end.zext(I64)
    message = "a region of ({}, {}, {}) at ({:i}, {:i}, {:i}) does not fit in an image level of ({}, {}, {})"
    call.refuse_if(outside, message, *size, *corner, *whole)


def _is_something(size: Point) -> Value:
    return (size[0] != 0) & (size[1] != 0) & (size[2] != 0)


class Rows(NamedTuple):
    """The side of a copy that is no image: a buffer and an offset, or else an address of the host's."""

    buffer: Live | None
    offset: Value
    row_length: Value
    image_height: Value
    as_stored: Value | None = None  # whether the rows lie as the image's own do


def copy_with_rows(call: Call, rows: Rows, layers: Layers, corner: Point, extent: Point, *, to_image: bool) -> None:
    with _each_plane(call, layers) as plane:
        size = _blocks(layers, plane, extent)
        with when(_is_something(size)):
            _check_inside(call, plane, corner, size)
            across, down = (
                _in_blocks(plane, jit.select(given == 0, extent[axis], given), axis).zext(I64)
                for axis, given in enumerate((rows.row_length, rows.image_height))
            )
            width, height, slices = (each.zext(I64) for each in size)
            texel = plane.texel_size.zext(I64)
            row_pitch = across * texel
            # Past this no second slice fits in any buffer, and the products below cannot wrap.
            slice_pitch = jit.umin(across * down, 1 << 40) * texel
            if rows.as_stored is not None:
                row_pitch = jit.select(rows.as_stored, plane.row_pitch, row_pitch)
                slice_pitch = jit.select(rows.as_stored, plane.layer_pitch, slice_pitch)
            reach = (slices - 1) * slice_pitch + (height - 1) * row_pitch + width * texel
            buffers = [] if rows.buffer is None else [rows.buffer]
            start = buffer_address(call, buffers[0], rows.offset, reach) if buffers else rows.offset
            linear, image = plans.box(start, row_pitch, slice_pitch), plans.box_at(plane, corner)
            boxes = (image, linear) if to_image else (linear, image)
            transfer = plans.copy(*boxes, (width * texel, height, slices), Kind.COPY if to_image else Kind.READ_BACK)
            _record(call, transfer, *buffers, layers.image)


def copy_image(call: Call, source: Layers, source_at: Point, target: Layers, target_at: Point, extent: Point) -> None:
    with _each_pair(call, source, target) as (from_, to):
        unlike = (from_.texel_size != to.texel_size) | (from_.samples != to.samples)
        call.refuse_if(unlike, "images that differ in texel size or sample count cannot be copied to each other")
        width, height, slices = size = _blocks(source, from_, extent)
        _check_inside(call, from_, source_at, size)
        _check_inside(call, to, target_at, size)
        # The samples of successive layers are evenly spaced.
        target_box = plans.box_at(to, target_at).assign(slice_pitch=to.sample_pitch)
        source_box = plans.box_at(from_, source_at).assign(slice_pitch=from_.sample_pitch)
        transfer = plans.copy(target_box, source_box, (width * to.texel_size, height, slices * to.samples))
        _record(call, transfer, source.image, target.image)


def _check_writable(call: Call, plane: Fields) -> None:
    call.refuse_if(plane.writable == 0, "{:F} cannot be blitted or resolved to", plane.format)


def resolve_image(
    call: Call, source: Layers, source_at: Point, target: Layers, target_at: Point, extent: Point
) -> None:
    with _each_pair(call, source, target) as (from_, to):
        call.refuse_if(from_.format != to.format, "an image can only be resolved to one of the same format")
        call.refuse_if(from_.samples > 4, "{} samples a pixel cannot be resolved", from_.samples)
        _check_writable(call, to)
        size = _blocks(source, from_, extent)
        _check_inside(call, from_, source_at, size)
        _check_inside(call, to, target_at, size)
        _record(call, plans.resolve(to, target_at, from_, source_at, size), source.image, target.image)


def _blit_ends(call: Call, layers: Layers, plane: Fields, given: Sequence[Point]) -> Fields:
    whole, is_volume = (plane.width, plane.height, plane.layers), layers.image.is_volume != 0
    flat_ends = jit.const(I32, 0), plane.layers
    start, end = ((x, y, jit.select(is_volume, z, flat)) for (x, y, z), flat in zip(given, flat_ends, strict=True))
    outside = jit.const(jit.BOOL, 0)
    for coordinate, side in zip((*start, *end), whole * 2, strict=True):
        outside |= ~coordinate.ule(side)
    message = "a blit from ({:i}, {:i}, {:i}) to ({:i}, {:i}, {:i}) does not fit in an image level of ({}, {}, {})"
    call.refuse_if(outside, message, *start, *end, *whole)
    return ENDS.local(start=start, end=end)


def blit_image(
    recording: Recording,
    source: Layers,
    source_ends: Sequence[Point],
    target: Layers,
    target_ends: Sequence[Point],
    linear: Value,
) -> None:
    with _each_pair(recording, source, target) as (from_, to):
        _check_writable(recording, to)
        unlike = from_.is_integer != to.is_integer
        recording.refuse_if(unlike, "a blit cannot convert between an integer format and another kind")
        transfer = TRANSFER.local()
        ends = _blit_ends(recording, target, to, target_ends), _blit_ends(recording, source, from_, source_ends)
        plans.blit(transfer, to, ends[0], from_, ends[1], linear)
        _record(recording, transfer, source.image, target.image)


def clear_image(recording: Recording, layers: Layers, levels: Value, value: Value) -> None:
    """Clear from `layers.level` on. `value` is the address of a VkClearColorValue or a VkClearDepthStencilValue."""
    count = jit.umin(levels, jit.subtract_to_zero(layers.image.levels, layers.level))
    with jit.count(0, count) as step, _each_plane(recording, layers._replace(level=layers.level + step)) as plane:
        recording.refuse_if(plane.item("block", 0) > 1, "a compressed image cannot be cleared")
        size = (plane.width * plane.texel_size, plane.height, plane.layers * plane.samples)
        transfer = plans.fill(plans.box(plane.address, plane.row_pitch, plane.sample_pitch), plane.texel_size, size)
        mode = jit.swap_float_mode(threads.DEFAULT_FLOAT_MODE)
        jit.call(routines.CLEAR_TEXEL(plane.format), value, transfer.address_of("texel"))
        jit.swap_float_mode(mode)
        _record(recording, transfer, layers.image)
