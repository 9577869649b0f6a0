"""Device memory and buffers."""

from collections.abc import Callable

from pumice.abi import native, vk
from pumice.abi.boundary import entry_point
from pumice.abi.errors import MemoryMapFailed, Unsupported, VulkanError
from pumice.abi.handles import objects, register, unregister
from pumice.abi.structs import Pointer, ffi, find
from pumice.api import external
from pumice.device import limits
from pumice.device.device import Device
from pumice.device.memory import Buffer, DeviceMemory
from pumice.stream.calls import needs_no_work

_SPARSE = (
    vk.BUFFER_CREATE_SPARSE_BINDING_BIT | vk.BUFFER_CREATE_SPARSE_RESIDENCY_BIT | vk.BUFFER_CREATE_SPARSE_ALIASED_BIT
)


def write_requirements(out: Pointer, size: int) -> None:
    out.size = min(size + limits.MEMORY_ALIGNMENT - 1 & -limits.MEMORY_ALIGNMENT, vk.WHOLE_SIZE)
    out.alignment = limits.MEMORY_ALIGNMENT
    out.memoryTypeBits = 1


def write_requirements2(out: Pointer, size: int) -> None:
    write_requirements(out.memoryRequirements, size)
    if dedicated := find(out, vk.STRUCTURE_TYPE_MEMORY_DEDICATED_REQUIREMENTS):
        dedicated.prefersDedicatedAllocation = dedicated.requiresDedicatedAllocation = False


def padding(info: Pointer, structure_type: int) -> int:
    """What a resource needs after its end, to stand in for the spare bytes that the program's own memory lacks."""
    shared = find(info, structure_type)
    hosted = shared and shared.handleTypes & vk.EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT
    return native.SPARE_BYTES if hosted else 0


def bind_each(count: int, infos: Pointer, bind: Callable[[Pointer], None]) -> None:
    """One that fails does not keep the rest from being bound."""
    errors = []
    for index in range(count):
        result = vk.SUCCESS
        try:
            bind(infos + index)
        except VulkanError as error:
            errors.append(error)
            result = error.result
        if status := find(infos + index, vk.STRUCTURE_TYPE_BIND_MEMORY_STATUS):
            status.pResult[0] = result
    if errors:
        raise errors[0]


@entry_point
def vkAllocateMemory(device: Device, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    if info.memoryTypeIndex:
        raise Unsupported(f"there is no memory type {info.memoryTypeIndex}")
    out[0] = register(DeviceMemory(info.allocationSize, external.source_of_memory(info)))


@entry_point
def vkFreeMemory(device: Device, memory: DeviceMemory | None, allocator: Pointer) -> None:
    if memory is not None:
        memory.free()
        unregister(memory)


@entry_point
def vkMapMemory(device: Device, memory: DeviceMemory, offset: int, size: int, flags: int, out: Pointer) -> None:
    if offset + (0 if size == vk.WHOLE_SIZE else size) > memory.size:
        raise MemoryMapFailed(f"the range ends past the allocation's {memory.size} bytes")
    out[0] = ffi.cast("void *", memory.address + offset)


@entry_point
def vkMapMemory2(device: Device, info: Pointer, out: Pointer) -> None:
    vkMapMemory(device, objects[info.memory], info.offset, info.size, info.flags, out)


@needs_no_work
def vkUnmapMemory2() -> None:
    """Memory is always mapped."""


@needs_no_work
def vkSetDeviceMemoryPriorityEXT() -> None:
    """There is one heap, so memory has nowhere to be moved to."""


@needs_no_work
def vkUnmapMemory() -> None:
    """Memory is always mapped."""


@needs_no_work
def vkFlushMappedMemoryRanges() -> None:
    """Memory is coherent."""


@needs_no_work
def vkInvalidateMappedMemoryRanges() -> None:
    """Memory is coherent."""


@entry_point
def vkGetDeviceMemoryCommitment(device: Device, memory: DeviceMemory, out: Pointer) -> None:
    out[0] = memory.size


@entry_point
def vkCreateBuffer(device: Device, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    if info.flags & _SPARSE:
        raise Unsupported("sparse buffers are not supported")
    buffer = Buffer(info.size, info.usage)
    buffer.padding = padding(info, vk.STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO)
    out[0] = register(buffer)


@entry_point
def vkDestroyBuffer(device: Device, buffer: Buffer | None, allocator: Pointer) -> None:
    unregister(buffer)


@entry_point
def vkGetBufferMemoryRequirements(device: Device, buffer: Buffer, out: Pointer) -> None:
    write_requirements(out, buffer.size + buffer.padding)


@entry_point
def vkGetBufferMemoryRequirements2(device: Device, info: Pointer, out: Pointer) -> None:
    buffer = objects[info.buffer]
    write_requirements2(out, buffer.size + buffer.padding)


@entry_point
def vkGetDeviceBufferMemoryRequirements(device: Device, info: Pointer, out: Pointer) -> None:
    given = info.pCreateInfo
    write_requirements2(out, given.size + padding(given, vk.STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO))


@entry_point
def vkBindBufferMemory(device: Device, buffer: Buffer, memory: DeviceMemory, offset: int) -> None:
    buffer.bind(memory, offset)


@entry_point
def vkBindBufferMemory2(device: Device, count: int, infos: Pointer) -> None:
    bind_each(count, infos, lambda info: objects[info.buffer].bind(objects[info.memory], info.memoryOffset))


@entry_point
def vkGetBufferDeviceAddress(device: Device, info: Pointer) -> int:
    buffer: Buffer = objects[info.buffer]
    return buffer.address
