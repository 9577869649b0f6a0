"""A shaded vertex between stages is a row of words. This says which word is which output."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Final

from pumice import jit
from pumice.abi.spv import BuiltIn
from pumice.jit import F32, I32, Value
from pumice.render.geometry.vertex import cull_bits
from pumice.render.keys import PRIMITIVE_ID, Varyings
from pumice.render.stages.keys import HEADER_WORDS, Capture, StageFacts, row_bytes
from pumice.render.stages.layouts import Room
from pumice.shader import feedback, interface
from pumice.shader.program import Program
from pumice.shader.stage import Slot

# The first word and the length of each built-in in the header. A patch's row has its levels there instead.
_HEADER: Final = {
    BuiltIn.Position: (0, 4),
    BuiltIn.PointSize: (4, 1),
    BuiltIn.Layer: (5, 1),
    BuiltIn.ViewportIndex: (6, 1),
    BuiltIn.TessLevelOuter: (0, 4),
    BuiltIn.TessLevelInner: (4, 2),
}
_W, _POINT_SIZE, _CULL_BITS = 3, 4, 7
NO_VARYINGS: Final = Varyings(0, 0, ())


def _positions(slot: Slot) -> range:
    if slot.builtin == BuiltIn.PrimitiveId:
        return range(PRIMITIVE_ID, PRIMITIVE_ID + 1)
    return range(slot.position, slot.position + (1 + (slot.element.bits == 64)) * (slot.builtin < 0))


def varyings_of(program: Program, slots: Sequence[Slot], *more: int) -> Varyings:
    clips, culls = (
        sum(slot.builtin == builtin for slot in slots) * program.may_write(builtin)
        for builtin in (BuiltIn.ClipDistance, BuiltIn.CullDistance)
    )
    if max(clips, culls) > interface.MAX_BUILTIN_LENGTH:
        raise TypeError("a distance is declared twice")
    return Varyings(clips, culls, tuple(sorted({*more, *(each for slot in slots for each in _positions(slot))})))


def word_of(varyings: Varyings, slot: Slot) -> int | None:
    """A slot's first word in a row, if it has one."""
    if slot.builtin >= 0 and slot.element.bits != 32:
        raise TypeError("a built-in of the wrong type")
    if positions := _positions(slot):
        known = set(positions) <= set(varyings.positions)
        return HEADER_WORDS + varyings.word_at(positions[0]) if known else None
    first, length = {
        **_HEADER,
        BuiltIn.ClipDistance: (HEADER_WORDS + 1, varyings.clip_distances),
        BuiltIn.CullDistance: (HEADER_WORDS + 1 + varyings.clip_distances, varyings.cull_distances),
    }.get(slot.builtin, (0, 0))
    return first + slot.position if slot.position < length else None


def words(varyings: Varyings, outputs: Iterable[tuple[Slot, Value]]) -> list[Value]:
    """A whole row for each lane."""
    row = [jit.const(I32, 0)] * (row_bytes(varyings) // I32.size)
    row[_POINT_SIZE] = jit.const(F32, 1).as_bits()
    for slot, value in outputs:
        if (first := word_of(varyings, slot)) is not None:
            for index, word in enumerate(interface.to_words(slot, value), first):
                row[index] = word
    culls = row[HEADER_WORDS + 1 + varyings.clip_distances :][: varyings.cull_distances]
    row[HEADER_WORDS], row[_CULL_BITS] = row[_W], cull_bits([word.bitcast(F32) for word in culls])
    return row


def _captures(program: Program, varyings: Varyings) -> tuple[Capture, ...]:
    runs: dict[feedback.Place, list[tuple[int, int, int]]] = {}
    for slot, place in feedback.captured(program):
        own, word = runs.setdefault(place._replace(offset=0), []), word_of(varyings, slot)
        if word is not None:
            source, target, size = word * I32.size, place.offset, slot.element.size
            if own and (own[-1][0] + own[-1][2], own[-1][1] + own[-1][2]) == (source, target):
                source, target, before = own.pop()
                size += before
            own.append((source, target, size))
    return tuple(Capture(place.buffer, place.stream, place.stride, tuple(own)) for place, own in sorted(runs.items()))


def facts(program: Program, room: Room, outputs: Varyings) -> StageFacts:
    size = room.size(row_bytes(outputs))
    return StageFacts(program.needs_order, size, outputs, NO_VARYINGS, _captures(program, outputs))
