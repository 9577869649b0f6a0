"""Which pixels of its quadrilateral a LINE covers, and the routine that drops the rest before any test."""

from __future__ import annotations

from pumice import jit
from pumice.abi import vk
from pumice.jit import I32, Value, Var
from pumice.render.keys import LineKey
from pumice.render.layouts import FRAGMENTS, LANE_X, LANE_Y, LINE, SAMPLE_POSITIONS, STIPPLE_BITS, SUBPIXELS
from pumice.render.tiles.block import CENTRE, Block, as_coverage
from pumice.render.tiles.coverage import append
from pumice.render.views import Work


class _Place:
    """Where the same position in each of a block's pixels is, along the line and beside it."""

    def __init__(self, block: Block, position: tuple[int, int]) -> None:
        self._state = block.work.state
        self.line = line = LINE.fixed(block.work.in_arena(block.primitive.vertex2) - LINE.size)
        pixels = jit.from_linear(block.x, LANE_X), jit.from_linear(block.y, LANE_Y)
        x, y = (pixels[axis].to_float() + position[axis] / SUBPIXELS - line.item("origin", axis) for axis in range(2))
        self.along, self.aside = (x * line.item(name, 0) + y * line.item(name, 1) for name in ("along", "aside"))
        self.counter = jit.maximum(self.along, 0.0) + line.stipple

    def in_pattern(self, counter: Value) -> Value:
        bit = (counter / jit.umax(self._state.stipple_factor, 1).to_float()).to_int(I32) & STIPPLE_BITS - 1
        return self._state.stipple_pattern.lshr(bit) & 1 != 0


def _overlap(centre: Value, low: Value | float, high: Value) -> Value:
    return jit.clamp(jit.minimum(centre + 0.5, high) - jit.maximum(centre - 0.5, low), 0.0, 1.0)


def smooth_coverage(block: Block, key: LineKey) -> Value:
    """How much of each pixel the line covers, were the pixel turned to lie square with it."""
    place = _Place(block, CENTRE)
    line = place.line
    area = _overlap(place.along, 0.0, line.length) * _overlap(place.aside, -line.half_width, line.half_width)
    if key.stippled:
        start = jit.maximum(place.counter - 0.5, 0.0)
        before, after = (place.in_pattern(start + step).zext(I32).to_float() for step in (0.0, 1.0))
        area *= jit.lerp(before, after, start - jit.floor(start))
    return area


def _covered(block: Block, key: LineKey, position: tuple[int, int]) -> Value:
    if key.mode == vk.LINE_RASTERIZATION_MODE_RECTANGULAR_SMOOTH:
        return smooth_coverage(block, key) > 0.0
    is_bresenham = key.mode == vk.LINE_RASTERIZATION_MODE_BRESENHAM
    place = _Place(block, CENTRE if is_bresenham else position)
    covered = place.in_pattern(place.counter) if key.stippled else jit.const(jit.BOOL, 1)
    if is_bresenham:
        covered &= (place.aside >= -place.line.half_width) & (place.aside < place.line.half_width)
    return covered


def generate(key: LineKey) -> None:
    """Trim the queue, drop the blocks that are left empty, and return its new end."""
    with jit.function("main", 2) as (worker, queued):
        work = Work(worker)
        end = Var(work.own.address_of("queue"))
        with jit.count(end.get(), queued, FRAGMENTS.size) as address:
            block = Block(work, address)
            covered = as_coverage([_covered(block, key, position) for position in SAMPLE_POSITIONS[key.samples]])
            append(end, block.offset, block.number, block.coverage & covered)
        jit.ret(end.get())
