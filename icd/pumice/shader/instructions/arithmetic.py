"""Arithmetic, comparisons and logic, component by component."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Final

from pumice import jit
from pumice.abi.spv import Op
from pumice.jit import F16, F32, Value
from pumice.shader.context import Context, Parts, handles
from pumice.spirv.module import Instruction


def fused(a: Value, b: Value, c: Value) -> Value:
    """`a * b + c`. Half precision goes by way of single, as not every CPU can fuse it."""
    if a.type.bits == 16:
        return jit.fma(a.to_float(F32), b.to_float(F32), c.to_float(F32)).to_float(F16)
    return jit.fma(a, b, c)


def multiply(a: Value, b: Value, may_fuse: bool) -> Value:
    product = a * b
    product.product = (a, b) if may_fuse and a.type.bits > 16 else None
    return product


def add(a: Value, b: Value, may_fuse: bool) -> Value:
    if may_fuse and b.product:
        return jit.fma(*b.product, a)
    return jit.fma(*a.product, b) if may_fuse and a.product else a + b


def subtract(a: Value, b: Value, may_fuse: bool) -> Value:
    may_fuse = may_fuse and not (a.product and b.product)  # shaders count on equal products cancelling exactly
    if may_fuse and b.product:
        return jit.fma(-b.product[0], b.product[1], a)
    return jit.fma(*a.product, -b) if may_fuse and a.product else a - b


def dot(left: Sequence[Value], right: Sequence[Value], may_fuse: bool = True) -> Value:
    total = left[0] * right[0]
    for a, b in zip(left[1:], right[1:], strict=True):
        total = fused(a, b, total) if may_fuse else total + a * b
    return total


def _signed_modulo(a: Value, b: Value) -> Value:
    remainder = a % b
    return jit.select((remainder != 0) & ((remainder ^ b) < 0), remainder + b, remainder)


def _comparisons() -> dict[int, Callable[..., Value]]:
    relations = {"Equal": "eq", "NotEqual": "ne", "LessThan": "lt", "GreaterThan": "gt"}
    relations |= {"LessThanEqual": "le", "GreaterThanEqual": "ge"}
    prefixes = {"FOrd": "o", "FUnord": "u", "S": "s", "U": "u", "I": "", "Logical": ""}
    return {
        getattr(Op, prefix + relation): partial(jit.compare, letter + predicate)
        for prefix, letter in prefixes.items()
        for relation, predicate in relations.items()
        if hasattr(Op, prefix + relation)
    }


_EACH: Final[dict[int, Callable[..., Value]]] = {
    Op.SNegate: operator.neg,
    Op.FNegate: operator.neg,
    Op.IAdd: operator.add,
    Op.ISub: operator.sub,
    Op.IMul: operator.mul,
    Op.UDiv: Value.udiv,
    Op.SDiv: operator.floordiv,
    Op.UMod: Value.urem,
    Op.SRem: operator.mod,
    Op.SMod: _signed_modulo,
    Op.FDiv: operator.truediv,
    Op.FRem: lambda a, b: a - b * jit.trunc(a / b),
    Op.FMod: lambda a, b: a - b * jit.floor(a / b),
    Op.ShiftLeftLogical: operator.lshift,
    Op.ShiftRightLogical: Value.lshr,
    Op.ShiftRightArithmetic: operator.rshift,
    Op.BitwiseAnd: operator.and_,
    Op.BitwiseOr: operator.or_,
    Op.BitwiseXor: operator.xor,
    Op.Not: operator.invert,
    Op.LogicalAnd: operator.and_,
    Op.LogicalOr: operator.or_,
    Op.LogicalNot: operator.invert,
    Op.IsNan: jit.is_nan,
    Op.IsInf: lambda a: abs(a) == float("inf"),
    **_comparisons(),
}
_FUSING: Final = {Op.FAdd: add, Op.FSub: subtract, Op.FMul: multiply}


@handles(*_EACH)
def _each(context: Context, instruction: Instruction) -> Parts:
    operation = _EACH[instruction.op]
    return [operation(*operands) for operands in zip(*map(context.parts, instruction.args), strict=True)]


@handles(*_FUSING)
def _fusing(context: Context, instruction: Instruction) -> Parts:
    operation, may_fuse = _FUSING[instruction.op], context.may_fuse(instruction)
    return [operation(a, b, may_fuse) for a, b in zip(*map(context.parts, instruction.args), strict=True)]


@handles(Op.Any, Op.All)
def _any_or_all(context: Context, instruction: Instruction) -> Parts:
    return [reduce(operator.or_ if instruction.op == Op.Any else operator.and_, context.parts(instruction.args[0]))]


def _multiply_extended(extend: Callable[[Value, jit.Type], Value], a: Value, b: Value) -> tuple[Value, Value]:
    wide = jit.integer(2 * a.type.bits)
    return a * b, (extend(a, wide) * extend(b, wide)).lshr(a.type.bits).zext(a.type.scalar)


_PAIRS: Final[dict[int, Callable[[Value, Value], tuple[Value, Value]]]] = {
    Op.IAddCarry: lambda a, b: (a + b, (a + b).ult(a).zext(a.type.scalar)),
    Op.ISubBorrow: lambda a, b: (a - b, a.ult(b).zext(a.type.scalar)),
    Op.UMulExtended: partial(_multiply_extended, Value.zext),
    Op.SMulExtended: partial(_multiply_extended, Value.sext),
}


@handles(*_PAIRS)
def _pairs(context: Context, instruction: Instruction) -> Parts:
    pairs = [_PAIRS[instruction.op](a, b) for a, b in zip(*map(context.parts, instruction.args), strict=True)]
    return [pair[half] for half in range(2) for pair in pairs]


# Whether each operand is signed, and whether a third is added with saturation.
_INTEGER_DOTS: Final = {
    Op.SDot: (True, True, False),
    Op.UDot: (False, False, False),
    Op.SUDot: (True, False, False),
    Op.SDotAccSat: (True, True, True),
    Op.UDotAccSat: (False, False, True),
    Op.SUDotAccSat: (True, False, True),
}


@handles(*_INTEGER_DOTS)
def _integer_dot(context: Context, instruction: Instruction) -> Parts:
    left_signed, right_signed, accumulates = _INTEGER_DOTS[instruction.op]
    (element,) = context.types[instruction.type].leaves

    def components(id_: int, signed: bool) -> list[Value]:
        parts = context.parts(id_)
        if len(parts) == 1:
            parts = [parts[0].lshr(8 * byte).zext(jit.I8) for byte in range(4)]
        return [part.sext(element) if signed else part.zext(element) for part in parts]

    left, right = components(instruction.args[0], left_signed), components(instruction.args[1], right_signed)
    total: Value = reduce(operator.add, [a * b for a, b in zip(left, right, strict=True)])
    if accumulates:
        total, addend = jit.matched(total, context.scalar(instruction.args[2]))
        total = jit.intrinsic("sadd.sat" if left_signed else "uadd.sat", total.type, total, addend)
    return [total]
