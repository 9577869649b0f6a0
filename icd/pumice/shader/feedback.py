"""Where transform feedback puts each output, as a shader's decorations say."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Final, NamedTuple

from pumice.abi.errors import InvalidShader
from pumice.abi.spv import Decoration, ExecutionMode
from pumice.shader.context import expect
from pumice.shader.resources import MAX_FEEDBACK_BUFFERS, MAX_FEEDBACK_STRIDE, MAX_VERTEX_STREAMS
from pumice.shader.source import Source
from pumice.shader.stage import Slot
from pumice.spirv.module import Decorations
from pumice.spirv.types import PointerType, Repeated, Struct, Type

_SMALLEST_COMPONENT: Final = 4


class Place(NamedTuple):
    buffer: int
    stream: int
    stride: int
    offset: int


def _is_block(type_: Type) -> bool:
    return isinstance(type_, Struct) and (
        Decoration.Block in type_.own_decorations or any(Decoration.Offset in own for own in type_.decorations)
    )


def _blocks(type_: Type) -> int:
    """How many blocks a type is an array of, in all its dimensions."""
    return type_.length * _blocks(type_.element) if isinstance(type_, Repeated) else _is_block(type_)


def _places(type_: Type, decorations: Decorations, later: int = 0) -> Iterator[Place | None]:
    """One for each leaf. Each block of an array goes to a buffer of its own, `later` than the first."""
    if not type_.count:
        return
    if isinstance(type_, Repeated) and _blocks(type_):
        for index in range(type_.length):
            yield from _places(type_.element, decorations, later + index * _blocks(type_.element))
    elif isinstance(type_, Struct) and any(Decoration.Offset in own for own in type_.decorations):
        start = decorations.get(Decoration.Offset, [0])[0]
        inherited = {kind: words for kind, words in decorations.items() if kind != Decoration.Offset}
        for member, own in zip(type_.members, type_.decorations, strict=True):
            moved = {Decoration.Offset: [start + own[Decoration.Offset][0]]} if Decoration.Offset in own else {}
            yield from _places(member, {**inherited, **own, **moved}, later)
    elif Decoration.Offset in decorations and Decoration.XfbBuffer in decorations:
        kinds = (Decoration.XfbBuffer, Decoration.Stream, Decoration.XfbStride, Decoration.Offset)
        buffer, stream, stride, start = (decorations.get(kind, [0])[0] for kind in kinds)
        for offset, element, length in type_.runs(explicit=False):
            yield from (Place(buffer + later, stream, stride, start + offset + n * element.size) for n in range(length))
    else:
        yield from [None] * type_.count


def _check(slot: Slot, place: Place) -> None:
    for name, number, limit in (
        ("buffer", place.buffer, MAX_FEEDBACK_BUFFERS - 1),
        ("stream", place.stream, MAX_VERTEX_STREAMS - 1),
        ("stride", place.stride, MAX_FEEDBACK_STRIDE),
    ):
        if number > limit:
            raise InvalidShader(f"transform feedback {name} {number} is past the limit of {limit}")
    if slot.element.size < _SMALLEST_COMPONENT:
        raise InvalidShader("transform feedback cannot capture a component of fewer than 32 bits")
    if place.offset + slot.element.size > place.stride:
        raise InvalidShader(f"transform feedback offset {place.offset} is past its stride of {place.stride}")


def captured(source: Source) -> list[tuple[Slot, Place]]:
    """Each place lies within its stride, and the places of one buffer agree on their stream and stride."""
    found: list[tuple[Slot, Place]] = []
    for variable, slots in source.outputs.items() if ExecutionMode.Xfb in source.modes else ():
        type_ = expect(source.value_types[variable], PointerType).pointee
        places = _places(type_, source.module.decorations[variable])
        found += [(slot, place) for slot, place in zip(slots, places, strict=True) if place]
    for slot, place in found:
        _check(slot, place)
    if len({place.buffer for _, place in found}) != len({place._replace(offset=0) for _, place in found}):
        raise InvalidShader("the outputs of one transform feedback buffer differ in their stream or stride")
    return found
