"""Typed values whose operators emit code.

A scalar is uniform across lanes and stays scalar until it meets a vector. Integer arithmetic folds constants and
tracks two facts that decide how memory is reached: an upper bound, and "a scalar plus a constant for each lane".
"""

from __future__ import annotations

import operator
import struct
from collections.abc import Callable, Sequence
from typing import Final, NoReturn

from pumice.jit.builder import EVERYWHERE, Scope, builders
from pumice.jit.types import BOOL, F32, I32, Type, integer, widths


class Value:
    """One SSA value. `>>`, `//`, `%` and the comparisons are signed; `lshr`, `udiv`, `urem` and `ult` are not."""

    __slots__ = ("const", "linear", "name", "plus", "product", "scope", "top", "type")

    def __init__(self, type_: Type, name: str, scope: Scope) -> None:
        self.type = type_
        self.name = name
        self.scope = scope
        self.const: int | None = None  # an integer's unsigned value, if it is known and the same in each lane
        self.top = (1 << type_.bits) - 1  # no lane is above this, as unsigned
        self.plus: tuple[Value, int] | None = None  # a scalar that is another plus a constant
        self.linear: tuple[Value, tuple[int, ...]] | None = None  # a vector that is a scalar plus constants
        self.product: tuple[Value, Value] | None = None  # factors that a later addition may fuse with

    def __str__(self) -> str:
        return f"{self.type.text} {self.name}"

    def __bool__(self) -> NoReturn:
        raise TypeError("a generated value has no truth while generating: use when()")

    __hash__ = object.__hash__

    @property
    def uniform(self) -> bool:
        return self.type.lanes == 1

    def bounded(self, top: int) -> Value:
        """Record that no lane exceeds `top`. The caller vouches for it: bounds checks are dropped on its word."""
        self.top = min(self.top, top)
        return self

    def __add__(self, other: Operand) -> Value:
        return binary("add", self, other)

    def __sub__(self, other: Operand) -> Value:
        return binary("sub", self, other)

    def __rsub__(self, other: Operand) -> Value:
        return binary("sub", other, self)

    def __mul__(self, other: Operand) -> Value:
        return binary("mul", self, other)

    def __truediv__(self, other: Operand) -> Value:
        return binary("div", self, other)

    def __rtruediv__(self, other: Operand) -> Value:
        return binary("div", other, self)

    def __floordiv__(self, other: Operand) -> Value:
        """Signed division, towards zero."""
        return _divide("sdiv", self, other)

    def __mod__(self, other: Operand) -> Value:
        """Signed remainder, with the dividend's sign."""
        return _divide("srem", self, other)

    def __and__(self, other: Operand) -> Value:
        return binary("and", self, other)

    def __or__(self, other: Operand) -> Value:
        return binary("or", self, other)

    def __xor__(self, other: Operand) -> Value:
        return binary("xor", self, other)

    __radd__ = __add__
    __rmul__ = __mul__
    __rand__ = __and__
    __ror__ = __or__
    __rxor__ = __xor__

    def __lshift__(self, other: Operand) -> Value:
        return _shift("shl", self, other)

    def __rlshift__(self, other: int) -> Value:
        return _shift("shl", const(self.type.scalar, other), self)

    def __rshift__(self, other: Operand) -> Value:
        return _shift("ashr", self, other)

    def lshr(self, other: Operand) -> Value:
        return _shift("lshr", self, other)

    def udiv(self, other: Operand) -> Value:
        return _divide("udiv", self, other)

    def urem(self, other: Operand) -> Value:
        return _divide("urem", self, other)

    def __neg__(self) -> Value:
        return pure(self.type, f"fneg {self}", self) if self.type.is_float else 0 - self

    def __invert__(self) -> Value:
        return self ^ -1

    def __abs__(self) -> Value:
        if self.type.is_float:
            return intrinsic("fabs", self.type, self)
        return intrinsic("abs", self.type, self, const(BOOL, 0))

    def __eq__(self, other: Operand) -> Value:  # type: ignore[override]
        return compare("oeq" if self.type.is_float else "eq", self, other)

    def __ne__(self, other: Operand) -> Value:  # type: ignore[override]
        return compare("une" if self.type.is_float else "ne", self, other)

    def __lt__(self, other: Operand) -> Value:
        return compare("olt" if self.type.is_float else "slt", self, other)

    def __le__(self, other: Operand) -> Value:
        return compare("ole" if self.type.is_float else "sle", self, other)

    def __gt__(self, other: Operand) -> Value:
        return compare("ogt" if self.type.is_float else "sgt", self, other)

    def __ge__(self, other: Operand) -> Value:
        return compare("oge" if self.type.is_float else "sge", self, other)

    def ult(self, other: Operand) -> Value:
        return compare("ult", self, other)

    def ule(self, other: Operand) -> Value:
        return compare("ule", self, other)

    def cast(self, opcode: str, element: Type) -> Value:
        target = element.times(self.type.lanes)
        return self if target is self.type else pure(target, f"{opcode} {self} to {target.text}", self)

    def bitcast(self, element: Type) -> Value:
        """The same bits, lane by lane, as another type of equal width."""
        return self.cast("bitcast", element)

    def reinterpret(self, target: Type) -> Value:
        """The same bits as a type of equal total size, with any number of lanes."""
        return self if target is self.type else pure(target, f"bitcast {self} to {target.text}", self)

    def as_bits(self) -> Value:
        return self.bitcast(integer(self.type.bits))

    def zext(self, element: Type) -> Value:
        """Resize an integer: extend with zeros, or truncate."""
        if element.bits == self.type.bits:
            return self
        if self.const is not None:
            return const(element.times(self.type.lanes), self.const)
        if self.plus and self.plus[1] > 0 and self.plus[0].top + self.plus[1] < 1 << self.type.bits:
            return self.plus[0].zext(element) + self.plus[1]
        return self.cast("zext" if element.bits > self.type.bits else "trunc", element).bounded(self.top)

    def sext(self, element: Type) -> Value:
        """Resize an integer: extend its sign, or truncate."""
        if element.bits <= self.type.bits or self.top < 1 << (self.type.bits - 1):
            return self.zext(element)
        if self.const is not None:
            return const(element.times(self.type.lanes), signed(self.const, self.type.bits))
        return self.cast("sext", element)

    def to_float(self, element: Type = F32) -> Value:
        """Convert a signed integer, or a float of another width."""
        if not self.type.is_float:
            return self.cast("sitofp", element)
        return self.cast("fpext" if element.bits > self.type.bits else "fptrunc", element)

    def unsigned_to_float(self, element: Type = F32) -> Value:
        return self.cast("sitofp" if self.top < 1 << (self.type.bits - 1) else "uitofp", element)

    def to_int(self, element: Type = I32) -> Value:
        """Truncate to a signed integer. Out of range gives some integer: clamp first where that matters."""
        raw = self.cast("fptosi", element)
        return pure(raw.type, f"freeze {raw}", raw)

    def round_to_int(self) -> Value:
        """Round to the nearest 32-bit integer, ties to even. Out of range gives some integer."""
        return intrinsic("lrint", I32.times(self.type.lanes), self)


