"""Private data slots. The values live on the objects, so they go when the objects do.

A descriptor set has no object, so its values are kept by its place among the handles, until another set takes that.
"""

from pumice.abi.boundary import entry_point
from pumice.abi.handles import Object, objects, register, unregister
from pumice.abi.structs import Pointer
from pumice.device.device import Device
from pumice.stream import handles

_of_sets: dict[int, Object] = {}


def _holder(handle: int) -> Object:
    if handle in objects or not handles.names_something(handle):
        found: Object = objects[handle]
        return found
    holder = _of_sets.setdefault(handles.place_of(handle), Object())
    if holder.handle != handle:
        holder.handle, holder.private_data = handle, {}
    return holder


@entry_point
def vkCreatePrivateDataSlot(device: Device, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    out[0] = register(Object())


@entry_point
def vkDestroyPrivateDataSlot(device: Device, slot: Object | None, allocator: Pointer) -> None:
    unregister(slot)


@entry_point
def vkSetPrivateData(device: Device, kind: int, handle: int, slot: Object, value: int) -> None:
    target = _holder(handle)
    vars(target).setdefault("private_data", {})[slot.handle] = value  # one step, since threads may race here


@entry_point
def vkGetPrivateData(device: Device, kind: int, handle: int, slot: Object, out: Pointer) -> None:
    target = _holder(handle)
    out[0] = target.private_data.get(slot.handle, 0) if target.private_data else 0
