"""One queued block of one triangle, as the fragment tests and the fragment shader see it."""

from __future__ import annotations

from pumice import jit
from pumice.jit import F32, LANES, Value
from pumice.render import layouts
from pumice.render.layouts import FRAGMENTS, LANE_X, LANE_Y, PRIMITIVE, SUBPIXELS, VECTOR
from pumice.render.views import Work

Position = tuple[Value | int, Value | int]  # within a pixel, in subpixels
CENTRE = (SUBPIXELS // 2, SUBPIXELS // 2)


def sample_lanes(coverage: Value, sample: Value | int) -> Value:
    return jit.lane_mask(coverage.lshr(sample * LANES))


class Block:
    def __init__(self, work: Work, address: Value) -> None:
        self.work = work
        self.record = FRAGMENTS.at(address)
        self.offset, self.coverage = self.record.primitive, self.record.coverage
        self.number = self.record.block.bounded(layouts.BLOCKS - 1)
        self.primitive = PRIMITIVE.fixed(work.in_arena(self.offset))
        self.x, self.y = work.fixed.tile_x + (self.number & 15) * 4, work.fixed.tile_y + self.number.lshr(4) * 4

    @property
    def back_facing(self) -> Value:
        return self.primitive.flags & layouts.BACK_FACING

    @property
    def viewport_index(self) -> Value:
        return self.primitive.flags.lshr(layouts.VIEWPORT_SHIFT) & (layouts.MAX_VIEWPORTS - 1)

    def plane(self, name: str, position: Position) -> Value:
        """A plane's value at the same position in each pixel."""
        value = self.primitive.item(name, 0)
        for axis, (first, lanes) in enumerate(((self.x, LANE_X), (self.y, LANE_Y))):
            within = position[axis]
            steps = jit.constants(
                F32, [lane * SUBPIXELS + (within if isinstance(within, int) else 0) for lane in lanes]
            )
            distance = (first * SUBPIXELS - self.primitive.item("corners", axis)).to_float() + steps
            distance = distance if isinstance(within, int) else distance + within
            value = jit.fma(distance, self.primitive.item(name, 1 + axis), value)
        return value

    def limit_depth(self, depth: Value, to_viewport: bool) -> Value:
        if not to_viewport:
            return jit.clamp(depth, 0.0, 1.0)
        viewport = self.work.viewport(self.viewport_index)
        return jit.clamp(depth, viewport.item("depth_range", 0), viewport.item("depth_range", 1))

    def texels(self, slot: int, samples: int, words: int, sample: Value | int) -> Value:
        """The address of a sample's first word in an attachment's tile."""
        start = jit.at(self.work.address + layouts.slot_offset(slot), self.number * (samples * words * VECTOR))
        return jit.at(start, sample * (words * VECTOR))