Operand = Value | int | float


def signed(number: int, bits: int) -> int:
    number &= (1 << bits) - 1
    return number - (1 << bits) if number >> (bits - 1) else number


def _literal(element: Type, number: float) -> str:
    if not element.is_float:
        return str(signed(int(number), element.bits))
    if element.bits == 16:
        return "0xH" + struct.pack(">e", number).hex()
    if element.bits == 32:
        (number,) = struct.unpack("f", struct.pack("f", number))
    return "0x" + struct.pack(">d", number).hex()


_constants: dict[tuple[Type, str | int], Value] = {}


def _intern(type_: Type, text: str) -> Value:
    value = _constants.get((type_, text))
    if value is None:
        name = text if type_.lanes == 1 else f"splat ({type_.scalar.text} {text})"
        value = _constants[type_, text] = Value(type_, name, EVERYWHERE)
    return value


def forget_constants() -> None:
    _constants.clear()


def const(type_: Type, number: float) -> Value:
    """A constant, the same in every lane."""
    if type_.is_float:
        return _intern(type_, _literal(type_, number))
    bits = int(number) & ((1 << type_.bits) - 1)
    value = _constants.get((type_, bits))
    if value is None:
        value = _constants[type_, bits] = _intern(type_, _literal(type_, bits))
        value.const = value.top = bits
    return value


