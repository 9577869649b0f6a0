"""Imports the driver's modules into its own interpreter from one file, which `native_shim/bundling.py` writes.

A first frame needs over a hundred of them, and Python's search for each costs more than running it. A module that has
been edited since the build is left to that search.
"""

import marshal
import os
from _frozen_importlib import ModuleSpec
from _frozen_importlib_external import MAGIC_NUMBER
from _imp import _fix_co_filename, source_hash  # type: ignore[attr-defined]

FILE = "lib/modules.code"
SIZE_BYTES = 4


def stamp(path: str | int) -> tuple[int, int]:
    status = os.stat(path)
    return status.st_size, status.st_mtime_ns


def fingerprint(path: str) -> bytes:
    with open(path, "rb", buffering=0) as file:
        return source_hash(0, file.read())


class Bundle:
    """The file is the version of its bytecode, the size of the index, the index, and each module's code.

    By a module's name the index has its source's path, stamp and fingerprint, and its code's offset and size.
    """

    def __init__(self, package: str) -> None:
        self._package = package
        self._index: dict[str, tuple[str, tuple[int, int], bytes, int, int]] = {}
        try:
            with open(f"{package}/{FILE}", "rb") as file:
                if file.read(len(MAGIC_NUMBER)) == MAGIC_NUMBER:
                    self._index = marshal.loads(file.read(int.from_bytes(file.read(SIZE_BYTES))))
                    self._start, self._stamp = file.tell(), stamp(file.fileno())
        except (OSError, EOFError, ValueError):
            pass

    def _read(self, offset: int, size: int) -> bytes | None:
        """None if the file has been replaced. It is not kept open, since a host may close any descriptor."""
        descriptor = os.open(f"{self._package}/{FILE}", os.O_RDONLY)
        try:
            code = os.pread(descriptor, size, self._start + offset)
            return code if stamp(descriptor) == self._stamp and len(code) == size else None
        finally:
            os.close(descriptor)

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if name not in self._index:
            return None
        relative, built_stamp, built_fingerprint, offset, size = self._index[name]
        source = f"{self._package}/{relative}"
        try:
            unchanged = stamp(source) == built_stamp or fingerprint(source) == built_fingerprint  # once installed
            if not (unchanged and (code := self._read(offset, size))):
                return None
        except OSError:
            return None
        spec = ModuleSpec(name, self, origin=source, loader_state=code)  # type: ignore[arg-type]
        if relative.endswith("__init__.py"):
            spec.submodule_search_locations = [source.rpartition("/")[0]]
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        """The usual kind will do."""

    def exec_module(self, module: object) -> None:
        names = vars(module)
        spec = names["__spec__"]
        code, spec.loader_state, names["__file__"] = marshal.loads(spec.loader_state), None, spec.origin
        _fix_co_filename(code, spec.origin)
        exec(code, names)
