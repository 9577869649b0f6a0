"""One queued block of one triangle, as the fragment tests and the fragment shader see it."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from pumice import jit
from pumice.jit import F32, I32, I64, LANES, Value
from pumice.render import layouts
from pumice.render.layouts import FRAGMENTS, LANE_X, LANE_Y, PRIMITIVE, SUBPIXELS, VECTOR
from pumice.render.views import Work

Position = tuple[Value | int, Value | int]  # within a pixel, in subpixels
CENTRE = (SUBPIXELS // 2, SUBPIXELS // 2)
# For each axis and each block along it, how far its lanes' pixels are into the tile.
_STEPS = [
    struct.pack("<256f", *[(4 * block + lane) * SUBPIXELS for block in range(16) for lane in lanes])
    for lanes in (LANE_X, LANE_Y)
]


def sample_lanes(coverage: Value, sample: Value | int) -> Value:
    return jit.lane_mask(coverage.lshr(sample * LANES))


def as_coverage(lanes: Sequence[Value]) -> Value:
    """From a mask for each sample."""
    coverage = jit.const(I64, 0)
    for sample, mask in enumerate(lanes):
        coverage |= jit.lane_bits(mask).zext(I64) << (LANES * sample)
    return coverage


def covered_pixels(coverage: Value, samples: int) -> Value:
    """A bit for each pixel with any sample covered."""
    if samples > 1:
        coverage |= coverage.lshr(2 * LANES)
        coverage |= coverage.lshr(LANES)
    return coverage.zext(I32)


def whole_quads(pixels: Value) -> Value:
    pixels |= pixels.lshr(2)
    return ((pixels | pixels.lshr(1)) & 0x1111) * 15


class Block:
    def __init__(self, work: Work, address: Value, offset: Value | None = None) -> None:
        self.work = work
        self.record = FRAGMENTS.at(address)
        self.offset, self.coverage = self.record.primitive if offset is None else offset, self.record.coverage
        self.number = self.record.block.bounded(layouts.BLOCKS - 1)
        self.primitive = PRIMITIVE.fixed(work.in_arena(self.offset))
        self._within_tile = (self.number & 15, self.number.lshr(4))
        self._tile = (work.fixed.tile_x, work.fixed.tile_y)
        self.x, self.y = (tile + block * 4 for tile, block in zip(self._tile, self._within_tile, strict=True))

    @property
    def back_facing(self) -> Value:
        return self.primitive.flags & layouts.BACK_FACING

    @property
    def viewport_index(self) -> Value:
        return self.primitive.flags.lshr(layouts.VIEWPORT_SHIFT) & (layouts.MAX_VIEWPORTS - 1)

    def plane(self, name: str, position: Position) -> Value:
        """A plane's value at the same position in each pixel."""
        value = self.primitive.item(name, 0)
        for axis, within in enumerate(position):
            # Both terms are whole numbers below 2^24, so their sum is exact.
            start = self._tile[axis] * SUBPIXELS - self.primitive.item("corners", axis)
            steps = jit.load_fixed(F32.vector, jit.at(jit.table(_STEPS[axis]), self._within_tile[axis] * VECTOR))
            if isinstance(within, int):
                distance = (start + within).to_float() + steps
            else:
                distance = start.to_float() + steps + within
            value = jit.fma(distance, self.primitive.item(name, 1 + axis), value)
        return value

    def clamp_to_viewport(self, depth: Value) -> Value:
        viewport = self.work.viewport(self.viewport_index)
        return jit.clamp(depth, viewport.item("depth_range", 0), viewport.item("depth_range", 1))

    def texels(self, slot: int, samples: int, words: int, sample: Value | int) -> Value:
        """The address of a sample's first word in an attachment's tile."""
        start = jit.at(self.work.address + layouts.slot_offset(slot), self.number * (samples * words * VECTOR))
        return jit.at(start, sample * (words * VECTOR))


@contextmanager
def blocks(work: Work, start: Value, end: Value) -> Iterator[Block]:
    """Loop over a queue that is not empty. What depends on the triangle alone is done once for a run of its blocks."""
    cursor = jit.Var(start)
    with jit.loop() as triangles:
        offset = FRAGMENTS.at(cursor.get()).primitive
        with jit.loop() as run:
            address = cursor.add(FRAGMENTS.size)
            yield Block(work, address, offset)
            following = address + FRAGMENTS.size
            run.break_if((following == end) | (FRAGMENTS.at(following).primitive != offset))
        triangles.break_if(cursor.get() == end)
