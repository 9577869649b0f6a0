"""Working memory that all jobs share, inside `workers.exclusively`. Pages count only once they are touched."""

from __future__ import annotations

from enum import IntEnum
from typing import Final

from pumice import jit
from pumice.abi import native
from pumice.abi.errors import OutOfHostMemory
from pumice.jit import I64, Record, Value, when
from pumice.render.jobs import watchdog


class Region(IntEnum):
    ARENA = 0
    WORKERS = 1
    BINS = 2
    WORKGROUPS = 3


REGIONS: Final = jit.Shared(__name__, "REGIONS", Record(each=(Record(address=I64, size=I64), len(Region))))


@jit.callback
def _grow(device: int, number: int, size: int) -> None:
    region = REGIONS.part("each", number)
    if region["size"]:
        native.munmap(region["address"], region["size"] + native.SPARE_BYTES)
    region["address"] = region["size"] = 0
    try:
        region["address"] = native.mmap(size + native.SPARE_BYTES)
    except OutOfHostMemory as error:
        watchdog.lose(device, error.message)
        return
    region["size"] = size
    if number == Region.ARENA:
        native.madvise(region["address"], size, native.MADV_HUGEPAGE)


def reserve(device: Value, number: Region, size: Value) -> Value:
    """The address of at least `size` bytes, which hold whatever the last job left. If it is 0, the device is lost."""
    region = REGIONS().part("each", number)
    with when(region.size < size, likely=False):
        _grow(device, number, size)
    return region.address
