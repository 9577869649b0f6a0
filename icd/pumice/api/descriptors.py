"""Resource descriptors: layouts, pools, sets, updates and update templates."""

from __future__ import annotations

from pumice import jit
from pumice.abi import vk
from pumice.abi.boundary import entry_point
from pumice.abi.handles import register, unregister
from pumice.abi.structs import Pointer, find, objects_at
from pumice.device import limits
from pumice.device.descriptors import Binding, DescriptorPool, PipelineLayout, SetLayout, Update, UpdateTemplate
from pumice.device.device import Device
from pumice.jit import I32, I64, Value, Var, when
from pumice.stream import descriptor_pools, descriptors, handles
from pumice.stream.arguments import CPointer
from pumice.stream.calls import Call, generated
from pumice.stream.descriptors import INLINE, WITH_SAMPLER


def _bindings(info: Pointer, *, with_samplers: bool) -> list[Binding]:
    extra = find(info, vk.STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_BINDING_FLAGS_CREATE_INFO)
    bindings = []
    for index in range(info.bindingCount):
        each = info.pBindings[index]
        flags = extra.pBindingFlags[index] if extra and extra.bindingCount else 0
        immutable = with_samplers and each.descriptorType in WITH_SAMPLER and each.pImmutableSamplers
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
    out[0] = register(PipelineLayout(objects_at(info.pSetLayouts, info.setLayoutCount)))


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
    unregister(pool)


@generated
def vkResetDescriptorPool(call: Call, device: Value, pool: Value, flags: Value) -> None:
    descriptor_pools.reset(call.live(handles.DESCRIPTOR_POOL, pool), False)


@generated
def vkAllocateDescriptorSets(call: Call, device: Value, info: CPointer, out: CPointer) -> None:
    """All of the sets, or none."""
    count, made = info.descriptorSetCount, Var(jit.const(I32, 0))

    def undo() -> None:
        with out.each(made.get()) as handle:
            descriptor_pools.free(handles.Live(handles.DESCRIPTOR_SET, handle))
        jit.fill(out.address, 0, count.zext(I64) * out.item_size)

    call.clean_up = undo
    pool = call.live(handles.DESCRIPTOR_POOL, info.descriptorPool)
    extra = info.find(vk.STRUCTURE_TYPE_DESCRIPTOR_SET_VARIABLE_DESCRIPTOR_COUNT_ALLOCATE_INFO)
    with jit.count(0, count) as index:
        length, layout = Var(jit.const(I32, 0)), call.live(handles.SET_LAYOUT, info.pSetLayouts[index])
        with when(extra.present), when(extra.descriptorSetCount != 0):
            length.set(extra.pDescriptorCounts[index])
        place = jit.at(out.address, index * out.item_size)
        call.check(descriptor_pools.allocate(pool, pool.handle, layout, length.get(), place))
        made.add(1)


@generated
def vkFreeDescriptorSets(call: Call, device: Value, pool: Value, count: Value, sets: CPointer) -> None:
    with sets.each(count) as handle, when(handle != 0):
        descriptor_pools.free(call.live(handles.DESCRIPTOR_SET, handle))


@generated
def vkUpdateDescriptorSets(
    call: Call, device: Value, write_count: Value, writes: CPointer, copy_count: Value, copies: CPointer
) -> None:
    with writes.each(write_count) as write:
        descriptors.write(call, call.live(handles.DESCRIPTOR_SET, write.dstSet), write)
    with copies.each(copy_count) as copy:
        source, target = (call.live(handles.DESCRIPTOR_SET, handle) for handle in (copy.srcSet, copy.dstSet))
        descriptors.copy(source, target, copy.address)


@entry_point
def vkCreateDescriptorUpdateTemplate(device: Device, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    given = [info.pDescriptorUpdateEntries[index] for index in range(info.descriptorUpdateEntryCount)]
    entries = [
        Update(it.dstBinding, it.dstArrayElement, it.descriptorCount, it.descriptorType, it.offset, it.stride)
        for it in given
    ]
    out[0] = register(UpdateTemplate(entries, info.pipelineBindPoint))


@entry_point
def vkDestroyDescriptorUpdateTemplate(device: Device, template: UpdateTemplate | None, allocator: Pointer) -> None:
    unregister(template)


@generated
def vkUpdateDescriptorSetWithTemplate(
    call: Call, device: Value, target: Value, template: Value, data: CPointer
) -> None:
    header = call.live(handles.DESCRIPTOR_SET, target)
    descriptors.apply_template(call, header, call.live(handles.TEMPLATE, template), data.address)
