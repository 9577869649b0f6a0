"""The one table from Vulkan handles to the objects that they name."""

from itertools import count
from typing import Any

from pumice.abi import native

_LOADER_MAGIC = 0x01CDC0DE
_DISPATCHABLE_BYTES = 64

objects: dict[int, Any] = {0: None}

# Never reused, so a stale handle is caught. Odd, so that none equals a handle that is an address.
_numbers = count(0x1001, 2)


class Object:
    """Anything that a handle can name."""

    handle: int = 0
    debug_name: str = ""
    dispatch_block: native.Block | None = None
    private_data: dict[int, int] | None = None  # by the handle of the slot

    def new_handle(self) -> int:
        return next(_numbers)

    def retire(self) -> None:
        """The program has destroyed this."""

    def fail_recording(self, result: int) -> None:
        """For a command buffer: note what vkEndCommandBuffer is to return."""


def register(target: Object, address: int = 0) -> int:
    """Give `target` a handle and return it. `address` makes it a pointer to memory that the object owns."""
    target.handle = handle = address or target.new_handle()
    objects[handle] = target
    return handle


def register_dispatchable(target: Object, size: int = _DISPATCHABLE_BYTES) -> int:
    """Give `target` a handle that points to memory, whose first word the loader takes for its dispatch table."""
    block = target.dispatch_block = native.Block(size)
    native.U64[block.address >> 3] = _LOADER_MAGIC
    return register(target, block.address)


def unregister(target: Object | None) -> None:
    if target is not None and target.handle and objects.pop(target.handle, None):
        target.retire()
