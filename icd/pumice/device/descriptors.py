"""Descriptor set layouts, pools and sets. A set is plain memory that shaders read directly."""

from __future__ import annotations

import struct
from collections.abc import Iterable, Iterator, Sequence
from typing import Final, NamedTuple

from pumice.abi import native, vk
from pumice.abi.errors import OutOfPoolMemory, VulkanError
from pumice.abi.handles import Object, objects, register, unregister
from pumice.device.memory import Buffer
from pumice.device.sampler import Sampler
from pumice.shader.resources import DESCRIPTOR, MAX_DYNAMIC_BUFFERS, MAX_SETS, SET_HEADER, BindingLayout

INLINE: Final = vk.DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK
DYNAMIC_TYPES: Final = (vk.DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC, vk.DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC)
_BUFFER: Final = struct.Struct("<QII")
_BLOCK_BYTES: Final = 4096
_NO_BLOCK: Final = native.Block(0)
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
    needs: tuple[tuple[int, int], ...]  # from the pool: types and counts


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
        self.is_variable = any(binding.variable for binding in self.bindings.values())
        self.whole = self.shape(None)

    def shape(self, variable_length: int | None) -> Shape:
        lengths: dict[int, int] = {}
        needs: dict[int, int] = {}
        size = SET_HEADER.size
        for number, type_, length, _, variable in self.bindings.values():
            lengths[number] = min(variable_length, length) if variable and variable_length is not None else length
            needs[type_] = needs.get(type_, 0) + lengths[number]
            size = self.places[number].offset + _bytes_for(type_, lengths[number])
        return Shape(size, lengths, tuple(needs.items()))


class PipelineLayout(Object):
    def __init__(self, sets: Sequence[SetLayout | None]) -> None:
        self.sets = [layout or SetLayout(()) for layout in sets]
        self.key = tuple(layout.key for layout in self.sets)
        firsts = [sum(layout.dynamic_count for layout in self.sets[:index]) for index in range(MAX_SETS + 1)]
        if len(sets) > MAX_SETS or firsts[-1] > MAX_DYNAMIC_BUFFERS:
            raise VulkanError(
                f"a pipeline layout may have {MAX_SETS} sets and {MAX_DYNAMIC_BUFFERS} dynamic buffers at most"
            )
        # Each set's first dynamic offset, for the machine code that binds sets. This address is the handle.
        self._block = native.Block(4 * len(firsts))
        self.address = self._block.address
        struct.pack_into(f"<{len(firsts)}I", native.BYTES, self.address, *firsts)


class DescriptorSet(Object):
    """Made by a `SetMaker`. `block` holds its memory, which is zero at first."""

    def __init__(self, layout: SetLayout, shape: Shape, block: native.Block, address: int) -> None:
        self.layout = layout
        self.shape = shape
        self.address = address
        self._block = block

    def runs(self, binding: int, element: int, count: int) -> list[tuple[Binding, int, int]]:
        """The binding, address and length of each run of descriptors, or of an inline block's bytes.

        What does not fit goes on into the bindings that follow.
        """
        layout, lengths, runs = self.layout, self.shape.lengths, []
        fits = element + count <= lengths.get(binding, -1)
        for number in (binding,) if fits else [number for number in layout.places if number >= binding]:
            length, place = lengths[number], layout.places[number]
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


class SetMaker:
    """Cuts sets from small blocks. A block is freed with the last of its sets, so no memory is ever reused dirty."""

    def __init__(self) -> None:
        self._block = _NO_BLOCK
        self._free = self._end = 0

    def make(self, layout: SetLayout, shape: Shape, start: DescriptorSet | None = None) -> DescriptorSet:
        """The set begins with the descriptors of `start`, if that is laid out alike."""
        size, address = shape.size, self._free
        if address + size > self._end:
            self._block = native.Block(max(size, _BLOCK_BYTES))
            address = self._block.address
            self._end = address + self._block.size
        self._free = address + size
        if start and start.shape == shape and start.layout.key == layout.key:
            native.BYTES[address : address + size] = native.BYTES[start.address : start.address + size]
        native.U32[address >> 2] = size
        for offset, sampler in layout.samplers:
            if offset < size:
                native.U64[(address + offset) >> 3] = sampler
        return DescriptorSet(layout, shape, self._block, address)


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
    """A pool only counts, and is never fragmented. It gives its sets their handles."""

    def __init__(self, max_sets: int, sizes: Iterable[tuple[int, int]]) -> None:
        self._max_sets = max_sets
        self._sizes: dict[int, int] = {}
        for type_, count in sizes:
            self._sizes[type_] = self._sizes.get(type_, 0) + count
        self._left = dict(self._sizes)
        self._maker = SetMaker()
        self._handles: set[int] = set()

    def allocate(self, layouts: Sequence[SetLayout], variable_lengths: Iterable[int]) -> list[int]:
        """All of the sets, or none."""
        shapes = [
            layout.shape(length) if layout.is_variable else layout.whole
            for layout, length in zip(layouts, variable_lengths, strict=False)
        ]
        left = dict(self._left)
        for shape in shapes:
            for type_, count in shape.needs:
                # Other drivers let a program use a type that it forgot to list, and programs have come to rely on it.
                if type_ in left:
                    left[type_] -= count
        if len(self._handles) + len(shapes) > self._max_sets or min(left.values(), default=0) < 0:
            raise OutOfPoolMemory
        handles = [register(each, each.address) for each in map(self._maker.make, layouts, shapes)]
        self._left = left
        self._handles.update(handles)
        return handles

    def free(self, descriptor_set: DescriptorSet) -> None:
        if descriptor_set.handle in self._handles:
            self._handles.remove(descriptor_set.handle)
            unregister(descriptor_set)
            for type_, count in descriptor_set.shape.needs:
                if type_ in self._left:
                    self._left[type_] += count

    def reset(self) -> None:
        for handle in self._handles:
            del objects[handle]
        self._handles, self._left = set(), dict(self._sizes)


_NO_BINDINGS: Final = SetLayout(())
EMPTY_SET: Final = SetMaker().make(_NO_BINDINGS, _NO_BINDINGS.whole)
