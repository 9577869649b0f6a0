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
_LONGEST: Final = 0x7FFFFFFF
_VIEW, _SAMPLER = DESCRIPTOR.offset("view"), DESCRIPTOR.offset("sampler")


class Binding(NamedTuple):
    number: int
    type: int
    length: int
    samplers: Sequence[Sampler] = ()  # immutable ones
    variable: bool = False


class Shape(NamedTuple):
    """A set's extent, once the length of any variable binding is known."""

    size: int  # in bytes
    lengths: dict[int, int]  # by binding
    needs: dict[int, int]  # descriptors from the pool, by type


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
        # Where each immutable sampler goes in a set, and the address of its record.
        self.samplers = [
            (self.places[number].offset + index * DESCRIPTOR.size + _SAMPLER, sampler.address)
            for number, binding in self.bindings.items()
            for index, sampler in enumerate(binding.samplers)
        ]
        self._variable = any(binding.variable for binding in self.bindings.values())
        self._whole = self._shape(None)

    def _shape(self, variable_length: int | None) -> Shape:
        lengths: dict[int, int] = {}
        needs: dict[int, int] = {}
        size = SET_HEADER.size
        for number, type_, length, _, variable in self.bindings.values():
            lengths[number] = min(variable_length, length) if variable and variable_length is not None else length
            needs[type_] = needs.get(type_, 0) + lengths[number]
            size = self.places[number].offset + _bytes_for(type_, lengths[number])
        return Shape(size, lengths, needs)

    def shape(self, variable_length: int | None) -> Shape:
        return self._shape(variable_length) if self._variable else self._whole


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
    def __init__(
        self, layout: SetLayout, variable_length: int | None = None, start: DescriptorSet | None = None
    ) -> None:
        """The set begins with the descriptors of `start`, if that is laid out alike."""
        self.layout = layout
        size, self.lengths, self.needs = layout.shape(variable_length)
        self._block = native.Block(size)
        self.address = address = self._block.address
        if start and start.layout.key == layout.key and start.lengths == self.lengths:
            native.BYTES[address : address + size] = native.BYTES[start.address : start.address + size]
        native.U32[address >> 2] = size
        for offset, sampler in layout.samplers:
            if offset < size:
                native.U64[(address + offset) >> 3] = sampler

    def runs(self, binding: int, element: int, count: int) -> list[tuple[Binding, int, int]]:
        """The binding, address and length of each run of descriptors, or of an inline block's bytes.

        What does not fit goes on into the bindings that follow.
        """
        layout, runs = self.layout, []
        fits = element + count <= self.lengths.get(binding, -1)
        for number in (binding,) if fits else [number for number in layout.places if number >= binding]:
            length, place = self.lengths[number], layout.places[number]
            taken = min(length - element, count)
            if taken > 0:
                size = 1 if place.type == INLINE else DESCRIPTOR.size
                runs.append((layout.bindings[number], self.address + place.offset + element * size, taken))
                count -= taken
            element = max(element - length, 0)
        return runs

    def _slots(self, binding: int, element: int, count: int) -> Iterator[tuple[int, Binding]]:
        """The address of each descriptor, or of each word of an inline block."""
        for own, address, length in self.runs(binding, element, count):
            size, step = (1, 4) if own.type == INLINE else (DESCRIPTOR.size, 1)
            for index in range(0, length, step):
                yield address + index * size, own

    def copy_from(self, source: DescriptorSet, first: tuple[int, int], target: tuple[int, int], count: int) -> None:
        pairs = zip(source._slots(*first, count), self._slots(*target, count), strict=False)
        for (start, old), (address, binding) in pairs:
            if (old.type == INLINE) == (binding.type == INLINE):
                size = 4 if binding.type == INLINE else _SAMPLER if binding.samplers else DESCRIPTOR.size
                native.BYTES[address : address + size] = native.BYTES[start : start + size]


def write_buffer(address: int, buffer: Buffer | None, offset: int, size: int) -> None:
    reach = buffer.size - offset if buffer and buffer.address else 0
    if buffer and reach > 0 and size:
        reach = reach if reach < _LONGEST else _LONGEST
        _BUFFER.pack_into(native.BYTES, address, buffer.address + offset, size if size < reach else reach, reach)
    else:
        _BUFFER.pack_into(native.BYTES, address, 0, 0, 0)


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
        for type_, length in descriptor_set.needs.items():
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
