"""Sharing memory, fences and semaphores with other devices and processes, and importing the program's memory."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Final

from pumice.abi import native, vk
from pumice.abi.boundary import entry_point
from pumice.abi.errors import InvalidExternalHandle, VulkanError
from pumice.abi.handles import objects
from pumice.abi.structs import Pointer, find
from pumice.device.instance import PhysicalDevice
from pumice.device.memory import HostPages, Pages
from pumice.device.sharing import SharedBlock

if TYPE_CHECKING:
    from pumice.device.device import Device

# These have the same bits for memory, fences and semaphores.
_OPAQUE_FD: Final = vk.EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT
_BOTH_WAYS: Final = vk.EXTERNAL_FENCE_FEATURE_EXPORTABLE_BIT | vk.EXTERNAL_FENCE_FEATURE_IMPORTABLE_BIT
_MEMORY: Final = "memory"


def _require_fd(handle_type: int) -> None:
    if handle_type != _OPAQUE_FD:
        raise InvalidExternalHandle(f"handle type {handle_type:#x} is not supported: opaque fds are")


def is_exportable(info: Pointer, structure_type: int) -> bool:
    export = find(info, structure_type)
    return bool(export and export.handleTypes & _OPAQUE_FD)


def _host_pages(handle_type: int, pointer: Pointer, size: int) -> HostPages:
    if handle_type != vk.EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT:
        raise InvalidExternalHandle(f"handle type {handle_type:#x} is not supported: host allocations are")
    return HostPages(native.address_of(pointer), size)


def source_of_memory(info: Pointer) -> Callable[[int], Pages]:
    """What makes the pages of a VkMemoryAllocateInfo, given their size."""
    if not info.pNext:
        return native.Block
    if (file := find(info, vk.STRUCTURE_TYPE_IMPORT_MEMORY_FD_INFO_KHR)) and file.handleType:
        _require_fd(file.handleType)
        return partial(SharedBlock.imported, _MEMORY, fd=file.fd)
    if (host := find(info, vk.STRUCTURE_TYPE_IMPORT_MEMORY_HOST_POINTER_INFO_EXT)) and host.handleType:
        return partial(_host_pages, host.handleType, host.pHostPointer)
    if is_exportable(info, vk.STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO):
        return partial(SharedBlock.new, _MEMORY)
    return native.Block


def _export(block: object, handle_type: int) -> int:
    _require_fd(handle_type)
    if not isinstance(block, SharedBlock):
        raise VulkanError("the object was not created to be exported as an opaque fd")
    return block.export()


@entry_point
def vkGetPhysicalDeviceExternalBufferProperties(physical: PhysicalDevice, info: Pointer, out: Pointer) -> None:
    """Every flag of a buffer asks for something unsupported."""
    shared = physical.offer.memory_sharing(info.handleType)
    out.externalMemoryProperties = (0, 0, info.handleType) if info.flags else shared


def _sync_features(physical: PhysicalDevice, extension: str, handle_type: int, out: Pointer) -> int:
    shared = handle_type == _OPAQUE_FD and physical.offer.has(extension)
    out.exportFromImportedHandleTypes = out.compatibleHandleTypes = _OPAQUE_FD * shared
    return _BOTH_WAYS if shared else 0


@entry_point
def vkGetPhysicalDeviceExternalFenceProperties(physical: PhysicalDevice, info: Pointer, out: Pointer) -> None:
    out.externalFenceFeatures = _sync_features(physical, "VK_KHR_external_fence_fd", info.handleType, out)


@entry_point
def vkGetPhysicalDeviceExternalSemaphoreProperties(physical: PhysicalDevice, info: Pointer, out: Pointer) -> None:
    out.externalSemaphoreFeatures = _sync_features(physical, "VK_KHR_external_semaphore_fd", info.handleType, out)


@entry_point
def vkGetMemoryFdKHR(device: Device, info: Pointer, out: Pointer) -> None:
    out[0] = _export(objects[info.memory].block, info.handleType)


@entry_point
def vkGetMemoryFdPropertiesKHR(device: Device, handle_type: int, fd: int, out: Pointer) -> None:
    raise InvalidExternalHandle("only opaque fds can be imported, and those have no properties to ask for")


@entry_point
def vkGetMemoryHostPointerPropertiesEXT(device: Device, handle_type: int, pointer: Pointer, out: Pointer) -> None:
    _host_pages(handle_type, pointer, 1)
    out.memoryTypeBits = 1


@entry_point
def vkGetFenceFdKHR(device: Device, info: Pointer, out: Pointer) -> None:
    out[0] = _export(objects[info.fence].shared, info.handleType)


@entry_point
def vkImportFenceFdKHR(device: Device, info: Pointer) -> None:
    _require_fd(info.handleType)
    objects[info.fence].take(info.fd, temporary=bool(info.flags & vk.FENCE_IMPORT_TEMPORARY_BIT))


@entry_point
def vkGetSemaphoreFdKHR(device: Device, info: Pointer, out: Pointer) -> None:
    out[0] = _export(objects[info.semaphore].shared, info.handleType)


@entry_point
def vkImportSemaphoreFdKHR(device: Device, info: Pointer) -> None:
    _require_fd(info.handleType)
    objects[info.semaphore].take(info.fd, temporary=bool(info.flags & vk.SEMAPHORE_IMPORT_TEMPORARY_BIT))
