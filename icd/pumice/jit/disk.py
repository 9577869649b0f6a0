"""The disk cache of machine code. Any fault in it costs only time."""

from __future__ import annotations

import os
from _blake2 import blake2b  # hashlib would load OpenSSL, at start-up
from functools import cache
from importlib.machinery import PathFinder
from typing import Final

import pumice
from pumice import log, settings
from pumice.jit import cpu

MAX_BYTES: Final = 256 << 20
_SUFFIX: Final = ".pumice"
_CHECKSUM: Final = 16
_GENERATORS: Final = ("jit", "spirv", "formats", "shader", "render")


def digest(data: bytes) -> bytes:
    return blake2b(data, digest_size=_CHECKSUM).digest()


@cache
def _version() -> bytes:
    """Changes whenever the code that generates code does."""
    root = os.path.dirname(pumice.__file__)
    llvmlite = PathFinder.find_spec("llvmlite")
    paths = [llvmlite.origin] if llvmlite and llvmlite.origin else []
    for layer in _GENERATORS:
        for folder, folders, names in os.walk(os.path.join(root, layer)):
            folders[:] = [name for name in folders if name != "__pycache__"]
            paths += [os.path.join(folder, name) for name in names if name.endswith(".py")]
    # Sizes and times rather than contents: this is on the way to the first frame.
    stamps = sorted((stat.st_size, stat.st_mtime_ns) for stat in map(os.stat, paths))
    return digest(repr((pumice.__version__, stamps)).encode())


def _path(key: str) -> str | None:
    folder, target = settings.current().cache, cpu.identity()
    if not (folder and target):
        return None
    return os.path.join(folder, digest(_version() + f"{target} {key}".encode()).hex() + _SUFFIX)


def _seal(path: str, payload: bytes) -> bytes:
    return digest(os.path.basename(path).encode() + payload)


def read(key: str) -> bytes | None:
    path = _path(key)
    if path is None:
        return None
    try:
        descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK | os.O_NOFOLLOW | os.O_CLOEXEC)
    except OSError:
        return None
    try:
        stat = os.fstat(descriptor)
        # The file will be run, so nobody else may have had a hand in it.
        if stat.st_uid != os.geteuid() or stat.st_mode & 0o022 or stat.st_size > MAX_BYTES:
            return None
        data = os.read(descriptor, stat.st_size)
    except OSError:
        return None
    finally:
        os.close(descriptor)
    payload = data[_CHECKSUM:]
    return payload if data[:_CHECKSUM] == _seal(path, payload) else None


_unswept = MAX_BYTES  # bytes written since the last sweep; a process sweeps at its first write


def write(key: str, payload: bytes) -> None:
    global _unswept
    path = _path(key)
    if path is None:
        return
    folder = os.path.dirname(path)
    temporary = os.path.join(folder, os.urandom(8).hex() + _SUFFIX)
    try:
        os.makedirs(folder, mode=0o700, exist_ok=True)
        if _unswept > MAX_BYTES // 16:
            _unswept = 0
            sweep(folder, MAX_BYTES * 7 // 8)
        _unswept += len(payload)
        with open(os.open(temporary, os.O_WRONLY | os.O_CREAT | os.O_EXCL | os.O_CLOEXEC, 0o600), "wb") as file:
            file.write(_seal(path, payload) + payload)
        os.replace(temporary, path)
    except OSError as error:
        log.info(f"the code cache in {folder} cannot be written: {error.strerror}")
        _remove(temporary)


def _remove(path: str) -> None:
    try:
        os.unlink(path)
    except OSError:
        pass


def sweep(folder: str, limit: int) -> None:
    """Delete the cache's least recently used files, and no others, until they fit in `limit` bytes."""
    files = []
    for entry in os.scandir(folder):
        if entry.name.endswith(_SUFFIX):
            try:
                stat = entry.stat(follow_symlinks=False)
            except OSError:
                continue
            files.append((max(stat.st_atime, stat.st_mtime), stat.st_blocks * 512, entry.path))
    total = sum(size for _, size, _ in files)
    for _, size, path in sorted(files):
        if total <= limit:
            break
        _remove(path)
        total -= size
