"""Pointers to inputs and outputs that lie in memory, a row of words for each vertex or patch."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import Final

from pumice import jit
from pumice.jit import I32, Value, when
from pumice.shader import interface
from pumice.shader.pointers import Pointer
from pumice.shader.stage import Rows, Slot
from pumice.shader.state import State
from pumice.spirv.types import Repeated, Type

_ABSENT: Final = -1


class RowPointer(Pointer):
    """Into one row, which is `row` bytes from the base. `first` says which of the variable's `slots` it starts at."""

    def __init__(self, type_: Type, rows: Rows, slots: Sequence[Slot], row: Value, first: Value) -> None:
        super().__init__(type_)
        self._rows = rows
        self._slots = slots
        self._row = row
        self._first = first

    def child(self, index: Value) -> Pointer:
        if isinstance(self.type, Repeated):
            member = self.type.element
            skipped = jit.umin(index.sext(I32), self.type.length - 1) * member.count
        elif index.const is None:
            raise TypeError("a member is chosen by a variable")
        else:
            member, count = self.type.child(index.const)
            skipped = jit.const(I32, count)
        return RowPointer(member, self._rows, self._slots, self._row, self._first + skipped)

    def _places(self) -> list[tuple[Slot, Value, Value]]:
        """For each leaf: a slot of its type, its offset from the base, and whether the row has it."""
        words = [_ABSENT if each is None else each for each in map(self._rows.word, self._slots)]
        places = []
        for leaf, element in enumerate(self.type.leaves):
            number = jit.umin(self._first + leaf, len(words) - 1)
            if number.const is not None:
                slot, word = self._slots[number.const], jit.const(I32, words[number.const])
            else:
                slot = next(each for each in self._slots if each.element is element)
                word = _read(jit.table(struct.pack(f"<{len(words)}i", *words)), number * I32.size)
            places.append((slot._replace(position=0), self._row + jit.maximum(word, 0) * I32.size, word != _ABSENT))
        return places

    def load(self, state: State) -> Sequence[Value]:
        def value(slot: Slot, offset: Value, present: Value) -> Value:
            base = self._rows.base
            return interface.from_words(slot, lambda half: jit.select(present, _read(base + 4 * half, offset), 0))

        return [value(*place) for place in self._places()]

    def store(self, state: State, values: Sequence[Value]) -> None:
        if not self._rows.writable:
            raise TypeError("an input cannot be written")
        for (slot, offset, present), value in zip(self._places(), values, strict=True):
            if present.const != 0:
                for half, word in enumerate(interface.to_words(slot, value)):
                    _write(self._rows.base + 4 * half, offset, word, state.mask & present)

    def flatten(self) -> Sequence[Value]:
        return self._row, self._first

    def rebuild(self, parts: Sequence[Value]) -> Pointer:
        return RowPointer(self.type, self._rows, self._slots, *parts)


class VerticesPointer(Pointer):
    """To a whole variable that has an element for each vertex."""

    def __init__(self, type_: Repeated, rows: Rows, slots: Sequence[Slot]) -> None:
        super().__init__(type_)
        self._array = type_
        self._rows = rows
        self._slots = slots

    def child(self, index: Value) -> Pointer:
        row = self._rows.offset(index.sext(I32))
        return RowPointer(self._array.element, self._rows, self._slots, row, jit.const(I32, 0))

    def _each(self) -> list[Pointer]:
        return [self.child(jit.const(I32, vertex)) for vertex in range(self._array.length if self._slots else 0)]

    def load(self, state: State) -> Sequence[Value]:
        return [value for vertex in self._each() for value in vertex.load(state)]

    def store(self, state: State, values: Sequence[Value]) -> None:
        count = len(self._slots)
        for number, vertex in enumerate(self._each()):
            vertex.store(state, values[number * count : (number + 1) * count])

    def flatten(self) -> Sequence[Value]:
        return ()

    def rebuild(self, parts: Sequence[Value]) -> Pointer:
        return self


def _read(base: Value, offset: Value) -> Value:
    """Every lane's offset is inside the rows, active or not."""
    return jit.load(I32, jit.at(base, offset)) if offset.uniform else jit.gather(I32, base, offset)


def _write(base: Value, offset: Value, word: Value, mask: Value) -> None:
    if offset.uniform and word.uniform:
        with when(jit.any_lane(mask)):
            jit.store(jit.at(base, offset), word)
    else:
        jit.scatter(base, offset, word, mask)
