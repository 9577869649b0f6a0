"""Bit fields and bit counts."""

from __future__ import annotations

from pumice import jit
from pumice.abi.spv import Op
from pumice.jit import Value
from pumice.shader.context import Context, Parts, handles
from pumice.spirv.module import Instruction


def _low_bits(count: Value) -> Value:
    return jit.select(count.ult(count.type.bits), (1 << count) - 1, -1)


@handles(Op.BitFieldInsert)
def _insert(context: Context, instruction: Instruction) -> Parts:
    bases, inserts, (offset,), (count,) = map(context.parts, instruction.args)
    field = _low_bits(count.zext(bases[0].type.scalar)) << offset
    return [base & ~field | (insert << offset) & field for base, insert in zip(bases, inserts, strict=True)]


@handles(Op.BitFieldUExtract, Op.BitFieldSExtract)
def _extract(context: Context, instruction: Instruction) -> Parts:
    bases, (offset,), (count,) = map(context.parts, instruction.args)
    element = bases[0].type.scalar
    offset, count = offset.zext(element), count.zext(element)
    if instruction.op == Op.BitFieldUExtract:
        return [base.lshr(offset) & _low_bits(count) for base in bases]
    above = element.bits - count
    return [jit.select(count == 0, 0, (base << (above - offset)) >> above) for base in bases]


@handles(Op.BitReverse)
def _reverse(context: Context, instruction: Instruction) -> Parts:
    return [jit.intrinsic("bitreverse", part.type, part) for part in context.parts(instruction.args[0])]


@handles(Op.BitCount)
def _count(context: Context, instruction: Instruction) -> Parts:
    element = context.types[instruction.type].leaves[0]
    return [jit.count_bits(part).zext(element) for part in context.parts(instruction.args[0])]
