"""Building composites and taking them apart. Values are flat, so this emits almost no code."""

from __future__ import annotations

from pumice import jit
from pumice.abi.spv import Op
from pumice.shader.context import Context, Parts, handles
from pumice.shader.descriptors import DescriptorPointer, EitherPointer
from pumice.shader.pointers import Pointer
from pumice.spirv.module import Instruction
from pumice.spirv.types import locate


@handles(Op.CompositeConstruct, Op.ConstantComposite, Op.SpecConstantComposite)
def _construct(context: Context, instruction: Instruction) -> Parts:
    return [part for id_ in instruction.args for part in context.parts(id_)]


@handles(Op.CompositeExtract)
def _extract(context: Context, instruction: Instruction) -> Parts:
    composite, *indices = instruction.args
    member, first = locate(context.value_types[composite], indices)
    return list(context.parts(composite)[first : first + member.count])


@handles(Op.CompositeInsert)
def _insert(context: Context, instruction: Instruction) -> Parts:
    value, composite, *indices = instruction.args
    member, first = locate(context.value_types[composite], indices)
    parts = context.parts(composite)
    return [*parts[:first], *context.parts(value), *parts[first + member.count :]]


@handles(Op.CopyObject, Op.CopyLogical, Op.ExpectKHR)
def _copy(context: Context, instruction: Instruction) -> Parts | Pointer:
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
def _select(context: Context, instruction: Instruction) -> Parts | Pointer:
    condition, *choices = instruction.args
    if all(isinstance(context.values[id_], DescriptorPointer) for id_ in choices):
        return EitherPointer(context.scalar(condition), *map(context.pointer, choices))
    conditions, if_true, if_false = map(context.parts, instruction.args)
    if len(conditions) > 1 and not context.types[instruction.type].kind:
        raise TypeError("a vector of conditions chooses between vectors only")
    conditions = list(conditions) * len(if_true) if len(conditions) == 1 else conditions
    return [jit.select(*operands) for operands in zip(conditions, if_true, if_false, strict=True)]
