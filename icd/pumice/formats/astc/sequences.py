"""ASTC's integer sequences. A number is some low bits, and perhaps a digit of base 3 or 5, packed with others."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Final, NamedTuple

from pumice import jit
from pumice.formats import bitfields
from pumice.formats.bitfields import entry, field
from pumice.jit import I32, Value, select

# For each base: how many digits are packed together, and into how many bits.
_GROUPS: Final = {1: (1, 0), 3: (5, 8), 5: (3, 7)}
_QUINTS_AT: Final = 256  # in the table of digits


class Range(NamedTuple):
    base: int
    bits: int

    @property
    def size(self) -> int:
        return self.base << self.bits

    def length(self, count: int) -> int:
        """Of so many numbers, in bits."""
        digits, packed = _GROUPS[self.base]
        return count * self.bits + -(-count * packed // digits)


_RANGES: Final = sorted((Range(base, bits) for base in _GROUPS for bits in range(9)), key=lambda each: each.size)
WEIGHT_RANGES: Final = [each for each in _RANGES if 2 <= each.size <= 32]
COLOUR_RANGES: Final = [each for each in _RANGES if 6 <= each.size <= 256]

# By a range's size: a digit's multiplier, and where the low bits but the last are spread (b is the second lowest).
_WEIGHT_SCALES: Final = {6: (50, "0"), 10: (28, "0"), 12: (23, "b000b0b"), 20: (13, "b0000b0"), 24: (11, "cb000cb")}
_COLOUR_SCALES: Final = {
    6: (204, "0"),
    10: (113, "0"),
    12: (93, "b000b0bb0"),
    20: (54, "b0000bb00"),
    24: (44, "cb000cbcb"),
    40: (26, "cb0000cbc"),
    48: (22, "dcb000dcb"),
    80: (13, "dcb0000dc"),
    96: (11, "edcb000ed"),
    160: (6, "edcb0000e"),
    192: (5, "fedcb000f"),
}


def _stretch(range_: Range, number: int, width: int, scales: dict[int, tuple[int, str]]) -> int:
    """A number of a range as one of `width` bits."""
    if range_.base == 1:
        return int((f"{number:0{range_.bits}b}" * width)[:width], 2)
    multiplier, pattern = scales[range_.size]
    spread = int("".join("0" if letter == "0" else str(number >> ord(letter) - ord("a") & 1) for letter in pattern), 2)
    lower = ((number >> range_.bits) * multiplier + spread) >> 2
    return (1 << width) - 1 - lower if number & 1 else lower


def weight(range_: Range, number: int) -> int:
    """From 0 to 64."""
    if range_.bits == 0:
        return number * 64 // (range_.size - 1)
    stretched = _stretch(range_, number, 6, _WEIGHT_SCALES)
    return stretched + (stretched > 32)


def colour(range_: Range, number: int) -> int:
    """From 0 to 255."""
    return _stretch(range_, number, 8, _COLOUR_SCALES)


def _trits(packed: int) -> tuple[int, ...]:
    if packed >> 2 & 7 == 7:
        rest, last = packed >> 5 << 2 | packed & 3, (2, 2)
    else:
        rest, last = packed & 31, (packed >> 7, 2) if packed >> 5 & 3 == 3 else (packed >> 5 & 3, packed >> 7)
    if rest & 3 == 3:
        return min(rest >> 2 & 3, 2), rest >> 4, 2, *last
    return (rest & 3, 2, 2, *last) if rest >> 2 & 3 == 3 else (rest & 3, rest >> 2 & 3, rest >> 4, *last)


def _quints(packed: int) -> tuple[int, ...]:
    if packed >> 1 & 3 != 3:
        rest, last = packed & 31, packed >> 5
    elif packed >> 5:
        rest, last = packed & 0b11001 | ~packed >> 4 & 6, 4
    else:
        return 4, 4, 4 if packed & 1 else packed >> 3
    return (rest >> 3, 4, last) if rest & 7 == 5 else (rest & 7, rest >> 3, last)


@cache
def _digits() -> list[int]:
    """Each packed group as three bits for each digit."""
    groups = [*map(_trits, range(_QUINTS_AT)), *map(_quints, range(128))]
    return [sum(digit << 3 * place for place, digit in enumerate(group)) for group in groups]


def _below(words: Sequence[Value], end: Value) -> list[Value]:
    """The block with zeros from `end` on, which is what a last group that is cut short counts on."""
    kept = [select(end >= 32 * (n + 1), word, word & ((1 << end) - 1)) for n, word in enumerate(words)]
    return [*(select(end > 32 * n, word, 0) for n, word in enumerate(kept)), jit.const(I32.vector, 0)]


class Numbers:
    """`count` numbers from the bit `start` on, each lane in the range that `choice` picks from `ranges`."""

    def __init__(
        self,
        words: Sequence[Value],
        start: Value | int,
        count: Value,
        ranges: Sequence[Range],
        choice: Value,
        meaning: Callable[[Range, int], int],
    ) -> None:
        self._meanings: list[int] = []
        described = []
        for each in ranges:
            described.append(each.bits | each.base << 4 | len(self._meanings) << 8)
            self._meanings += [meaning(each, number) for number in range(each.size)]
        description = entry(described, choice)
        self._bits, base, self._first = field(description, 0, 4), field(description, 4, 4), description.lshr(8)
        self._bases = base == 3, base == 5
        self._start = start
        self._words = _below(words, self._position(count))

    def _by_base(self, trits: Value | int, quints: Value | int, plain: Value | int = 0) -> Value:
        return select(self._bases[0], trits, select(self._bases[1], quints, plain))

    def _position(self, index: Value) -> Value:
        """Exact for up to 64 numbers: 8/5 or 7/3 of a bit for each digit, rounded up."""
        packed = (index * self._by_base(1638, 2389) + 1000).lshr(10)
        return index * self._bits + packed + self._start

    def __getitem__(self, index: Value) -> Value:
        """What the number means."""
        group = (index * self._by_base(205, 342)).lshr(10) * self._by_base(5, 3)
        # After each number's low bits comes a piece of the group's packed digits.
        pieces = bitfields.window(self._words, self._position(group) + self._bits)
        packed = self._by_base(0, _QUINTS_AT)
        for place, masks in enumerate(((0x03, 0x07), (0x0C, 0x18), (0x10, 0x60), (0x60, 0), (0x80, 0))):
            packed |= pieces.lshr(self._bits * place) & self._by_base(*masks)
        digit = field(entry(_digits(), packed), (index - group) * 3, 3)
        low = bitfields.bits(self._words, self._position(index), self._bits)
        return entry(self._meanings, self._first + (digit << self._bits | low))
