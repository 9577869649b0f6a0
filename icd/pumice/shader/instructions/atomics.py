"""Atomics and barriers. Lanes take their turns lowest first."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Final

from pumice import jit
from pumice.abi.spv import Op, Scope, StorageClass
from pumice.jit import Value
from pumice.shader.context import Context, Parts, handles
from pumice.shader.instructions.images import TexelPointer
from pumice.shader.pointers import MemoryPointer
from pumice.spirv.module import Instruction

_OPERATIONS: Final = {
    Op.AtomicExchange: "xchg",
    Op.AtomicStore: "xchg",
    Op.AtomicIAdd: "add",
    Op.AtomicIIncrement: "add",
    Op.AtomicISub: "sub",
    Op.AtomicIDecrement: "sub",
    Op.AtomicSMin: "min",
    Op.AtomicSMax: "max",
    Op.AtomicUMin: "umin",
    Op.AtomicUMax: "umax",
    Op.AtomicAnd: "and",
    Op.AtomicOr: "or",
    Op.AtomicXor: "xor",
}


def _rank(number: Value) -> Value:
    """An integer that orders floats, with -0 below 0."""
    bits = number.as_bits()
    return bits ^ (bits >> (bits.type.bits - 1)).lshr(1)


def _extreme(wins: Callable[[Value, Value], Value], old: Value, new: Value) -> Value:
    """A NaN loses to any number, so the outcome of many does not depend on their order."""
    return jit.select(~jit.is_nan(new) & (jit.is_nan(old) | wins(_rank(new), _rank(old))), new, old)


_FLOAT_OPERATIONS: Final[dict[int, Callable[[Value, Value], Value]]] = {
    Op.AtomicFAddEXT: operator.add,
    Op.AtomicFMinEXT: partial(_extreme, operator.lt),
    Op.AtomicFMaxEXT: partial(_extreme, operator.gt),
}


def _update_float(op: int, address: Value, operand: Value) -> Value:
    element = jit.floating(operand.type.bits)
    seen = jit.Var(jit.load(operand.type, address))
    with jit.loop() as tries:
        expected = seen.get()
        updated = _FLOAT_OPERATIONS[op](expected.bitcast(element), operand.bitcast(element))
        seen.set(jit.compare_exchange(address, expected, updated.as_bits()))
        tries.break_if(seen.get() == expected)
    return seen.get()


def _by_lane(mask: Value, element: jit.Type, operands: Sequence[Value], action: Callable[..., Value]) -> Value:
    places = [operand if operand.uniform else jit.stack(operand.type.size) for operand in operands]
    for place, operand in zip(places, operands, strict=True):
        if not operand.uniform:
            jit.store(place, operand)
    results = jit.stack(element.vector.size)
    jit.store(results, jit.const(element.vector, 0))
    with jit.each_bit(jit.lane_bits(mask)) as lane:
        own = [
            operand
            if operand.uniform
            else jit.load(operand.type.scalar, jit.at(place, lane * operand.type.scalar.size))
            for place, operand in zip(places, operands, strict=True)
        ]
        jit.store(jit.at(results, lane * element.size), action(*own))
    return jit.load(element.vector, results)


@handles(Op.AtomicLoad, Op.AtomicCompareExchange, *_OPERATIONS, *_FLOAT_OPERATIONS)
def _atomic(context: Context, instruction: Instruction) -> Parts | None:
    op, _, _, args = instruction
    pointer = context.pointer(args[0])
    (declared,) = pointer.type.leaves
    element = jit.integer(declared.bits)
    if isinstance(pointer, TexelPointer):
        address, inside = pointer.address, pointer.inside
    elif isinstance(pointer, MemoryPointer) and pointer.storage != StorageClass.PushConstant:
        address, inside = pointer.span.address(), pointer.span.fits(element.size)
    else:
        raise TypeError("an atomic on memory that has none")
    operands = [context.scalar(id_).as_bits() for id_ in args[4 if op == Op.AtomicCompareExchange else 3 :]]
    if element.bits < (16 if declared.is_float else 32) or any(
        operand.type.scalar is not element for operand in operands
    ):
        raise TypeError("an atomic of the wrong width")
    mask = (context.mask if op == Op.AtomicLoad else context.effect_mask) & inside
    if op == Op.AtomicLoad:
        old = _by_lane(mask, element, [address], lambda place: jit.load_acquire(element, place))
    elif op == Op.AtomicCompareExchange:
        old = _by_lane(mask, element, [address, operands[1], operands[0]], jit.compare_exchange)
    elif op in _FLOAT_OPERATIONS:
        old = _by_lane(mask, element, [address, operands[0]], partial(_update_float, op))
    else:
        operand = operands[0] if operands else jit.const(element, 1)
        old = _by_lane(mask, element, [address, operand], lambda *own: jit.atomic(_OPERATIONS[op], *own))
    return None if op == Op.AtomicStore else [old.bitcast(declared)]


def _fence(context: Context, scope: int) -> None:
    """A workgroup runs on one thread, so only wider scopes need anything done."""
    if context.scalar(scope).const not in (Scope.Workgroup, Scope.Subgroup, Scope.Invocation):
        jit.fence()


@handles(Op.MemoryBarrier)
def _memory_barrier(context: Context, instruction: Instruction) -> None:
    _fence(context, instruction.args[0])


@handles(Op.ControlBarrier)
def _control_barrier(context: Context, instruction: Instruction) -> None:
    _fence(context, instruction.args[1])
    if context.scalar(instruction.args[0]).const != Scope.Subgroup:
        context.stage.barrier()
