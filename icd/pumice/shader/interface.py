"""Inputs and outputs: which location or built-in each scalar is, and the 32-bit words that carry it between stages."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Final

from pumice.abi.errors import InvalidShader
from pumice.abi.spv import BuiltIn, Decoration, ExecutionModel, Op, StorageClass
from pumice.jit import F32, I32, I64, Value
from pumice.shader.context import expect
from pumice.shader.source import Source
from pumice.shader.stage import Slot
from pumice.spirv.module import Decorations, Instruction
from pumice.spirv.types import PointerType, Repeated, Scalar, Struct, Type

MAX_LOCATIONS: Final = 32
MAX_BUILTIN_LENGTH: Final = 8
_MAX_SLOTS: Final = 1024  # only built-ins and locations that repeat could make so many
_ARRAYED: Final = (
    (ExecutionModel.TessellationControl, StorageClass.Input),
    (ExecutionModel.TessellationControl, StorageClass.Output),
    (ExecutionModel.TessellationEvaluation, StorageClass.Input),
    (ExecutionModel.Geometry, StorageClass.Input),
)
_OF_A_VERTEX: Final = (-1, BuiltIn.Position, BuiltIn.PointSize, BuiltIn.ClipDistance, BuiltIn.CullDistance)


def _place(found: list[Slot], type_: Type, decorations: Decorations, location: int) -> int:
    """Add a type's slots, and return the first location after it."""
    if not type_.count:
        return location
    kinds, index = frozenset(decorations), decorations.get(Decoration.Index, [0])[0]
    if len(found) > _MAX_SLOTS:
        raise InvalidShader(f"an input or output is past the limit of {_MAX_SLOTS} scalars")
    if type_.opaque:
        raise TypeError("an image, a sampler or a pointer as an input or output")
    if Decoration.BuiltIn in decorations:
        if type_.count > MAX_BUILTIN_LENGTH:
            raise InvalidShader(f"a built-in of {type_.count} elements is past the limit of {MAX_BUILTIN_LENGTH}")
        builtin = decorations[Decoration.BuiltIn][0]
        found += [Slot(builtin, number, leaf, False, kinds, 0) for number, leaf in enumerate(type_.leaves)]
        return location
    if isinstance(type_, Struct):
        for member, own in zip(type_.members, type_.decorations, strict=True):
            location = _place(found, member, {**decorations, **own}, own.get(Decoration.Location, [location])[0])
        return location
    if isinstance(type_, Repeated) and type_.op != Op.TypeVector:
        for _ in range(type_.length):
            location = _place(found, type_.element, decorations, location)
        return location
    scalar = expect(type_.element if isinstance(type_, Repeated) else type_, Scalar)
    first, width = 4 * location + decorations.get(Decoration.Component, [0])[0], 1 + (scalar.size == 8)
    end = first + width * type_.count
    if end > 4 * MAX_LOCATIONS:
        raise InvalidShader(f"location {(end - 1) // 4} is past the limit of {MAX_LOCATIONS} locations")
    found += [Slot(-1, position, scalar.element, scalar.signed, kinds, index) for position in range(first, end, width)]
    return (end + 3) // 4


def slots(source: Source, variable: Instruction) -> list[Slot]:
    """A variable that has an element for each vertex is noted in `source.arrayed`."""
    decorations = source.module.decorations[variable.result]

    def place(type_: Type) -> list[Slot]:
        found: list[Slot] = []
        _place(found, type_, decorations, decorations.get(Decoration.Location, [0])[0])
        return found

    pointee = expect(source.types[variable.type], PointerType).pointee
    if (source.entry.model, variable.args[0]) in _ARRAYED and isinstance(pointee, Repeated):
        element = place(pointee.element) if pointee.op == Op.TypeArray and pointee.length else []
        if element and all(
            slot.builtin in _OF_A_VERTEX and Decoration.Patch not in slot.decorations for slot in element
        ):
            source.arrayed.add(variable.result)
            return element
    return place(pointee)


def widen(slot: Slot, value: Value) -> Value:
    """A value of up to 32 bits as a 32-bit float or integer."""
    if value.type.is_float:
        return value.to_float(F32)
    return value.sext(I32) if slot.signed else value.zext(I32)


def narrow(slot: Slot, value: Value) -> Value:
    """A 32-bit value of either kind as the slot's type."""
    if slot.element.is_float:
        return value.bitcast(F32).to_float(slot.element)
    return value.as_bits().zext(slot.element)


def to_words(slot: Slot, value: Value) -> Sequence[Value]:
    if value.type.bits < 64:
        return [widen(slot, value).as_bits()]
    return [value.as_bits().zext(I32), value.as_bits().lshr(32).zext(I32)]


def from_words(slot: Slot, word: Callable[[int], Value]) -> Value:
    """Rebuild a value from the word at each position."""
    if slot.element.bits < 64:
        return narrow(slot, word(slot.position))
    low, high = (word(slot.position + half).as_bits().zext(I64) for half in range(2))
    return (low | high << 32).bitcast(slot.element)
