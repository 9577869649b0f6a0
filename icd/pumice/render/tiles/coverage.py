"""Finds the blocks of a tile that a triangle covers, by exact edge functions and the top-left rule."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import Final

from pumice import jit
from pumice.jit import I8, I16, I32, I64, LANES, Fields, Value, Var, when
from pumice.render.layouts import (
    FRAGMENTS,
    LANE_X,
    LANE_Y,
    SAMPLE_POSITIONS,
    SCISSORED,
    SMALL,
    SUBPIXEL_BITS,
    SUBPIXELS,
    TILE,
    VECTOR,
)

SMALL_SIDE: Final = 5  # pixels, which never reach past two blocks
_COLUMN_SHIFTS: Final = 0x05040100  # the lane of each pixel in a block's top row, a byte each
_FAR: Final = 1 << 30  # an edge this far away stays on its side across a tile, without overflow
_WINDOW: Final = 16  # pixels a side: 16 blocks, laid out as a block's lanes are


def _lanes() -> tuple[Value, Value]:
    return jit.constants(I32, LANE_X), jit.constants(I32, LANE_Y)


def _is_top_left(a: Value, b: Value) -> Value:
    return a * 2 + (b > 0).zext(I32) > 0


class _Edge:
    """`a * x + b * y + constants[sample] >= 0` at the pixels of the tile whose sample is inside."""

    def __init__(self, start: list[Value], end: list[Value], samples: int) -> None:
        self.a, self.b = a, b = start[1] - end[1], end[0] - start[0]
        origin = (
            (_is_top_left(a, b).zext(I64) - 1) - a.sext(I64) * start[0].sext(I64) - b.sext(I64) * start[1].sext(I64)
        )
        self.constants = [
            jit.clamp((origin + a.sext(I64) * x + b.sext(I64) * y) >> SUBPIXEL_BITS, -_FAR, _FAR).zext(I32)
            for x, y in SAMPLE_POSITIONS[samples]
        ]
        lane_x, lane_y = _lanes()
        self.across_block = lane_x * a + lane_y * b
        # The most and the least that any sample of a block reaches.
        self.best, self.worst = (
            reduce(pick, self.constants) + (pick(a, 0) + pick(b, 0)) * 3 for pick in (jit.maximum, jit.minimum)
        )


def cover_small(
    corners: Sequence[Sequence[Value]], box: Sequence[Value], wanted: Value, position: Sequence[Value]
) -> list[Value]:
    """One sample's coverage for 16 triangles at once, each at most SMALL_SIDE pixels a side.

    The result is two words, each two blocks side by side, starting at the block of the box's corner.
    """
    left, top, right, bottom = box
    origin = [left * SUBPIXELS + position[0], top * SUBPIXELS + position[1]]
    rows, steps = [], []
    for (x, y), (next_x, next_y) in zip(corners, [*corners[1:], corners[0]], strict=True):
        a, b = y - next_y, next_x - x
        rows.append(Var(a * (origin[0] - x) + b * (origin[1] - y) + _is_top_left(a, b).zext(I32) - 1))
        steps.append((a * SUBPIXELS, b * SUBPIXELS))
    words = [Var(jit.const(I32.vector, 0)) for _ in range(2)]
    width, height = (jit.reduce("smax", jit.select(wanted, extent, 0)) + 1 for extent in (right - left, bottom - top))
    with jit.count(0, height) as down:
        y = (top & 3) + down
        row_bit = 1 << ((y & 1) * 2 + (y & 2) * 4)
        edges, bits = (
            [Var(row.add(step[1])) for row, step in zip(rows, steps, strict=True)],
            Var(jit.const(I32.vector, 0)),
        )
        with jit.count(0, width) as across:
            x = (left & 3) + across
            one, two, three = (edge.add(step[0]) for edge, step in zip(edges, steps, strict=True))
            bit = row_bit << jit.const(I32, _COLUMN_SHIFTS).lshr((x & 3) * 8) + (x & 4) * 4
            bits.set(jit.select(one | two | three >= 0, bits.get() | bit, bits.get()))
        for word, chosen in zip(words, (y < 4, y >= 4), strict=True):
            word.set(jit.select(chosen, word.get() | bits.get(), word.get()))
    return [word.get() for word in words]


def _queue_small(
    primitive: Fields, offset: Value, tile: tuple[Value, Value], samples: int, keep: Value, end: Var
) -> None:
    low = primitive.item("box", 0)
    x, y = ((low & 0xFFFF) - tile[0]) >> 2, (low.lshr(16) - tile[1]) >> 2
    bits = jit.load(I64.times(samples), primitive.address_of("corners", 2))
    # Its blocks may hang over a side of the tile, by one.
    for place, first, last in ((x, 0x0000FFFF0000FFFF, 0xFFFF0000FFFF0000), (y, 0xFFFFFFFF, 0xFFFFFFFF << 32)):
        bits &= jit.select(place < 0, jit.const(I64, last), jit.select(place == 15, jit.const(I64, first), -1))
    for corner in range(4):
        own = bits.lshr(LANES * corner).zext(I16).reinterpret(jit.integer(LANES * samples)).zext(I64)
        append(end, offset, x + y * 16 + (corner % 2 + corner // 2 * 16), own & keep)


def cover(primitive: Fields, offset: Value, tile: tuple[Value, Value], samples: int, keep: Value, end: Var) -> None:
    """Append a FRAGMENTS record at `end` for each block with a covered sample among those of `keep`."""
    with when(primitive.flags & SMALL != 0) as small:
        _queue_small(primitive, offset, tile, samples, keep, end)
    with small.otherwise():
        _cover_large(primitive, offset, tile, samples, keep, end)


def _cover_large(
    primitive: Fields, offset: Value, tile: tuple[Value, Value], samples: int, keep: Value, end: Var
) -> None:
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
        worst = jit.const(I32, 0)
        for number, edge in enumerate(edges):
            at_blocks = edge.across_block * 4 + (edge.a * x + edge.b * y)
            jit.store(origins + number * VECTOR, at_blocks)
            signs |= at_blocks + edge.best
            worst |= at_blocks + edge.worst
        first_block, touched = x.lshr(2) + y * 4, jit.lane_bits(signs >= 0)
        whole = jit.select(scissored, 0, jit.lane_bits(signs | worst >= 0))
        with jit.each_bit(whole) as lane:
            append(end, offset, first_block + jit.load(I8, jit.at(block_steps, lane)).zext(I32), keep)
        with jit.each_bit(touched & ~whole) as lane:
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
