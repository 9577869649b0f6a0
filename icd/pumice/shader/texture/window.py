"""Reads bilinear footprints out of registers, on a CPU that can pick from 128 bytes in one instruction.

The pixels of a block nearly always sample within 8x8 texels of one level. Eight row loads and four permutes then take
the place of 32 loads that each need an address. The texels and weights are the same, so the result is too.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Final

from pumice import jit
from pumice.jit import F32, I16, I32, LANES, Fields, Value, cpu, packed
from pumice.shader.texture.records import WINDOW_SIDE
from pumice.shader.texture.wrapping import FRACTION_BITS, ROUNDER, ROUNDER_BITS

_ONE: Final = 1 << FRACTION_BITS


def available() -> bool:
    return cpu.has("avx512bw")


class Windows:
    """Where the windows of a level and of the next lie: around the middle of the lanes, and inside the level.

    `position` is within the first period, and `layer` and `level` are scalars.
    """

    def __init__(self, view: Fields, position: Sequence[Value], layer: Value, level: Value) -> None:
        self.view, self.position, self.layer, self.level = view, position, layer, level
        u, v = position
        ends = [jit.shuffle(u, [lane, LANES + lane] * 2, v) for lane in (0, LANES - 1)]
        # Four lanes: x and y in this level, then in the next. Each corner is in the low bits of a float.
        scales = jit.load(F32.times(4), view.address_of("scales", level * 2))
        middles = jit.fma(ends[0] + ends[1], scales * (0.5 / _ONE), ROUNDER - WINDOW_SIDE / 2)
        self.corners = jit.clamp(middles, ROUNDER, jit.fma(scales, 1 / _ONE, ROUNDER - WINDOW_SIDE))
        self.shifts = jit.fma(self.corners - ROUNDER, -float(_ONE), ROUNDER - _ONE / 2)


class Window:
    """Its texels may be read only where `fits` holds."""

    def __init__(self, windows: Windows, step: int) -> None:
        self._windows, self._step = windows, step
        self._level = windows.level + step
        self._x, self._y = (
            jit.fma(
                coordinate,
                windows.view.item("scales", self._level * 2 + axis),
                jit.shuffle(windows.shifts, [2 * step + axis] * LANES),
            ).as_bits()
            for axis, coordinate in enumerate(windows.position)
        )
        inside = jit.umax(self._x ^ ROUNDER_BITS, self._y ^ ROUNDER_BITS).ult((WINDOW_SIDE - 1) * _ONE)
        self.fits = jit.all_lanes(inside) & (self._level < windows.view.window_levels)
        self.fractions = [self._x & (_ONE - 1), self._y & (_ONE - 1)]
        # A footprint has one even row of the window and one odd row. This tells where the odd one is the upper.
        self.flipped = self._y & _ONE != 0

    def _table(self, parity: int) -> list[Value]:
        """The even or the odd rows, in two registers."""
        view, level = self._windows.view, self._level
        x, y = (jit.extract(self._windows.corners.as_bits(), 2 * self._step + axis) & 0xFFFF for axis in (0, 1))
        pitch = view.item("row_pitches", level)
        start = view.item("offsets", level) + self._windows.layer * view.item("slice_pitches", level)
        first = jit.at(view.address, start + y * pitch + x * 4)
        rows = [jit.load(I32.times(WINDOW_SIDE), jit.at(first, pitch * row)) for row in range(parity, WINDOW_SIDE, 2)]
        return [jit.concatenate(rows[:2]), jit.concatenate(rows[2:])]

    def words(self, parity: int) -> list[Value]:
        """The left and right texels in each lane's even or odd row."""
        row = (self._y + (1 - parity) * _ONE).lshr(FRACTION_BITS + 1)
        left = row * WINDOW_SIDE + self._x.lshr(FRACTION_BITS)
        return [packed.pick(self._table(parity), left + step) for step in (0, 1)]

    def halves(self, parity: int) -> list[Value]:
        """The low halves of those two texels, and their high halves."""
        x, y = (jit.shuffle(packed.halves(at), [half & ~1 for half in range(2 * LANES)]) for at in (self._x, self._y))
        column = x.lshr(FRACTION_BITS - 1) & 14
        row = (y + (1 - parity) * _ONE).lshr(FRACTION_BITS - 3) & 48
        table = [packed.halves(register) for register in self._table(parity)]
        return [packed.pick(table, column + jit.constants(I16, [half, half + 2] * LANES) + row) for half in (0, 1)]
