"""The kinds of pointer: into registers, into each lane's own memory, into memory that lanes share, to descriptors."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Final

from pumice import jit
from pumice.abi.spv import StorageClass
from pumice.jit import BOOL, I32, I64, LANES, Value
from pumice.shader import access
from pumice.shader.state import State
from pumice.spirv.types import PointerType, Repeated, Struct, Type

_MAX_CHOICES: Final = 16  # selects that a dynamic index may cost before its variable moves to memory


class Pointer:
    in_memory = True

    def __init__(self, type_: Type) -> None:
        self.type = type_

    def child(self, index: Value) -> Pointer:
        raise TypeError("this pointer cannot be indexed")

    def load(self, state: State) -> Sequence[Value]:
        raise TypeError("this pointer cannot be read through")

    def store(self, state: State, values: Sequence[Value]) -> None:
        raise TypeError("this pointer cannot be written through")

    def flatten(self) -> Sequence[Value]:
        """The generated values in this pointer, for control flow to carry."""
        raise NotImplementedError

    def rebuild(self, parts: Sequence[Value]) -> Pointer:
        raise NotImplementedError

    def _step(self, index: Value, explicit: bool, *, clamp: bool = False) -> tuple[Type, Value]:
        """A member's type and its offset in bytes."""
        type_ = self.type
        if isinstance(type_, Repeated):
            index = index.sext(I32)
            return type_.element, (jit.umin(index, max(type_.length, 1) - 1) if clamp else index) * type_.step(explicit)
        if not isinstance(type_, Struct) or index.const is None:
            raise TypeError("an index into something that has no such member")
        return type_.members[index.const], jit.const(I32, type_.offset(index.const, explicit))


def _to_memory(value: Value) -> Value:
    return value.zext(I32) if value.type.bits == 1 else value


def _stored_type(element: jit.Type) -> jit.Type:
    return I32 if element is BOOL else element


def _from_memory(value: Value, element: jit.Type) -> Value:
    return value != 0 if element is BOOL else value


def constant_table(state: State, leaves: Sequence[Value]) -> bytes | None:
    """The bytes of these leaves, if they are all 32-bit constants."""
    bits = [state.source.constant_bits.get(leaf.name) for leaf in leaves if leaf.type.bits == 32]
    if len(bits) < len(leaves) or None in bits:
        return None
    return b"".join([(word or 0).to_bytes(4, "little") for word in bits])


def look_up(data: bytes, first: Value, type_: Type) -> Sequence[Value]:
    """Read a table of constants where it is, instead of copying it for each lane."""
    span = access.Span(jit.table(data), jit.const(I32, len(data)), first * 4)
    everyone = jit.const(BOOL, 1)
    return [
        access.load(span._replace(offset=span.offset + 4 * index), leaf, 1, everyone, fixed=True)[0]
        for index, leaf in enumerate(type_.leaves)
    ]


class RegisterPointer(Pointer):
    """Leaves of a variable in the environment. `first` says which, out of the `choices` that it may be."""

    in_memory = False

    def __init__(self, type_: Type, variable: int, first: Value, choices: Sequence[int]) -> None:
        super().__init__(type_)
        self.variable = variable
        self.first = first
        self.choices = choices

    def child(self, index: Value) -> Pointer:
        type_ = self.type
        if isinstance(type_, Repeated):
            index = jit.umin(index.sext(I32), type_.length - 1)
            if index.const is None:
                step = type_.element.count
                choices = [choice + number * step for choice in self.choices for number in range(type_.length)]
                return RegisterPointer(type_.element, self.variable, self.first + index * step, choices)
        if index.const is None:
            raise TypeError("a member is chosen by a variable")
        member, first = type_.child(index.const)
        return RegisterPointer(member, self.variable, self.first + first, [choice + first for choice in self.choices])

    def pick(self, leaves: Sequence[Value]) -> Sequence[Value]:
        count = self.type.count
        picked = leaves[self.choices[0] : self.choices[0] + count]
        for choice in self.choices[1:]:
            chosen = self.first == choice
            picked = [jit.select(chosen, leaves[choice + index], picked[index]) for index in range(count)]
        return picked

    def _too_many_choices(self, state: State) -> bool:
        """If so, this emission is only a trial: the next finds the variable in memory."""
        many = len(self.choices) > 1 and len(self.choices) * self.type.count > _MAX_CHOICES
        return many and state.source.move_to_memory(self.variable)

    def load(self, state: State) -> Sequence[Value]:
        if self.variable in state.inputs:
            return self.pick(state.inputs[self.variable])
        leaves = state.environment[self.variable]
        if len(self.choices) == 1:
            return self.pick(leaves)
        if len(self.choices) > 4 and (data := constant_table(state, leaves)):
            return look_up(data, self.first, self.type)
        return leaves[self.choices[0] :][: self.type.count] if self._too_many_choices(state) else self.pick(leaves)

    def store(self, state: State, values: Sequence[Value]) -> None:
        if self._too_many_choices(state) or values is state.environment[self.variable]:
            return
        leaves = list(state.environment[self.variable])
        for choice in self.choices:
            chosen = None if len(self.choices) == 1 else self.first == choice
            for index, value in enumerate(values, choice):
                leaves[index] = value if chosen is None else jit.select(chosen, value, leaves[index])
        state.environment[self.variable] = leaves

    def flatten(self) -> Sequence[Value]:
        return (self.first,)

    def rebuild(self, parts: Sequence[Value]) -> Pointer:
        (first,) = parts
        return RegisterPointer(self.type, self.variable, first, self.choices if first.const is None else [first.const])

    def or_else(self, earlier: RegisterPointer) -> RegisterPointer:
        """Lanes that left an unrolled loop on an earlier turn still hold that turn's pointer."""
        if earlier.variable != self.variable or earlier.type is not self.type:
            return self
        return RegisterPointer(self.type, self.variable, self.first, sorted({*self.choices, *earlier.choices}))


