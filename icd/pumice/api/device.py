"""Devices and their queue."""

from collections.abc import Iterator

from pumice.abi import registry, vk
from pumice.abi.boundary import entry_point
from pumice.abi.errors import InitializationFailed
from pumice.abi.handles import objects, register_dispatchable, unregister
from pumice.abi.structs import Pointer, chain, ffi, find, member_names, objects_at, strings
from pumice.device.device import Device
from pumice.device.instance import PhysicalDevice
from pumice.device.queue import Queue
from pumice.device.sync import Fence, Semaphore

_ALL_PEER_FEATURES = (
    vk.PEER_MEMORY_FEATURE_COPY_SRC_BIT
    | vk.PEER_MEMORY_FEATURE_COPY_DST_BIT
    | vk.PEER_MEMORY_FEATURE_GENERIC_SRC_BIT
    | vk.PEER_MEMORY_FEATURE_GENERIC_DST_BIT
)


def _feature_structs(info: Pointer) -> Iterator[Pointer]:
    if info.pEnabledFeatures:
        yield info.pEnabledFeatures
    for kind, struct in chain(info).items():
        if kind == vk.STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2:
            yield ffi.addressof(struct.features)
        elif "Features" in registry.STRUCT_NAMES[kind]:
            yield struct


@entry_point
def vkCreateDevice(physical: PhysicalDevice, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    for index in range(info.queueCreateInfoCount):
        queues = info.pQueueCreateInfos[index]
        if queues.queueFamilyIndex or queues.queueCount > 1 or queues.flags:
            raise InitializationFailed("there is one queue family, with one unprotected queue")
    wanted = [name for struct in _feature_structs(info) for name in member_names(struct) if getattr(struct, name)]
    device = Device(physical, strings(info.ppEnabledExtensionNames, info.enabledExtensionCount), wanted)
    register_dispatchable(device.queue)
    out[0] = register_dispatchable(device)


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


@entry_point
def vkDeviceWaitIdle(device: Device) -> None:
    device.queue.wait_idle()


@entry_point
def vkQueueWaitIdle(queue: Queue) -> None:
    queue.wait_idle()


def _points(semaphores: Pointer, count: int, values: Pointer, value_count: int) -> list[tuple[Semaphore, int]]:
    return [(objects[semaphores[i]], values[i] if values and i < value_count else 0) for i in range(count)]


@entry_point
def vkQueueSubmit(queue: Queue, count: int, submits: Pointer, fence: Fence | None) -> None:
    for index in range(count):
        info = submits[index]
        timeline = find(info, vk.STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO)
        wait_values = (timeline.pWaitSemaphoreValues, timeline.waitSemaphoreValueCount) if timeline else (None, 0)
        signal_values = (timeline.pSignalSemaphoreValues, timeline.signalSemaphoreValueCount) if timeline else (None, 0)
        queue.submit(
            _points(info.pWaitSemaphores, info.waitSemaphoreCount, *wait_values),
            [commands.execute for commands in objects_at(info.pCommandBuffers, info.commandBufferCount)],
            _points(info.pSignalSemaphores, info.signalSemaphoreCount, *signal_values),
            fence if index == count - 1 else None,
        )
    if not count:
        queue.submit(fence=fence)


def _points2(infos: Pointer, count: int) -> list[tuple[Semaphore, int]]:
    return [(objects[infos[index].semaphore], infos[index].value) for index in range(count)]


@entry_point
def vkQueueSubmit2(queue: Queue, count: int, submits: Pointer, fence: Fence | None) -> None:
    for index in range(count):
        info = submits[index]
        queue.submit(
            _points2(info.pWaitSemaphoreInfos, info.waitSemaphoreInfoCount),
            [objects[info.pCommandBufferInfos[i].commandBuffer].execute for i in range(info.commandBufferInfoCount)],
            _points2(info.pSignalSemaphoreInfos, info.signalSemaphoreInfoCount),
            fence if index == count - 1 else None,
        )
    if not count:
        queue.submit(fence=fence)


# A device group here has one member.


@entry_point
def vkGetDeviceGroupPeerMemoryFeatures(device: Device, heap: int, local: int, remote: int, out: Pointer) -> None:
    out[0] = _ALL_PEER_FEATURES


@entry_point
def vkCmdSetDeviceMask(command_buffer: int, mask: int) -> None:
    """The only valid mask is the one that every command buffer starts with."""