def const_bits(type_: Type, bits: int) -> Value:
    """A scalar constant from its bit pattern, which keeps a NaN's payload."""
    if not type_.is_float:
        return const(type_, bits)
    raw = (bits & ((1 << type_.bits) - 1)).to_bytes(type_.size, "little")
    (number,) = struct.unpack({16: "e", 32: "f", 64: "d"}[type_.bits], raw)
    if number == number:
        return const(type_, number)
    return _intern(type_, f"bitcast (i{type_.bits} {signed(bits, type_.bits)} to {type_.text})")


def constants(element: Type, numbers: Sequence[float]) -> Value:
    """A vector constant with one number for each lane."""
    text = ", ".join(f"{element.text} {_literal(element, number)}" for number in numbers)
    value = Value(element.times(len(numbers)), f"<{text}>", EVERYWHERE)
    if not element.is_float and element.bits > 1:
        value.linear = (const(element, 0), tuple(signed(int(number), element.bits) for number in numbers))
        value.top = max(int(number) & value.top for number in numbers)
    return value


def emit(type_: Type, text: str) -> Value:
    """Emit an instruction that must stay where it is."""
    builder = builders[-1]
    scope = builder.scope
    name = builder.name(type_)
    scope.lines.append(f"{name} = {text}")
    return Value(type_, name, scope)


def pure(type_: Type, text: str, *operands: Value) -> Value:
    """Emit an instruction that depends on its operands alone and is safe to run early."""
    builder = builders[-1]
    if builder.detached:
        return emit(type_, text)
    known = builder.shared.get(text)
    if known is not None and known.scope.open:
        return known
    depth = 0
    for operand in operands:
        depth = max(depth, operand.scope.depth)
    scope = builder.home(depth)
    name = builder.name(type_)
    scope.lines.append(f"{name} = {text}")
    builder.removable.add(name)
    value = builder.shared[text] = Value(type_, name, scope)
    return value


def intrinsic(name: str, result: Type, *arguments: Value) -> Value:
    """Call a pure LLVM intrinsic."""
    return pure(result, f"call {result.text} @llvm.{name}({', '.join(map(str, arguments))})", *arguments)


def splat(value: Value, lanes: int = 0) -> Value:
    """A scalar in every lane. A vector is returned as it is."""
    lanes = lanes or widths[-1]
    if value.type.lanes > 1 or lanes == 1:
        return value
    target = value.type.times(lanes)
    if value.const is not None:
        return const(target, value.const)
    if value.scope is EVERYWHERE and value.name[0] != "%":
        return _intern(target, value.name)
    first = pure(target, f"insertelement {target.text} poison, {value}, i32 0", value)
    text = f"shufflevector {first}, {target.text} poison, <{lanes} x i32> zeroinitializer"
    return pure(target, text, first).bounded(value.top)


def typed(*operands: Operand) -> list[Value]:
    """Give Python numbers the element type of the value among them."""
    for model in operands:
        if isinstance(model, Value):
            break
    else:
        element = F32 if any(isinstance(operand, float) for operand in operands) else I32
        return [const(element, operand) for operand in operands if not isinstance(operand, Value)]
    return [operand if isinstance(operand, Value) else const(model.type.scalar, operand) for operand in operands]


