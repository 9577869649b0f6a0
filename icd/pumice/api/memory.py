"""Device memory and buffers."""

from pumice.abi import vk
from pumice.abi.boundary import entry_point
from pumice.abi.errors import MemoryMapFailed, Unsupported
from pumice.abi.handles import objects, register, unregister
from pumice.abi.structs import Pointer, ffi, find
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


@entry_point
def vkAllocateMemory(device: Device, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    if info.memoryTypeIndex:
        raise Unsupported(f"there is no memory type {info.memoryTypeIndex}")
    out[0] = register(DeviceMemory(info.allocationSize))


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
    out[0] = register(Buffer(info.size, info.usage))


@entry_point
def vkDestroyBuffer(device: Device, buffer: Buffer | None, allocator: Pointer) -> None:
    unregister(buffer)


@entry_point
def vkGetBufferMemoryRequirements(device: Device, buffer: Buffer, out: Pointer) -> None:
    write_requirements(out, buffer.size)


@entry_point
def vkGetBufferMemoryRequirements2(device: Device, info: Pointer, out: Pointer) -> None:
    write_requirements2(out, objects[info.buffer].size)


@entry_point
def vkGetDeviceBufferMemoryRequirements(device: Device, info: Pointer, out: Pointer) -> None:
    write_requirements2(out, info.pCreateInfo.size)


@entry_point
def vkBindBufferMemory(device: Device, buffer: Buffer, memory: DeviceMemory, offset: int) -> None:
    buffer.bind(memory, offset)


@entry_point
def vkBindBufferMemory2(device: Device, count: int, infos: Pointer) -> None:
    for info in infos[0:count]:
        objects[info.buffer].bind(objects[info.memory], info.memoryOffset)


@entry_point
def vkGetBufferDeviceAddress(device: Device, info: Pointer) -> int:
    buffer: Buffer = objects[info.buffer]
    return buffer.address
