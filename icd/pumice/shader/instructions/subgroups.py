"""Subgroup operations. A subgroup is the 16 lanes."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import Final

from pumice import jit
from pumice.abi.spv import GroupOperation, Op
from pumice.jit import I32, LANES, Value
from pumice.shader.context import HANDLERS, Context, Parts, handles
from pumice.shader.pointers import Pointer
from pumice.spirv.module import Instruction


def _first_lane(context: Context) -> Value:
    return jit.trailing_zeros(jit.lane_bits(context.mask))


def _everywhere(context: Context, condition: Value) -> Value:
    return ~jit.any_lane(context.mask & ~condition)


@handles(Op.GroupNonUniformElect)
def _elect(context: Context, _: Instruction) -> Parts:
    return [jit.lane_index() == _first_lane(context)]


@handles(Op.GroupNonUniformAll)
def _all(context: Context, instruction: Instruction) -> Parts:
    return [_everywhere(context, context.scalar(instruction.args[1]))]


@handles(Op.GroupNonUniformAny)
def _any(context: Context, instruction: Instruction) -> Parts:
    return [jit.any_lane(context.mask & context.scalar(instruction.args[1]))]


@handles(Op.GroupNonUniformAllEqual)
def _all_equal(context: Context, instruction: Instruction) -> Parts:
    same = [part == jit.extract(part, _first_lane(context)) for part in context.parts(instruction.args[1])]
    return [_everywhere(context, reduce(operator.and_, same))]


@handles(Op.GroupNonUniformBroadcastFirst)
def _broadcast_first(context: Context, instruction: Instruction) -> Parts:
    return [jit.extract(part, _first_lane(context)) for part in context.parts(instruction.args[1])]


@handles(Op.GroupNonUniformBallot)
def _ballot(context: Context, instruction: Instruction) -> Parts:
    return [jit.lane_bits(context.mask & context.scalar(instruction.args[1])), *[jit.const(I32, 0)] * 3]


def _ballot_bits(context: Context, id_: int) -> Value:
    return context.parts(id_)[0] & ((1 << LANES) - 1)


@handles(Op.GroupNonUniformInverseBallot, Op.GroupNonUniformBallotBitExtract)
def _ballot_bit(context: Context, instruction: Instruction) -> Parts:
    _, ballot, *index = instruction.args
    return [_ballot_bits(context, ballot).lshr(context.scalar(index[0]) if index else jit.lane_index()) & 1 != 0]


@handles(Op.GroupNonUniformBallotBitCount)
def _ballot_count(context: Context, instruction: Instruction) -> Parts:
    _, operation, ballot = instruction.args
    bits = _ballot_bits(context, ballot)
    if operation != GroupOperation.Reduce:
        inclusive = operation == GroupOperation.InclusiveScan
        bits &= jit.constants(I32, [(1 << (lane + inclusive)) - 1 for lane in range(LANES)])
    return [jit.count_bits(bits)]


@handles(Op.GroupNonUniformBallotFindLSB, Op.GroupNonUniformBallotFindMSB)
def _ballot_find(context: Context, instruction: Instruction) -> Parts:
    bits = _ballot_bits(context, instruction.args[1])
    lowest = instruction.op == Op.GroupNonUniformBallotFindLSB
    return [jit.trailing_zeros(bits) if lowest else 31 - jit.leading_zeros(bits)]


# The lane that each lane reads, from its own number and the operand.
_SOURCES: Final[dict[int, Callable[..., Value]]] = {
    Op.GroupNonUniformBroadcast: lambda lane, operand: operand,
    Op.GroupNonUniformShuffle: lambda lane, operand: operand,
    Op.GroupNonUniformShuffleXor: operator.xor,
    Op.GroupNonUniformShuffleUp: operator.sub,
    Op.GroupNonUniformShuffleDown: operator.add,
    Op.GroupNonUniformQuadBroadcast: lambda lane, operand: (lane & ~3) | (operand & 3),
    Op.GroupNonUniformQuadSwap: lambda lane, operand: lane ^ (operand + 1),
}


@handles(*_SOURCES)
def _shuffle(context: Context, instruction: Instruction) -> Parts:
    one_source = instruction.op in (Op.GroupNonUniformBroadcast, Op.GroupNonUniformShuffle)
    return _move(context, instruction, _SOURCES[instruction.op], one_source)


@handles(Op.GroupNonUniformRotateKHR)
def _rotate(context: Context, instruction: Instruction) -> Parts:
    within = (context.number(instruction.args[3]) if instruction.args[3:] else LANES) - 1
    return _move(context, instruction, lambda lane, delta: lane & ~within | (lane + delta) & within, False)


def _move(context: Context, instruction: Instruction, source: Callable[..., Value], one_source: bool) -> Parts:
    parts, (operand,) = map(context.parts, instruction.args[1:3])
    if operand.const is not None and not one_source:
        picks = [(source(jit.const(I32, lane), operand.zext(I32)).const or 0) % LANES for lane in range(LANES)]
        return [jit.shuffle(part, picks) for part in parts]
    lanes = source(jit.lane_index(), operand.zext(I32))
    return [
        jit.permute(part.zext(I32), lanes) != 0 if part.type.bits == 1 else jit.permute(part, lanes) for part in parts
    ]


@handles(Op.GroupNonUniformQuadAllKHR, Op.GroupNonUniformQuadAnyKHR)
def _quad_vote(context: Context, instruction: Instruction) -> Parts:
    vote, everyone = context.scalar(instruction.args[0]), instruction.op == Op.GroupNonUniformQuadAllKHR
    deciding = jit.lane_bits(context.mask & (~vote if everyone else vote))
    found = deciding & jit.constants(I32, [15 << (lane & ~3) for lane in range(LANES)]) != 0
    return [~found if everyone else found]


# The forms from before Vulkan 1.1, which name no scope.
_EARLY_FORMS: Final = {
    Op.SubgroupBallotKHR: Op.GroupNonUniformBallot,
    Op.SubgroupFirstInvocationKHR: Op.GroupNonUniformBroadcastFirst,
    Op.SubgroupReadInvocationKHR: Op.GroupNonUniformBroadcast,
    Op.SubgroupAllKHR: Op.GroupNonUniformAll,
    Op.SubgroupAnyKHR: Op.GroupNonUniformAny,
    Op.SubgroupAllEqualKHR: Op.GroupNonUniformAllEqual,
}


@handles(*_EARLY_FORMS)
def _early_form(context: Context, instruction: Instruction) -> Parts | Pointer | None:
    op = _EARLY_FORMS[instruction.op]
    return HANDLERS[op](context, instruction._replace(op=op, args=[0, *instruction.args]))


def _ignoring_nan(pick: Callable[[Value, Value], Value]) -> Callable[[Value, Value], Value]:
    return lambda a, b: jit.select(jit.is_nan(b), a, pick(a, b))


# Each operation, and its identity for a width in bits.
_ARITHMETIC: Final[dict[int, tuple[Callable[[Value, Value], Value], Callable[[int], float]]]] = {
    Op.GroupNonUniformIAdd: (operator.add, lambda _: 0),
    Op.GroupNonUniformFAdd: (operator.add, lambda _: 0),
    Op.GroupNonUniformIMul: (operator.mul, lambda _: 1),
    Op.GroupNonUniformFMul: (operator.mul, lambda _: 1),
    Op.GroupNonUniformSMin: (jit.minimum, lambda bits: (1 << (bits - 1)) - 1),
    Op.GroupNonUniformUMin: (jit.umin, lambda _: -1),
    Op.GroupNonUniformFMin: (_ignoring_nan(jit.minimum), lambda _: math.inf),
    Op.GroupNonUniformSMax: (jit.maximum, lambda bits: 1 << (bits - 1)),
    Op.GroupNonUniformUMax: (jit.umax, lambda _: 0),
    Op.GroupNonUniformFMax: (_ignoring_nan(jit.maximum), lambda _: -math.inf),
    Op.GroupNonUniformBitwiseAnd: (operator.and_, lambda _: -1),
    Op.GroupNonUniformBitwiseOr: (operator.or_, lambda _: 0),
    Op.GroupNonUniformBitwiseXor: (operator.xor, lambda _: 0),
    Op.GroupNonUniformLogicalAnd: (operator.and_, lambda _: 1),
    Op.GroupNonUniformLogicalOr: (operator.or_, lambda _: 0),
    Op.GroupNonUniformLogicalXor: (operator.xor, lambda _: 0),
}


@handles(*_ARITHMETIC)
def _arithmetic(context: Context, instruction: Instruction) -> Parts:
    _, operation, value_id, *cluster = instruction.args
    combine, identity_for = _ARITHMETIC[instruction.op]
    width = context.number(cluster[0]) if cluster else LANES
    distances = [distance for distance in (1, 2, 4, 8) if distance < width]
    results = []
    for part in context.parts(value_id):
        identity = jit.const(part.type.vector, identity_for(part.type.bits))
        value = jit.select(context.mask, jit.splat(part), identity)
        if operation in (GroupOperation.Reduce, GroupOperation.ClusteredReduce):
            for distance in distances:
                value = combine(value, jit.shuffle(value, [lane ^ distance for lane in range(LANES)]))
            results.append(jit.extract(value, 0) if width >= LANES else value)
            continue
        if operation == GroupOperation.ExclusiveScan:
            value = jit.shuffle(identity, range(LANES - 1, 2 * LANES - 1), value)
        for distance in distances:
            value = combine(jit.shuffle(identity, range(LANES - distance, 2 * LANES - distance), value), value)
        results.append(value)
    return results
