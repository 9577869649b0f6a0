"""Elementary functions of 32-bit floats, scalar or vector, from exactly specified operations and minimax polynomials.

No function branches or calls a library, so every CPU gives the same bits. Subnormal arguments and results of the
exponentials and logarithms count as zero, as Vulkan allows.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Final

from pumice.jit.arithmetic import clamp, copysign, floor, fma, is_nan, maximum, minimum, sqrt
from pumice.jit.types import F16, F32, I32, integer
from pumice.jit.value import Value, matched, select

_ROUNDER: Final = 1.5 * (1 << 23)  # a sum with this is rounded to an integer, which its low bits then hold
_PI_HIGH: Final = 3.1415927410125732
_PI_LOW: Final = math.pi - _PI_HIGH
_LOG2_E: Final = 1 / math.log(2)
_SMALLEST_NORMAL: Final = 2.0**-126
_ROOT_HALF_BITS: Final = 0x3F3504F3

_EXP2: Final = (1.0, 0.6931513, 0.24016444, 0.05579994, 0.009016996, 0.001867146)  # on [0, 1]
_LOG2: Final = (1.4426949, -0.7213528, 0.48092324, -0.3602396, 0.2870985, -0.24887735, 0.23404448, -0.14581282)
# Odd functions, as x + x**3 * p(x**2).
_SIN: Final = (-0.1666666, 0.008333063, -0.00019809345, 2.6051775e-06)  # to pi / 2
_ASIN: Final = (0.16665563, 0.075409405, 0.040006805, 0.050011747)  # to 1 / 2
_ATAN: Final = (-0.33332393, 0.19974212, -0.14041318, 0.099684425, -0.06020262, 0.024733651, -0.0048224055)  # to 1
# Taylor series, for the small arguments at which the closed forms cancel.
_SINH: Final = (1 / 6, 1 / 120, 1 / 5040)
_TANH: Final = (-1 / 3, 2 / 15, -17 / 315, 62 / 2835)
_ASINH: Final = (-1 / 6, 3 / 40, -15 / 336, 105 / 3456)
_ATANH: Final = (1 / 3, 1 / 5, 1 / 7, 1 / 9)


def polynomial(x: Value, coefficients: Sequence[float]) -> Value:
    """Horner's rule. The constant term comes first."""
    total = fma(x, coefficients[-1], coefficients[-2])
    for coefficient in reversed(coefficients[:-2]):
        total = fma(total, x, coefficient)
    return total


def _odd(x: Value, coefficients: Sequence[float]) -> Value:
    square = x * x
    return fma(x * square, polynomial(square, coefficients), x)


def _bounded(x: Value, low: float, high: float) -> Value:
    """A clamp that lets NaN through."""
    return minimum(high, maximum(low, x))


def _sine_from(x: Value, half_turns: Value, parity: Value) -> Value:
    """`sin(x - half_turns * pi)`, negated where the lowest bit of `parity` is set."""
    rest = fma(half_turns, -_PI_LOW, fma(half_turns, -_PI_HIGH, x))
    signed = (rest.as_bits() ^ parity << 31).bitcast(F32)
    # Past about ten million the reduction fails, but the result must still be a sine's.
    return _bounded(_odd(signed, _SIN), -1.0, 1.0)


def sin(x: Value) -> Value:
    rounded = fma(x, 1 / math.pi, _ROUNDER)
    return _sine_from(x, rounded - _ROUNDER, rounded.as_bits())


def cos(x: Value) -> Value:
    rounded = fma(x, 1 / math.pi, 0.5) + _ROUNDER
    return _sine_from(x, (rounded - _ROUNDER) - 0.5, rounded.as_bits())


def tan(x: Value) -> Value:
    return sin(x) / cos(x)


def _arc(x: Value) -> tuple[Value, Value]:
    """Whether `|x|` is over a half; and then half of `acos |x|`, otherwise `asin |x|`."""
    size = abs(x)
    large = size > 0.5
    return large, _odd(select(large, sqrt(fma(size, -0.5, 0.5)), size), _ASIN)


def asin(x: Value) -> Value:
    large, angle = _arc(x)
    return copysign(select(large, fma(angle, -2.0, math.pi / 2), angle), x)


def acos(x: Value) -> Value:
    large, angle = _arc(x)
    near_end = select(x < 0.0, fma(angle, -2.0, math.pi), angle + angle)
    return select(large, near_end, math.pi / 2 - copysign(angle, x))


def atan(x: Value) -> Value:
    size = abs(x)
    steep = size > 1.0
    angle = _odd(select(steep, 1.0 / size, size), _ATAN)
    return copysign(select(steep, math.pi / 2 - angle, angle), x)


