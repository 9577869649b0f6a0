"""Devices and their queue."""

from collections.abc import Iterator

from pumice.abi import registry, vk
from pumice.abi.boundary import entry_point
from pumice.abi.errors import InitializationFailed
from pumice.abi.handles import unregister
from pumice.abi.structs import Pointer, chain, ffi, member_names, strings
from pumice.device.device import Device
from pumice.device.instance import PhysicalDevice

_ALL_PEER_FEATURES = (
    vk.PEER_MEMORY_FEATURE_COPY_SRC_BIT
    | vk.PEER_MEMORY_FEATURE_COPY_DST_BIT
    | vk.PEER_MEMORY_FEATURE_GENERIC_SRC_BIT
    | vk.PEER_MEMORY_FEATURE_GENERIC_DST_BIT
)


def _feature_structs(info: Pointer) -> Iterator[Pointer]:
    if info.pEnabledFeatures:
        yield info.pEnabledFeatures
    for struct in chain(info):
        if struct.sType == vk.STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2:
            yield ffi.addressof(struct.features)
        elif "Features" in registry.STRUCT_NAMES[struct.sType]:
            yield struct


@entry_point
def vkCreateDevice(physical: PhysicalDevice, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    for index in range(info.queueCreateInfoCount):
        queues = info.pQueueCreateInfos[index]
        if queues.queueFamilyIndex or queues.queueCount > 1 or queues.flags:
            raise InitializationFailed("there is one queue family, with one unprotected queue")
    wanted = [name for struct in _feature_structs(info) for name in member_names(struct) if getattr(struct, name)]
    device = Device(physical, strings(info.ppEnabledExtensionNames, info.enabledExtensionCount), wanted)
    out[0] = device.handle


@entry_point
def vkDestroyDevice(device: Device | None, allocator: Pointer) -> None:
    if device is not None:
        device.destroy()
        unregister(device.queue)
        unregister(device)


@entry_point
def vkGetDeviceQueue(device: Device, family: int, index: int, out: Pointer) -> None:
    out[0] = 0 if family or index else device.queue.handle


@entry_point
def vkGetDeviceQueue2(device: Device, info: Pointer, out: Pointer) -> None:
    out[0] = 0 if info.flags or info.queueFamilyIndex or info.queueIndex else device.queue.handle


# A device group here has one member.


@entry_point
def vkGetDeviceGroupPeerMemoryFeatures(device: Device, heap: int, local: int, remote: int, out: Pointer) -> None:
    out[0] = _ALL_PEER_FEATURES
