"""What the emitters know of an entry point, and the little that outlasts one emission of it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Final

from pumice.jit import Value
from pumice.jit.builder import TooLargeError
from pumice.shader.resources import ShaderKey
from pumice.shader.stage import Slot
from pumice.spirv.module import Instruction, Module
from pumice.spirv.structure import Structure
from pumice.spirv.types import Type

MAX_INSTRUCTIONS: Final = 500_000  # once calls are inlined
LEAVES_PER_STEP: Final = 16  # what large values count for, against the limit on work
_MAX_WORK: Final = 4 * MAX_INSTRUCTIONS  # counting each time that a loop is emitted again


class Source:
    """`Program` fills in the tables."""

    def __init__(self, key: ShaderKey, model: int) -> None:
        self.key = key
        self.module = Module(key.code.words)
        self.entry = self.module.entry_point(model, key.entry)
        self.modes = self.module.modes[self.entry.function]
        self.types: dict[int, Type] = {}
        self.value_types: dict[int, Type] = {}
        self.constants: dict[int, Sequence[Value]] = {}
        self.constant_bits: dict[str, int] = {}  # by the value's name
        self.tables: dict[int, int] = {}  # the constant that a variable only ever holds
        self.inputs: dict[int, list[Slot]] = {}
        self.outputs: dict[int, list[Slot]] = {}
        self.arrayed: set[int] = set()  # those with an element for each vertex. Their slots are one element's.
        self.has_barriers = False
        self.in_memory: set[int] = set()
        self.current: Instruction | None = None  # for messages
        self._wide: set[int] = set()  # the ids of 64-bit values
        self._structures: dict[int, Structure] = {}
        self._work = 0

    def spend(self, work: int) -> None:
        self._work += work
        if self._work > _MAX_WORK:
            raise TooLargeError(f"its loops and large values take more than {_MAX_WORK} steps")

    def structure(self, function: int) -> Structure:
        if function not in self._structures:
            self._structures[function] = Structure(self.module.functions[function], self._wide)
        return self._structures[function]

    def move_to_memory(self, variable: int) -> bool:
        """Ask that a variable live in memory from the next emission on. Outputs cannot."""
        if variable not in self.outputs:
            self.in_memory.add(variable)
        return variable not in self.outputs