class LanePointer(Pointer):
    """Into a variable in private memory, where the 16 lanes of each scalar lie side by side. Indices are clamped."""

    def __init__(self, type_: Type, base: Value, offset: Value) -> None:
        super().__init__(type_)
        self.base = base
        self.offset = offset

    def child(self, index: Value) -> Pointer:
        member, offset = self._step(index, explicit=False, clamp=True)
        return LanePointer(member, self.base, self.offset + offset * LANES)

    def _places(self) -> list[tuple[jit.Type, Value]]:
        return [
            (element, self.base + (offset + index * _stored_type(element).size) * LANES)
            for offset, element, length in self.type.runs(explicit=False)
            for index in range(length)
        ]

    def _offsets(self, element: jit.Type) -> Value:
        return self.offset + jit.lane_index() * element.size

    def load(self, state: State) -> Sequence[Value]:
        values = []
        for element, address in self._places():
            stored = _stored_type(element)
            if self.offset.uniform:
                value = jit.load(stored.vector, jit.at(address, self.offset))
            else:
                value = jit.gather(stored, address, self._offsets(stored), state.mask)
            values.append(_from_memory(value, element))
        return values

    def store(self, state: State, values: Sequence[Value]) -> None:
        for (element, address), value in zip(self._places(), values, strict=True):
            data = jit.splat(_to_memory(value))
            if self.offset.uniform:
                jit.update(jit.at(address, self.offset), data, state.mask)
            else:
                jit.scatter(address, self._offsets(_stored_type(element)), data, state.mask)

    def flatten(self) -> Sequence[Value]:
        return (self.offset,)

    def rebuild(self, parts: Sequence[Value]) -> Pointer:
        return LanePointer(self.type, self.base, parts[0])


class MemoryPointer(Pointer):
    """Into a buffer, push constants or workgroup memory."""

    def __init__(
        self, type_: Type, span: access.Span, storage: int, *, fixed: bool = False, explicit: bool = True
    ) -> None:
        super().__init__(type_)
        self.span = span
        self.storage = storage
        self.fixed = fixed
        self.explicit = explicit

    @staticmethod
    def from_parts(type_: PointerType, parts: Sequence[Value]) -> MemoryPointer:
        return MemoryPointer(type_.pointee, MemoryPointer._span(parts), type_.storage, explicit=type_.explicit)

    @staticmethod
    def _span(parts: Sequence[Value]) -> access.Span:
        return access.Span(parts[0], None, jit.const(I32, 0)) if len(parts) == 1 else access.Span(*parts)

    def moved(self, distance: Value, type_: Type) -> MemoryPointer:
        span = self.span._replace(offset=self.span.offset + distance)
        return MemoryPointer(type_, span, self.storage, fixed=self.fixed, explicit=self.explicit)

    def child(self, index: Value) -> Pointer:
        member, offset = self._step(index, self.explicit)
        return self.moved(offset, member)

    def _runs(self) -> list[tuple[access.Span, jit.Type, int]]:
        if self.type.opaque:
            raise TypeError("an image, a sampler or a logical pointer in memory that holds numbers")
        base, size, start = self.span
        return [(access.Span(base, size, start + at), leaf, count) for at, leaf, count in self.type.runs(self.explicit)]

    def load(self, state: State) -> Sequence[Value]:
        return [
            _from_memory(value, element)
            for span, element, length in self._runs()
            for value in access.load(span, _stored_type(element), length, state.mask, fixed=self.fixed)
        ]

    def store(self, state: State, values: Sequence[Value]) -> None:
        if self.storage == StorageClass.PushConstant:
            raise TypeError("push constants cannot be written")
        mask, first = state.effect_mask, 0
        for span, _, length in self._runs():
            access.store(span, [_to_memory(value) for value in values[first : first + length]], mask)
            first += length

    def flatten(self) -> Sequence[Value]:
        base, size, offset = self.span
        return (base + offset.sext(I64),) if size is None else (base, size, offset)

    def rebuild(self, parts: Sequence[Value]) -> Pointer:
        return MemoryPointer(self.type, self._span(parts), self.storage, fixed=self.fixed, explicit=self.explicit)
