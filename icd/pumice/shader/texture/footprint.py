"""The texels that one filter reads in one slice of one level, and their weights.

Weights are integers that add up to exactly `WHOLE` over a whole lookup, so a flat texture filters to itself.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Final, NamedTuple

from pumice import jit
from pumice.formats import Format, texels
from pumice.jit import I32, Value, packed, select, when
from pumice.shader.texture import cube
from pumice.shader.texture.storage import Level
from pumice.shader.texture.wrapping import FRACTION_BITS, Index, Span

WHOLE: Final = 1 << 14


class Tap(NamedTuple):
    offset: Value
    within: Value | None  # the texel's number in its compressed block
    inside: Value | None  # false where the border stands in


class Row(NamedTuple):
    left: Tap
    right: Tap
    weights: Value  # the left's in the low half, the right's in the high half
    adjacent: bool  # as in `Span`


def tap(format_: Format, level: Level, start: Index, indices: Sequence[Index]) -> Tap:
    """The texel at x and perhaps y, in the slice at the offset `start`."""
    inside = None
    for index in (start, *indices):
        if index.inside is not None:
            inside = index.inside if inside is None else inside & index.inside
    y = indices[1].value if len(indices) > 1 else jit.const(I32, 0)
    return Tap(*texels.locate(format_, indices[0].value, y, level.row_pitch, start.value), inside)


def part(share: Value, fraction: Value) -> Value:
    """So many 256ths of a weight."""
    return packed.scale_halves(share, fraction << (16 - FRACTION_BITS))


def row_weights(share: Value, fractions: Sequence[Value]) -> list[Value]:
    """`share` divided among one row or two, as in `Row`."""
    right = part(share, fractions[0])
    columns = (share - right) | right << 16
    if len(fractions) == 1:
        return [columns]
    lower = packed.scale_halves(columns, fractions[1] << (16 - FRACTION_BITS) | fractions[1] << (32 - FRACTION_BITS))
    return [columns - lower, lower]


def rows(format_: Format, level: Level, start: Index, spans: Sequence[Span], share: Value) -> list[Row]:
    """One row for a 1D image, otherwise two. Their weights add up to `share`."""
    across = spans[0]
    downs = [[spans[1].first], [spans[1].second]] if len(spans) > 1 else [[]]
    return [
        Row(
            tap(format_, level, start, [across.first, *down]),
            tap(format_, level, start, [across.second, *down]),
            weights,
            across.adjacent,
        )
        for down, weights in zip(downs, row_weights(share, [span.fraction for span in spans]), strict=True)
    ]


class CubeSlice(NamedTuple):
    first: Value  # the layer of the cube's first face
    face: Value
    last: Value  # the view's last layer

    def start(self, level: Level, face: Value) -> Index:
        return Index(level.start + jit.umin(self.first + face, self.last) * level.slice_pitch)


def cube_rows(
    format_: Format, level: Level, where: CubeSlice, positions: Sequence[Value], share: Value, mask: Value
) -> list[Row]:
    """Two rows that run on into the neighbouring faces. `positions` are in fixed point."""
    x, y = (position >> FRACTION_BITS for position in positions)
    width, height = level.sizes[:2]

    def safe_tap(face: Value, column: Value, row: Value) -> list[Value]:
        indices = [Index(jit.umin(column, width - 1)), Index(jit.umin(row, height - 1))]
        found = tap(format_, level, where.start(level, face), indices)
        return [found.offset] if found.within is None else [found.offset, found.within]

    taps = [[jit.Var(value) for value in safe_tap(where.face, x + i, y + j)] for j in (0, 1) for i in (0, 1)]
    weights = [jit.Var(row) for row in row_weights(share, [position & 255 for position in positions])]
    past_x, past_y = ~x.ult(width - 1), ~y.ult(width - 1)
    with when(jit.any_lane(mask & (past_x | past_y)), likely=False):
        found = jit.stack(4 * 128)
        with jit.count(0, 4) as number:
            crossed = cube.cross_edge(where.face, x + (number & 1), y + (number >> 1), width)
            for index, value in enumerate(safe_tap(*crossed)):
                jit.store(jit.at(found, number * 128) + 64 * index, value)
        for corner, variables in enumerate(taps):
            for index, variable in enumerate(variables):
                variable.set(jit.load(I32.vector, found + 128 * corner + 64 * index))
        # Only three texels meet at a cube's corner. They share the weight of the missing fourth.
        upper, shift = y < 0, select(x < 0, 0, 16)
        missing = select(upper, weights[0].get(), weights[1].get()).lshr(shift) & 0xFFFF
        third = select(past_x & past_y, (missing * 21845).lshr(16), 0)
        for row, holds_it in zip(weights, (upper, ~upper), strict=True):
            row.set(row.get() + (third | third << 16) - select(holds_it, third * 4 << shift, 0))
    final = [Tap(offset.get(), within[0].get() if within else None, None) for offset, *within in taps]
    return [Row(final[2 * j], final[2 * j + 1], weights[j].get(), False) for j in (0, 1)]
