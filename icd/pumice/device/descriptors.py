"""Descriptor set layouts, pools and sets. A set is plain memory that shaders read directly."""

from __future__ import annotations

import struct
from collections.abc import Iterable, Iterator, Sequence
from typing import Final, NamedTuple

from pumice.abi import native, vk
from pumice.abi.errors import OutOfPoolMemory, VulkanError
from pumice.abi.handles import Object
from pumice.device.memory import Buffer
from pumice.device.sampler import Sampler
from pumice.shader.resources import DESCRIPTOR, MAX_DYNAMIC_BUFFERS, MAX_SETS, SET_HEADER, BindingLayout

INLINE: Final = vk.DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK
DYNAMIC_TYPES: Final = (vk.DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC, vk.DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC)
_BUFFER: Final = struct.Struct("<QII")
_VIEW, _SAMPLER = DESCRIPTOR.offset("view"), DESCRIPTOR.offset("sampler")


class Binding(NamedTuple):
    number: int
    type: int
    length: int
    samplers: Sequence[Sampler] = ()  # immutable ones
    variable: bool = False


def _bytes_for(type_: int, length: int) -> int:
    return length + -length % DESCRIPTOR.size if type_ == INLINE else length * DESCRIPTOR.size


class SetLayout(Object):
    def __init__(self, bindings: Iterable[Binding]) -> None:
        self.bindings = {binding.number: binding for binding in sorted(bindings, key=lambda each: each.number)}
        self.places: dict[int, BindingLayout] = {}
        self.size, self.dynamic_count = SET_HEADER.size, 0
        for number, type_, length, _, _ in self.bindings.values():
            dynamic = type_ in DYNAMIC_TYPES
            self.places[number] = BindingLayout(number, type_, length, self.size, self.dynamic_count if dynamic else -1)
            self.size += _bytes_for(type_, length)
            self.dynamic_count += length * dynamic
        self.key = tuple(self.places.values())

    def lengths(self, variable_length: int | None) -> dict[int, int]:
        return {
            number: min(variable_length, binding.length)
            if binding.variable and variable_length is not None
            else binding.length
            for number, binding in self.bindings.items()
        }


class PipelineLayout(Object):
    def __init__(self, sets: Sequence[SetLayout | None]) -> None:
        self.sets = [layout or SetLayout(()) for layout in sets]
        self.key = tuple(layout.key for layout in self.sets)
        self.first_dynamic = [
            sum(layout.dynamic_count for layout in self.sets[:index]) for index in range(len(sets) + 1)
        ]
        if len(sets) > MAX_SETS or self.first_dynamic[-1] > MAX_DYNAMIC_BUFFERS:
            raise VulkanError(
                f"a pipeline layout may have {MAX_SETS} sets and {MAX_DYNAMIC_BUFFERS} dynamic buffers at most"
            )


class DescriptorSet(Object):
    def __init__(self, layout: SetLayout, variable_length: int | None = None) -> None:
        self.layout = layout
        self.lengths = layout.lengths(variable_length)
        self.size = max(
            (place.offset + _bytes_for(place.type, self.lengths[number]) for number, place in layout.places.items()),
            default=SET_HEADER.size,
        )
        self._block = native.Block(self.size)
        self.address = self._block.address
        native.U32[self.address >> 2] = self.size
        for number, binding in layout.bindings.items():
            for index, sampler in enumerate(binding.samplers[: self.lengths[number]]):
                place = self.address + layout.places[number].offset + index * DESCRIPTOR.size
                native.U64[(place + _SAMPLER) >> 3] = sampler.address

    def copy_of(self, other: DescriptorSet) -> DescriptorSet:
        if other.layout.key == self.layout.key:
            native.copy(self.address, other.address, min(self.size, other.size))
        return self

    def slots(self, binding: int, element: int, count: int) -> Iterator[tuple[int, Binding]]:
        """The addresses of descriptors, or of an inline block's words. They run on into the bindings that follow."""
        places = self.layout.places
        for number in places if element + count > self.lengths.get(binding, 0) else (binding,):
            if number < binding:
                continue
            length, place = self.lengths[number], places[number]
            size, step = (1, 4) if place.type == INLINE else (DESCRIPTOR.size, 1)
            for index in range(element, min(length, element + count), step):
                yield self.address + place.offset + index * size, self.layout.bindings[number]
            count -= max(length - element, 0)
            element = max(element - length, 0)
            if count <= 0:
                return

    def copy_from(self, source: DescriptorSet, first: tuple[int, int], target: tuple[int, int], count: int) -> None:
        pairs = zip(source.slots(*first, count), self.slots(*target, count), strict=False)
        for (start, old), (address, binding) in pairs:
            if (old.type == INLINE) == (binding.type == INLINE):
                size = 4 if binding.type == INLINE else _SAMPLER if binding.samplers else DESCRIPTOR.size
                native.BYTES[address : address + size] = native.BYTES[start : start + size]


def write_buffer(address: int, buffer: Buffer | None, offset: int, size: int) -> None:
    start, size = buffer.range(offset, size) if buffer else (0, 0)
    reach = max(buffer.size - offset, 0) if buffer and size else 0
    _BUFFER.pack_into(native.BYTES, address, start, min(size, 0x7FFFFFFF), min(reach, 0x7FFFFFFF))


def write_view(address: int, record: int) -> None:
    native.U64[(address + _VIEW) >> 3] = record


def write_sampler(address: int, record: int) -> None:
    native.U64[(address + _SAMPLER) >> 3] = record


class DescriptorPool(Object):
    """Sets have memory of their own, so a pool only counts, and is never fragmented."""

    def __init__(self, max_sets: int, sizes: Iterable[tuple[int, int]]) -> None:
        self._max_sets = max_sets
        self._left: dict[int, int] = {}
        for type_, count in sizes:
            self._left[type_] = self._left.get(type_, 0) + count
        self.sets: dict[int, DescriptorSet] = {}  # by id()

    def _count(self, descriptor_set: DescriptorSet, sign: int) -> None:
        for number, length in descriptor_set.lengths.items():
            type_ = descriptor_set.layout.bindings[number].type
            # Other drivers let a program use a type that it forgot to list, and programs have come to rely on it.
            if type_ in self._left:
                self._left[type_] += sign * length

    def allocate(self, layout: SetLayout, variable_length: int) -> DescriptorSet:
        if len(self.sets) >= self._max_sets:
            raise OutOfPoolMemory
        descriptor_set = DescriptorSet(layout, variable_length)
        self.sets[id(descriptor_set)] = descriptor_set
        self._count(descriptor_set, -1)
        if min(self._left.values(), default=0) < 0:
            self.free(descriptor_set)
            raise OutOfPoolMemory
        return descriptor_set

    def free(self, descriptor_set: DescriptorSet) -> None:
        if self.sets.pop(id(descriptor_set), None):
            self._count(descriptor_set, 1)


EMPTY_SET: Final = DescriptorSet(SetLayout(()))
