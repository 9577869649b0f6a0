"""Integer operations on constants, as LLVM would do them. Operands are unsigned; a result may need wrapping."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Final

ARITHMETIC: Final[dict[str, Callable[[int, int], int]]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "and": operator.and_,
    "or": operator.or_,
    "xor": operator.xor,
}
_RELATIONS: Final[dict[str, Callable[[int, int], bool]]] = {
    "eq": operator.eq,
    "ne": operator.ne,
    "lt": operator.lt,
    "le": operator.le,
    "gt": operator.gt,
    "ge": operator.ge,
}


def signed(number: int, bits: int) -> int:
    number &= (1 << bits) - 1
    return number - (1 << bits) if number >> (bits - 1) else number


def shift_right(opcode: str, number: int, distance: int, bits: int) -> int:
    return (number if opcode == "lshr" else signed(number, bits)) >> distance


def divide(opcode: str, dividend: int, divisor: int, bits: int) -> int:
    """`udiv`, `urem`, `sdiv` or `srem`, by anything but zero."""
    if opcode[0] == "s":
        dividend, divisor = signed(dividend, bits), signed(divisor, bits)
    quotient = abs(dividend) // abs(divisor) * (1 if (dividend < 0) == (divisor < 0) else -1)
    return quotient if opcode.endswith("div") else dividend - quotient * divisor


def compare(predicate: str, left: int, right: int, bits: int) -> bool:
    if predicate[0] == "s":
        left, right = signed(left, bits), signed(right, bits)
    return _RELATIONS[predicate[-2:]](left, right)