def matched(*operands: Operand) -> list[Value]:
    """Bring operands to one type, broadcasting scalars if any is a vector."""
    values = typed(*operands)
    lanes = max([value.type.lanes for value in values])
    if lanes > 1:
        values = [splat(value, lanes) for value in values]
    for value in values:
        if value.type is not values[0].type:
            raise TypeError(f"operands of type {values[0].type} and {value.type}")
    return values


def _instruction(opcode: str, left: Value, right: Value) -> Value:
    if left.type is not right.type:
        left, right = matched(left, right)
    return pure(left.type, f"{opcode} {left}, {right.name}", left, right)


def from_linear(base: Value, steps: Sequence[int]) -> Value:
    """`base` plus one constant for each lane; a scalar if the constants are all alike."""
    if min(steps) == max(steps):
        return base + steps[0]
    if base.const is not None:
        return constants(base.type, [base.const + step for step in steps])
    value = _instruction("add", base, constants(base.type, steps))
    value.linear = (base, tuple(signed(step, base.type.bits) for step in steps))
    return value.bounded(base.top + max(steps)) if min(steps) >= 0 else value


_FOLDS: Final[dict[str, Callable[[int, int], int]]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "and": operator.and_,
    "or": operator.or_,
    "xor": operator.xor,
}
_TOPS: Final[dict[str, Callable[[int, int], int]]] = {
    "add": operator.add,
    "mul": operator.mul,
    "and": min,
    "or": lambda left, right: (1 << max(left, right).bit_length()) - 1,
    "xor": lambda left, right: (1 << max(left, right).bit_length()) - 1,
}


def binary(opcode: str, first: Operand, second: Operand) -> Value:
    left, right = (first, second) if isinstance(first, Value) and isinstance(second, Value) else typed(first, second)
    if left.type.is_float:
        return _instruction("f" + opcode, left, right)
    if left.type.bits != right.type.bits or right.type.is_float:
        raise TypeError(f"operands of type {left.type} and {right.type}")
    if left.const is not None and right.const is not None:
        return const(left.type if right.uniform else right.type, _FOLDS[opcode](left.const, right.const))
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
    value = _instruction(opcode, left, right)
    return value.bounded(_TOPS[opcode](left.top, right.top)) if opcode in _TOPS else value


def _with_constant(opcode: str, value: Value, number: int) -> Value | None:
    bits = value.type.bits
    ones = (1 << bits) - 1
    if number == {"mul": 1, "and": ones}.get(opcode, 0):
        return value
    if opcode in ("mul", "and") and number == 0:
        return const(value.type, 0)
    if opcode == "and" and number & (number + 1) == 0 and value.top <= number:
        return value
    if opcode == "sub":
        return value + -number
    if opcode == "mul" and value.linear:
        base, steps = value.linear
        return from_linear(base * number, [step * signed(number, bits) for step in steps])
    if opcode == "mul" and value.plus:
        return value.plus[0] * number + value.plus[1] * number
    if opcode == "add" and value.uniform and bits > 1:
        root, addend = value.plus or (value, 0)
        addend = signed(addend + number, bits)
        if addend == 0:
            return root
        total = _instruction("add", root, const(value.type, addend))
        total.plus = (root, addend)
        return total.bounded(root.top + (addend & ones))
    return None


def _sum(opcode: str, left: Value, right: Value) -> Value | None:
    """Keep constants outermost in a sum, so that they end up in an address's displacement."""
    fold = _FOLDS[opcode]
    if left.uniform and right.uniform:
        if not (left.plus or right.plus):
            return None
        (left, left_addend), (right, right_addend) = left.plus or (left, 0), right.plus or (right, 0)
        return binary(opcode, left, right) + fold(left_addend, right_addend)
    zeros = (0,) * max(left.type.lanes, right.type.lanes)
    first = (left, zeros) if left.uniform else left.linear
    second = (right, zeros) if right.uniform else right.linear
    if first and second:
        return from_linear(binary(opcode, first[0], second[0]), list(map(fold, first[1], second[1])))
    return None


