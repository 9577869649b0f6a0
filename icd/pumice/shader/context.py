"""The state of one shader being emitted: what each id stands for, the variables, and the execution mask."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Final, TypeVar

from pumice import jit
from pumice.abi.errors import InvalidShader
from pumice.abi.spv import Decoration
from pumice.jit import Value
from pumice.shader.pointers import MemoryPointer, Pointer, RegisterPointer
from pumice.spirv.module import Instruction, Module
from pumice.spirv.types import PointerType, Type

if TYPE_CHECKING:
    from pumice.shader.flow import Flow
    from pumice.shader.program import Program
    from pumice.shader.stage import Stage

Parts = Sequence[Value]
Environment = dict[int, Parts]
Handler = Callable[["Context", Instruction], "Parts | Pointer | None"]
HANDLERS: Final[dict[int, Handler]] = {}
LEAVES_PER_STEP: Final = 16  # what large values count for, against the limit on work
_T = TypeVar("_T")


def handles(*opcodes: int) -> Callable[[Handler], Handler]:
    """Register what emits these instructions. What it returns becomes the result."""

    def register(handler: Handler) -> Handler:
        HANDLERS.update(dict.fromkeys(opcodes, handler))
        return handler

    return register


def expect(value: object, kind: type[_T]) -> _T:
    if not isinstance(value, kind):
        raise TypeError(f"expected a {kind.__name__}, not a {type(value).__name__}")
    return value


def zeros(type_: Type) -> Parts:
    each = {leaf: jit.const(leaf, 0) for leaf in set(type_.leaves)}
    return [each[leaf] for leaf in type_.leaves]


class Context:
    """Values are right for the active lanes only. `Flow` blends them where lanes meet again."""

    flow: Flow

    def __init__(self, program: Program, stage: Stage) -> None:
        self.program = program
        self.module: Module = program.module
        self.stage = stage
        self.types = program.types
        self.values: dict[int, Parts | Pointer] = dict(program.constants)
        self.value_types: dict[int, Type] = program.value_types
        # What control flow must carry: variables held in registers, and values on their way out of their block's tree.
        self.environment: Environment = {}
        self.escaping: set[int] = set()
        self.inputs: Environment = {}
        self.mask = jit.const(jit.BOOL, 1)
        self.private_offsets: dict[int, int] = {}
        self.private_bytes = 0
        self.shared_bytes = 0

    @property
    def effect_mask(self) -> Value:
        """The lanes that may write memory: the active ones, less helper invocations."""
        return self.mask & self.stage.live()

    def parts(self, id_: int) -> Parts:
        value = self.values[id_]
        if isinstance(value, Pointer):
            return expect(self.pointer(id_), MemoryPointer).flatten()
        return self.environment[id_] if id_ in self.escaping else value

    def scalar(self, id_: int) -> Value:
        (value,) = self.parts(id_)
        return value

    def number(self, id_: int) -> int:
        """The value of an integer constant."""
        return expect(self.scalar(id_).const, int)

    def pointer(self, id_: int) -> Pointer:
        pointer = self.values[id_]
        if not isinstance(pointer, Pointer):
            raise TypeError("expected a pointer")
        return pointer.rebuild(self.environment[id_]) if id_ in self.escaping else pointer

    def anything(self, id_: int) -> Parts | Pointer:
        return self.pointer(id_) if isinstance(self.values[id_], Pointer) else self.parts(id_)

    def decorated(self, id_: int, decoration: int) -> bool:
        return decoration in self.module.decorations.get(id_, ())

    def may_fuse(self, instruction: Instruction) -> bool:
        return not self.decorated(instruction.result, Decoration.NoContraction)

    def define(self, instruction: Instruction, value: Parts | Pointer) -> None:
        type_ = self.types[instruction.type]
        if not isinstance(value, Pointer):
            if tuple([part.type.scalar for part in value]) != type_.leaves:
                raise TypeError("the result is not of the declared type")
            if len(value) > LEAVES_PER_STEP:
                self.program.spend(len(value) // LEAVES_PER_STEP)
            elif isinstance(type_, PointerType):
                value = MemoryPointer.from_parts(type_, value)
        earlier, self.values[instruction.result] = self.values.get(instruction.result), value
        if instruction.result in self.escaping:
            if isinstance(value, RegisterPointer) and isinstance(earlier, RegisterPointer):
                self.values[instruction.result] = value.or_else(earlier)
            self.environment[instruction.result] = value.flatten() if isinstance(value, Pointer) else value

    def emit(self, instruction: Instruction) -> None:
        handler = HANDLERS.get(instruction.op)
        if handler is None:
            raise InvalidShader(f"{instruction.name} is not supported here")
        self.program.current = instruction
        result = handler(self, instruction)
        if result is not None:
            self.define(instruction, result)
