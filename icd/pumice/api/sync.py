"""Fences, semaphores and events, as the host sees them."""

from __future__ import annotations

from collections.abc import Callable

from pumice import jit
from pumice.abi import vk
from pumice.abi.boundary import entry_point
from pumice.abi.handles import objects, register, unregister
from pumice.abi.structs import Pointer, find
from pumice.api.external import is_exportable
from pumice.device.device import Device
from pumice.device.sync import Event, Fence, Semaphore
from pumice.jit import I32, I64, Value, Var
from pumice.stream import batches, handles
from pumice.stream.arguments import CPointer
from pumice.stream.calls import Call, generated
from pumice.stream.waiting import has_reached, queue_of


def _wait(
    call: Call,
    device: Value,
    count: Value,
    given: CPointer,
    value: Callable[[Value], Value | int],
    for_all: Value,
    timeout: Value,
) -> Value:
    def ready() -> Value:
        reached = Var(jit.const(I32, 0))
        with jit.count(0, count) as index:
            reached.add(has_reached(call.live(handles.SYNC, given[index]).payload, value(index)).zext(I32))
        return (reached.get() == count) | ~for_all & (reached.get() != 0)

    return batches.host_wait(queue_of(device), ready, timeout)


@entry_point
def vkCreateFence(device: Device, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    exportable = is_exportable(info, vk.STRUCTURE_TYPE_EXPORT_FENCE_CREATE_INFO)
    out[0] = register(Fence(device, bool(info.flags & vk.FENCE_CREATE_SIGNALED_BIT), exportable=exportable))


@entry_point
def vkDestroyFence(device: Device, fence: Fence | None, allocator: Pointer) -> None:
    unregister(fence)


@generated
def vkResetFences(call: Call, device: Value, count: Value, fences: CPointer) -> None:
    with fences.each(count) as handle:
        fence = call.live(handles.SYNC, handle)
        fence.assign(payload=fence.permanent, promised=0)
        jit.store_release(fence.permanent, jit.const(I64, 0))


@generated
def vkGetFenceStatus(call: Call, device: Value, fence: Value) -> Value:
    return batches.polled(queue_of(device), has_reached(call.live(handles.SYNC, fence).payload, 1))


@generated
def vkWaitForFences(
    call: Call, device: Value, count: Value, fences: CPointer, wait_all: Value, timeout: Value
) -> Value:
    return _wait(call, device, count, fences, lambda _: 1, wait_all != 0, timeout)


@entry_point
def vkCreateSemaphore(device: Device, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    kind = find(info, vk.STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO)
    timeline = kind is not None and kind.semaphoreType == vk.SEMAPHORE_TYPE_TIMELINE
    exportable = is_exportable(info, vk.STRUCTURE_TYPE_EXPORT_SEMAPHORE_CREATE_INFO)
    out[0] = register(Semaphore(device, kind.initialValue if timeline else 0, timeline, exportable=exportable))


@entry_point
def vkDestroySemaphore(device: Device, semaphore: Semaphore | None, allocator: Pointer) -> None:
    unregister(semaphore)


@generated
def vkGetSemaphoreCounterValue(call: Call, device: Value, semaphore: Value, out: CPointer) -> Value:
    jit.store(out.address, jit.load_acquire(I64, call.live(handles.SYNC, semaphore).payload))
    result = batches.polled(queue_of(device), jit.const(jit.BOOL, 0))
    return jit.minimum(result, vk.SUCCESS)


@entry_point
def vkSignalSemaphore(device: Device, info: Pointer) -> None:
    objects[info.semaphore].signal(info.value)


@generated
def vkWaitSemaphores(call: Call, device: Value, info: CPointer, timeout: Value) -> Value:
    for_all = info.flags & vk.SEMAPHORE_WAIT_ANY_BIT == 0
    return _wait(call, device, info.semaphoreCount, info.pSemaphores, info.pValues.__getitem__, for_all, timeout)


@entry_point
def vkCreateEvent(device: Device, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    out[0] = register(Event(device))


@entry_point
def vkDestroyEvent(device: Device, event: Event | None, allocator: Pointer) -> None:
    unregister(event)


@entry_point
def vkGetEventStatus(device: Device, event: Event) -> int:
    device.check()
    device.queue.urge()
    return vk.EVENT_SET if event.signaled else vk.EVENT_RESET


@entry_point
def vkSetEvent(device: Device, event: Event) -> None:
    event.signal()


@entry_point
def vkResetEvent(device: Device, event: Event) -> None:
    event.reset()
