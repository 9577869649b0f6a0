"""Conversions. A float that is out of an integer's range saturates, and NaN becomes zero."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Final

from pumice import jit
from pumice.abi.spv import Decoration, FPRoundingMode, Op
from pumice.jit import F16, F32, Value
from pumice.shader.context import Context, Parts, handles
from pumice.spirv.module import Instruction

_MANTISSA_BITS: Final = {32: 24, 64: 53}
_SMALLEST_NORMAL_HALF: Final = 2.0**-14


def _to_integer(value: Value, element: jit.Type, *, signed: bool) -> Value:
    if value.type.bits == 16:
        value = value.to_float(F32)
    bits = element.bits - signed
    highest = (1 << bits) - (1 << max(bits - _MANTISSA_BITS[value.type.bits], 0))
    limited = jit.clamp(value, -float(1 << bits) if signed else 0.0, float(highest))
    if not signed:
        return limited.cast("fptoui", element)
    return jit.select(jit.is_nan(value), 0, limited.cast("fptosi", element))


def _towards_zero(value: Value, element: jit.Type) -> Value:
    nearest = value.to_float(element)
    too_far = abs(nearest.to_float(value.type.scalar)) > abs(value)
    return jit.select(too_far, nearest.as_bits() - 1, nearest.as_bits()).bitcast(element)


def _quantize(value: Value, _: jit.Type) -> Value:
    rounded = value.to_float(F16).to_float(F32)
    return jit.select(abs(rounded) < _SMALLEST_NORMAL_HALF, jit.copysign(0.0, value), rounded)


_CONVERSIONS: Final[dict[int, Callable[[Value, jit.Type], Value]]] = {
    Op.ConvertFToS: partial(_to_integer, signed=True),
    Op.ConvertFToU: partial(_to_integer, signed=False),
    Op.ConvertSToF: Value.to_float,
    Op.ConvertUToF: Value.unsigned_to_float,
    Op.FConvert: Value.to_float,
    Op.SConvert: Value.sext,
    Op.UConvert: Value.zext,
    Op.ConvertPtrToU: Value.zext,
    Op.ConvertUToPtr: Value.zext,
    Op.QuantizeToF16: _quantize,
}


@handles(*_CONVERSIONS)
def _convert(context: Context, instruction: Instruction) -> Parts:
    convert = _CONVERSIONS[instruction.op]
    rounding = context.module.decorations.get(instruction.result, {}).get(Decoration.FPRoundingMode, ())
    if instruction.op == Op.FConvert and FPRoundingMode.RTZ in rounding:
        convert = _towards_zero
    element = context.types[instruction.type].leaves[0]
    return [convert(part, element) for part in context.parts(instruction.args[0])]


def regroup(parts: Sequence[Value], element: jit.Type) -> list[Value]:
    """The same bits as scalars of another width, lowest first."""
    old, new = parts[0].type.bits, element.bits
    target = jit.integer(new)
    if old == new:
        return [part.bitcast(element) for part in parts]
    if old > new:
        pieces = [part.as_bits().lshr(shift).zext(target) for part in parts for shift in range(0, old, new)]
    else:
        shifted = [part.as_bits().zext(target) << (index * old % new) for index, part in enumerate(parts)]
        pieces = [reduce(operator.or_, shifted[first:][: new // old]) for first in range(0, len(parts), new // old)]
    return [piece.bitcast(element) for piece in pieces]


@handles(Op.Bitcast)
def _bitcast(context: Context, instruction: Instruction) -> Parts:
    return regroup(context.parts(instruction.args[0]), context.types[instruction.type].leaves[0])
