"""Resource descriptors: layouts, pools, sets, updates and update templates."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import Final

from pumice.abi import native, vk
from pumice.abi.boundary import entry_point
from pumice.abi.errors import VulkanError
from pumice.abi.handles import Object, objects, register, unregister
from pumice.abi.structs import Pointer, ffi, find, objects_at
from pumice.device import descriptors, limits
from pumice.device.commands import CommandBuffer
from pumice.device.descriptors import INLINE, Binding, DescriptorPool, DescriptorSet, PipelineLayout, SetLayout
from pumice.device.device import Device
from pumice.shader.resources import DESCRIPTOR

_WITH_SAMPLER: Final = (vk.DESCRIPTOR_TYPE_SAMPLER, vk.DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER)
_TEXEL_BUFFERS: Final = (vk.DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER, vk.DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER)
_BUFFERS: Final = (vk.DESCRIPTOR_TYPE_UNIFORM_BUFFER, vk.DESCRIPTOR_TYPE_STORAGE_BUFFER, *descriptors.DYNAMIC_TYPES)
_BUFFER_INFO: Final = struct.Struct("<3Q")
_IMAGE_INFO: Final = struct.Struct("<2Q")
_INFO_SIZE: Final = 24  # of both
_SIZE: Final = DESCRIPTOR.size
_WRITE: Final = struct.Struct("<24x4I3Q")  # VkWriteDescriptorSet, from dstBinding on
_TARGET: Final = 16  # the offset of its dstSet

# A run of descriptors to write: binding, element, count, type, and the offset and stride of its data.
# A plain write is a template's entry whose data starts at address 0.
_Entry = tuple[int, int, int, int, int, int]


class UpdateTemplate(Object):
    def __init__(self, entries: Sequence[_Entry], bind_point: int) -> None:
        self.entries = entries
        self.bind_point = bind_point


def _record_of(handle: int) -> int:
    return objects[handle].address if handle else 0


def _apply(target: DescriptorSet, entry: _Entry, data: int = 0) -> None:
    number, element, count, type_, source, stride = entry
    source += data
    for binding, start, length in target.runs(number, element, count):
        if (type_ == INLINE) != (binding.type == INLINE):
            raise VulkanError(f"a write of descriptor type {type_} to a binding of type {binding.type}")
        if type_ == INLINE:
            native.BYTES[start : start + length] = native.BYTES[source : source + length]
            source += length
            continue
        for address in range(start, start + length * _SIZE, _SIZE):
            if type_ in _BUFFERS:
                handle, offset, size = _BUFFER_INFO.unpack_from(native.BYTES, source)
                descriptors.write_buffer(address, objects[handle], offset, size)
            elif type_ in _TEXEL_BUFFERS:
                descriptors.write_view(address, _record_of(int.from_bytes(native.BYTES[source : source + 8], "little")))
            else:
                sampler, view = _IMAGE_INFO.unpack_from(native.BYTES, source)
                if type_ != vk.DESCRIPTOR_TYPE_SAMPLER:
                    descriptors.write_view(address, _record_of(view))
                if type_ in _WITH_SAMPLER and not binding.samplers:
                    descriptors.write_sampler(address, _record_of(sampler))
            source += stride


def _write(target: DescriptorSet, address: int) -> None:
    """Carry out the VkWriteDescriptorSet at `address`."""
    number, element, count, type_, images, buffers, texel_buffers = _WRITE.unpack_from(native.BYTES, address)
    if type_ == INLINE:
        write = ffi.cast("VkWriteDescriptorSet *", address)
        block = find(write, vk.STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET_INLINE_UNIFORM_BLOCK)
        source, stride = native.address_of(block.pData), 0
    elif type_ in _TEXEL_BUFFERS:
        source, stride = texel_buffers, 8
    else:
        source, stride = buffers if type_ in _BUFFERS else images, _INFO_SIZE
    _apply(target, (number, element, count, type_, source, stride))


def _addresses(writes: Pointer, count: int) -> range:
    start = native.address_of(writes)
    return range(start, start + count * _WRITE.size, _WRITE.size)


def _bindings(info: Pointer, *, with_samplers: bool) -> list[Binding]:
    extra = find(info, vk.STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_BINDING_FLAGS_CREATE_INFO)
    bindings = []
    for index in range(info.bindingCount):
        each = info.pBindings[index]
        flags = extra.pBindingFlags[index] if extra and extra.bindingCount else 0
        immutable = with_samplers and each.descriptorType in _WITH_SAMPLER and each.pImmutableSamplers
        samplers = objects_at(each.pImmutableSamplers, each.descriptorCount) if immutable else []
        variable = bool(flags & vk.DESCRIPTOR_BINDING_VARIABLE_DESCRIPTOR_COUNT_BIT)
        bindings.append(Binding(each.binding, each.descriptorType, each.descriptorCount, samplers, variable))
    return bindings


@entry_point
def vkCreateDescriptorSetLayout(device: Device, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    out[0] = register(SetLayout(_bindings(info, with_samplers=True)))


@entry_point
def vkDestroyDescriptorSetLayout(device: Device, layout: SetLayout | None, allocator: Pointer) -> None:
    unregister(layout)


@entry_point
def vkGetDescriptorSetLayoutSupport(device: Device, info: Pointer, support: Pointer) -> None:
    bindings = _bindings(info, with_samplers=False)
    room = 2 * limits.MAX_DESCRIPTORS * 8 - sum(binding.length for binding in bindings if not binding.variable)
    variable = next((binding for binding in bindings if binding.variable), None)
    support.supported = room >= (variable.length if variable else 0)
    if extra := find(support, vk.STRUCTURE_TYPE_DESCRIPTOR_SET_VARIABLE_DESCRIPTOR_COUNT_LAYOUT_SUPPORT):
        most = limits.MAX_INLINE_UNIFORM_BLOCK_SIZE if variable and variable.type == INLINE else limits.MAX_DESCRIPTORS
        extra.maxVariableDescriptorCount = max(min(room, most), 0) if variable else 0


@entry_point
def vkCreatePipelineLayout(device: Device, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    layout = PipelineLayout(objects_at(info.pSetLayouts, info.setLayoutCount))
    out[0] = register(layout, layout.address)


@entry_point
def vkDestroyPipelineLayout(device: Device, layout: PipelineLayout | None, allocator: Pointer) -> None:
    unregister(layout)


@entry_point
def vkCreateDescriptorPool(device: Device, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    sizes = [
        (info.pPoolSizes[index].type, info.pPoolSizes[index].descriptorCount) for index in range(info.poolSizeCount)
    ]
    out[0] = register(DescriptorPool(info.maxSets, sizes))


@entry_point
def vkDestroyDescriptorPool(device: Device, pool: DescriptorPool | None, allocator: Pointer) -> None:
    if pool:
        pool.reset()
        unregister(pool)


@entry_point
def vkResetDescriptorPool(device: Device, pool: DescriptorPool, flags: int) -> None:
    pool.reset()


@entry_point
def vkAllocateDescriptorSets(device: Device, info: Pointer, out: Pointer) -> None:
    pool, count = objects[info.descriptorPool], info.descriptorSetCount
    extra = find(info, vk.STRUCTURE_TYPE_DESCRIPTOR_SET_VARIABLE_DESCRIPTOR_COUNT_ALLOCATE_INFO)
    lengths = extra.pDescriptorCounts[0:count] if extra and extra.descriptorSetCount else [0] * count
    try:
        out[0:count] = pool.allocate(objects_at(info.pSetLayouts, count), lengths)
    except VulkanError:
        out[0:count] = [0] * count
        raise


@entry_point
def vkFreeDescriptorSets(device: Device, pool: DescriptorPool, count: int, sets: Pointer) -> None:
    for each in objects_at(sets, count):
        if each:
            pool.free(each)


@entry_point
def vkUpdateDescriptorSets(device: Device, write_count: int, writes: Pointer, copy_count: int, copies: Pointer) -> None:
    for address in _addresses(writes, write_count):
        _write(objects[native.U64[(address + _TARGET) >> 3]], address)
    for index in range(copy_count):
        copy = copies[index]
        source, target = (copy.srcBinding, copy.srcArrayElement), (copy.dstBinding, copy.dstArrayElement)
        objects[copy.dstSet].copy_from(objects[copy.srcSet], source, target, copy.descriptorCount)


@entry_point
def vkCreateDescriptorUpdateTemplate(device: Device, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    given = [info.pDescriptorUpdateEntries[index] for index in range(info.descriptorUpdateEntryCount)]
    entries = [
        (each.dstBinding, each.dstArrayElement, each.descriptorCount, each.descriptorType, each.offset, each.stride)
        for each in given
    ]
    out[0] = register(UpdateTemplate(entries, info.pipelineBindPoint))


@entry_point
def vkDestroyDescriptorUpdateTemplate(device: Device, template: UpdateTemplate | None, allocator: Pointer) -> None:
    unregister(template)


@entry_point
def vkUpdateDescriptorSetWithTemplate(
    device: Device, target: DescriptorSet, template: UpdateTemplate, data: Pointer
) -> None:
    for entry in template.entries:
        _apply(target, entry, native.address_of(data))


@entry_point
def vkCmdPushDescriptorSet(
    commands: CommandBuffer, bind_point: int, layout: PipelineLayout, number: int, count: int, writes: Pointer
) -> None:
    target = commands.push_set(bind_point, layout, number)
    for address in _addresses(writes, count):
        _write(target, address)


@entry_point
def vkCmdPushDescriptorSetWithTemplate(
    commands: CommandBuffer, template: UpdateTemplate, layout: PipelineLayout, number: int, data: Pointer
) -> None:
    target = commands.push_set(template.bind_point, layout, number)
    for entry in template.entries:
        _apply(target, entry, native.address_of(data))
