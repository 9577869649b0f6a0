"""Typed values whose operators emit code, and the names by which the rest of the language makes them."""

from __future__ import annotations

from typing import Final

from pumice.jit import algebra, ranges
from pumice.jit.algebra import arithmetic, divide, shift
from pumice.jit.term import Term
from pumice.jit.term import forget_constants as forget_constants
from pumice.jit.types import BOOL, F32, I32, Type, integer


class Value(Term):
    """One SSA value. `>>`, `//`, `%` and the comparisons are signed; `lshr`, `udiv`, `urem` and `ult` are not."""

    __slots__ = ()
    __hash__ = object.__hash__

    def __add__(self, other: Operand) -> Value:
        return arithmetic("add", self, other)

    def __sub__(self, other: Operand) -> Value:
        return arithmetic("sub", self, other)

    def __rsub__(self, other: Operand) -> Value:
        return arithmetic("sub", *typed(other, self))

    def __mul__(self, other: Operand) -> Value:
        return arithmetic("mul", self, other)

    def __truediv__(self, other: Operand) -> Value:
        return arithmetic("div", self, other)

    def __rtruediv__(self, other: Operand) -> Value:
        return arithmetic("div", *typed(other, self))

    def __floordiv__(self, other: Operand) -> Value:
        """Signed division, towards zero."""
        return divide("sdiv", self, other)

    def __mod__(self, other: Operand) -> Value:
        """Signed remainder, with the dividend's sign."""
        return divide("srem", self, other)

    def __and__(self, other: Operand) -> Value:
        return arithmetic("and", self, other)

    def __or__(self, other: Operand) -> Value:
        return arithmetic("or", self, other)

    def __xor__(self, other: Operand) -> Value:
        return arithmetic("xor", self, other)

    __radd__ = __add__
    __rmul__ = __mul__
    __rand__ = __and__
    __ror__ = __or__
    __rxor__ = __xor__

    def __lshift__(self, other: Operand) -> Value:
        return shift("shl", self, other)

    def __rlshift__(self, other: int) -> Value:
        return shift("shl", const(self.type.scalar, other), self)

    def __rshift__(self, other: Operand) -> Value:
        return shift("ashr", self, other)

    def lshr(self, other: Operand) -> Value:
        return shift("lshr", self, other)

    def udiv(self, other: Operand) -> Value:
        return divide("udiv", self, other)

    def urem(self, other: Operand) -> Value:
        return divide("urem", self, other)

    def __neg__(self) -> Value:
        return self.unary("fneg") if self.type.is_float else 0 - self

    def __invert__(self) -> Value:
        return self ^ -1

    def __abs__(self) -> Value:
        if self.type.is_float:
            return intrinsic("fabs", self.type, self)
        return intrinsic("abs", self.type, self, const(BOOL, 0))

    def __eq__(self, other: Operand) -> Value:  # type: ignore[override]
        return algebra.compare("oeq" if self.type.is_float else "eq", self, other)

    def __ne__(self, other: Operand) -> Value:  # type: ignore[override]
        return algebra.compare("une" if self.type.is_float else "ne", self, other)

    def __lt__(self, other: Operand) -> Value:
        return algebra.compare("olt" if self.type.is_float else "slt", self, other)

    def __le__(self, other: Operand) -> Value:
        return algebra.compare("ole" if self.type.is_float else "sle", self, other)

    def __gt__(self, other: Operand) -> Value:
        return algebra.compare("ogt" if self.type.is_float else "sgt", self, other)

    def __ge__(self, other: Operand) -> Value:
        return algebra.compare("oge" if self.type.is_float else "sge", self, other)

    def ult(self, other: Operand) -> Value:
        return algebra.compare("ult", self, other)

    def ule(self, other: Operand) -> Value:
        return algebra.compare("ule", self, other)

    def bitcast(self, element: Type) -> Value:
        """The same bits, lane by lane, as another type of equal width."""
        return self.cast("bitcast", element)

    def as_bits(self) -> Value:
        return self.bitcast(integer(self.type.bits))

    zext = algebra.zero_extend
    sext = algebra.sign_extend

    def to_float(self, element: Type = F32) -> Value:
        """Convert a signed integer, or a float of another width."""
        if not self.type.is_float:
            return self.cast("sitofp", element)
        return self.cast("fpext" if element.bits > self.type.bits else "fptrunc", element)

    def unsigned_to_float(self, element: Type = F32) -> Value:
        return self.cast("sitofp" if ranges.never_negative(self.top, self.type.bits) else "uitofp", element)

    def to_int(self, element: Type = I32) -> Value:
        """Truncate to a signed integer. Out of range gives some integer: clamp first where that matters."""
        return self.cast("fptosi", element).unary("freeze")

    def round_to_int(self) -> Value:
        """Round to the nearest 32-bit integer, ties to even. Out of range gives some integer."""
        return intrinsic("lrint", I32.times(self.type.lanes), self)


Operand = Value | int | float

const: Final = Value.of_number
const_bits: Final = Value.of_bits
constants: Final = Value.of_lanes
emit: Final = Value.emit
pure: Final = Value.pure
intrinsic: Final = Value.intrinsic
typed: Final = Value.typed
matched: Final = Value.matched
splat: Final = Value.splat
select: Final = algebra.select
from_linear: Final = algebra.from_linear


def compare(predicate: str, first: Operand, second: Operand) -> Value:
    """Compare by one of LLVM's predicates, such as `olt`, `uno`, `sge` or `ult`."""
    return algebra.compare(predicate, *typed(first, second))
