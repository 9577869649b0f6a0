"""The two colours between which a texel lies: its partition, that partition's mode, and the mode's numbers."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Final, NamedTuple

from pumice import jit
from pumice.formats import bitfields
from pumice.formats.astc import sequences
from pumice.formats.astc.sequences import COLOUR_RANGES
from pumice.formats.astc.weights import Grid
from pumice.formats.bitfields import choose, entry, field
from pumice.jit import I32, Value, select, when

Pair = tuple[Value, Value]

_MAX_PAIRS: Final = 9  # of numbers, in a block
_SMALL_BLOCK: Final = 31  # texels
# Endpoint modes. A mode has one pair of numbers, and another for each four that it is above 0.
_HDR: Final = (2, 3, 7, 11, 14, 15)
_GREY_WITH_OFFSET: Final = (1,)
_GREY: Final = (0, 1, 4, 5)
_WITH_OFFSETS: Final = (5, 9, 13)
_SCALED: Final = (6, 10)
_CONTRACTING: Final = (8, 9, 12, 13)
_WITH_ALPHA: Final = (4, 5, 10, 12, 13)  # in the last pair


def _is(mode: Value, modes: Sequence[int]) -> Value:
    return (1 << mode) & sum(1 << each for each in modes) != 0


def _partition(seed: Value, count: Value, position: Sequence[Value]) -> Value:
    """Each partition has a ramp, whose slopes come from a hash of the seed. The highest at the texel wins."""
    mixed = seed + (count - 1) * 1024
    mixed = (mixed ^ mixed.lshr(15)) * 0xEEDE0891
    mixed = (mixed ^ mixed.lshr(5)) * 0x10001
    mixed ^= mixed.lshr(7)
    mixed ^= mixed.lshr(3)
    mixed ^= mixed << 6
    mixed ^= mixed.lshr(17)
    by_seed, by_count, odd = select(seed & 2 != 0, 4, 5), select(count == 3, 6, 5), seed & 1 != 0
    shifts = select(odd, by_seed, by_count), select(odd, by_count, by_seed)
    best = jit.const(I32, 0)
    for number in range(4):
        ramp = mixed.lshr(14 - 4 * number)
        for axis in range(2):
            root = field(mixed, 8 * number + 4 * axis, 4)
            ramp += (root * root).lshr(shifts[axis]) * position[axis]
        best = jit.umax(best, select(count > number, (ramp & 63) * 4 + (3 - number), 0))  # a tie goes to the first
    return 3 - (best & 3)


@cache
def _range_choices() -> list[int]:
    """By pairs of numbers and bits of room: one more than the number of the largest range that fits, or else 0."""
    table = [0] * 128 * (_MAX_PAIRS + 1) + [0]
    for pairs in range(1, _MAX_PAIRS + 1):
        for choice, each in enumerate(COLOUR_RANGES, 1):
            least = min(each.length(2 * pairs), 128)
            table[128 * pairs + least : 128 * pairs + 128] = [choice] * (128 - least)
    return table


class Endpoints(NamedTuple):
    channels: list[Pair]  # from 0 to 255
    valid: Value
    in_second_plane: Value  # the channel that takes the second weight, or 4


def decode(words: Sequence[Value], grid: Grid, block: tuple[int, int], position: Sequence[Value]) -> Endpoints:
    count, selector = field(words[0], 11, 2) + 1, field(words[0], 23, 2)
    alone, shared = count == 1, select(count == 1, field(words[0], 13, 4), field(words[0], 25, 4))
    mixed = ~alone & (selector != 0)
    # Below the weights lie the bits of mixed modes that the header has no room for, then the second plane's channel.
    spilled = select(mixed, count * 3 - 4, 0)
    end = 128 - grid.length - spilled - grid.second_plane * 2
    below = bitfields.bits(words, end, grid.second_plane * 2 + spilled)
    mode_bits = shared | below.lshr(grid.second_plane * 2) << 4

    partition = jit.Var(jit.const(I32.vector, 0))
    with when(jit.any_lane(~alone)):
        scale = 2 if block[0] * block[1] < _SMALL_BLOCK else 1
        partition.set(_partition(field(words[0], 13, 10), count, [along * scale for along in position]))
    own = partition.get()

    def pairs_before(number: Value) -> Value:
        larger = entry([bits.bit_count() for bits in range(16)], field(mode_bits, 0, number))
        return select(mixed, selector * number + larger, (shared.lshr(2) + 1) * number)

    own_mode = (selector - 1 + field(mode_bits, own, 1)) * 4 + field(mode_bits, count + own * 2, 2)
    mode, pairs, start = select(mixed, own_mode, shared), pairs_before(count), select(alone, 17, 29)
    choice = entry(_range_choices(), pairs * 128 + jit.maximum(end - start, 0))
    numbers = sequences.Numbers(words, start, pairs * 2, COLOUR_RANGES, choice - 1, sequences.colour)
    channels = _channels(mode, _read(numbers, pairs_before(own) * 2, (mode.lshr(2) + 1) * 2))
    valid = (choice != 0) & ~_is(mode, _HDR) & (count + grid.second_plane <= 4)
    return Endpoints(channels, valid, select(grid.second_plane != 0, below & 3, 4))


def _read(numbers: sequences.Numbers, first: Value, count: Value) -> list[Pair]:
    """Four pairs, of which each lane may use only its first `count` numbers."""
    size = I32.vector.size
    found = jit.stack(8 * size)
    jit.fill(found, 0, 8 * size)
    with jit.count(0, jit.umin(jit.reduce("umax", count), 8)) as index:
        jit.store(jit.at(found, index * size), numbers[first + index])
    values = [jit.load(I32.vector, found + index * size) for index in range(8)]
    return list(zip(values[::2], values[1::2], strict=True))


def _either(condition: Value, one: Pair, other: Pair) -> Pair:
    return select(condition, one[0], other[0]), select(condition, one[1], other[1])


def _offset(pair: Pair) -> Pair:
    """The second number lends the first its top bit, and the next six are a signed offset."""
    base = pair[0].lshr(1) | pair[1] & 0x80
    return base, base + (pair[1] << 25 >> 26)


def _channels(mode: Value, pairs: list[Pair]) -> list[Pair]:
    (red, green), (blue, scale) = pairs[:2]
    dark = red.lshr(2) | green & 0xC0
    pairs = [_either(_is(mode, _WITH_OFFSETS), _offset(pair), pair) for pair in pairs]
    grey = _either(_is(mode, _GREY_WITH_OFFSET), (dark, dark + (green & 63)), pairs[0])
    channels = [
        _either(_is(mode, _GREY), grey, _either(_is(mode, _SCALED), ((bright * scale).lshr(8), bright), direct))
        for bright, direct in zip((red, green, blue), pairs, strict=False)
    ]
    low, high = (select(_is(mode, _WITH_ALPHA), choose(mode.lshr(2), end), 255) for end in zip(*pairs, strict=True))
    channels.append((low, high))
    # Ends in falling order are swapped, and their red and green are drawn halfway to their blue.
    sums = [r + g + b for r, g, b in zip(*channels[:3], strict=True)]
    contracted = _is(mode, _CONTRACTING) & (sums[1] < sums[0])
    for index, (low, high) in enumerate(channels):
        swapped = ((high + channels[2][1]) >> 1, (low + channels[2][0]) >> 1) if index < 2 else (high, low)
        channels[index] = _either(contracted, swapped, (low, high))
    return [(jit.clamp(low, 0, 255), jit.clamp(high, 0, 255)) for low, high in channels]
