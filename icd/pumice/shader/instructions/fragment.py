"""Derivatives and helper invocations. Lanes 4q to 4q + 3 are a quad: (0, 0), (1, 0), (0, 1), (1, 1)."""

from __future__ import annotations

from typing import Final

from pumice import jit
from pumice.abi.spv import Op
from pumice.jit import LANES, Value
from pumice.shader.context import Context, Parts, handles
from pumice.spirv.module import Instruction

_X, _Y = 1, 2
# The directions, and whether the whole quad shares one result.
_DERIVATIVES: Final = {
    Op.DPdx: ((_X,), False),
    Op.DPdy: ((_Y,), False),
    Op.Fwidth: ((_X, _Y), False),
    Op.DPdxFine: ((_X,), False),
    Op.DPdyFine: ((_Y,), False),
    Op.FwidthFine: ((_X, _Y), False),
    Op.DPdxCoarse: ((_X,), True),
    Op.DPdyCoarse: ((_Y,), True),
    Op.FwidthCoarse: ((_X, _Y), True),
}


def _difference(value: Value, direction: int, coarse: bool) -> Value:
    starts = [lane & ~(3 if coarse else direction) for lane in range(LANES)]
    return jit.shuffle(value, [lane + direction for lane in starts]) - jit.shuffle(value, starts)


@handles(*_DERIVATIVES)
def _derivative(context: Context, instruction: Instruction) -> Parts:
    directions, coarse = _DERIVATIVES[instruction.op]
    changes = [[_difference(part, each, coarse) for each in directions] for part in context.parts(instruction.args[0])]
    return [change[0] if len(change) == 1 else abs(change[0]) + abs(change[1]) for change in changes]


@handles(Op.DemoteToHelperInvocation)
def _demote(context: Context, _: Instruction) -> None:
    context.stage.demote(context.mask)


@handles(Op.IsHelperInvocationEXT)
def _is_helper(context: Context, _: Instruction) -> Parts:
    return [~context.stage.live()]
