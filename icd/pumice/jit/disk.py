"""The disk cache of machine code. Any fault in it costs only time."""

from __future__ import annotations

import marshal
import os
from _blake2 import blake2b  # hashlib would load OpenSSL, at start-up
from _frozen_importlib_external import PathFinder
from collections.abc import Iterator
from functools import cache
from typing import Final

import pumice
from pumice import log, settings
from pumice.jit import cpu

MAX_BYTES: Final = 256 << 20
_SUFFIX: Final = ".pumice"
_CHECKSUM: Final = 16
_VERSIONS: Final = "versions"
_VERSIONS_KEPT: Final = 32
# No code is generated from these, or from anything in them. Whatever else the package holds, it may be.
_NOT_GENERATORS: Final = ("__pycache__", "cli", "demo", "display", "include", "lib", "testing", "wsi")


def digest(data: bytes) -> bytes:
    return blake2b(data, digest_size=_CHECKSUM).digest()


def _sources(folder: str) -> Iterator[str]:
    for name in sorted(os.listdir(folder)):
        path = f"{folder}/{name}"
        if name.endswith(".py"):
            yield path
        elif "." not in name and name not in _NOT_GENERATORS and os.path.isdir(path):
            yield from _sources(path)


def _contents(path: str) -> bytes:
    with open(path, "rb", buffering=0) as file:
        return file.read()


def _find_version(folder: str | None) -> bytes:
    """Reading every source would delay each first frame, so the last few answers are kept, by the files' stamps."""
    paths = list(_sources(os.path.dirname(pumice.__file__)))
    if not folder:
        return digest(b"".join(map(_contents, paths)))
    stamps = [(stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns) for stat in map(os.stat, paths)]
    stamp, notes = digest(marshal.dumps((paths, stamps), 2)), os.path.join(folder, _VERSIONS)
    known = _read(notes) or b""
    if stamp in known:
        return known.partition(stamp)[2][:_CHECKSUM]
    version = _find_version(None)
    _write(notes, (stamp + version + known)[: 2 * _CHECKSUM * _VERSIONS_KEPT])
    return version


@cache
def _versions(folder: str | None) -> tuple[bytes, bytes] | None:
    """Of the driver's sources, and of llvmlite."""
    try:
        llvmlite = PathFinder.find_spec("llvmlite")
        own = _contents(f"{os.path.dirname(llvmlite.origin)}/_version.py") if llvmlite and llvmlite.origin else b""
        return _find_version(folder), digest(own)
    except OSError as error:
        log.info(f"the code cache is off, since {error.filename} cannot be read")
        return None


def sources_version() -> bytes | None:
    """Changes whenever the code that generates code does, and not with where or when it was installed."""
    versions = _versions(settings.current().cache)
    return versions[0] if versions else None


def _path(key: str) -> str | None:
    folder = settings.current().cache
    if not (folder and (versions := _versions(folder))):
        return None
    name = digest(b"".join(versions) + f"{marshal.version} {cpu.identity()} {key}".encode())
    return os.path.join(folder, name.hex() + _SUFFIX)


def _seal(path: str, payload: bytes) -> bytes:
    return digest(os.path.basename(path).encode() + payload)


def read(key: str) -> bytes | None:
    path = _path(key)
    return None if path is None else _read(path)


def _read(path: str) -> bytes | None:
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
    if (path := _path(key)) is not None:
        _write(path, payload)


def _write(path: str, payload: bytes) -> None:
    global _unswept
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
