"""Writing and copying descriptors. A set is plain memory that shaders read directly."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Final, NamedTuple

from pumice import jit
from pumice.abi import vk
from pumice.jit import I32, I64, Fields, Value, Var, when
from pumice.shader.resources import DESCRIPTOR, SET_HEADER
from pumice.stream import handles
from pumice.stream.arguments import CPointer
from pumice.stream.calls import Call
from pumice.stream.layouts import BINDING, IMAGE_VIEW, IMMUTABLE_SAMPLER, SET_LAYOUT, UPDATE

INLINE: Final = vk.DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK
WITH_SAMPLER: Final = (vk.DESCRIPTOR_TYPE_SAMPLER, vk.DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER)
DYNAMIC_BUFFERS: Final = (vk.DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC, vk.DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC)
_BUFFERS: Final = (vk.DESCRIPTOR_TYPE_UNIFORM_BUFFER, vk.DESCRIPTOR_TYPE_STORAGE_BUFFER, *DYNAMIC_BUFFERS)
_TEXEL_BUFFERS: Final = (vk.DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER, vk.DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER)
_LONGEST: Final = 0x7FFFFFFF


def type_number(type_: int) -> int:
    """A descriptor type's place in a pool's counts."""
    return min(type_, vk.DESCRIPTOR_TYPE_INPUT_ATTACHMENT + 1) + (type_ == vk.DESCRIPTOR_TYPE_MUTABLE_EXT)


def _is_among(type_: Value, types: tuple[int, ...]) -> Value:
    return type_.ult(32) & (jit.const(I32, sum(1 << each for each in types)).lshr(type_) & 1 != 0)


def start_set(header: Fields, layout: Fields, size: Value) -> None:
    """Give a set's memory its header and its immutable samplers."""
    header.assign(size=size, layout=layout.pointer)
    samplers = BINDING.element(layout.tail, layout.binding_count).pointer
    with jit.count(0, layout.sampler_count) as index:
        immutable = IMMUTABLE_SAMPLER.element(samplers, index)
        with when(immutable.offset < size.zext(I64)):
            DESCRIPTOR.at(header.pointer + immutable.offset).set("sampler", immutable.sampler)


class _Cursor:
    """A place among a set's descriptors, or an inline block's bytes. What does not fit goes on to the next binding."""

    def __init__(self, header: Fields, number: Value, element: Value) -> None:
        self._header, layout = header, SET_LAYOUT.at(header.layout)
        self._bindings, self._count = layout.tail, layout.binding_count
        self._element, self._index = Var(element), Var(jit.umin(number, self._count))
        # Bindings are usually numbered from 0 with no gaps, and none lies further on than its number.
        low = Var(jit.subtract_to_zero(self._index.get(), 1))
        with when(self._index.get() != 0), when(~BINDING.element(self._bindings, low.get()).number.ult(number)):
            low.set(0)
            with jit.loop() as halving:
                halving.break_if(low.get() >= self._index.get())
                middle = (low.get() + self._index.get()).lshr(1)
                before = BINDING.element(self._bindings, middle).number.ult(number)
                low.set(jit.select(before, middle + 1, low.get()))
                self._index.set(jit.select(before, self._index.get(), middle))

    def run(self) -> tuple[Fields, Value, Value]:
        """The binding, address and length of what lies ahead in one piece. Returns from the function at the end."""
        length = Var(I32)
        with jit.loop() as settling:
            with when(self._index.get() >= self._count, likely=False):
                jit.ret()
            binding = BINDING.element(self._bindings, self._index.get())
            room = jit.subtract_to_zero(self._header.size, binding.offset)  # a variable binding may be shorter
            length.set(jit.umin(binding.length, jit.select(binding.is_inline != 0, room, room.udiv(DESCRIPTOR.size))))
            settling.break_if(self._element.get().ult(length.get()))
            self._element.add(-length.get())
            self._index.add(1)
        binding, element = BINDING.element(self._bindings, self._index.get()), self._element.get()
        offset = binding.offset + jit.select(binding.is_inline != 0, element, element * DESCRIPTOR.size)
        return binding, jit.at(self._header.pointer, offset), length.get() - element

    def advance(self, count: Value) -> None:
        self._element.add(count)


def _write_buffer(call: Call, descriptor: Fields, source: Value) -> None:
    info = CPointer.to("VkDescriptorBufferInfo", source)
    handle, offset, wanted = info.buffer, info.offset, info.range
    with when(handle != 0, likely=True) as given:
        buffer = call.live(handles.BUFFER, handle)
        address, size = buffer.address, buffer.size
        reach = jit.select((address != 0) & (wanted != 0), jit.umin(jit.subtract_to_zero(size, offset), _LONGEST), 0)
        descriptor.assign(
            address=jit.select(reach != 0, address + offset, 0), range=jit.umin(wanted, reach), reach=reach
        )
    with given.otherwise():
        descriptor.assign(address=0, range=0, reach=0)


def _write_texel_buffer(call: Call, descriptor: Fields, source: Value) -> None:
    descriptor.set("view", call.address_or_null(handles.BUFFER_VIEW, jit.load(I64, source)))


def _write_image(call: Call, descriptor: Fields, source: Value, type_: Value, binding: Fields) -> None:
    """What a type does not use may be garbage, and with immutable samplers alone, so may the pointer."""
    info = CPointer.to("VkDescriptorImageInfo", source)
    with when(type_ != vk.DESCRIPTOR_TYPE_SAMPLER):
        view = IMAGE_VIEW.at(call.address_or_null(handles.IMAGE_VIEW, info.imageView))
        with when(view.pointer != 0) as given:
            descriptor.set("view", jit.select(type_ == vk.DESCRIPTOR_TYPE_STORAGE_IMAGE, view.stored, view.sampled))
        with given.otherwise():
            descriptor.set("view", 0)
    with when(_is_among(type_, WITH_SAMPLER) & (binding.has_samplers == 0)):
        descriptor.set("sampler", call.address_or_null(handles.SAMPLER, info.sampler))


