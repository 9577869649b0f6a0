"""Finds what a shader's resource variables are bound to. Whatever is missing or out of range is a null descriptor."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from pumice import jit
from pumice.abi import vk
from pumice.abi.spv import Decoration, StorageClass
from pumice.jit import I32, I64, Value
from pumice.shader import access
from pumice.shader.pointers import MemoryPointer, Pointer
from pumice.shader.resources import BINDINGS, DESCRIPTOR, SET_HEADER, BindingLayout
from pumice.shader.state import State
from pumice.spirv.types import Handle, Repeated, Struct, Type


class _Binding(NamedTuple):
    bindings: Value
    set: int
    layout: BindingLayout
    storage: int
    fixed: bool

    def _set(self) -> tuple[Value, Value]:
        address = BINDINGS.fixed(self.bindings).item("sets", self.set)
        return address, SET_HEADER.fixed(address).size

    def field(self, index: Value, name: str) -> Value:
        address, size = self._set()
        type_, field_offset, _ = DESCRIPTOR.fields[name]
        offset = index * DESCRIPTOR.size + self.layout.offset
        exists = index.ult(self.layout.length) & offset.ult(size)
        if self.layout.type == vk.DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK:
            return jit.const(type_, 0)
        if index.uniform:
            return jit.load_fixed(type_, jit.select(exists, jit.at(address, offset), access.zeros()) + field_offset)
        return jit.gather(type_, address + field_offset, offset, exists)

    def _dynamic_offset(self, number: Value) -> Value:
        bindings = BINDINGS.fixed(self.bindings)
        offsets = bindings.item("dynamic_offsets", self.set)
        exists = number.ult(bindings.item("dynamic_counts", self.set).zext(I32))
        if number.uniform:
            return jit.load_fixed(I32, jit.select(exists, jit.at(offsets, number * I32.size), access.zeros()))
        return jit.gather(I32, offsets, number * I32.size, exists)

    def span(self, index: Value) -> access.Span:
        start = jit.const(I32, 0)
        if self.layout.type == vk.DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK:
            address, size = self._set()
            size = jit.umin(jit.subtract_to_zero(size, self.layout.offset), self.layout.length)
            return access.Span(address + self.layout.offset, size, start)
        address, size = self.field(index, "address"), self.field(index, "range")
        if self.layout.dynamic_index >= 0:
            shift = self._dynamic_offset(index + self.layout.dynamic_index)
            address += shift.zext(I64)
            size = jit.umin(size, jit.subtract_to_zero(self.field(index, "reach"), shift))
        return access.Span(address, size, start)


class DescriptorPointer(Pointer):
    """To an image or a sampler, or to an array of descriptors."""

    def __init__(self, type_: Type, binding: _Binding, index: Value) -> None:
        super().__init__(type_)
        self._binding = binding
        self._index = index

    def child(self, index: Value) -> Pointer:
        if not isinstance(self.type, Repeated):
            raise TypeError("an index into a descriptor")
        return _point(self.type.element, self._binding, self._index * self.type.length + index.sext(I32))

    def load(self, state: State) -> Sequence[Value]:
        if isinstance(self.type, Repeated) and self.type.leaves:
            children = (self.child(jit.const(I32, index)) for index in range(self.type.length))
            return [part for child in children for part in child.load(state)]
        if not isinstance(self.type, Handle):
            raise TypeError("not an image or a sampler")
        return [self._binding.field(self._index, str(name)) for name in self.type.signature]

    def flatten(self) -> Sequence[Value]:
        return (self._index,)

    def rebuild(self, parts: Sequence[Value]) -> Pointer:
        return DescriptorPointer(self.type, self._binding, parts[0])


class EitherPointer(Pointer):
    """One of two arrays of buffers. The choice is made once an index has picked a buffer from each."""

    def __init__(self, condition: Value, if_true: Pointer, if_false: Pointer) -> None:
        super().__init__(if_true.type)
        self._condition = condition
        self._pointers = (if_true, if_false)

    def child(self, index: Value) -> Pointer:
        yes, no = (pointer.child(index) for pointer in self._pointers)
        if not (isinstance(yes, MemoryPointer) and isinstance(no, MemoryPointer)):
            return EitherPointer(self._condition, yes, no)
        parts = [jit.select(self._condition, *pair) for pair in zip(yes.flatten(), no.flatten(), strict=True)]
        return MemoryPointer(yes.type, access.Span(*parts), yes.storage)

    def flatten(self) -> Sequence[Value]:
        return (self._condition, *self._pointers[0].flatten(), *self._pointers[1].flatten())

    def rebuild(self, parts: Sequence[Value]) -> Pointer:
        yes, no = self._pointers
        middle = 1 + len(yes.flatten())
        return EitherPointer(parts[0], yes.rebuild(parts[1:middle]), no.rebuild(parts[middle:]))


def _point(type_: Type, binding: _Binding, index: Value) -> Pointer:
    if isinstance(type_, Struct):
        return MemoryPointer(type_, binding.span(index), binding.storage, fixed=binding.fixed)
    return DescriptorPointer(type_, binding, index)


def _is_read_only(state: State, variable: int, type_: Type, storage: int) -> bool:
    while isinstance(type_, Repeated):
        type_ = type_.element
    if not isinstance(type_, Struct):
        return False
    if storage == StorageClass.Uniform and Decoration.BufferBlock not in type_.own_decorations:
        return True
    own = state.source.module.decorations[variable]
    if any(Decoration.Volatile in each or Decoration.Coherent in each for each in (own, *type_.decorations)):
        return False
    # A writable binding may alias this one, and a barrier may then order the two.
    unwritten = Decoration.NonWritable in own or all(Decoration.NonWritable in each for each in type_.decorations)
    return unwritten and Decoration.Aliased not in own and not state.source.has_barriers


def resource(state: State, variable: int, type_: Type, storage: int) -> Pointer:
    decorations = state.source.module.decorations[variable]
    number, binding = (decorations.get(name, [0])[0] for name in (Decoration.DescriptorSet, Decoration.Binding))
    sets = state.source.key.sets
    layout = next((each for each in sets[number] if each.binding == binding), None) if number < len(sets) else None
    if layout is None:
        number, layout = 0, BindingLayout(binding, vk.DESCRIPTOR_TYPE_SAMPLER, 0, 0, -1)
    fixed = _is_read_only(state, variable, type_, storage)
    bound = _Binding(state.stage.bindings, number, layout, storage, fixed)
    return _point(type_, bound, jit.const(I32, 0))
