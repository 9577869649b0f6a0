"""Constants, specialisation constants and undefined values, which are zero."""

from __future__ import annotations

from pumice import jit
from pumice.abi.spv import Decoration, Op
from pumice.shader.context import HANDLERS, Context, Parts, handles, zeros
from pumice.shader.pointers import Pointer
from pumice.spirv.module import Instruction


def _specialized(context: Context, instruction: Instruction, default: int) -> int:
    ids = context.module.decorations.get(instruction.result, {}).get(Decoration.SpecId)
    return dict(context.source.key.specialization).get(ids[0], default) if ids else default


@handles(Op.Constant, Op.SpecConstant)
def _number(context: Context, instruction: Instruction) -> Parts:
    (element,) = context.types[instruction.type].leaves
    low, high, *_ = (*instruction.args, 0)
    bits = _specialized(context, instruction, low | high << 32)
    value = jit.const_bits(element, bits)
    if element.bits == 32:
        context.source.constant_bits[value.name] = bits & 0xFFFFFFFF
    return [value]


@handles(Op.ConstantTrue, Op.ConstantFalse, Op.SpecConstantTrue, Op.SpecConstantFalse)
def _boolean(context: Context, instruction: Instruction) -> Parts:
    default = instruction.op in (Op.ConstantTrue, Op.SpecConstantTrue)
    return [jit.const(jit.BOOL, _specialized(context, instruction, default) != 0)]


@handles(Op.ConstantNull, Op.Undef)
def _zero(context: Context, instruction: Instruction) -> Parts:
    context.source.constant_bits.update({jit.const(element, 0).name: 0 for element in (jit.I32, jit.F32)})
    return zeros(context.types[instruction.type])


@handles(Op.SpecConstantOp)
def _operation(context: Context, instruction: Instruction) -> Parts | Pointer | None:
    op, *args = instruction.args
    return HANDLERS[op](context, instruction._replace(op=op, args=args))
