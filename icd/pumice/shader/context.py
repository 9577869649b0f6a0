"""One shader being emitted: what each id stands for, and the handler of each instruction."""

from __future__ import annotations

from collections.abc import Callable
from typing import Final, TypeVar

from pumice import jit
from pumice.abi.errors import InvalidShader
from pumice.abi.spv import Capability, Decoration, FPFastMathMode
from pumice.jit import Value
from pumice.shader.pointers import MemoryPointer, Pointer, RegisterPointer
from pumice.shader.source import LEAVES_PER_STEP, Source
from pumice.shader.stage import Slot, Stage
from pumice.shader.state import Parts as Parts
from pumice.shader.state import State
from pumice.spirv.module import Instruction, Module
from pumice.spirv.types import PointerType, Type

Handler = Callable[["Context", Instruction], "Parts | Pointer | None"]
HANDLERS: Final[dict[int, Handler]] = {}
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


class Context(State):
    def __init__(self, source: Source, stage: Stage) -> None:
        super().__init__(source, stage)
        self.module: Module = source.module
        self.types = source.types
        self.values: dict[int, Parts | Pointer] = dict(source.constants)
        self.value_types: dict[int, Type] = source.value_types
        self.escaping: set[int] = set()  # ids that are used outside the tree of the block that defines them
        self.private_offsets: dict[int, int] = {}
        self.private_bytes = 0
        self.shared_bytes = 0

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

    def outputs(self) -> list[tuple[Slot, Value]]:
        """What the outputs in registers hold now."""
        return [
            pair
            for variable, slots in self.source.outputs.items()
            if variable in self.environment
            for pair in zip(slots, self.environment[variable], strict=True)
        ]

    def may_fuse(self, instruction: Instruction) -> bool:
        """Contraction is the one liberty that is ever taken with floats, so no other fast-math flag matters."""
        own = self.module.decorations.get(instruction.result, {})
        if Decoration.NoContraction in own:
            return False
        if Decoration.FPFastMathMode in own and Capability.FloatControls2 in self.module.capabilities:
            return bool(own[Decoration.FPFastMathMode][0] & FPFastMathMode.AllowContract)
        defaults, element = self.module.fast_math[self.source.entry.function], self.types[instruction.type].leaves[0]
        flags = (self.number(id_) for type_, id_ in defaults.items() if self.types[type_].leaves == (element,))
        return not defaults or bool(next(flags, 0) & FPFastMathMode.AllowContract)

    def define(self, instruction: Instruction, value: Parts | Pointer) -> None:
        type_ = self.types[instruction.type]
        if not isinstance(value, Pointer):
            if tuple([part.type.scalar for part in value]) != type_.leaves:
                raise TypeError("the result is not of the declared type")
            if len(value) > LEAVES_PER_STEP:
                self.source.spend(len(value) // LEAVES_PER_STEP)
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
        self.source.current = instruction
        result = handler(self, instruction)
        if result is not None:
            self.define(instruction, result)
