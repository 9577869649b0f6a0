"""What an opaque fd is: a file in memory, which every process that holds it maps.

Its first page says what it holds. It is sealed against shrinking, so that no holder can make another's access fault.
"""

from __future__ import annotations

import fcntl
import os
import weakref
from typing import Final

from pumice.abi import native
from pumice.abi.errors import InvalidExternalHandle, OutOfHostMemory, TooManyObjects

_HEADER_BYTES: Final = 4096
_SEALS: Final = fcntl.F_SEAL_SHRINK | fcntl.F_SEAL_GROW | fcntl.F_SEAL_SEAL


def _label(kind: str) -> bytes:
    return f"Pumice {kind}\0".encode()


def _file_size(size: int) -> int:
    return _HEADER_BYTES + size + native.SPARE_BYTES


def _duplicate(fd: int) -> int:
    try:
        return os.dup(fd)
    except OSError as error:
        raise TooManyObjects(f"cannot have another file descriptor: {error.strerror}") from None


def _release(fd: int, start: int, length: int) -> None:
    native.munmap(start, length)
    os.close(fd)


class SharedBlock:
    """Like a `native.Block`, for the `size` bytes of a file that is closed with this object."""

    def __init__(self, fd: int, size: int) -> None:
        try:
            start = native.mmap(_file_size(size), fd=fd)
        except OutOfHostMemory:
            os.close(fd)
            raise
        self._fd = fd
        self.address = start + _HEADER_BYTES
        weakref.finalize(self, _release, fd, start, _file_size(size)).atexit = False

    @classmethod
    def new(cls, kind: str, size: int) -> SharedBlock:
        """`kind` is what messages call it, such as "fence"."""
        try:
            fd = os.memfd_create(f"pumice {kind}", os.MFD_CLOEXEC | os.MFD_ALLOW_SEALING)
        except OSError as error:
            raise OutOfHostMemory(f"cannot make a file to share: {error.strerror}") from None
        try:
            os.ftruncate(fd, _file_size(size))
            os.pwrite(fd, _label(kind), 0)
            fcntl.fcntl(fd, fcntl.F_ADD_SEALS, _SEALS)
        except OSError as error:
            os.close(fd)
            raise OutOfHostMemory(f"cannot share {size} bytes: {error.strerror}") from None
        return cls(fd, size)

    @classmethod
    def imported(cls, kind: str, size: int, fd: int) -> SharedBlock:
        """Takes the program's descriptor, unless it fails."""
        try:
            genuine = (
                fcntl.fcntl(fd, fcntl.F_GET_SEALS) == _SEALS
                and fcntl.fcntl(fd, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDWR
                and os.pread(fd, len(_label(kind)), 0) == _label(kind)
            )
        except (OSError, ValueError):
            genuine = False
        if not genuine:
            raise InvalidExternalHandle(f"file descriptor {fd} is no {kind} that Pumice exported")
        if (exported := os.fstat(fd).st_size - _file_size(0)) < size:
            raise InvalidExternalHandle(f"file descriptor {fd} has {exported} bytes, and {size} were asked for")
        block = cls(_duplicate(fd), size)
        os.close(fd)
        return block

    def export(self) -> int:
        return _duplicate(self._fd)
