"""Native memory, code and threads, for the layers that work with plain integer addresses."""

import errno
import os
import weakref
from collections import deque
from collections.abc import Callable
from typing import Any

from pumice import log
from pumice.abi import _ffi  # type: ignore[attr-defined]
from pumice.abi.errors import OutOfHostMemory

ffi: Any = _ffi.ffi
lib: Any = _ffi.lib

PROT_NONE, PROT_READ, PROT_WRITE, PROT_EXEC = 0, 1, 2, 4
MADV_WILLNEED, MADV_DONTNEED, MADV_HUGEPAGE = 3, 4, 14
ALIGNMENT = 64
SPARE_BYTES = 256  # so that generated code may load a whole vector at the very end of a block

_MAP_PRIVATE_ANONYMOUS_NORESERVE = 0x02 | 0x20 | 0x4000
_MAP_SHARED = 0x01
_MAP_FAILED = (1 << 64) - 1
_SMALLEST_MAPPING = 64 << 10
_HUGE_PAGE = 2 << 20
_RTLD_NOW = 2
_HOST_NAMESPACE = 0

_cast = ffi.cast
_BYTE_POINTER, _ADDRESS = ffi.typeof("char *"), ffi.typeof("uintptr_t")

# The whole address space, indexed by address: the cheapest way to read through a pointer that arrived as an int.
BYTES: Any = ffi.buffer(_cast(_BYTE_POINTER, 0), 1 << 47)
U32 = memoryview(BYTES).cast("I")
U64 = memoryview(BYTES).cast("Q")
_MEMORY = memoryview(BYTES)


def address_of(pointer: Any) -> int:
    return int(_cast(_ADDRESS, pointer))


def view(address: int, size: int) -> memoryview:
    return _MEMORY[address : address + size]


def copy(target: int, source: int, size: int) -> None:
    """Copy bytes without the GIL. The ranges may overlap."""
    lib.memmove(_cast(_BYTE_POINTER, target), _cast(_BYTE_POINTER, source), size)


def fill(target: int, byte: int, size: int) -> None:
    lib.memset(_cast(_BYTE_POINTER, target), byte, size)


def malloc_copy(data: bytes) -> int:
    """The address of a copy that native code is to `free`."""
    if not (address := address_of(lib.calloc(1, len(data)))):
        raise OutOfHostMemory(f"cannot allocate {len(data)} bytes")
    BYTES[address : address + len(data)] = data
    return address


def mmap(size: int, protection: int = PROT_READ | PROT_WRITE, fd: int = -1) -> int:
    """Map zeroed pages that take no memory until they are touched, or else share a file's."""
    flags = _MAP_PRIVATE_ANONYMOUS_NORESERVE if fd < 0 else _MAP_SHARED
    address = address_of(lib.mmap(ffi.NULL, size, protection, flags, fd, 0))
    if address == _MAP_FAILED:
        raise OutOfHostMemory(f"cannot map {size} bytes: {os.strerror(ffi.errno)}")
    return address


def munmap(address: int, size: int) -> None:
    lib.munmap(_cast(_BYTE_POINTER, address), size)


def mprotect(address: int, size: int, protection: int) -> None:
    if lib.mprotect(_cast(_BYTE_POINTER, address), size, protection):
        raise OutOfHostMemory(f"cannot change the protection of memory: {os.strerror(ffi.errno)}")


def madvise(address: int, size: int, advice: int) -> None:
    lib.madvise(_cast(_BYTE_POINTER, address), size, advice)


def is_mapped(address: int, size: int) -> bool:
    """For a range that starts a page."""
    failed = lib.madvise(_cast(_BYTE_POINTER, address), size, MADV_WILLNEED)
    return not (failed and ffi.errno in (errno.ENOMEM, errno.EINVAL))


