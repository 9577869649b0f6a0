"""Accesses by integer coordinates. One that is out of range reads a texel of zeros, or writes nothing."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pumice import jit
from pumice.formats import Format, codec, texels
from pumice.jit import I32, Fields, Value, packed

Operands = Mapping[str, Sequence[Value]]


class Level(NamedTuple):
    """A mip level of a view: scalars for the first, vectors where each lane has its own."""

    sizes: list[Value]
    start: Value
    row_pitch: Value
    slice_pitch: Value


def level_of(view: Fields, number: Value | None) -> Level:
    """`number` must be below the view's level count."""
    sizes = [view.item("size", axis) for axis in range(3)]
    tables = ("offsets", "row_pitches", "slice_pitches")
    if number is None:
        return Level(sizes, *[view.item(name, 0) for name in tables])
    sizes = [jit.umax(size.lshr(number), 1) for size in sizes]
    return Level(sizes, *[packed.lookup(view.address_of(name), number) for name in tables])


class Place(NamedTuple):
    x: Value
    y: Value
    row_pitch: Value
    start: Value  # the offset of the slice
    inside: Value


def find(view: Fields, operands: Operands, *, mipmapped: bool = False) -> Place:
    inside = jit.const(jit.BOOL, 1)
    for lod in operands["lod"]:
        inside &= lod.ult(view.levels)
    level = level_of(view, jit.umin(operands["lod"][0], view.levels - 1) if mipmapped else None)
    for coordinate, size in zip(operands["position"], level.sizes, strict=False):
        inside &= coordinate.ult(size)
    x, y, z = [*operands["position"], jit.const(I32, 0), jit.const(I32, 0)][:3]
    start = level.start + z * level.slice_pitch
    for layer in operands["layer"]:
        inside &= layer.ult(view.layers)
        start += layer * level.slice_pitch
    for sample in operands["sample"]:
        inside &= sample.ult(view.samples)
        start += sample * view.sample_pitch
    return Place(x, y, level.row_pitch, start, inside)


def fetch(format_: Format, view: Fields, operands: Operands, *, mipmapped: bool) -> list[Value]:
    x, y, row_pitch, start, inside = find(view, operands, mipmapped=mipmapped)
    offsets, within = texels.locate(format_, x, y, row_pitch, start)
    channels = texels.read(format_, view.address, jit.select(inside, offsets, 0), within)
    for part in format_.components:
        channels[part.channel] = jit.select(inside, channels[part.channel], 0)
    return channels


def write(format_: Format, view: Fields, operands: Operands, mask: Value) -> None:
    if format_.is_compressed or format_.size & (format_.size - 1):
        return  # no such view may be a storage image
    x, y, row_pitch, start, inside = find(view, operands)
    channels = [value if format_.is_integer else value.bitcast(jit.F32) for value in operands["texel"]]
    offsets, _ = texels.locate(format_, x, y, row_pitch, start)
    texels.store(format_, view.address, offsets, codec.pack(format_, channels), mask & inside)
