"""Blits and resolves: rows of texels that are filtered and converted sixteen at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Final, NamedTuple

from pumice import formats, jit
from pumice.formats import Format, codec, texels
from pumice.jit import F32, I32, I64, LANES, Fields, Record, Value, packed, select, when
from pumice.render.plane import Plane
from pumice.render.transfer import copy, rows
from pumice.render.transfer.rows import Box

Point = tuple[int, int, int]

_RESOLVE: Final = Record(sample_pitch=I64)
# For each axis: the greatest source coordinate, where the first target texel's centre lies, and the step to the next.
_STRETCH: Final = Record(last=(I32, 3), origin=(F32, 3), step=(F32, 3))


@contextmanager
def _each_run(job: Fields, format_: Format, row: Value) -> Iterator[tuple[Value, Value]]:
    """Gives the first x of 16 texels, and where to store them: aside, if the row ends among them."""
    aside = jit.stack(LANES * format_.size)
    with jit.count(jit.const(I64, 0), job.width, LANES) as x:
        left, address = job.width - x, row + x * format_.size
        yield x, select(left < LANES, aside, address)
        with when(left < LANES, likely=False):
            jit.copy(address, aside, left * format_.size)


def _average_srgb(format_: Format, four: Sequence[Value]) -> list[Value]:
    """Two texels share each 32-bit lane while they are decoded."""
    channels, ones = [], jit.const(I32, 0x10001)
    for part in format_.components:
        total = jit.const(I32, 0)
        for first, second in (four[:2], four[2:]):
            both = first.lshr(16) | second & 0xFFFF0000 if part.shift >= 16 else first & 0xFFFF | second << 16
            levels = (packed.halves(both).lshr(part.shift % 16) & 0xFF) * codec.FINE_LEVEL
            total += packed.dot_halves(codec.linear_from_srgb(levels) if part.numeric == "SRGB" else levels, ones)
        channels.append(total.to_float() * (1 / (4 * 255 * codec.FINE_LEVEL)))
    return channels


def _average(format_: Format, four: Sequence[Sequence[Value]]) -> list[Value]:
    if format_.is_four_bytes and format_.is_srgb:
        return codec.pack(format_, _average_srgb(format_, [words[0] for words in four]))
    if format_.is_four_bytes:
        even, odd = (
            sum([words[0].lshr(shift) & 0xFF00FF for words in four], jit.const(I32, 0x20002)) for shift in (0, 8)
        )
        return [even.lshr(2) & 0xFF00FF | odd << 6 & 0xFF00FF00]
    unpacked = zip(*[codec.unpack(format_, words) for words in four], strict=True)
    # Scaling first keeps the sum of large floats finite.
    return codec.pack(format_, [jit.fma(a, 0.25, b * 0.25) + jit.fma(c, 0.25, d * 0.25) for a, b, c, d in unpacked])


def _generate_resolve(format_: Format) -> None:
    with rows.each_row() as (job, y, z):
        source = rows.row_address(job, "source", y, z)
        pitch = _RESOLVE.fixed(job.address_of("details")).sample_pitch
        with _each_run(job, format_, rows.row_address(job, "target", y, z)) as (x, target):
            # Up to 15 texels past the row are read, which an allocation's spare bytes allow.
            samples = [source + x * format_.size + pitch * sample for sample in range(4)]
            texels.store_run(format_, target, _average(format_, [texels.load_run(format_, at) for at in samples]))


def _generate_halving(format_: Format) -> None:
    """The step from one mip level to the next, where a linear filter is the average of four adjacent texels."""
    with rows.each_row() as (job, y, z):
        sources = [rows.row_address(job, "source", y * 2 + row, z) for row in (0, 1)]
        with _each_run(job, format_, rows.row_address(job, "target", y, z)) as (x, target):
            four: list[Sequence[Value]] = []
            for source in sources:
                first = source + x * 2 * format_.size
                # The CPU's own prefetching stops at each page, and so at each row.
                for line in range(0, 2 * LANES * format_.size, 64):
                    jit.prefetch(first + job.item("source", 1) * 2 + line)
                # Each load starts inside the row, so it ends within an allocation's spare bytes.
                second = select(job.width - x > LANES // 2, first + LANES * format_.size, first)
                halves = zip(texels.load_run(format_, first), texels.load_run(format_, second), strict=True)
                four += zip(*[texels.deinterleave(jit.concatenate(pair), 2) for pair in halves], strict=True)
            texels.store_run(format_, target, _average(format_, four))


class _Kind(NamedTuple):
    source: Format
    target: Format
    linear_axes: int  # 0 for the nearest texel


def _taps(job: Fields, axis: int, index: Value, linear: bool) -> tuple[list[Value], Value]:
    """The one or two source coordinates for a target's, and the weight of the second."""
    stretch = _STRETCH.fixed(job.address_of("details"))
    position = jit.fma(index.to_float(), stretch.item("step", axis), stretch.item("origin", axis))
    if linear:
        position -= 0.5
    whole = jit.floor(position)
    first = whole.to_int()
    return [jit.clamp(first + tap, 0, stretch.item("last", axis)) for tap in range(1 + linear)], position - whole


