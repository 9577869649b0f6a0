"""Reads bilinear footprints out of registers, on a CPU that can pick from 128 bytes in one instruction.

The pixels of a block nearly always sample within 8x8 texels of one level. Eight row loads and four permutes then take
the place of 32 loads that each need an address. The texels and weights are the same, so the result is too.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Final

from pumice import jit
from pumice.jit import BOOL, F32, I16, I32, LANES, Fields, Type, Value, cpu, packed, select
from pumice.shader.texture.records import WINDOW_SIDE
from pumice.shader.texture.wrapping import FRACTION_BITS, ROUNDER, ROUNDER_BITS

_ONE: Final = 1 << FRACTION_BITS
_CACHE_LINE: Final = 64
_MIDDLE: Final = WINDOW_SIDE * 2  # of a row, in bytes


def available() -> bool:
    return cpu.has("avx512bw")


class Window:
    """Texels of one level around the middle of the lanes. They may be read only where `fits` holds.

    `position` is within the first period, and `layer` and `level` are scalars. With two `groups`, each half of the
    lanes has a window of its own, which costs more but holds pixels that are up to two texels apart.
    """

    def __init__(self, view: Fields, position: Sequence[Value], layer: Value, level: Value, groups: int) -> None:
        self._view, self._layer, self._level, self._groups = view, layer, level, groups
        group = LANES // groups
        lanes = [first + axis * LANES for first in range(0, LANES, group) for axis in (0, 1)] * (3 - groups)
        ends = [jit.shuffle(position[0], [lane + last for lane in lanes], position[1]) for last in (0, group - 1)]
        # Four lanes: x and y for each group. A corner is an integer in the low bits of a float.
        scales = jit.shuffle(jit.load(F32.times(2), view.address_of("scales", level * 2)), [0, 1] * 2)
        middles = jit.fma(ends[0] + ends[1], scales * (0.5 / _ONE), ROUNDER - WINDOW_SIDE / 2)
        self._corners = jit.clamp(middles, ROUNDER, jit.fma(scales, 1 / _ONE, ROUNDER - WINDOW_SIDE))
        shifts = jit.fma(self._corners - ROUNDER, -float(_ONE), ROUNDER - _ONE / 2)
        self._x, self._y = (
            jit.fma(
                coordinate,
                view.item("scales", level * 2 + axis),
                jit.shuffle(shifts, [lane // group * 2 + axis for lane in range(LANES)]),
            ).as_bits()
            for axis, coordinate in enumerate(position)
        )
        inside = jit.umax(self._x ^ ROUNDER_BITS, self._y ^ ROUNDER_BITS).ult((WINDOW_SIDE - 1) * _ONE)
        self.fits = jit.all_lanes(inside) & level.ult(view.window_levels)
        self.fractions = [self._x & (_ONE - 1), self._y & (_ONE - 1)]
        # A footprint has one even row of the window and one odd row. This tells where the odd one is the upper.
        self.flipped = self._y & _ONE != 0

    def _table(self, group: int, parity: int, kind: Type) -> list[Value]:
        """A window's even or odd rows, in two registers."""
        view, level = self._view, self._level
        x, y = (jit.extract(self._corners.as_bits(), 2 * group + axis) & 0xFFFF for axis in (0, 1))
        pitch = view.item("row_pitches", level)
        start = view.item("offsets", level) + self._layer * view.item("slice_pitches", level)
        first = jit.at(view.address, start + y * pitch + x * 4)
        starts = [jit.at(first, pitch * row) for row in range(parity, WINDOW_SIDE, 2)]
        rows = [jit.load(I32.times(WINDOW_SIDE), address) for address in starts]
        if group == self._groups - 1:
            for address in starts:  # the CPU cannot foresee this many short streams
                jit.prefetch(address + _MIDDLE - _CACHE_LINE)
                jit.prefetch(address + _MIDDLE + _CACHE_LINE)
        return [jit.concatenate(rows[row : row + 2]).reinterpret(kind) for row in (0, 2)]

    def _pick(self, parity: int, indices: list[Value]) -> list[Value]:
        kind = indices[0].type
        for group in range(self._groups):
            # Each group's picks replace its own indices, which one masked instruction can do.
            own = jit.constants(BOOL, [lane * self._groups // kind.lanes == group for lane in range(kind.lanes)])
            table = self._table(group, parity, kind)
            indices = [select(own, packed.pick(table, index), index) for index in indices]
        return indices

    def words(self, parity: int) -> list[Value]:
        """The left and right texels in each lane's even or odd row."""
        row = (self._y + (1 - parity) * _ONE).lshr(FRACTION_BITS + 1)
        left = row * WINDOW_SIDE + self._x.lshr(FRACTION_BITS)
        return self._pick(parity, [left, left + 1])

    def halves(self, parity: int) -> list[Value]:
        """The low halves of those two texels, and their high halves."""
        x, y = (jit.shuffle(packed.halves(at), [half & ~1 for half in range(2 * LANES)]) for at in (self._x, self._y))
        column = x.lshr(FRACTION_BITS - 1) & 14
        row = (y + (1 - parity) * _ONE).lshr(FRACTION_BITS - 3) & 48
        return self._pick(parity, [column + jit.constants(I16, [half, half + 2] * LANES) + row for half in (0, 1)])
