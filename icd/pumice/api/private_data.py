"""Private data slots. The values live on the objects, so they go when the objects do."""

from pumice.abi.boundary import entry_point
from pumice.abi.handles import Object, objects, register, unregister
from pumice.abi.structs import Pointer
from pumice.device.device import Device


@entry_point
def vkCreatePrivateDataSlot(device: Device, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    out[0] = register(Object())


@entry_point
def vkDestroyPrivateDataSlot(device: Device, slot: Object | None, allocator: Pointer) -> None:
    unregister(slot)


@entry_point
def vkSetPrivateData(device: Device, kind: int, handle: int, slot: Object, value: int) -> None:
    target: Object = objects[handle]
    vars(target).setdefault("private_data", {})[slot.handle] = value  # one step, since threads may race here


@entry_point
def vkGetPrivateData(device: Device, kind: int, handle: int, slot: Object, out: Pointer) -> None:
    target: Object = objects[handle]
    out[0] = target.private_data.get(slot.handle, 0) if target.private_data else 0
