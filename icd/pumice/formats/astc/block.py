"""A texel from its block: a blend of two endpoints, the block's one colour, or the error colour."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Final

from pumice import jit
from pumice.formats.astc import endpoints
from pumice.formats.astc.weights import Grid
from pumice.formats.bitfields import field
from pumice.jit import F32, Value, select

_ONE: Final = 0xFFFF
_ERROR_COLOUR: Final = (_ONE, 0, _ONE, _ONE)
_VOID_EXTENT: Final = 0xDFC  # the first twelve bits of a block of one LDR colour
_EXTENT_BITS: Final = 13
_BEYOND_HALF: Final = (1 << 13) - 1  # the bits of a float's mantissa that half precision lacks


def _is_one_colour(words: Sequence[Value]) -> Value:
    """Such a block also bounds the area that has the colour. The bounds are all ones, or else must be in order."""
    joined = words[0].lshr(12), words[0].lshr(25) | words[1] << 7, words[1].lshr(6), words[1].lshr(19)
    left, right, top, bottom = (field(each, 0, _EXTENT_BITS) for each in joined)
    unbounded = left & right & top & bottom == (1 << _EXTENT_BITS) - 1
    return (field(words[0], 0, 12) == _VOID_EXTENT) & (unbounded | (left < right) & (top < bottom))


def decode(words: Sequence[Value], texel: Value, block: tuple[int, int], *, srgb: bool) -> list[Value]:
    """Four integers of 16 bits. Of an sRGB texel only the high bytes count."""
    position = texel.urem(block[0]), texel.udiv(block[0])
    grid = Grid(words, block)
    weights, ends = grid.weights(position), endpoints.decode(words, grid, block, position)
    one_colour, valid = _is_one_colour(words), grid.valid & ends.valid
    channels = []
    for channel, pair in enumerate(ends.channels):
        first, last = (end << 8 | (0x80 if srgb else end) for end in pair)
        weight = select(ends.in_second_plane == channel, weights[1], weights[0])
        blended = select(valid, first + (((last - first) * weight + 32) >> 6), _ERROR_COLOUR[channel])
        channels.append(select(one_colour, field(words[2 + channel // 2], 16 * (channel % 2), 16), blended))
    return channels


def to_float(channel: Value) -> Value:
    """As Vulkan's decode mode, which is half precision rounded towards zero."""
    fraction = channel.to_float() * 2.0**-16
    return select(channel == _ONE, jit.const(F32, 1), (fraction.as_bits() & ~_BEYOND_HALF).bitcast(F32))
