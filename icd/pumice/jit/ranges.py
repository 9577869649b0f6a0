"""Upper bounds of integers, as unsigned. Bounds checks are dropped on their word, so each must hold for any lane."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Final


def _any_of_the_bits(left: int, right: int) -> int:
    return (1 << max(left, right).bit_length()) - 1


# A result's bound from its operands' bounds. One that the type cannot hold says nothing, as the result may wrap.
OF_OPERANDS: Final[dict[str, Callable[[int, int], int]]] = {
    "add": operator.add,
    "mul": operator.mul,
    "and": min,
    "or": _any_of_the_bits,
    "xor": _any_of_the_bits,
    "lshr": lambda left, _: left,
}
# The same, given the second operand exactly.
WITH_CONSTANT: Final[dict[str, Callable[[int, int], int]]] = {
    "lshr": operator.rshift,
    "udiv": operator.floordiv,
    "urem": lambda _, divisor: divisor - 1,
}


def never_negative(top: int, bits: int) -> bool:
    """If so, the signed and unsigned forms of an operation agree."""
    return top < 1 << (bits - 1)


def survives_mask(top: int, mask: int) -> bool:
    return mask & (mask + 1) == 0 and top <= mask


def always_holds(predicate: str, top: int, limit: int) -> bool:
    return predicate in ("ult", "ule") and top < limit + (predicate == "ule")
