"""Simplifies integer operations as they are emitted.

Beside constants it keeps two facts that decide how memory is reached: an upper bound, and "a scalar plus a constant
for each lane".
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

from pumice.jit import folding, ranges
from pumice.jit.folding import signed
from pumice.jit.term import Term
from pumice.jit.types import BOOL, Type

T = TypeVar("T", bound=Term)


def _like(model: T, operand: T | float) -> T:
    return operand if isinstance(operand, Term) else model.of_number(model.type.scalar, operand)


def _instruction(opcode: str, left: T, right: T) -> T:
    result = left.binary(opcode, right)
    if right.const is not None and opcode in ranges.WITH_CONSTANT:
        return result.bounded(ranges.WITH_CONSTANT[opcode](left.top, right.const))
    return result.bounded(ranges.OF_OPERANDS[opcode](left.top, right.top)) if opcode in ranges.OF_OPERANDS else result


def from_linear(base: T, steps: Sequence[int]) -> T:
    """`base` plus one constant for each lane; a scalar if the constants are all alike."""
    if min(steps) == max(steps):
        return arithmetic("add", base, steps[0])
    if base.const is not None:
        return base.of_lanes(base.type, [base.const + step for step in steps])
    total = base.binary("add", base.of_lanes(base.type, steps))
    total.linear = (base, tuple(signed(step, base.type.bits) for step in steps))
    return total.bounded(base.top + max(steps)) if min(steps) >= 0 else total


def arithmetic(opcode: str, left: T, other: T | float) -> T:
    """`add`, `sub`, `mul`, `and`, `or` or `xor`, and for floats `div`."""
    right = other if isinstance(other, Term) else left.of_number(left.type.scalar, other)
    if left.type.is_float:
        return left.binary("f" + opcode, right)
    if left.type.bits != right.type.bits or right.type.is_float:
        raise TypeError(f"operands of type {left.type} and {right.type}")
    if left.const is not None and right.const is not None:
        return left.of_number(
            left.type if right.uniform else right.type, folding.ARITHMETIC[opcode](left.const, right.const)
        )
    if left.const is not None and opcode != "sub":
        left, right = right, left
    if right.const is not None and right.uniform:
        simpler = _with_constant(opcode, left, right.const)
        if simpler is not None:
            return simpler
    if opcode in ("add", "sub"):
        simpler = _sum(opcode, left, right)
        if simpler is not None:
            return simpler
    return _instruction(opcode, left, right)


def _with_constant(opcode: str, term: T, number: int) -> T | None:
    bits = term.type.bits
    ones = (1 << bits) - 1
    if number == (1 if opcode == "mul" else ones if opcode == "and" else 0):
        return term
    if opcode in ("mul", "and") and number == 0:
        return term.of_number(term.type, 0)
    if opcode == "and" and ranges.survives_mask(term.top, number):
        return term
    if opcode == "sub":
        return arithmetic("add", term, -number)
    if opcode == "mul" and term.linear:
        base, steps = term.linear
        return from_linear(arithmetic("mul", base, number), [step * signed(number, bits) for step in steps])
    if opcode == "mul" and term.plus:
        root, addend = term.plus
        return arithmetic("add", arithmetic("mul", root, number), addend * number)
    if opcode == "add" and term.uniform and bits > 1:
        root, addend = term.plus or (term, 0)
        addend = signed(addend + number, bits)
        if addend == 0:
            return root
        total = _instruction("add", root, term.of_number(term.type, addend))
        total.plus = (root, addend)
        return total
    return None


def _sum(opcode: str, left: T, right: T) -> T | None:
    """Keep constants outermost in a sum, so that they end up in an address's displacement."""
    fold = folding.ARITHMETIC[opcode]
    if left.uniform and right.uniform:
        if not (left.plus or right.plus):
            return None
        (left, left_addend), (right, right_addend) = left.plus or (left, 0), right.plus or (right, 0)
        return arithmetic("add", arithmetic(opcode, left, right), fold(left_addend, right_addend))
    zeros = (0,) * max(left.type.lanes, right.type.lanes)
    first = (left, zeros) if left.uniform else left.linear
    second = (right, zeros) if right.uniform else right.linear
    if first and second:
        return from_linear(arithmetic(opcode, first[0], second[0]), list(map(fold, first[1], second[1])))
    return None


