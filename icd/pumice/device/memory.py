"""Device memory, which is host memory, and the buffers bound to it."""

from collections.abc import Callable
from typing import Protocol

from pumice.abi import native, vk
from pumice.abi.errors import InvalidExternalHandle, OutOfDeviceMemory, OutOfHostMemory
from pumice.abi.handles import Object
from pumice.abi.native import Block
from pumice.device import limits, properties
from pumice.jit import Stored
from pumice.stream import handles
from pumice.stream.handles import NativeObject
from pumice.stream.layouts import BUFFER


def _check_size(what: str, size: int) -> None:
    if size > limits.MAX_ALLOCATION_SIZE:
        raise OutOfDeviceMemory(f"{what} of {size} bytes is past the limit of {limits.MAX_ALLOCATION_SIZE}")


class Pages(Protocol):
    @property
    def address(self) -> int: ...


class HostPages:
    """The program's own memory. Nothing is spare after it, so resources that may go there ask for more."""

    def __init__(self, address: int, size: int) -> None:
        if address % limits.HOST_POINTER_ALIGNMENT:
            raise InvalidExternalHandle(f"pointer {address:#x} is no multiple of {limits.HOST_POINTER_ALIGNMENT}")
        if not native.is_mapped(address, size):
            raise InvalidExternalHandle(f"the {size} bytes at {address:#x} are not all mapped")
        self.address = address


class DeviceMemory(Object):
    """The pages stay mapped while anything refers to this object, so work in flight survives an early vkFreeMemory."""

    heap_used = 0
    _charged = 0

    def __init__(self, size: int, make: Callable[[int], Pages] = Block) -> None:
        _check_size("an allocation", size)
        if DeviceMemory.heap_used + size > properties.HEAP_SIZE:
            raise OutOfDeviceMemory(f"{size} more bytes do not fit in the heap of {properties.HEAP_SIZE}")
        try:
            self.block = make(size)
        except OutOfHostMemory as error:
            raise OutOfDeviceMemory(error.message) from None
        self.address = self.block.address
        self.size = self._charged = size
        DeviceMemory.heap_used += size

    def free(self) -> None:
        """Give the bytes back to the heap's account."""
        charged, self._charged = self._charged, 0
        type(self).heap_used -= charged

    __del__ = free


class Buffer(NativeObject):
    kind = handles.BUFFER
    padding = 0  # in its memory requirements

    def __init__(self, size: int, usage: int) -> None:
        _check_size("a buffer", size)
        self.size = size
        self.usage = usage
        self.memory: DeviceMemory | None = None
        self.address = 0
        self.record = Stored.new(BUFFER, size=size)

    def bind(self, memory: DeviceMemory, offset: int) -> None:
        if offset + self.size > memory.size:
            raise OutOfDeviceMemory(f"{self.size} bytes at offset {offset} overrun memory of {memory.size} bytes")
        self.memory = memory
        self.address = self.record["address"] = memory.address + offset

    def range(self, offset: int, size: int = vk.WHOLE_SIZE) -> tuple[int, int]:
        """The address and size of the part of a range that lies inside the buffer."""
        if offset > self.size or not self.address:
            return self.address, 0
        return self.address + offset, min(size, self.size - offset)
