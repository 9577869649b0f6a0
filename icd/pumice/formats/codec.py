"""Generates the conversions between a texel's 32-bit words and its channels, for scalars and vectors alike."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Final

from pumice import jit
from pumice.formats.format import Component, Format
from pumice.jit import F16, F32, I16, I32, Value, packed
from pumice.jit.maths import polynomial

SHARED_EXPONENT_MAX: Final = 511 / 512 * 65536
# Minimax fits. Decoding is within 0.013% and gives exactly 1 for 255; encoding, in the square root, within 0.04 level.
_FROM_SRGB: Final = (0.0008609295, 0.034944355, 0.4924494, 0.80101424, -0.60767865, 0.39110476, -0.11269503)
_TO_SRGB: Final = (-0.042232715, 1.5752854, -1.8995699, 3.8987122, -5.0035563, 3.4189534, -0.94774103)
_FINE_FROM_SRGB: Final = (35, 908, 18595, 17035, -3642)  # in 15-bit fixed point
FINE_LEVEL: Final = 128
_INTEGER_ULP: Final = float(1 << 23)  # added to a small positive float, it leaves that number, rounded, in the low bits


def defaults(format_: Format) -> list[Value]:
    """What a channel reads as if the format lacks it."""
    return [jit.const(I32 if format_.is_integer else F32, number) for number in (0, 0, 0, 1)]


def unpack(format_: Format, words: Sequence[Value]) -> list[Value]:
    """Red, green, blue and alpha. Bits past the texel's size are ignored."""
    channels = defaults(format_)
    for part in format_.components:
        word = words[part.word]
        if format_.has_shared_exponent:
            scale = ((word.lshr(27) + (127 - 24)) << 23).bitcast(F32)
            channels[part.channel] = _unsigned(word, part).to_float() * scale
        else:
            channels[part.channel] = _unpack_component(word, part)
    return channels


def _unsigned(word: Value, part: Component) -> Value:
    return word.lshr(part.shift) & ((1 << part.bits) - 1)


def _signed(word: Value, part: Component) -> Value:
    return (word << (32 - part.shift - part.bits)) >> (32 - part.bits)


def _unpack_component(word: Value, part: Component) -> Value:
    ones = (1 << part.bits) - 1
    match part.numeric:
        case "UINT":
            return _unsigned(word, part)
        case "SINT":
            return _signed(word, part)
        case "USCALED":
            return _unsigned(word, part).to_float()
        case "SSCALED":
            return _signed(word, part).to_float()
        case "SNORM":
            return jit.maximum(_signed(word, part).to_float() * (1 / (ones >> 1)), -1.0)
        case "SFLOAT":
            return word.bitcast(F32) if part.bits == 32 else from_half(word.lshr(part.shift))
        case "UFLOAT":
            return from_half(_unsigned(word, part) << (15 - part.bits))
    if part.bits == 24:  # no single float is near enough to the reciprocal
        number = _unsigned(word, part).to_float()
        return jit.fma(number, 2.0**-48, number * 2.0**-24)
    # A field that is clear of the sign bit is converted where it lies, and the scale undoes its position.
    in_place = part.shift + part.bits < 32
    number = (word & (ones << part.shift) if in_place else _unsigned(word, part)).to_float()
    unit = 1 / (ones << part.shift if in_place else ones)
    return from_srgb(number, unit) if part.numeric == "SRGB" else number * unit


def from_half(bits: Value) -> Value:
    """The half-precision float in the low 16 bits."""
    return bits.zext(I16).bitcast(F16).to_float()


def from_srgb(number: Value, unit: float) -> Value:
    """The linear value of the encoded value `number * unit`."""
    encoded = number * unit
    return jit.select(encoded <= 0.04045, encoded * (1 / 12.92), polynomial(encoded, _FROM_SRGB))


def linear_from_srgb(levels: Value) -> Value:
    """Decode thirty-two 16-bit lanes, within 0.09 of a level. Both ways a level is `FINE_LEVEL`."""
    curve = jit.const(levels.type, _FINE_FROM_SRGB[-1])
    for coefficient in reversed(_FINE_FROM_SRGB[:-1]):
        curve = packed.scale_rounded(curve, levels) + coefficient
    toe = packed.scale_rounded(levels, jit.const(levels.type, round(32768 / 12.92)))
    return jit.select(levels > 10 * FINE_LEVEL, curve, toe)


def pack(format_: Format, channels: Sequence[Value]) -> list[Value]:
    """The texel's words, zero past its size. Values are clamped to what the format holds."""
    if format_.has_shared_exponent:
        return [_pack_shared_exponent(channels[:3])]
    words = [jit.const(I32, 0)] * format_.words
    for part in format_.components:
        field = _pack_component(channels[part.channel], part)
        words[part.word] |= field << part.shift
    return words


def _pack_component(value: Value, part: Component) -> Value:
    """The component's bits, with nothing above them that would survive its shift."""
    ones = (1 << part.bits) - 1
    match part.numeric:
        case "UINT":
            return jit.umin(value, ones)
        case "SINT":
            return value if part.bits == 32 else jit.clamp(value, ~(ones >> 1), ones >> 1) & ones
        case "SFLOAT":
            return value.as_bits() if part.bits == 32 else value.to_float(F16).as_bits().zext(I32)
        case "UFLOAT":
            return _small_float(value, part.bits - 5)
        case "SNORM":
            number = jit.select(jit.is_nan(value), 0.0, jit.clamp(value, -1.0, 1.0))
            return (number * float(ones >> 1)).round_to_int() & ones
        case "USCALED" | "SSCALED":
            raise TypeError("scaled formats are only ever read")
    number = jit.clamp(value, 0.0, 1.0)
    if part.bits == 24:
        return (number * float(ones)).round_to_int()
    if part.numeric == "SRGB":
        number = jit.select(number <= 0.0031308, number * 12.92, polynomial(jit.sqrt(number), _TO_SRGB))
    bits = jit.fma(number, float(ones), _INTEGER_ULP).as_bits()
    return bits if part.shift >= 8 else bits & ones


def _small_float(value: Value, mantissa_bits: int) -> Value:
    """An unsigned float with five exponent bits, rounded to nearest even. Finite values stay finite."""
    dropped = 23 - mantissa_bits
    infinity = 31 << mantissa_bits
    number = jit.clamp(value, 0.0, (2 - 2.0**-mantissa_bits) * 32768)
    bits = number.as_bits()
    normal = (bits + (bits.lshr(dropped) & 1) + ((1 << (dropped - 1)) - 1 - (112 << 23))).lshr(dropped)
    subnormal = (number * 2.0 ** (14 + mantissa_bits)).round_to_int()
    finite = jit.select(number < 2.0**-14, subnormal, normal)
    special = jit.select(jit.is_nan(value), infinity | 1 << (mantissa_bits - 1), infinity)
    return jit.select(value < float("inf"), finite, special)


def _pack_shared_exponent(channels: Sequence[Value]) -> Value:
    numbers = [jit.clamp(value, 0.0, SHARED_EXPONENT_MAX) for value in channels]
    largest = jit.maximum(jit.maximum(numbers[0], numbers[1]), jit.maximum(numbers[2], 2.0**-16))
    # Rounding the largest to nine bits first lets it carry into its exponent.
    exponent = (largest.as_bits() + (1 << 14)).lshr(23) - (127 - 16)
    scale = (((127 + 24) - exponent) << 23).bitcast(F32)
    red, green, blue = (jit.fma(number, scale, 0.5).to_int() for number in numbers)
    return red | green << 9 | blue << 18 | exponent << 27
