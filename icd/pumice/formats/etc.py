"""Generates the decoding of ETC2 and EAC. A block is one big-endian number of 64 bits, with its texels by columns."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Final

from pumice import jit
from pumice.formats.bitfields import entry, field
from pumice.jit import Value, select

# For each table, the smaller and the larger step from the base colour.
_STEPS: Final = (2, 8, 5, 17, 9, 29, 13, 42, 18, 60, 24, 80, 33, 106, 47, 183)
_DISTANCES: Final = (3, 6, 11, 16, 23, 32, 41, 64)
# EAC's four steps upwards, a hexadecimal digit each, the first lowest. Those downwards are their complements.
_EAC_STEPS: Final = tuple(
    int(digits, 16)
    for digits in "e852 c962 c741 c531 b752 a862 a763 a742 9751 9741 9731 9641 9632 9210 8753 8642".split()
)
_DIFFERENTIAL, _FLIPPED = 33, 32  # bits of a colour block
_CLEAR: Final = 2  # the code of a transparent texel


class _Block:
    def __init__(self, words: Sequence[Value], texel: Value) -> None:
        self.high, self.low = (jit.intrinsic("bswap", word.type, word) for word in words[:2])
        self.x, self.y = texel & 3, texel.lshr(2)
        self.number = self.x * 4 + self.y

    def at(self, *runs: tuple[int, int]) -> Value:
        """Runs of bits, each from its highest to its lowest, joined with the first one highest."""
        joined = jit.const(jit.I32, 0)
        for highest, lowest in runs:
            count = highest - lowest + 1
            joined = joined << count | field(self.high if lowest >= 32 else self.low, lowest % 32, count)
        return joined

    def level(self, *runs: tuple[int, int]) -> Value:
        return _widen(self.at(*runs), sum(highest - lowest + 1 for highest, lowest in runs))

    def flag(self, bit: int) -> Value:
        return self.at((bit, bit)) != 0


def _widen(number: Value, bits: int) -> Value:
    return number << (8 - bits) | number.lshr(2 * bits - 8)


def _halves(block: _Block, code: Value, differential: Value, opaque: Value) -> tuple[list[Value], list[Value]]:
    """The colour where each half of the block has a base, and which channels overflow and so name another mode."""
    second = select(block.flag(_FLIPPED), block.y, block.x) >= 2
    step = entry(_STEPS, select(second, block.at((36, 34)), block.at((39, 37))) * 2 + (code & 1))
    step = select(opaque | (code != 0), select(code >= 2, -step, step), 0)
    levels, overflows = [], []
    for top in (63, 55, 47):
        base = block.at((top, top - 4))
        moved = base + ((block.at((top - 5, top - 7)) ^ 4) - 4)
        own = select(second, block.level((top - 4, top - 7)), block.level((top, top - 3)))
        levels.append(select(differential, _widen(select(second, moved, base), 5), own) + step)
        overflows.append(differential & ~moved.ult(32))
    return levels, overflows


def _t_mode(block: _Block, code: Value) -> list[Value]:
    alone = block.level((60, 59), (57, 56)), block.level((55, 52)), block.level((51, 48))
    centre = (block.level((top, top - 3)) for top in (47, 43, 39))
    step = entry(_DISTANCES, block.at((35, 34), (32, 32))) * (2 - code)
    return [select(code == 0, one, other + step) for one, other in zip(alone, centre, strict=True)]


def _h_mode(block: _Block, code: Value) -> list[Value]:
    first, second = block.at((62, 56), (52, 51), (49, 47)), block.at((46, 35))
    distance = entry(_DISTANCES, block.at((34, 34), (32, 32)) * 2 + (first >= second).zext(jit.I32))
    colour, step = select(code < 2, first, second), select(code & 1 == 0, distance, -distance)
    return [field(colour, shift, 4) * 17 + step for shift in (8, 4, 0)]


def _planar(block: _Block) -> list[Value]:
    origin = block.level((62, 57)), block.level((56, 56), (54, 49)), block.level((48, 48), (44, 43), (41, 39))
    right = block.level((38, 34), (32, 32)), block.level((31, 25)), block.level((24, 19))
    below = block.level((18, 13)), block.level((12, 6)), block.level((5, 0))
    return [
        start + ((block.x * (across - start) + block.y * (down - start) + 2) >> 2)
        for start, across, down in zip(origin, right, below, strict=True)
    ]


def decode_colour(words: Sequence[Value], texel: Value, *, may_be_clear: bool) -> list[Value]:
    """Four integers from 0 to 255. With one bit of alpha, the differential bit says that a block is opaque instead."""
    block, always = _Block(words, texel), jit.const(jit.BOOL, 1)
    code = field(block.low, block.number + 16, 1) * 2 + field(block.low, block.number, 1)
    flag = block.flag(_DIFFERENTIAL)
    differential, opaque = (always, flag) if may_be_clear else (flag, always)
    halves, (red, green, blue) = _halves(block, code, differential, opaque)
    levels = [
        jit.clamp(select(red, t, select(green, h, select(blue, planar, half))), 0, 255)
        for t, h, planar, half in zip(_t_mode(block, code), _h_mode(block, code), _planar(block), halves, strict=True)
    ]
    clear = ~opaque & (code == _CLEAR) & (red | green | ~blue)
    return [select(clear, 0, level) for level in (*levels, jit.const(jit.I32, 255))]


def _eac(words: Sequence[Value], texel: Value) -> tuple[Value, Value, Value]:
    """The block's base and multiplier, and the texel's step."""
    block = _Block(words, texel)
    codes = select(block.number < 8, block.at((47, 32), (31, 24)), block.low)
    code = field(codes, 21 - (block.number & 7) * 3, 3)
    step = field(entry(_EAC_STEPS, block.at((51, 48))), (code & 3) * 4, 4)
    return block.at((63, 56)), block.at((55, 52)), select(code < 4, ~step, step)


def decode_alpha(words: Sequence[Value], texel: Value) -> Value:
    """An integer from 0 to 255."""
    base, multiplier, step = _eac(words, texel)
    return jit.clamp(base + step * multiplier, 0, 255)


def decode_eleven_bits(words: Sequence[Value], texel: Value, *, signed: bool) -> Value:
    """A normalised float."""
    base, multiplier, step = _eac(words, texel)
    centre = jit.maximum((base ^ 128) - 128, -127) * 8 if signed else base * 8 + 4
    low, high = (-1023, 1023) if signed else (0, 2047)
    return jit.clamp(centre + step * jit.umax(multiplier * 8, 1), low, high).to_float() / float(high)
