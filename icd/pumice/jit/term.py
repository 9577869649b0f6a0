"""SSA values, what is known of each, and the LLVM instructions that make them. Nothing here simplifies.

Each constructor gives the class that it is called on, so the layers above get `Value`s without importing that class.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Final, NoReturn, Self

from pumice.jit import literals
from pumice.jit.builder import EVERYWHERE, Scope, builders
from pumice.jit.folding import signed
from pumice.jit.types import BOOL, F32, I32, Type, widths

_constants: Final[dict[tuple[Type, str | int], Any]] = {}


def forget_constants() -> None:
    _constants.clear()


class Term:
    """A scalar is uniform across lanes, and stays scalar until it meets a vector."""

    __slots__ = ("const", "linear", "name", "plus", "product", "scope", "top", "type", "uniform")

    def __init__(self, type_: Type, name: str, scope: Scope) -> None:
        self.type = type_
        self.name = name
        self.scope = scope
        self.uniform = type_.lanes == 1
        self.const: int | None = None  # an integer's unsigned value, if it is known and the same in each lane
        self.top = (1 << type_.bits) - 1  # no lane is above this, as unsigned
        self.plus: tuple[Self, int] | None = None  # a scalar that is another plus a constant
        self.linear: tuple[Self, tuple[int, ...]] | None = None  # a vector that is a scalar plus constants
        self.product: tuple[Self, Self] | None = None  # factors that a later addition may fuse with

    def __str__(self) -> str:
        return f"{self.type.text} {self.name}"

    def __bool__(self) -> NoReturn:
        raise TypeError("a generated value has no truth while generating: use when()")

    def bounded(self, top: int) -> Self:
        """Record that no lane exceeds `top`. The caller vouches for it: bounds checks are dropped on its word."""
        if top < self.top:
            self.top = top
        return self

    @classmethod
    def _of_literal(cls, type_: Type, literal: str) -> Self:
        term: Self | None = _constants.get((type_, literal))
        if term is None:
            term = _constants[type_, literal] = cls(type_, literals.in_every_lane(type_, literal), EVERYWHERE)
        return term

    @classmethod
    def of_number(cls, type_: Type, number: float) -> Self:
        """A constant, the same in every lane."""
        if type_.is_float:
            return cls._of_literal(type_, literals.of_number(type_, number))
        bits = int(number) & ((1 << type_.bits) - 1)
        term: Self | None = _constants.get((type_, bits))
        if term is None:
            term = _constants[type_, bits] = cls._of_literal(type_, literals.of_number(type_, bits))
            term.const = term.top = bits
        return term

    @classmethod
    def of_bits(cls, type_: Type, bits: int) -> Self:
        """A scalar constant from its bit pattern, which keeps a NaN's payload."""
        if type_.is_float:
            return cls._of_literal(type_, literals.of_float_bits(type_, bits))
        return cls.of_number(type_, bits)

    @classmethod
    def of_lanes(cls, element: Type, numbers: Sequence[float]) -> Self:
        """A vector constant with one number for each lane."""
        term = cls(element.times(len(numbers)), literals.of_lanes(element, numbers), EVERYWHERE)
        if not element.is_float and element.bits > 1:
            term.linear = (cls.of_number(element, 0), tuple(signed(int(number), element.bits) for number in numbers))
            term.top = max(int(number) & term.top for number in numbers)
        return term

    @classmethod
    def emit(cls, type_: Type, text: str) -> Self:
        """Emit an instruction that must stay where it is."""
        builder = builders[-1]
        scope = builder.scope
        name = builder.name(type_)
        scope.lines.append(f"{name} = {text}")
        return cls(type_, name, scope)

    @classmethod
    def pure(cls, type_: Type, text: str, *operands: Term) -> Self:
        """Emit an instruction that depends on its operands alone and is safe to run early."""
        builder = builders[-1]
        if builder.detached:
            return cls.emit(type_, text)
        known: Self | None = builder.shared.get(text)
        if known is not None and known.scope.open:
            return known
        depth = 0
        for operand in operands:
            if operand.scope.depth > depth:
                depth = operand.scope.depth
        scope = builder.home(depth)
        name = builder.name(type_)
        scope.lines.append(f"{name} = {text}")
        builder.removable.add(name)
        term = builder.shared[text] = cls(type_, name, scope)
        return term

    @classmethod
    def intrinsic(cls, name: str, result: Type, *arguments: Term) -> Self:
        """Call a pure LLVM intrinsic."""
        return cls.pure(result, f"call {result.text} @llvm.{name}({', '.join(map(str, arguments))})", *arguments)

    @classmethod
    def typed(cls, *operands: Self | float) -> list[Self]:
        """Give Python numbers the element type of the value among them."""
        for model in operands:
            if isinstance(model, Term):
                element = model.type.scalar
                break
        else:
            element = F32 if any(isinstance(operand, float) for operand in operands) else I32
        return [each if isinstance(each, Term) else cls.of_number(element, each) for each in operands]

    @classmethod
    def matched(cls, *operands: Self | float) -> list[Self]:
        """Bring operands to one type, broadcasting scalars if any is a vector."""
        terms = cls.typed(*operands)
        lanes = max([term.type.lanes for term in terms])
        if lanes > 1:
            terms = [term.splat(lanes) for term in terms]
        for term in terms:
            if term.type is not terms[0].type:
                raise TypeError(f"operands of type {terms[0].type} and {term.type}")
        return terms

    def splat(self, lanes: int = 0) -> Self:
        """A scalar in every lane. A vector is returned as it is."""
        lanes = lanes or widths[-1]
        if not self.uniform or lanes == 1:
            return self
        target = self.type.times(lanes)
        if self.const is not None:
            return self.of_number(target, self.const)
        if self.scope is EVERYWHERE and self.name[0] != "%":
            return self._of_literal(target, self.name)
        first = self.pure(target, f"insertelement {target.text} poison, {self}, i32 0", self)
        text = f"shufflevector {first}, {target.text} poison, <{lanes} x i32> zeroinitializer"
        return self.pure(target, text, first).bounded(self.top)

    def cast(self, opcode: str, element: Type) -> Self:
        target = element.times(self.type.lanes)
        return self if target is self.type else self.pure(target, f"{opcode} {self} to {target.text}", self)

    def reinterpret(self, target: Type) -> Self:
        """The same bits as a type of equal total size, with any number of lanes."""
        return self if target is self.type else self.pure(target, f"bitcast {self} to {target.text}", self)

    def unary(self, opcode: str) -> Self:
        return self.pure(self.type, f"{opcode} {self}", self)

    def binary(self, opcode: str, right: Self) -> Self:
        left = self
        if left.type is not right.type:
            left, right = self.matched(left, right)
        return self.pure(left.type, f"{opcode} {left.type.text} {left.name}, {right.name}", left, right)

    def comparison(self, predicate: str, other: Self) -> Self:
        left, right = self.matched(self, other)
        opcode = "fcmp" if left.type.is_float else "icmp"
        return self.pure(BOOL.times(left.type.lanes), f"{opcode} {predicate} {left}, {right.name}", left, right)

    def choice(self, if_true: Self, if_false: Self, unpredictable: bool) -> Self:
        yes, no = self.matched(if_true.splat(self.type.lanes), if_false)
        text = f"select {self}, {yes}, {no}" + ", !unpredictable !3" * unpredictable
        return self.pure(yes.type, text, self, yes, no).bounded(max(yes.top, no.top))