@contextmanager
def _until_done(count: Value) -> Iterator[Var]:
    left = Var(count)
    with jit.loop() as runs:
        runs.break_if(left.get() == 0)
        yield left


class _Update(NamedTuple):
    """An UPDATE whose data has been found."""

    binding: Value
    element: Value
    length: Value
    type: Value
    source: Value
    stride: Value


def _write_run(call: Call, binding: Fields, address: Value, update: _Update) -> None:
    """Write descriptors that all lie in one binding, which is no inline block."""

    def each(write: Callable[..., None], *more: object) -> None:
        with jit.count(0, update.length) as index:
            write(call, DESCRIPTOR.element(address, index), update.source + index.zext(I64) * update.stride, *more)

    with when(_is_among(update.type, _BUFFERS)) as buffers:
        each(_write_buffer)
    with buffers.otherwise():
        with when(_is_among(update.type, _TEXEL_BUFFERS), likely=False) as texels:
            each(_write_texel_buffer)
        with texels.otherwise():
            each(_write_image, update.type, binding)


@jit.subroutine(I64, I64, SET_HEADER, I32, I32, I32, I32, I64, I64)
def _write_runs(name: Value, first_argument: Value, header: Fields, *values: Value) -> None:
    call, update = Call(name, first_argument), _Update(*values)
    cursor, source = _Cursor(header, update.binding, update.element), Var(update.source)
    with _until_done(update.length) as left:
        binding, address, length = cursor.run()
        length, is_inline = jit.umin(length, left.get()), update.type == INLINE
        message = "a write of descriptor type {} to binding {}, of another"
        call.refuse_if(is_inline != (binding.is_inline != 0), message, update.type, binding.number)
        start = source.add(length.zext(I64) * jit.select(is_inline, 1, update.stride))
        with when(is_inline) as inline:
            jit.copy(address, start, length)
        with inline.otherwise():
            _write_run(call, binding, address, update._replace(length=length, source=start))
        cursor.advance(length)
        left.add(-length)


def _apply(call: Call, header: Fields, update: _Update) -> None:
    """The usual write stays within one binding, whose number is its place. That one needs no search."""
    layout = SET_LAYOUT.at(header.layout)
    binding, end = BINDING.element(layout.tail, update.binding), update.element.zext(I64) + update.length.zext(I64)
    with jit.loop() as once:
        with when(update.binding.ult(layout.binding_count), likely=True):
            start = binding.offset.zext(I64)
            usual = (binding.number == update.binding) & (binding.is_inline == 0) & (update.type != INLINE)
            usual &= (end <= binding.length.zext(I64)) & (start + end * DESCRIPTOR.size <= header.size.zext(I64))
            with when(usual, likely=True):
                _write_run(call, binding, DESCRIPTOR.element(header.pointer + start, update.element).pointer, update)
                once.break_if(usual)
        call.check(_write_runs(*call.identity, header, *update))
        once.break_if(jit.const(jit.BOOL, 1))


def write(call: Call, header: Fields, given: CPointer) -> None:
    """Carry out a VkWriteDescriptorSet, on this set whichever it names."""
    type_, buffers, images, texels = given.descriptorType, given.pBufferInfo, given.pImageInfo, given.pTexelBufferView
    assert buffers.item_size == images.item_size
    source = Var(jit.select(_is_among(type_, _BUFFERS), buffers.address, images.address))
    stride = Var(jit.const(I64, images.item_size))
    with when(_is_among(type_, _TEXEL_BUFFERS), likely=False):
        source.set(texels.address)
        stride.set(texels.item_size)
    with when(type_ == INLINE, likely=False):
        block = given.find(vk.STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET_INLINE_UNIFORM_BLOCK)
        call.refuse_if(~block.present, "a write to an inline uniform block has no data")
        source.set(block.pData.address)
    place = given.dstBinding, given.dstArrayElement, given.descriptorCount
    _apply(call, header, _Update(*place, type_, source.get(), stride.get()))


def apply_template(call: Call, header: Fields, template: Fields, data: Value) -> None:
    with jit.count(0, template.count) as index:
        each = UPDATE.element(template.tail, index)
        _apply(
            call, header, _Update(each.binding, each.element, each.count, each.type, data + each.offset, each.stride)
        )


@jit.subroutine(SET_HEADER, SET_HEADER, I64)
def copy(source_set: Fields, target_set: Fields, address: Value) -> None:
    """Carry out the VkCopyDescriptorSet at an address."""
    given = CPointer.to("VkCopyDescriptorSet", address)
    source = _Cursor(source_set, given.srcBinding, given.srcArrayElement)
    target = _Cursor(target_set, given.dstBinding, given.dstArrayElement)
    with _until_done(given.descriptorCount) as left:
        (old, start, available), (new, place, room) = source.run(), target.run()
        length = jit.umin(jit.umin(available, room), left.get())
        with when((old.is_inline == new.is_inline) & (new.has_samplers == 0)):
            jit.copy(place, start, jit.select(new.is_inline != 0, length, length * DESCRIPTOR.size))
        with when((old.is_inline == 0) & (new.has_samplers != 0)), jit.count(0, length) as index:
            DESCRIPTOR.element(place, index).set("view", DESCRIPTOR.element(start, index).view)
        source.advance(length)
        target.advance(length)
        left.add(-length)
