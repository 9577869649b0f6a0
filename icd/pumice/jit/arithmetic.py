"""Arithmetic that is one exactly specified instruction on every CPU."""

from __future__ import annotations

from pumice.jit.types import BOOL
from pumice.jit.value import Operand, Value, compare, const, intrinsic, matched, select, typed


def fma(a: Operand, b: Operand, c: Operand) -> Value:
    """`a * b + c`, rounded once."""
    operands = matched(a, b, c)
    return intrinsic("fma", operands[0].type, *operands)


def lerp(start: Operand, end: Operand, weight: Operand) -> Value:
    first, last, _ = typed(start, end, weight)
    return fma(last - first, weight, first)


def _pair(name: str, a: Value, b: Value) -> Value:
    a, b = matched(a, b)
    return intrinsic(name, a.type, a, b)


def minimum(first: Operand, second: Operand) -> Value:
    """The lesser float or signed integer. If either is NaN, the second."""
    a, b = typed(first, second)
    if a.type.is_float or (a.const is not None and b.const is not None):
        return select(a < b, a, b)
    return _pair("smin", a, b)


def maximum(first: Operand, second: Operand) -> Value:
    """The greater float or signed integer. If either is NaN, the second."""
    a, b = typed(first, second)
    if a.type.is_float or (a.const is not None and b.const is not None):
        return select(a > b, a, b)
    return _pair("smax", a, b)


def clamp(value: Operand, low: Operand, high: Operand) -> Value:
    """NaN becomes `low`."""
    return minimum(maximum(value, low), high)


def umin(first: Operand, second: Operand) -> Value:
    a, b = typed(first, second)
    if b.const is not None and a.top <= b.const:
        return a
    if a.const is not None and b.const is not None:
        return b
    return _pair("umin", a, b).bounded(min(a.top, b.top))


def umax(first: Operand, second: Operand) -> Value:
    return _pair("umax", *typed(first, second))


def subtract_to_zero(first: Operand, second: Operand) -> Value:
    """The unsigned difference, or zero if it would be negative."""
    a, b = typed(first, second)
    if a.const is not None and b.const is not None:
        return const(a.type, max(a.const - b.const, 0))
    return _pair("usub.sat", a, b).bounded(a.top)


def sqrt(value: Value) -> Value:
    return intrinsic("sqrt", value.type, value)


def floor(value: Value) -> Value:
    return intrinsic("floor", value.type, value)


def ceil(value: Value) -> Value:
    return intrinsic("ceil", value.type, value)


def trunc(value: Value) -> Value:
    return intrinsic("trunc", value.type, value)


def round_even(value: Value) -> Value:
    return intrinsic("roundeven", value.type, value)


def copysign(magnitude: Operand, sign: Value) -> Value:
    return _pair("copysign", *typed(magnitude, sign))


def is_nan(value: Value) -> Value:
    return compare("uno", value, value)


def count_bits(value: Value) -> Value:
    return intrinsic("ctpop", value.type, value).bounded(value.type.bits)


def leading_zeros(value: Value) -> Value:
    return intrinsic("ctlz", value.type, value, const(BOOL, 0)).bounded(value.type.bits)


def trailing_zeros(value: Value) -> Value:
    return intrinsic("cttz", value.type, value, const(BOOL, 0)).bounded(value.type.bits)
