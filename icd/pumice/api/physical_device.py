"""Queries of the physical device: features, properties, queue families, memory types and external handles."""

from pumice.abi import native, vk
from pumice.abi.boundary import entry_point
from pumice.abi.structs import Pointer, assign, chain, enumerate_into, ffi, member_names
from pumice.api.instance import write_extensions
from pumice.device import properties
from pumice.device.instance import Instance, PhysicalDevice

_QUEUE_FAMILY = {
    "queueFlags": vk.QUEUE_GRAPHICS_BIT | vk.QUEUE_COMPUTE_BIT | vk.QUEUE_TRANSFER_BIT,
    "queueCount": 1,
    "timestampValidBits": 64,
    "minImageTransferGranularity": (1, 1, 1),
}
_MEMORY_FLAGS = (
    vk.MEMORY_PROPERTY_DEVICE_LOCAL_BIT
    | vk.MEMORY_PROPERTY_HOST_VISIBLE_BIT
    | vk.MEMORY_PROPERTY_HOST_COHERENT_BIT
    | vk.MEMORY_PROPERTY_HOST_CACHED_BIT
)
_HEADER_BYTES = ffi.sizeof("VkBaseOutStructure")


def _clear(struct: Pointer, start: int = 0) -> None:
    native.fill(native.address_of(struct) + start, 0, ffi.sizeof(struct[0]) - start)


@entry_point
def vkEnumeratePhysicalDevices(instance: Instance, count: Pointer, out: Pointer) -> int:
    return enumerate_into(count, out, [instance.physical_device.handle])


@entry_point
def vkEnumeratePhysicalDeviceGroups(instance: Instance, count: Pointer, out: Pointer) -> int:
    group = {"physicalDeviceCount": 1, "physicalDevices": [instance.physical_device.handle], "subsetAllocation": False}
    return enumerate_into(count, out, [group], assign)


@entry_point
def vkEnumerateDeviceExtensionProperties(physical: PhysicalDevice, layer: Pointer, count: Pointer, out: Pointer) -> int:
    return write_extensions(physical.extensions, layer, count, out)


@entry_point
def vkEnumerateDeviceLayerProperties(physical: PhysicalDevice, count: Pointer, out: Pointer) -> int:
    return enumerate_into(count, out, ())


@entry_point
def vkGetPhysicalDeviceToolProperties(physical: PhysicalDevice, count: Pointer, out: Pointer) -> int:
    return enumerate_into(count, out, ())


@entry_point
def vkGetPhysicalDeviceFeatures(physical: PhysicalDevice, out: Pointer) -> None:
    assign(out, {name: name in physical.offer.features for name in member_names(out)})


@entry_point
def vkGetPhysicalDeviceFeatures2(physical: PhysicalDevice, out: Pointer) -> None:
    for struct in (ffi.addressof(out.features), *chain(out).values()):
        vkGetPhysicalDeviceFeatures(physical, struct)


@entry_point
def vkGetPhysicalDeviceProperties(physical: PhysicalDevice, out: Pointer) -> None:
    _clear(out)
    out.apiVersion = physical.api_version
    out.driverVersion = properties.DRIVER_VERSION
    out.vendorID = properties.VENDOR_ID
    out.deviceID = properties.DEVICE_ID
    out.deviceType = vk.PHYSICAL_DEVICE_TYPE_CPU
    out.deviceName = properties.DEVICE_NAME.encode()
    out.pipelineCacheUUID = properties.PIPELINE_CACHE_UUID
    out.limits = physical.offer.limits


@entry_point
def vkGetPhysicalDeviceProperties2(physical: PhysicalDevice, out: Pointer) -> None:
    vkGetPhysicalDeviceProperties(physical, ffi.addressof(out.properties))
    values = {**physical.offer.extended, **properties.IDENTITY}
    for struct in chain(out).values():
        _clear(struct, _HEADER_BYTES)
        assign(struct, {name: values[name] for name in member_names(struct) if name in values})


@entry_point
def vkGetPhysicalDeviceQueueFamilyProperties(physical: PhysicalDevice, count: Pointer, out: Pointer) -> None:
    enumerate_into(count, out, [_QUEUE_FAMILY])


@entry_point
def vkGetPhysicalDeviceQueueFamilyProperties2(physical: PhysicalDevice, count: Pointer, out: Pointer) -> None:
    enumerate_into(count, out, [{"queueFamilyProperties": _QUEUE_FAMILY}], assign)


@entry_point
def vkGetPhysicalDeviceMemoryProperties(physical: PhysicalDevice, out: Pointer) -> None:
    _clear(out)
    out.memoryTypeCount = out.memoryHeapCount = 1
    out.memoryTypes[0].propertyFlags = _MEMORY_FLAGS
    out.memoryHeaps[0] = {"size": properties.HEAP_SIZE, "flags": vk.MEMORY_HEAP_DEVICE_LOCAL_BIT}


@entry_point
def vkGetPhysicalDeviceMemoryProperties2(physical: PhysicalDevice, out: Pointer) -> None:
    vkGetPhysicalDeviceMemoryProperties(physical, ffi.addressof(out.memoryProperties))


# No external handle type can be imported or exported.


@entry_point
def vkGetPhysicalDeviceExternalBufferProperties(physical: PhysicalDevice, info: Pointer, out: Pointer) -> None:
    _clear(out, _HEADER_BYTES)
    out.externalMemoryProperties.compatibleHandleTypes = info.handleType  # required even so


@entry_point
def vkGetPhysicalDeviceExternalFenceProperties(physical: PhysicalDevice, info: Pointer, out: Pointer) -> None:
    _clear(out, _HEADER_BYTES)


@entry_point
def vkGetPhysicalDeviceExternalSemaphoreProperties(physical: PhysicalDevice, info: Pointer, out: Pointer) -> None:
    _clear(out, _HEADER_BYTES)
