"""A block's grid of weights: the shape that its first bits give it, and the weight of a texel."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Final

from pumice import jit
from pumice.formats.astc import sequences
from pumice.formats.astc.sequences import WEIGHT_RANGES
from pumice.formats.bitfields import entry, field
from pumice.jit import I32, Value, select, when

_MODE_BITS: Final = 11
_MAX_WEIGHTS: Final = 64
_LENGTHS: Final = range(24, 97)  # of all the weights, in bits


def _shape(mode: int) -> tuple[int, int, int, int]:
    """Width, height, planes and the number of the range, which is negative for a reserved mode."""
    a, b, low, high = mode >> 5 & 3, mode >> 7 & 3, mode & 3, mode >> 2 & 3
    planes, precise = 1 + (mode >> 10), mode >> 9 & 1
    if low:
        small = (b, a + 2) if b >= 2 else (a + 2, b + 6)
        width, height = ((b + 4, a + 2), (b + 8, a + 2), (a + 2, b + 8), small)[high]
    elif not high or (b == 3 and a >= 2):
        return 0, 0, 0, -1
    elif b == 2:
        width, height, planes, precise = a + 6, (mode >> 9) + 6, 1, 0
    else:
        width, height = (12, a + 2) if b == 0 else (a + 2, 12) if b == 1 else (10, 6) if a else (6, 10)
    return width, height, planes, 6 * precise + 2 * (low or high) + (mode >> 4 & 1) - 2


@cache
def _modes(block: tuple[int, int]) -> list[int]:
    """The fields that `Grid` reads, for each mode. They are zero if a block of this size cannot have it."""
    table = []
    for width, height, planes, choice in map(_shape, range(1 << _MODE_BITS)):
        count = width * height * planes
        length = WEIGHT_RANGES[choice].length(count)
        valid = width <= block[0] and height <= block[1] and count <= _MAX_WEIGHTS and length in _LENGTHS
        table.append(valid * (width | height << 4 | (planes - 1) << 8 | choice << 12 | length << 16))
    return table


class Grid:
    def __init__(self, words: Sequence[Value], block: tuple[int, int]) -> None:
        self._words, self._block = words, block
        mode = entry(_modes(block), field(words[0], 0, _MODE_BITS))
        self.valid = mode != 0
        self._sides = field(mode, 0, 4), field(mode, 4, 4)
        self.second_plane = field(mode, 8, 1)  # 1 if there is one
        self._choice = field(mode, 12, 4)
        self.length = mode.lshr(16)  # the weights fill so many bits, backwards from the block's end

    def weights(self, position: Sequence[Value]) -> list[Value]:
        """A texel's weight in each of the two planes, from 0 to 64, blended from the four nearest in the grid."""
        width, height = self._sides
        backwards = [jit.intrinsic("bitreverse", word.type, word) for word in reversed(self._words)]
        count = width * height << self.second_plane
        numbers = sequences.Numbers(backwards, 0, count, WEIGHT_RANGES, self._choice, sequences.weight)
        x, y = (
            (along * ((1024 + texels // 2) // (texels - 1)) * (side - 1) + 32).lshr(6)  # in sixteenths of a cell
            for along, texels, side in zip(position, self._block, self._sides, strict=True)
        )
        first, across, down = y.lshr(4) * width + x.lshr(4), x & 15, y & 15
        both = (across * down + 8).lshr(4)
        sums = jit.Var(jit.const(I32.vector, 8 << 16 | 8))  # a plane in each half
        with jit.count(0, select(jit.any_lane(self.second_plane != 0), 8, 4)) as turn:
            right, lower, plane = turn & 1, turn.lshr(1) & 1, turn.lshr(2)
            upper_share = select(right == 0, 16 - across - down + both, across - both)
            share = select(lower == 0, upper_share, select(right == 0, down - both, both))
            with when(jit.any_lane(share != 0)):
                index = ((first + lower * width + right) << self.second_plane) + plane
                sums.add(numbers[index] * share << plane * 16)
        return [field(sums.get(), shift, 12) for shift in (4, 20)]
