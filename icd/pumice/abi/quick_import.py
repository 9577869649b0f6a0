"""Finds the driver's own modules, for its own interpreter. A first frame imports over a hundred of them.

Python's general search costs more than most of these take to run. This one knows where a module and its bytecode must
be, and leaves the module to that search if the bytecode is missing or out of date.
"""

import marshal
import os
import sys
from _frozen_importlib import ModuleSpec
from _frozen_importlib_external import MAGIC_NUMBER
from collections.abc import Sequence
from types import ModuleType

_HEADER_BYTES = 16


def _word(number: float) -> bytes:
    return (int(number) & 0xFFFFFFFF).to_bytes(4, "little")


class QuickImporter:
    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if not (path and name.startswith("pumice.")):
            return None
        leaf = name.rpartition(".")[2]
        source = f"{path[0]}/{leaf}.py"
        try:
            status = os.stat(source)
            with open(f"{path[0]}/__pycache__/{leaf}.{sys.implementation.cache_tag}.pyc", "rb", 0) as file:
                data = file.read()
        except OSError:
            return None
        if data[:_HEADER_BYTES] != MAGIC_NUMBER + _word(0) + _word(status.st_mtime) + _word(status.st_size):
            return None
        return ModuleSpec(name, self, origin=source, loader_state=data)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """The usual kind will do."""

    def exec_module(self, module: ModuleType) -> None:
        spec = module.__spec__
        assert spec is not None
        data, spec.loader_state, module.__file__ = spec.loader_state, None, spec.origin
        exec(marshal.loads(memoryview(data)[_HEADER_BYTES:]), module.__dict__)