class Block:
    """Zeroed, aligned, lazily committed memory with SPARE_BYTES after its end. It is freed with this object."""

    __slots__ = ("__weakref__", "_owner", "address", "size")

    def __init__(self, size: int, *, huge_pages: bool = True) -> None:
        self.size = size
        huge = huge_pages and size >= _HUGE_PAGE
        alignment = _HUGE_PAGE if huge else ALIGNMENT
        length = size + SPARE_BYTES + alignment
        if length < _SMALLEST_MAPPING:
            pointer = lib.calloc(1, length)
            if not pointer:
                raise OutOfHostMemory(f"cannot allocate {size} bytes")
            self._owner = ffi.gc(pointer, lib.free)
        else:
            unmap = lib.munmap
            self._owner = ffi.gc(_cast(_BYTE_POINTER, mmap(length)), lambda pointer: unmap(pointer, length))
        self.address = address_of(self._owner) + alignment - 1 & -alignment
        if huge:
            madvise(self.address, size & -_HUGE_PAGE, MADV_HUGEPAGE)

    def view(self) -> memoryview:
        """The block's bytes. The view keeps the memory alive."""
        pointer = ffi.gc(_cast(_BYTE_POINTER, self.address), lambda _, owner=self._owner: None)
        return memoryview(ffi.buffer(pointer, self.size))


def dlopen(name: str | None) -> int:
    """Open a shared library for good, among the host's rather than the driver's own. None is the host's program."""
    library = lib.dlmopen(_HOST_NAMESPACE, ffi.NULL if name is None else os.fsencode(name), _RTLD_NOW)
    if not library:
        reason = lib.dlerror()
        raise OSError(os.fsdecode(ffi.string(reason)) if reason else f"cannot open {name}")
    return address_of(library)


def symbol(name: str, library: int) -> int:
    address = address_of(lib.dlsym(_cast(_BYTE_POINTER, library), name.encode()))
    if not address:
        raise OSError(f"no native function is named {name}")
    return address


around_function: Callable[[Any], Any] | None = None  # only abi/shared.py sets this


def function(address: int, signature: Any) -> Any:
    """A callable for native code of a type such as `void(*)(uint64_t)`. Calls release the GIL."""
    pointer = _cast(signature, address)
    return around_function(pointer) if around_function else pointer


_host_getenv = _cast("char *(*)(char *)", symbol("getenv", dlopen(None)))


def getenv(name: str) -> str | None:
    """Read the host's environment as it is now. `os.environ` is a copy from when the driver started."""
    value = _host_getenv(name.encode())
    return os.fsdecode(ffi.string(value)) if value else None


_callbacks: "dict[int, weakref.ref[Callback]]" = {}
_spare_callbacks = deque(range(lib.CALLBACK_COUNT))


class Callback:
    """A `uint64_t (*)(uint64_t)` that calls Python while this object lives. Failure gives 0.

    Any thread may call it, on any stack and in any floating-point mode.
    """

    def __init__(self, target: Callable[[int], int | None]) -> None:
        try:
            number = _spare_callbacks.popleft()
        except IndexError:
            raise OutOfHostMemory(f"more than {lib.CALLBACK_COUNT} callbacks are alive") from None
        give_back = _spare_callbacks.append
        _callbacks[number] = weakref.ref(self, lambda _: give_back(number))
        self.target = target
        self.pointer = lib.callbacks[number]
        self.address = address_of(self.pointer)


def _run_callback(number: int, argument: int) -> int:
    callback = _callbacks[number]()
    if callback is None:
        raise ReferenceError("the callback no longer exists")
    return callback.target(argument) or 0


def _report(kind: object, error: BaseException, traceback: object) -> None:
    log.exception("a call from native code", error)


ffi.def_extern(name="run_callback", onerror=_report)(_run_callback)


class Thread:
    """A thread that runs native code, with the host's signals blocked."""

    def __init__(self, start: int, argument: int, stack_size: int) -> None:
        thread = ffi.new("unsigned long *")
        if error := lib.start_native_thread(thread, start, argument, stack_size):
            raise OutOfHostMemory(f"cannot start a thread: {os.strerror(error)}")
        self._thread = thread[0]

    def join(self) -> None:
        lib.pthread_join(self._thread, ffi.NULL)