def _generate_blit(kind: _Kind) -> None:
    with rows.each_row() as (job, y, z):
        ys, down = _taps(job, 1, y, kind.linear_axes > 1)
        zs, deep = _taps(job, 2, z, kind.linear_axes > 2)
        base, row_pitch, slice_pitch = (job.item("source", index) for index in range(3))
        with _each_run(job, kind.target, rows.row_address(job, "target", y, z)) as (x, target):
            xs, across = _taps(job, 0, jit.lane_index() + x.zext(I32), kind.linear_axes > 0)
            places = [
                texels.locate(kind.source, i, j, row_pitch.zext(I32), k * slice_pitch.zext(I32))
                for k in zs
                for j in ys
                for i in xs
            ]
            if kind.source is kind.target and not kind.linear_axes:
                words = texels.load(kind.source, base, places[0][0])
            else:
                colours = [texels.read(kind.source, base, *place) for place in places]
                for weight in (across, down, deep)[: kind.linear_axes]:
                    colours = [_mix(*pair, weight) for pair in zip(colours[::2], colours[1::2], strict=True)]
                words = codec.pack(kind.target, colours[0])
            texels.store_run(kind.target, target, words)


def _mix(first: Sequence[Value], second: Sequence[Value], weight: Value) -> list[Value]:
    """An infinite neighbour with no weight must not turn the result into NaN."""
    return [select(weight == 0.0, a, jit.lerp(a, b, weight)) for a, b in zip(first, second, strict=True)]


def box(plane: Plane, corner: Point) -> Box:
    """The rows that start at a texel. For a compressed format the corner must be a block's."""
    format_ = formats.get(plane.format)
    x, y, z = corner
    offset = x // format_.block * format_.size + y // format_.block * plane.row_pitch + z * plane.layer_pitch
    return Box(plane.address + offset, plane.row_pitch, plane.layer_pitch)


def resolve(target: Plane, target_corner: Point, source: Plane, source_corner: Point, size: Point) -> None:
    """Average four samples; for an integer format, take the first."""
    format_ = formats.get(source.format)
    to, from_ = box(target, target_corner), box(source, source_corner)
    width, height, layers = size
    if format_.is_integer or source.samples == 1:
        copy.copy_box(to, from_, width * format_.size, height, layers)
        return
    routine = jit.routine("resolve", format_, partial(_generate_resolve, format_))
    rows.run(routine, to, from_, size, width * format_.size * 4, _RESOLVE.pack(sample_pitch=source.sample_pitch))


def blit(
    target: Plane, target_ends: Sequence[Point], source: Plane, source_ends: Sequence[Point], linear: bool
) -> None:
    """Stretch the box between two opposite corners onto another. The target's must not be empty."""
    corner, size, origin, step = [], [], [], []
    for target_from, target_to, source_from, source_to in zip(*target_ends, *source_ends, strict=True):
        corner.append(min(target_from, target_to))
        size.append(abs(target_to - target_from))
        step.append((source_to - source_from) / (target_to - target_from))
        origin.append(source_from + (corner[-1] + 0.5 - target_from) * step[-1])
    source_format, target_format = formats.get(source.format), formats.get(target.format)
    to = box(target, (corner[0], corner[1], corner[2]))
    width, height, slices = size
    x, y, z = map(min, *source_ends)
    linear = linear and not source_format.is_integer and any(abs(scale) != 1 for scale in step)
    if source_format is target_format and step == [1, 1, 1]:
        copy.copy_box(to, box(source, (x, y, z)), width * source_format.size, height, slices)
    elif source_format is target_format and step == [2, 2, 1] and linear:
        routine = jit.routine("halve", source_format, partial(_generate_halving, source_format))
        rows.run(routine, to, box(source, (x, y, z)), size, width * source_format.size * 4)
    else:
        kind = _Kind(source_format, target_format, (2 if abs(step[2]) == 1 else 3) if linear else 0)
        routine = jit.routine("blit", kind, partial(_generate_blit, kind))
        stretch = _STRETCH.pack(last=(source.width - 1, source.height - 1, source.layers - 1), origin=origin, step=step)
        rows.run(routine, to, box(source, (0, 0, 0)), size, width * (16 << kind.linear_axes), stretch)
