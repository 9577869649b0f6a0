"""Constants, specialisation constants and undefined values, which are zero."""

from __future__ import annotations

from pumice import jit
from pumice.abi.spv import Decoration, Op
from pumice.shader.context import HANDLERS, Context, Parts, handles
from pumice.shader.pointers import Pointer
from pumice.spirv.module import Instruction


def _specialized(context: Context, instruction: Instruction, default: int) -> int:
    ids = context.module.decorations.get(instruction.result, {}).get(Decoration.SpecId)
    return dict(context.program.key.specialization).get(ids[0], default) if ids else default


@handles(Op.Constant, Op.SpecConstant)
def _number(context: Context, instruction: Instruction) -> Parts:
    (element,) = context.types[instruction.type].leaves
    bits = _specialized(context, instruction, sum(word << 32 * index for index, word in enumerate(instruction.args)))
    value = jit.const_bits(element, bits)
    if element.bits == 32:
        context.program.constant_bits[value.name] = bits & 0xFFFFFFFF
    return [value]


@handles(Op.ConstantTrue, Op.ConstantFalse, Op.SpecConstantTrue, Op.SpecConstantFalse)
def _boolean(context: Context, instruction: Instruction) -> Parts:
    default = instruction.op in (Op.ConstantTrue, Op.SpecConstantTrue)
    return [jit.const(jit.BOOL, _specialized(context, instruction, default) != 0)]


@handles(Op.ConstantNull, Op.Undef)
def _zero(context: Context, instruction: Instruction) -> Parts:
    zeros = [jit.const(leaf, 0) for leaf in context.types[instruction.type].leaves]
    context.program.constant_bits.update({zero.name: 0 for zero in zeros if zero.type.bits == 32})
    return zeros


@handles(Op.SpecConstantOp)
def _operation(context: Context, instruction: Instruction) -> Parts | Pointer | None:
    op, *args = instruction.args
    return HANDLERS[op](context, instruction._replace(op=op, args=args))
