"""Fences, semaphores and events, as the host sees them."""

from pumice.abi import vk
from pumice.abi.boundary import entry_point
from pumice.abi.handles import objects, register, unregister
from pumice.abi.structs import Pointer, find, objects_at
from pumice.device.device import Device
from pumice.device.sync import Event, Fence, Semaphore


@entry_point
def vkCreateFence(device: Device, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    out[0] = register(Fence(device, bool(info.flags & vk.FENCE_CREATE_SIGNALED_BIT)))


@entry_point
def vkDestroyFence(device: Device, fence: Fence | None, allocator: Pointer) -> None:
    unregister(fence)


@entry_point
def vkResetFences(device: Device, count: int, handles: Pointer) -> None:
    for fence in objects_at(handles, count):
        fence.reset()


@entry_point
def vkGetFenceStatus(device: Device, fence: Fence) -> int:
    device.check()
    return vk.SUCCESS if fence.signaled else vk.NOT_READY


@entry_point
def vkWaitForFences(device: Device, count: int, handles: Pointer, wait_all: int, timeout: int) -> int:
    fences = objects_at(handles, count)
    enough = all if wait_all else any
    return vk.SUCCESS if device.wait(lambda: enough(fence.signaled for fence in fences), timeout) else vk.TIMEOUT


@entry_point
def vkCreateSemaphore(device: Device, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    kind = find(info, vk.STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO)
    timeline = kind is not None and kind.semaphoreType == vk.SEMAPHORE_TYPE_TIMELINE
    out[0] = register(Semaphore(device, timeline, kind.initialValue if timeline else 0))


@entry_point
def vkDestroySemaphore(device: Device, semaphore: Semaphore | None, allocator: Pointer) -> None:
    unregister(semaphore)


@entry_point
def vkGetSemaphoreCounterValue(device: Device, semaphore: Semaphore, out: Pointer) -> None:
    device.check()
    out[0] = semaphore.value


@entry_point
def vkSignalSemaphore(device: Device, info: Pointer) -> None:
    objects[info.semaphore].signal(info.value)


@entry_point
def vkWaitSemaphores(device: Device, info: Pointer, timeout: int) -> int:
    points = [(objects[info.pSemaphores[index]], info.pValues[index]) for index in range(info.semaphoreCount)]
    enough = any if info.flags & vk.SEMAPHORE_WAIT_ANY_BIT else all
    reached = device.wait(lambda: enough(semaphore.value >= value for semaphore, value in points), timeout)
    return vk.SUCCESS if reached else vk.TIMEOUT


@entry_point
def vkCreateEvent(device: Device, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    out[0] = register(Event(device))


@entry_point
def vkDestroyEvent(device: Device, event: Event | None, allocator: Pointer) -> None:
    unregister(event)


@entry_point
def vkGetEventStatus(device: Device, event: Event) -> int:
    device.check()
    return vk.EVENT_SET if event.signaled else vk.EVENT_RESET


@entry_point
def vkSetEvent(device: Device, event: Event) -> None:
    event.set()


@entry_point
def vkResetEvent(device: Device, event: Event) -> None:
    event.reset()
