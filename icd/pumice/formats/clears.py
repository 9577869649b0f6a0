"""Generates the conversion of a clear value to a texel. It runs once for a clear, so it can be exact, in doubles."""

from __future__ import annotations

import struct
from bisect import bisect_left
from collections.abc import Sequence
from typing import Final

from pumice import jit
from pumice.formats.codec import SHARED_EXPONENT_MAX
from pumice.formats.format import Component, Format
from pumice.jit import F16, F32, F64, I32, I64, Value, select

_ONE: Final = 0x3F800000  # as a float's bits
_QUIET: Final = 0x400000
_MANTISSA_BITS, _BIAS = 52, 1023  # of a double


def _clamp(value: Value, low: float, high: float) -> Value:
    return select(jit.is_nan(value), 0.0, jit.clamp(value, low, high))


def _exponent(value: Value) -> Value:
    return value.as_bits().lshr(_MANTISSA_BITS) - _BIAS


def _scaled(value: Value, exponent: Value) -> Value:
    return value * (exponent + _BIAS << _MANTISSA_BITS).bitcast(F64)


def _rounded(value: Value) -> Value:
    return jit.round_even(value).to_int(I64)


def _srgb_level(bits: int) -> int:
    (linear,) = struct.unpack("<f", struct.pack("<I", bits))
    encoded: float = linear * 12.92 if linear <= 0.0031308 else 1.055 * linear ** (1 / 2.4) - 0.055
    return round(255 * encoded)


def _srgb(value: Value) -> Value:
    """A search among the least values of the levels, since no two C libraries need agree on `pow`."""
    starts = [bisect_left(range(_ONE + 1), level, key=_srgb_level) for level in range(256)]
    table, level = jit.table(struct.pack("<256I", *starts)), jit.const(I64, 0)
    for step in (128, 64, 32, 16, 8, 4, 2, 1):
        level = select(value >= jit.load(F32, table + (level + step) * F32.size), level + step, level)
    return level


def _small_float(value: Value, mantissa_bits: int) -> Value:
    infinity = 31 << mantissa_bits
    exponent = jit.maximum(_exponent(value), -14)
    # The leading one carries into the exponent's field.
    finite = (exponent + 14 << mantissa_bits) + _rounded(_scaled(value, mantissa_bits - exponent))
    positive = select(value == float("inf"), infinity, jit.minimum(finite, infinity - 1))
    return select(jit.is_nan(value), infinity | 1 << (mantissa_bits - 1), select(value > 0.0, positive, 0))


def _channel(word: Value, part: Component) -> Value:
    """A channel's bits, perhaps with more above them. Integers are cast, not clamped."""
    single = word.bitcast(F32)
    value = single.to_float(F64)
    if part.numeric == "SRGB":
        return _srgb(single)
    if part.numeric == "UNORM":
        return _rounded(_clamp(value, 0.0, 1.0) * ((1 << part.bits) - 1))
    if part.numeric == "SNORM":
        return _rounded(_clamp(value, -1.0, 1.0) * ((1 << (part.bits - 1)) - 1))
    if part.numeric == "SFLOAT" and part.bits == 16:
        return select(jit.is_nan(single), word.lshr(16) & 0x8000 | 0x7E00, single.to_float(F16).as_bits().zext(I32))
    if part.numeric == "SFLOAT":
        return select(jit.is_nan(single), word | _QUIET, word)
    if part.numeric == "UFLOAT":
        return _small_float(value, part.bits - 5)
    return word if part.numeric in ("UINT", "SINT") else value.to_int(I64)


def _shared_exponent(words: Sequence[Value]) -> Value:
    channels = [_clamp(word.bitcast(F32).to_float(F64), 0.0, SHARED_EXPONENT_MAX) for word in words]
    largest = jit.maximum(jit.maximum(channels[0], channels[1]), channels[2])

    def mantissa(value: Value, exponent: Value) -> Value:
        return (_scaled(value, 24 - exponent) + 0.5).to_int(I64)

    exponent = _exponent(jit.maximum(largest, 2.0**-16)) + 16
    exponent += (mantissa(largest, exponent) == 512).zext(I64)
    red, green, blue = (mantissa(value, exponent) for value in channels)
    return (red | green << 9 | blue << 18 | exponent << 27).zext(I32)


def generate(format_: Format) -> None:
    """`main(value, texel)` reads as much of a VkClearValue as the format needs, and writes four words."""
    with jit.function("main", 2) as (value, texel):
        words = [jit.const(I32, 0)] * 4
        if format_.has_shared_exponent:
            words[0] = _shared_exponent([jit.load(I32, value + channel * I32.size) for channel in range(3)])
        else:
            for part in format_.components:
                given = jit.load(I32, value + (1 if format_.has_stencil else part.channel) * I32.size)
                words[part.word] |= (_channel(given, part).zext(I32) & (1 << part.bits) - 1) << part.shift
        for index, word in enumerate(words):
            jit.store(texel + index * I32.size, word)