def _shift(opcode: str, value: Value, distance: Operand) -> Value:
    """Shift by the distance modulo the width."""
    bits = value.type.bits
    amount = typed(value, distance)[1].zext(value.type.scalar) & (bits - 1)
    if opcode == "ashr" and value.top < 1 << (bits - 1):
        opcode = "lshr"
    if amount.const is None:
        result = _instruction(opcode, value, amount)
        return result.bounded(value.top) if opcode == "lshr" else result
    if opcode == "shl" or amount.const == 0:
        return value * (1 << amount.const)
    if value.const is not None:
        return const(value.type, (value.const if opcode == "lshr" else signed(value.const, bits)) >> amount.const)
    result = _instruction(opcode, value, amount)
    return result.bounded(value.top >> amount.const) if opcode == "lshr" else result


def _divide(opcode: str, value: Value, other: Operand) -> Value:
    """Divide without ever trapping: a divisor of zero, and the one overflowing division, divide by one."""
    divisor = typed(value, other)[1]
    half = 1 << (value.type.bits - 1)
    if value.top < half and divisor.top < half:
        opcode = "u" + opcode[1:]
    number = divisor.const
    if opcode[0] == "u" and number:
        if value.const is not None:
            return const(value.type, value.const // number if opcode == "udiv" else value.const % number)
        if number & (number - 1) == 0:
            return value.lshr(number.bit_length() - 1) if opcode == "udiv" else value & (number - 1)
        return _instruction(opcode, value, divisor).bounded(value.top // number if opcode == "udiv" else number - 1)
    if value.const is not None and number:
        top, bottom = signed(value.const, value.type.bits), signed(number, value.type.bits)
        quotient = abs(top) // abs(bottom) * (1 if (top < 0) == (bottom < 0) else -1)
        return const(value.type, quotient if opcode == "sdiv" else top - quotient * bottom)
    unsafe = divisor == 0
    if opcode[0] == "s" and number in (None, 2 * half - 1):
        unsafe |= (divisor == -1) & (value == half)
    return _instruction(opcode, value, select(unsafe, 1, divisor))


_RELATIONS: Final[dict[str, Callable[[int, int], bool]]] = {
    "eq": operator.eq,
    "ne": operator.ne,
    "lt": operator.lt,
    "le": operator.le,
    "gt": operator.gt,
    "ge": operator.ge,
}


def compare(predicate: str, first: Operand, second: Operand) -> Value:
    """Compare by one of LLVM's predicates, such as `olt`, `uno`, `sge` or `ult`."""
    left, right = typed(first, second)
    if left.const is not None and right.const is not None:
        numbers = [left.const, right.const]
        if predicate[0] == "s":
            numbers = [signed(number, left.type.bits) for number in numbers]
        lanes = max(left.type.lanes, right.type.lanes)
        return const(BOOL.times(lanes), _RELATIONS[predicate[-2:]](*numbers))
    if right.const is not None and predicate in ("ult", "ule") and left.top < right.const + (predicate == "ule"):
        return const(BOOL, 1)
    left, right = matched(left, right)
    opcode = "fcmp" if left.type.is_float else "icmp"
    return pure(BOOL.times(left.type.lanes), f"{opcode} {predicate} {left}, {right.name}", left, right)


def select(condition: Value, if_true: Operand, if_false: Operand, *, unpredictable: bool = False) -> Value:
    """`unpredictable` keeps LLVM from turning a scalar choice into a branch."""
    yes, no = typed(if_true, if_false)
    if condition.const is not None or yes is no:
        return no if condition.const == 0 else yes
    yes, no = matched(splat(yes, condition.type.lanes), no)
    return pure(
        yes.type, f"select {condition}, {yes}, {no}" + ", !unpredictable !3" * unpredictable, condition, yes, no
    ).bounded(max(yes.top, no.top))
