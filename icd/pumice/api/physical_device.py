"""Queries of the physical device: features, properties, queue families and memory types."""

from pumice.abi import native, vk
from pumice.abi.boundary import entry_point
from pumice.abi.structs import Pointer, assign, chain, enumerate_into, ffi, find, member_names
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
# The one queue runs alike at each.
_PRIORITIES = [
    vk.QUEUE_GLOBAL_PRIORITY_LOW,
    vk.QUEUE_GLOBAL_PRIORITY_MEDIUM,
    vk.QUEUE_GLOBAL_PRIORITY_HIGH,
    vk.QUEUE_GLOBAL_PRIORITY_REALTIME,
]


def _clear(struct: Pointer) -> None:
    """Pointers stay: they are the chain, and the program's own arrays."""
    for name, field in ffi.typeof(struct).item.fields:
        if name != "sType" and field.type.kind != "pointer":
            native.fill(native.address_of(struct) + field.offset, 0, ffi.sizeof(field.type))


def _write_copy_layouts(struct: Pointer, side: str, room: int) -> None:
    """The struct has the whole count. With an array, it is to have the number written."""
    if out := getattr(struct, f"pCopy{side}Layouts"):
        count = min(room, getattr(struct, f"copy{side}LayoutCount"))
        out[0:count] = properties.HOST_COPY_LAYOUTS[:count]
        setattr(struct, f"copy{side}LayoutCount", count)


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
    for struct in (ffi.addressof(out.features), *chain(out)):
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
    for struct in chain(out):
        names = member_names(struct)
        rooms = {
            side: getattr(struct, f"copy{side}LayoutCount") for side in ("Src", "Dst") if "pCopySrcLayouts" in names
        }
        _clear(struct)
        assign(struct, {name: values[name] for name in names if name in values})
        for side, room in rooms.items():
            _write_copy_layouts(struct, side, room)


@entry_point
def vkGetPhysicalDeviceQueueFamilyProperties(physical: PhysicalDevice, count: Pointer, out: Pointer) -> None:
    enumerate_into(count, out, [_QUEUE_FAMILY])


@entry_point
def vkGetPhysicalDeviceQueueFamilyProperties2(physical: PhysicalDevice, count: Pointer, out: Pointer) -> None:
    enumerate_into(count, out, [{"queueFamilyProperties": _QUEUE_FAMILY}], assign)
    if not (out and count[0]):
        return
    if global_ := find(out, vk.STRUCTURE_TYPE_QUEUE_FAMILY_GLOBAL_PRIORITY_PROPERTIES):
        global_.priorityCount, global_.priorities = len(_PRIORITIES), _PRIORITIES


@entry_point
def vkGetPhysicalDeviceMemoryProperties(physical: PhysicalDevice, out: Pointer) -> None:
    _clear(out)
    out.memoryTypeCount = out.memoryHeapCount = 1
    out.memoryTypes[0].propertyFlags = _MEMORY_FLAGS
    out.memoryHeaps[0] = {"size": properties.HEAP_SIZE, "flags": vk.MEMORY_HEAP_DEVICE_LOCAL_BIT}


@entry_point
def vkGetPhysicalDeviceMemoryProperties2(physical: PhysicalDevice, out: Pointer) -> None:
    vkGetPhysicalDeviceMemoryProperties(physical, ffi.addressof(out.memoryProperties))
    if budget := find(out, vk.STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_BUDGET_PROPERTIES_EXT):
        from pumice.device.memory import DeviceMemory  # which needs the code generator

        _clear(budget)
        budget.heapBudget[0], budget.heapUsage[0] = properties.HEAP_SIZE, DeviceMemory.heap_used
