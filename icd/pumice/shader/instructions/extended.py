"""The GLSL.std.450 instruction set."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Final

from pumice import jit
from pumice.abi import spv
from pumice.abi.errors import InvalidShader
from pumice.abi.spv import GLSLstd450 as Glsl
from pumice.abi.spv import Op
from pumice.jit import F16, F32, F64, I8, I16, I32, Value, maths
from pumice.shader.context import Context, Parts, expect, handles
from pumice.shader.instructions import matrices
from pumice.shader.instructions.arithmetic import dot, fused
from pumice.shader.instructions.conversions import regroup
from pumice.shader.pointers import RegisterPointer
from pumice.spirv.module import Instruction

_Pair = Callable[[Value, Value], Value]


def _sign(x: Value) -> Value:
    one = jit.const(x.type.scalar, 1)
    return jit.select(x > 0, one, jit.select(x < 0, jit.const(one.type, -1), x if x.type.is_float else 0))


def _number_min(x: Value, y: Value) -> Value:
    return jit.select(jit.is_nan(y), x, jit.minimum(x, y))


def _number_max(x: Value, y: Value) -> Value:
    return jit.select(jit.is_nan(y), x, jit.maximum(x, y))


def _smooth_step(low: Value, high: Value, x: Value) -> Value:
    t = jit.clamp((x - low) / (high - low), 0.0, 1.0)
    return t * t * jit.fma(t, -2.0, 3.0)


def _highest_bit(x: Value) -> Value:
    return (x.type.bits - 1) - jit.leading_zeros(x)


_EACH: Final[dict[int, Callable[..., Value]]] = {
    Glsl.Round: jit.round_even,
    Glsl.RoundEven: jit.round_even,
    Glsl.Trunc: jit.trunc,
    Glsl.FAbs: abs,
    Glsl.SAbs: abs,
    Glsl.FSign: _sign,
    Glsl.SSign: _sign,
    Glsl.Floor: jit.floor,
    Glsl.Ceil: jit.ceil,
    Glsl.Fract: lambda x: x - jit.floor(x),
    Glsl.Radians: lambda x: x * (math.pi / 180),
    Glsl.Degrees: lambda x: x * (180 / math.pi),
    Glsl.Sqrt: jit.sqrt,
    Glsl.InverseSqrt: lambda x: 1.0 / jit.sqrt(x),
    Glsl.FMin: jit.minimum,
    Glsl.SMin: jit.minimum,
    Glsl.UMin: jit.umin,
    Glsl.FMax: jit.maximum,
    Glsl.SMax: jit.maximum,
    Glsl.UMax: jit.umax,
    Glsl.NMin: _number_min,
    Glsl.NMax: _number_max,
    Glsl.FClamp: jit.clamp,
    Glsl.SClamp: jit.clamp,
    Glsl.UClamp: lambda x, low, high: jit.umin(jit.umax(x, low), high),
    Glsl.NClamp: lambda x, low, high: _number_min(_number_max(x, low), high),
    Glsl.FMix: lambda x, y, a: jit.fma(y, a, x * (1.0 - a)),
    Glsl.Step: lambda edge, x: jit.select(x < edge, jit.const(x.type.scalar, 0), 1.0),
    Glsl.SmoothStep: _smooth_step,
    Glsl.Fma: fused,
    Glsl.Ldexp: lambda x, n: maths.ldexp(x, jit.clamp(n, -4096, 4096).zext(I32) if n.type.bits > 32 else n.sext(I32)),
    Glsl.FindILsb: lambda x: jit.select(x == 0, -1, jit.trailing_zeros(x)),
    Glsl.FindUMsb: _highest_bit,
    Glsl.FindSMsb: lambda x: _highest_bit(x ^ (x >> (x.type.bits - 1))),
    **{
        getattr(Glsl, name): getattr(maths, name.lower())
        for name in ("Sin Cos Tan Asin Acos Atan Atan2 Sinh Cosh Tanh Asinh Acosh Atanh Pow Exp Exp2 Log Log2 ").split()
    },
}


def _ordering_zeros(pick: _Pair, join: _Pair) -> _Pair:
    return lambda x, y: jit.select(x == y, join(x.as_bits(), y.as_bits()).bitcast(x.type.scalar), pick(x, y))


_min, _nmin = (_ordering_zeros(pick, operator.or_) for pick in (jit.minimum, _number_min))
_max, _nmax = (_ordering_zeros(pick, operator.and_) for pick in (jit.maximum, _number_max))
# A module with the capability FloatControls2 may count on -0 being below 0, and on a sign that is never NaN.
_STRICT_EACH: Final[dict[int, Callable[..., Value]]] = {
    **_EACH,
    Glsl.FMin: _min,
    Glsl.NMin: _nmin,
    Glsl.FMax: _max,
    Glsl.NMax: _nmax,
    Glsl.FClamp: lambda x, low, high: _min(_max(x, low), high),
    Glsl.NClamp: lambda x, low, high: _nmin(_nmax(x, low), high),
    Glsl.FSign: lambda x: jit.select(jit.is_nan(x), 0.0, _sign(x)),
}


def _length(v: Parts) -> Value:
    return abs(v[0]) if len(v) == 1 else jit.sqrt(dot(v, v))


def _refract(incident: Parts, normal: Parts, ratio: Parts) -> Parts:
    eta, cosine = ratio[0].to_float(incident[0].type.scalar), dot(normal, incident)
    k = 1.0 - eta * eta * (1.0 - cosine * cosine)
    bend = eta * cosine + jit.sqrt(k)
    return [jit.select(k < 0.0, 0.0, eta * i - bend * n) for i, n in zip(incident, normal, strict=True)]


def _pack(element: jit.Type, low: float, v: Parts) -> Parts:
    scale = (1 << (element.bits - (low < 0))) - 1
    return regroup([(jit.clamp(part, low, 1.0) * scale).round_to_int().zext(element) for part in v], I32)


def _unpack(element: jit.Type, low: float, word: Parts) -> Parts:
    scale = (1 << (element.bits - (low < 0))) - 1
    integers = [part.sext(I32) if low else part.zext(I32) for part in regroup(word, element)]
    return [jit.maximum(part.to_float() / scale, low) for part in integers]


_WHOLE: Final[dict[int, Callable[..., Parts]]] = {
    Glsl.Length: lambda v: [_length(v)],
    Glsl.Distance: lambda a, b: [_length([x - y for x, y in zip(a, b, strict=True)])],
    Glsl.Normalize: lambda v: [part * (1.0 / _length(v)) for part in v],
    Glsl.Cross: lambda a, b: [a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2] for i in range(3)],
    Glsl.FaceForward: lambda n, i, reference: [jit.select(dot(reference, i) < 0.0, part, -part) for part in n],
    Glsl.Reflect: lambda i, n: [jit.fma(dot(n, i) * -2.0, y, x) for x, y in zip(i, n, strict=True)],
    Glsl.Refract: _refract,
    Glsl.PackUnorm4x8: partial(_pack, I8, 0.0),
    Glsl.PackSnorm4x8: partial(_pack, I8, -1.0),
    Glsl.PackUnorm2x16: partial(_pack, I16, 0.0),
    Glsl.PackSnorm2x16: partial(_pack, I16, -1.0),
    Glsl.PackHalf2x16: lambda v: regroup([part.to_float(F16) for part in v], I32),
    Glsl.PackDouble2x32: lambda v: regroup(v, F64),
    Glsl.UnpackUnorm4x8: partial(_unpack, I8, 0.0),
    Glsl.UnpackSnorm4x8: partial(_unpack, I8, -1.0),
    Glsl.UnpackUnorm2x16: partial(_unpack, I16, 0.0),
    Glsl.UnpackSnorm2x16: partial(_unpack, I16, -1.0),
    Glsl.UnpackHalf2x16: lambda v: [part.to_float(F32) for part in regroup(v, F16)],
    Glsl.UnpackDouble2x32: lambda v: regroup(v, I32),
}


def _modf(x: Value) -> tuple[Value, Value]:
    whole = jit.trunc(x)
    return jit.copysign(jit.select(abs(x) == math.inf, 0.0, x - whole), x), whole


_SPLITS: Final = {Glsl.Modf: _modf, Glsl.ModfStruct: _modf, Glsl.Frexp: maths.frexp, Glsl.FrexpStruct: maths.frexp}
_INTERPOLATIONS: Final = (Glsl.InterpolateAtCentroid, Glsl.InterpolateAtSample, Glsl.InterpolateAtOffset)


def _at_least_single(parts: Parts) -> Parts:
    return [part.to_float(F32) if part.type.scalar is F16 else part for part in parts]


def _fit(parts: Parts, leaves: tuple[jit.Type, ...]) -> Parts:
    return [
        part.to_float(leaf) if part.type.is_float else part.sext(leaf) for part, leaf in zip(parts, leaves, strict=True)
    ]


def _interpolate(context: Context, number: int, pointer_id: int, operand: Parts) -> Parts:
    pointer = expect(context.pointer(pointer_id), RegisterPointer)
    slots = context.source.inputs[pointer.variable]
    return pointer.pick([context.stage.interpolate(slot, number, _at_least_single(operand)) for slot in slots])


def _split(context: Context, number: int, ids: list[int]) -> Parts:
    firsts, seconds = zip(*map(_SPLITS[number], context.parts(ids[0])), strict=True)
    if len(ids) == 1:
        return firsts + seconds
    pointer = context.pointer(ids[1])
    if not pointer.type.kind:
        raise TypeError("the second result is not a number")
    pointer.store(context, _fit(seconds, pointer.type.leaves))
    return firsts


@handles(Op.ExtInst)
def _extended(context: Context, instruction: Instruction) -> Parts:
    set_id, number, *ids = instruction.args
    if context.module.instruction_sets[set_id] != "GLSL.std.450":
        raise InvalidShader(f"the instruction set {context.module.instruction_sets[set_id]!r} is not supported")
    if number in _INTERPOLATIONS:
        parts = _interpolate(context, number, ids[0], context.parts(ids[1]) if ids[1:] else ())
    elif number in _SPLITS:
        parts = _split(context, number, ids)
    elif number in (Glsl.Determinant, Glsl.MatrixInverse):
        matrix = [_at_least_single(column) for column in matrices.columns(context, ids[0])]
        parts = [matrices.determinant(matrix)] if number == Glsl.Determinant else matrices.inverse(matrix)
    elif number in (Glsl.Radians, Glsl.Degrees):  # one product, with a constant of the operand's own width
        parts = [_EACH[number](part) for part in context.parts(ids[0])]
    else:
        operands = [_at_least_single(context.parts(id_)) for id_ in ids]
        if number in _EACH:
            table = _STRICT_EACH if spv.Capability.FloatControls2 in context.module.capabilities else _EACH
            parts = [table[number](*each) for each in zip(*operands, strict=True)]
        elif number in _WHOLE:
            parts = _WHOLE[number](*operands)
        else:
            raise InvalidShader(f"GLSL.std.450 {spv.name_of(Glsl, number)} is not supported")
    return _fit(parts, context.types[instruction.type].leaves)
