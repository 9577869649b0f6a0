"""Encodes single numbers in plain Python, for clear values."""

from __future__ import annotations

import math
import struct
from collections.abc import Sequence
from typing import Final

SHARED_EXPONENT_MAX: Final = 511 / 512 * 65536


def _clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high) if value == value else 0.0


def encode(value: float, numeric: str, bits: int) -> int:
    """A channel's bits, perhaps with more above them. Integers are cast, as clear values are."""
    if numeric == "SRGB":
        linear = _clamp(value, 0.0, 1.0)
        value = linear * 12.92 if linear <= 0.0031308 else 1.055 * linear ** (1 / 2.4) - 0.055
    if numeric in ("UNORM", "SRGB"):
        return round(_clamp(value, 0.0, 1.0) * ((1 << bits) - 1))
    if numeric == "SNORM":
        return round(_clamp(value, -1.0, 1.0) * ((1 << (bits - 1)) - 1))
    if numeric == "SFLOAT":
        if bits == 16 and abs(value) >= 65520:
            value *= math.inf
        return int.from_bytes(struct.pack("<e" if bits == 16 else "<f", value), "little")
    if numeric == "UFLOAT":
        return _small_float(value, bits - 5)
    return int(value)


def _small_float(value: float, mantissa_bits: int) -> int:
    infinity = 31 << mantissa_bits
    if value != value:
        return infinity | 1 << (mantissa_bits - 1)
    if value <= 0 or value == math.inf:
        return infinity if value > 0 else 0
    exponent = max(math.frexp(value)[1] - 1, -14)
    # The leading one carries into the exponent's field.
    return min(((exponent + 14) << mantissa_bits) + round(math.ldexp(value, mantissa_bits - exponent)), infinity - 1)


def shared_exponent(values: Sequence[float]) -> int:
    """An E5B9G9R9 texel."""
    channels = [_clamp(value, 0.0, SHARED_EXPONENT_MAX) for value in values]
    exponent = math.frexp(max(*channels, 2.0**-16))[1] + 15
    if int(math.ldexp(max(channels), 24 - exponent) + 0.5) == 512:
        exponent += 1
    red, green, blue = (int(math.ldexp(value, 24 - exponent) + 0.5) for value in channels)
    return red | green << 9 | blue << 18 | exponent << 27
