"""A key becomes a routine: found in memory, read from disk, or generated and compiled."""

from __future__ import annotations

import marshal
import os
import time
import weakref
from collections import deque
from collections.abc import Callable
from typing import Any, Final

from pumice import log, settings
from pumice.abi import discovery, host, native
from pumice.jit import cpu, disk
from pumice.jit.builder import Module, modules
from pumice.jit.value import forget_constants

_SIGNATURE: Final = f"uint64_t(*)({', '.join(['uint64_t'] * 6)})"
# Memory passes between Python and generated code, so both must have the same allocator, which is not the host's.
_OWN_FUNCTIONS: Final = ("malloc", "calloc", "free", "stack_room")
_exports: Final = {name: native.address_of(native.ffi.addressof(native.lib, name)) for name in _OWN_FUNCTIONS}


def export(name: str, address: int) -> None:
    """Give `jit.symbol(name)` its meaning in this process."""
    _exports[name] = address


def _resolve(name: str) -> int:
    """An export, a global of `linkage`'s kinds, or a C function such as memcpy or a stand-in for an instruction."""
    if name.startswith("pumice."):
        module, _, attribute = name.rpartition(".")
        return int(getattr(discovery.load(module), attribute).address)
    if name not in _exports:
        library = "libgcc_s.so.1" if name.startswith("__") else "libm.so.6"
        _exports[name] = native.symbol(name, native.dlopen(library))
    return _exports[name]


class Routine:
    """Loaded machine code, which lasts as long as this object. `facts` is what its generator returned."""

    def __init__(self, name: str, code: bytes, entry: int, imports: dict[str, int], facts: Any) -> None:
        image = bytearray(code)
        for symbol, offset in imports.items():
            image[offset : offset + 8] = _resolve(symbol).to_bytes(8, "little")
        start = native.mmap(len(image), native.PROT_READ | native.PROT_WRITE)
        self._unmap = weakref.finalize(self, native.munmap, start, len(image))
        self._unmap.atexit = False
        native.view(start, len(image))[:] = image
        native.mprotect(start, len(image), native.PROT_READ | native.PROT_EXEC)
        self.address = start + entry
        self.facts = facts
        self._function: Callable[..., int] = native.function(self.address, _SIGNATURE)
        if settings.current().profile:
            _name_for_perf(start, len(image), name)

    def pin(self) -> Routine:
        """Keep the code mapped for the life of the process."""
        self._unmap.detach()
        return self

    def __call__(self, a: int = 0, b: int = 0, c: int = 0, d: int = 0, e: int = 0, f: int = 0) -> int:
        """Run `main` on this thread, without the GIL."""
        return self._function(a, b, c, d, e, f)


def _name_for_perf(address: int, size: int, name: str) -> None:
    flags = os.O_WRONLY | os.O_CREAT | os.O_APPEND | os.O_NOFOLLOW
    try:
        with open(os.open(f"/tmp/perf-{os.getpid()}.map", flags, 0o600), "w", encoding="ascii") as file:
            file.write(f"{address:x} {size:x} {name}\n")
    except OSError as error:
        log.error(f"the symbol map for perf cannot be written: {error}")


_lock: Final = host.process_lock()
_loaded: Final[weakref.WeakValueDictionary[object, Routine]] = weakref.WeakValueDictionary()
_recent: Final[deque[Routine]] = deque(maxlen=256)  # outlive the pipelines that made them, for the next ones


def routine(kind: str, key: object, generate: Callable[[], Any]) -> Routine:
    """The routine of this kind for `key`, which must be hashable and have a `repr` that says all that shapes the code.

    `generate` runs only if the code is in neither cache. It defines `main` with `jit.function`, and may return plain
    data (whatever `marshal` takes).
    """
    target = settings.current().cpu
    found = _loaded.get((kind, key, target))
    if found is not None:
        return found
    with _lock:
        found = _loaded.get((kind, key, target))
        if found is None:
            text = f"{kind} {key!r}"
            name = f"{kind}-{disk.digest(text.encode()).hex()[:8]}"
            payload = None if settings.current().dump else disk.read(text)
            if payload is None:
                payload = compile_payload(name, generate)
                disk.write(text, payload)
            found = _loaded[kind, key, target] = Routine(name, *marshal.loads(payload))
            _recent.append(found)
        return found


def remembered(kind: str, key: object, find: Callable[[], Any]) -> Any:
    """Plain data that is costly to find, kept in the disk cache beside the code."""
    text = f"{kind} {key!r}"
    payload = disk.read(text)
    if payload is None:
        with _lock:
            payload = marshal.dumps(find())
        disk.write(text, payload)
    return marshal.loads(payload)


def compile_payload(name: str, generate: Callable[[], Any]) -> bytes:
    from pumice.jit import backend, linker

    options = settings.current()
    cpu.check(options.cpu)
    started = time.perf_counter()
    module = Module()
    modules.append(module)
    try:
        facts = generate()
    finally:
        modules.pop()
        if not modules:
            forget_constants()
    generated = time.perf_counter()
    if options.dump:
        os.makedirs(options.dump, exist_ok=True)
    elf = backend.compile_object(module.text(), options.cpu, options.dump and os.path.join(options.dump, name))
    code, entry, imports = linker.link(elf)
    times = f"{(generated - started) * 1e3:.1f} ms in Python, {(time.perf_counter() - generated) * 1e3:.1f} ms in LLVM"
    log.info(f"compiled {name}: {len(code)} bytes, {times}")
    return marshal.dumps((code, entry, imports, facts))