def zero_extend(term: T, element: Type) -> T:
    """Resize an integer: extend with zeros, or truncate."""
    if element.bits == term.type.bits:
        return term
    if term.const is not None:
        return term.of_number(element.times(term.type.lanes), term.const)
    if term.plus and term.plus[1] > 0 and term.plus[0].top + term.plus[1] < 1 << term.type.bits:
        return arithmetic("add", zero_extend(term.plus[0], element), term.plus[1])
    return term.cast("zext" if element.bits > term.type.bits else "trunc", element).bounded(term.top)


def sign_extend(term: T, element: Type) -> T:
    """Resize an integer: extend its sign, or truncate."""
    if element.bits <= term.type.bits or ranges.never_negative(term.top, term.type.bits):
        return zero_extend(term, element)
    if term.const is not None:
        return term.of_number(element.times(term.type.lanes), signed(term.const, term.type.bits))
    return term.cast("sext", element)


def shift(opcode: str, term: T, distance: T | float) -> T:
    """Shift by the distance modulo the width."""
    bits = term.type.bits
    amount = arithmetic("and", zero_extend(_like(term, distance), term.type.scalar), bits - 1)
    if opcode == "ashr" and ranges.never_negative(term.top, bits):
        opcode = "lshr"
    if amount.const is not None:
        if opcode == "shl" or amount.const == 0:
            return arithmetic("mul", term, 1 << amount.const)
        if term.const is not None:
            return term.of_number(term.type, folding.shift_right(opcode, term.const, amount.const, bits))
    return _instruction(opcode, term, amount)


def divide(opcode: str, term: T, other: T | float) -> T:
    """Divide without ever trapping: a divisor of zero, and the one overflowing division, divide by one."""
    divisor, bits = _like(term, other), term.type.bits
    if ranges.never_negative(max(term.top, divisor.top), bits):
        opcode = "u" + opcode[1:]
    number = divisor.const
    if term.const is not None and number:
        return term.of_number(term.type, folding.divide(opcode, term.const, number, bits))
    if opcode[0] == "u" and number:
        if number & (number - 1):
            return _instruction(opcode, term, divisor)
        return shift("lshr", term, number.bit_length() - 1) if opcode == "udiv" else arithmetic("and", term, number - 1)
    unsafe = compare("eq", divisor, 0)
    if opcode[0] == "s" and number in (None, (1 << bits) - 1):
        overflows = arithmetic("and", compare("eq", divisor, -1), compare("eq", term, 1 << (bits - 1)))
        unsafe = arithmetic("or", unsafe, overflows)
    return term.binary(opcode, select(unsafe, 1, divisor))


def compare(predicate: str, left: T, other: T | float) -> T:
    """Compare by one of LLVM's predicates, such as `olt`, `uno`, `sge` or `ult`."""
    right = _like(left, other)
    if right.const is not None:
        if left.const is not None:
            holds = folding.compare(predicate, left.const, right.const, left.type.bits)
            return left.of_number(BOOL.times(max(left.type.lanes, right.type.lanes)), holds)
        if ranges.always_holds(predicate, left.top, right.const):
            return left.of_number(BOOL, 1)
    return left.comparison(predicate, right)


def select(condition: T, if_true: T | float, if_false: T | float, *, unpredictable: bool = False) -> T:
    """`unpredictable` keeps LLVM from turning a scalar choice into a branch."""
    yes, no = condition.typed(if_true, if_false)
    if condition.const is not None or yes is no:
        return no if condition.const == 0 else yes
    return condition.choice(yes, no, unpredictable)
