"""Finds the blocks of a tile that a triangle covers, by exact edge functions and the top-left rule."""

from __future__ import annotations

from typing import Final

from pumice import jit
from pumice.jit import I8, I32, I64, LANES, Fields, Value, Var, when
from pumice.render.layouts import FRAGMENTS, LANE_X, LANE_Y, SAMPLE_POSITIONS, SCISSORED, SUBPIXELS, TILE, VECTOR

_FAR: Final = 1 << 30  # an edge this far away stays on its side across a tile, without overflow
_WINDOW: Final = 16  # pixels a side: 16 blocks, laid out as a block's lanes are


def _lanes() -> tuple[Value, Value]:
    return jit.constants(I32, LANE_X), jit.constants(I32, LANE_Y)


class _Edge:
    """`a * x + b * y + constants[sample] >= 0` at the pixels of the tile whose sample is inside."""

    def __init__(self, start: list[Value], end: list[Value], samples: int) -> None:
        self.a, self.b = a, b = start[1] - end[1], end[0] - start[0]
        is_top_left = a * 2 + (b > 0).zext(I32) > 0
        origin = (is_top_left.zext(I64) - 1) - a.sext(I64) * start[0].sext(I64) - b.sext(I64) * start[1].sext(I64)
        self.constants = [
            jit.clamp((origin + a.sext(I64) * x + b.sext(I64) * y) >> 8, -_FAR, _FAR).zext(I32)
            for x, y in SAMPLE_POSITIONS[samples]
        ]
        lane_x, lane_y = _lanes()
        self.across_block = lane_x * a + lane_y * b
        best = self.constants[0]
        for constant in self.constants[1:]:
            best = jit.maximum(best, constant)
        self.best = best + (jit.maximum(a, 0) + jit.maximum(b, 0)) * 3  # the most that any sample of a block reaches


def cover(primitive: Fields, offset: Value, tile: tuple[Value, Value], samples: int, keep: Value, end: Var) -> None:
    """Append a FRAGMENTS record at `end` for each block with a covered sample among those of `keep`."""
    points = [
        [primitive.item("corners", 2 * each + axis) - tile[axis] * SUBPIXELS for axis in range(2)] for each in range(3)
    ]
    edges = [_Edge(points[each], points[(each + 1) % 3], samples) for each in range(3)]
    low, high = primitive.item("box", 0), primitive.item("box", 1)
    left, top = jit.maximum((low & 0xFFFF) - tile[0], 0), jit.maximum(low.lshr(16) - tile[1], 0)
    right, bottom = jit.minimum((high & 0xFFFF) - tile[0], TILE - 1), jit.minimum(high.lshr(16) - tile[1], TILE - 1)
    scissored = (primitive.flags & SCISSORED != 0) & ((left | top != 0) | (right & bottom != TILE - 1))
    lane_x, lane_y = _lanes()
    origins = jit.stack(3 * VECTOR)
    block_steps = jit.table(bytes(x + 16 * y for x, y in zip(LANE_X, LANE_Y, strict=True)))
    window_x, window_y = Var(left & -4), Var(top & -4)
    with jit.loop() as windows:
        x, y = window_x.get(), window_y.get()
        signs = (right - x - lane_x * 4) | (bottom - y - lane_y * 4)
        for number, edge in enumerate(edges):
            at_blocks = edge.across_block * 4 + (edge.a * x + edge.b * y)
            jit.store(origins + number * VECTOR, at_blocks)
            signs |= at_blocks + edge.best
        first_block = x.lshr(2) + y * 4
        with jit.each_bit(jit.lane_bits(signs >= 0)) as lane:
            block = first_block + jit.load(I8, jit.at(block_steps, lane)).zext(I32)
            here = [jit.load(I32, jit.at(origins + number * VECTOR, lane * 4)) for number in range(3)]
            bits = jit.const(I64, 0)
            for sample in range(samples):
                one, two, three = (e.across_block + e.constants[sample] + at for e, at in zip(edges, here, strict=True))
                bits |= jit.lane_bits(one | two | three >= 0).zext(I64) << (LANES * sample)
            coverage = Var(bits & keep)
            with when(scissored, likely=False):
                pixel_x, pixel_y = lane_x + (block & 15) * 4, lane_y + block.lshr(4) * 4
                inside = (pixel_x - left).ule(right - left) & (pixel_y - top).ule(bottom - top)
                coverage.set(coverage.get() & jit.lane_bits(inside).zext(I64) * 0x0001_0001_0001_0001)
            append(end, offset, block, coverage.get())
        row_done = x + _WINDOW > right
        windows.break_if(row_done & (y + _WINDOW > bottom))
        window_x.set(jit.select(row_done, left & -4, x + _WINDOW))
        window_y.set(jit.select(row_done, y + _WINDOW, y))


def append(end: Var, primitive: Value, block: Value, coverage: Value) -> None:
    """An empty block is written too, and then overwritten: that is cheaper than a branch."""
    fragments = FRAGMENTS.at(end.get())
    fragments.set("primitive", primitive)
    fragments.set("block", block)
    fragments.set("coverage", coverage)
    end.add((coverage != 0).zext(I64) * FRAGMENTS.size)
