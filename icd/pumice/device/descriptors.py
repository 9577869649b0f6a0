"""Descriptor set layouts, pipeline layouts, pools and update templates. Sets exist only in `pumice.stream`."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Sequence
from typing import Final, NamedTuple

from pumice.abi.errors import VulkanError
from pumice.device.sampler import Sampler
from pumice.jit import Stored
from pumice.shader.resources import DESCRIPTOR, MAX_DYNAMIC_BUFFERS, MAX_SETS, SET_HEADER, BindingLayout
from pumice.stream import descriptor_pools, handles, layouts
from pumice.stream.descriptors import DYNAMIC_BUFFERS, INLINE, type_number
from pumice.stream.handles import NativeObject

_LARGEST_SET: Final = 1 << 30  # bytes
_PLENTY: Final = 1 << 62
_FIRST_PLACES: Final = 16


class Binding(NamedTuple):
    number: int
    type: int
    length: int
    samplers: Sequence[Sampler] = ()  # immutable ones
    variable: bool = False

    @property
    def element_size(self) -> int:
        return 1 if self.type == INLINE else DESCRIPTOR.size


class SetLayout(NativeObject):
    kind = handles.SET_LAYOUT
    _in_use: list[SetLayout] = []  # destroyed, but with sets that are not

    def __init__(self, bindings: Iterable[Binding]) -> None:
        self._bindings = sorted(bindings, key=lambda each: each.number)
        variable = self._bindings[-1] if self._bindings and self._bindings[-1].variable else None
        places, entries, samplers, needs = [], [], [], [0] * layouts.DESCRIPTOR_TYPES
        size = fixed_size = SET_HEADER.size
        self.dynamic_count = 0
        for binding in self._bindings:
            number, type_, length = binding[:3]
            dynamic = type_ in DYNAMIC_BUFFERS
            places.append(BindingLayout(number, type_, length, size, self.dynamic_count if dynamic else -1))
            traits = {"is_inline": type_ == INLINE, "has_samplers": bool(binding.samplers)}
            entries.append(layouts.BINDING.pack(number=number, length=length, offset=size, **traits))
            for index, sampler in enumerate(binding.samplers):
                samplers.append(
                    layouts.IMMUTABLE_SAMPLER.pack(offset=size + index * DESCRIPTOR.size, sampler=sampler.address)
                )
            size += length * binding.element_size + DESCRIPTOR.size - 1 & -DESCRIPTOR.size
            self.dynamic_count += length * dynamic
            if binding is not variable:
                needs[type_number(type_)] += length
                fixed_size = size
        if fixed_size > _LARGEST_SET:
            raise VulkanError(f"a descriptor set of {size} bytes is past the limit of {_LARGEST_SET}")
        self.key = tuple(places)
        self.record = Stored.new(
            layouts.SET_LAYOUT,
            b"".join(entries + samplers),
            needs=needs,
            shape=hash(self.key),
            size=fixed_size,
            variable_length=min(variable.length, _LARGEST_SET // variable.element_size) if variable else 0,
            variable_type=type_number(variable.type) if variable else 0,
            variable_size=variable.element_size if variable else 0,
            binding_count=len(entries),
            sampler_count=len(samplers),
        )

    def dispose(self) -> None:
        super().dispose()
        self._in_use.append(self)
        for layout in [each for each in self._in_use if not each.record["sets"]]:
            if layout in self._in_use:
                self._in_use.remove(layout)


class PipelineLayout(NativeObject):
    kind = handles.PIPELINE_LAYOUT

    def __init__(self, sets: Sequence[SetLayout | None]) -> None:
        self._sets = [layout or SetLayout(()) for layout in sets]
        self.key = tuple(layout.key for layout in self._sets)
        counts = [layout.dynamic_count for layout in self._sets]
        if len(sets) > MAX_SETS or sum(counts) > MAX_DYNAMIC_BUFFERS:
            raise VulkanError(
                f"a pipeline layout may have {MAX_SETS} sets and {MAX_DYNAMIC_BUFFERS} dynamic buffers at most"
            )
        records = [layout.record.pointer for layout in self._sets]
        self.record = Stored.new(layouts.PIPELINE_LAYOUT, sets=records, dynamic_counts=counts, set_count=len(sets))


class DescriptorPool(NativeObject):
    kind = handles.DESCRIPTOR_POOL

    def __init__(self, max_sets: int, sizes: Iterable[tuple[int, int]]) -> None:
        given: dict[int, int] = {}
        for type_, count in sizes:
            given[type_number(type_)] = given.get(type_number(type_), 0) + count
        # Other drivers let a program use a type that it forgot to list, and programs have come to rely on it.
        counts = [given.get(number, _PLENTY) for number in range(layouts.DESCRIPTOR_TYPES)]
        self.record = Stored.new(layouts.DESCRIPTOR_POOL, sizes=counts, left=counts, max_sets=max_sets)
        self._places = array("I")

    def add_places(self) -> None:
        have = len(self._places)
        try:
            for _ in range(min(max(have, _FIRST_PLACES), self.record["max_sets"] - have)):
                self._places.append(handles.take_place())
        finally:
            self.record["places"], self.record["place_count"] = self._places.buffer_info()

    def dispose(self) -> None:
        if self._places:
            descriptor_pools.reset.load()(self.record.pointer, True)
        for place in self._places:
            handles.give_back(place)
        super().dispose()


class Update(NamedTuple):
    """A `VkDescriptorUpdateTemplateEntry`."""

    binding: int
    element: int
    length: int
    type: int
    offset: int
    stride: int


class UpdateTemplate(NativeObject):
    kind = handles.TEMPLATE

    def __init__(self, updates: Sequence[Update], bind_point: int) -> None:
        entries = [
            layouts.UPDATE.pack(binding=binding, element=element, count=count, type=type_, offset=offset, stride=stride)
            for binding, element, count, type_, offset, stride in updates
        ]
        self.record = Stored.new(layouts.TEMPLATE, b"".join(entries), count=len(entries), bind_point=bind_point)
