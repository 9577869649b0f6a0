"""Building composites and taking them apart. Values are flat, so this emits almost no code."""

from __future__ import annotations

from collections.abc import Sequence

from pumice import jit
from pumice.abi.spv import Op
from pumice.shader.context import Context, Parts, handles
from pumice.shader.pointers import Pointer
from pumice.spirv.module import Instruction
from pumice.spirv.types import Handle, PointerType, Type


def _locate(type_: Type, indices: Sequence[int]) -> tuple[int, int]:
    first = 0
    for index in indices:
        type_, offset = type_.child(index)
        first += offset
    return first, first + type_.count


def _same_kind(context: Context, id_: int, type_: Type) -> None:
    """An address that is trusted must not be made from a number."""
    if isinstance(type_, Handle | PointerType) and type(context.value_types[id_]) is not type(type_):
        raise TypeError("an operand of another type")


@handles(Op.CompositeConstruct, Op.ConstantComposite, Op.SpecConstantComposite)
def _construct(context: Context, instruction: Instruction) -> Parts:
    return [part for id_ in instruction.args for part in context.parts(id_)]


@handles(Op.CompositeExtract)
def _extract(context: Context, instruction: Instruction) -> Parts:
    composite, *indices = instruction.args
    first, end = _locate(context.value_types[composite], indices)
    return list(context.parts(composite)[first:end])


@handles(Op.CompositeInsert)
def _insert(context: Context, instruction: Instruction) -> Parts:
    value, composite, *indices = instruction.args
    first, end = _locate(context.value_types[composite], indices)
    parts = context.parts(composite)
    return [*parts[:first], *context.parts(value), *parts[end:]]


@handles(Op.CopyObject, Op.CopyLogical)
def _copy(context: Context, instruction: Instruction) -> Parts | Pointer:
    _same_kind(context, instruction.args[0], context.types[instruction.type])
    return context.anything(instruction.args[0])


@handles(Op.VectorShuffle)
def _shuffle(context: Context, instruction: Instruction) -> Parts:
    first, second, *picks = instruction.args
    both = [*context.parts(first), *context.parts(second)]
    return [both[0 if pick == 0xFFFFFFFF else pick] for pick in picks]


@handles(Op.VectorExtractDynamic)
def _extract_dynamic(context: Context, instruction: Instruction) -> Parts:
    result, *others = context.parts(instruction.args[0])
    index = context.scalar(instruction.args[1])
    for number, other in enumerate(others, 1):
        result = jit.select(index == number, other, result)
    return [result]


@handles(Op.VectorInsertDynamic)
def _insert_dynamic(context: Context, instruction: Instruction) -> Parts:
    vector, (value,), (index,) = map(context.parts, instruction.args)
    return [jit.select(index == number, value, old) for number, old in enumerate(vector)]


@handles(Op.Select)
def _select(context: Context, instruction: Instruction) -> Parts:
    _same_kind(context, instruction.args[1], context.types[instruction.type])
    conditions, if_true, if_false = map(context.parts, instruction.args)
    if conditions[0].type.bits != 1:
        raise TypeError("a condition that is not a Boolean")
    conditions = list(conditions) * len(if_true) if len(conditions) == 1 else conditions
    return [jit.select(*operands) for operands in zip(conditions, if_true, if_false, strict=True)]