def atan2(y: Value, x: Value) -> Value:
    y, x = matched(y, x)
    rise, run = abs(y), abs(x)
    steep = rise > run
    ratio = select(steep, run, rise) / select(steep, rise, run)
    ratio = select(rise == run, select(run == 0.0, 0.0, 1.0), ratio)  # two zeros, or two infinities
    angle = _odd(ratio, _ATAN)
    angle = select(steep, math.pi / 2 - angle, angle)
    return copysign(select(x.as_bits() < 0, math.pi - angle, angle), y)


def exp2(x: Value) -> Value:
    x = _bounded(x, -127.0, 128.0)  # the exponents of zero and of infinity
    whole = floor(x)
    return polynomial(x - whole, _EXP2) * ((whole + (_ROUNDER + 127)).as_bits() << 23).bitcast(F32)


def exp(x: Value) -> Value:
    return exp2(x * _LOG2_E)


def _log2(x: Value, of_zero: float) -> Value:
    offset = x.as_bits() - _ROOT_HALF_BITS
    rest = ((offset & 0x7FFFFF) + _ROOT_HALF_BITS).bitcast(F32) - 1.0
    result = fma(rest, polynomial(rest, _LOG2), (offset >> 23).to_float())
    result = select(x < _SMALLEST_NORMAL, of_zero, select(x < math.inf, result, x))
    return select(x <= -_SMALLEST_NORMAL, math.nan, result)


def log2(x: Value) -> Value:
    return _log2(x, -math.inf)


def log(x: Value) -> Value:
    return log2(x) * math.log(2)


def pow(x: Value, y: Value) -> Value:
    """A negative base gives NaN. A finite stand-in for the logarithm of zero makes `pow(0, 0)` one."""
    return exp2(_log2(x, -3e38) * y)


def sinh(x: Value) -> Value:
    half = exp(abs(x)) * 0.5
    return select(abs(x) < 0.5, _odd(x, _SINH), copysign(half - 0.25 / half, x))


def cosh(x: Value) -> Value:
    half = exp(abs(x)) * 0.5
    return maximum(1.0, half + 0.25 / half)


def tanh(x: Value) -> Value:
    large = 1.0 - 2.0 / (exp2(abs(x) * (2 * _LOG2_E)) + 1.0)
    return select(abs(x) < 0.3, _odd(x, _TANH), copysign(large, x))


def _log_of_sum(x: Value, addend: float) -> Value:
    """`log(x + sqrt(x * x + addend))`, without overflow in the square or the sum."""
    huge = x > 2.0**20
    return (log2(select(huge, x, x + sqrt(fma(x, x, addend)))) + select(huge, 1.0, 0.0)) * math.log(2)


def asinh(x: Value) -> Value:
    return select(abs(x) < 0.25, _odd(x, _ASINH), copysign(_log_of_sum(abs(x), 1.0), x))


def acosh(x: Value) -> Value:
    return select(x < 1.0, math.nan, _log_of_sum(x, -1.0))


def atanh(x: Value) -> Value:
    return select(abs(x) < 0.25, _odd(x, _ATANH), log2((1.0 + x) / (1.0 - x)) * (math.log(2) / 2))


def _layout(x: Value) -> tuple[int, int]:
    """The bits of the mantissa, and the exponent's bias."""
    return (23, 127) if x.type.bits == 32 else (52, 1023)


def ldexp(x: Value, exponent: Value) -> Value:
    """`x * 2**exponent`, for floats of any width."""
    if x.type.bits == 16:
        return ldexp(x.to_float(F32), exponent).to_float(F16)
    mantissa_bits, bias = _layout(x)
    # Three factors span from the least subnormal to the greatest number. The largest goes last, so that only the
    # last product can round.
    steps = []
    for _ in range(3):
        steps.append(clamp(exponent, 1 - bias, bias))
        exponent = exponent - steps[-1]
    for step in reversed(steps):
        x = x * ((step + bias).zext(integer(x.type.bits)) << mantissa_bits).bitcast(x.type.scalar)
    return x


def frexp(x: Value) -> tuple[Value, Value]:
    """A mantissa of size in [0.5, 1) and a 32-bit exponent. Zero, infinity and NaN give themselves and zero."""
    if x.type.bits == 16:
        mantissa, exponent = frexp(x.to_float(F32))
        return mantissa.to_float(F16), exponent
    mantissa_bits, bias = _layout(x)
    subnormal = abs(x) < 2.0 ** (1 - bias)
    bits = select(subnormal, x * 2.0**64, x).as_bits()
    field = (2 * bias + 1) << mantissa_bits
    exponent = (bits & field).lshr(mantissa_bits).zext(I32) - select(subnormal, bias + 63, bias - 1)
    mantissa = (bits & ~field | (bias - 1) << mantissa_bits).bitcast(x.type.scalar)
    special = (x == 0.0) | (abs(x) == math.inf) | is_nan(x)
    return select(special, x, mantissa), select(special, 0, exponent)
