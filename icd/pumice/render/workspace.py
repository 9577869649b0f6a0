"""Working memory that all jobs share, under `workers.lock`. Pages count only once they are touched."""

from __future__ import annotations

from typing import Final

from pumice.abi import native

_regions: Final[dict[str, tuple[int, int]]] = {}


def reserve(name: str, size: int, *, huge_pages: bool = False) -> int:
    """The address of at least `size` bytes, which hold whatever the last job left there."""
    address, have = _regions.get(name, (0, 0))
    if have < size:
        if _regions.pop(name, None):
            native.munmap(address, have + native.SPARE_BYTES)
        address = native.mmap(size + native.SPARE_BYTES)
        if huge_pages:
            native.madvise(address, size, native.MADV_HUGEPAGE)
        _regions[name] = (address, size)
    return address


def put(name: str, data: bytes) -> int:
    address = reserve(name, max(len(data), 4096))
    native.BYTES[address : address + len(data)] = data
    return address
