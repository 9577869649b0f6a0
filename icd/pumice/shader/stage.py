"""What a pipeline stage gives the shader that runs in it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from pumice import jit
from pumice.abi import spv
from pumice.abi.errors import InvalidShader
from pumice.jit import Value


class Slot(NamedTuple):
    """One scalar of an input or output: a built-in's element, or a component of a location."""

    builtin: int  # or -1
    position: int  # the element of a built-in, or 4 * location + component
    element: jit.Type
    signed: bool
    decorations: frozenset[int]
    blend_index: int


class Stage:
    """Stages override what they have. The rest is refused by name."""

    def __init__(self, bindings: Value, private: Value, pipeline: Value) -> None:
        self.bindings = bindings  # the address of a BINDINGS record
        self.private = private  # memory for variables that do not fit registers
        self.pipeline = pipeline  # a number that names the pipeline, should the shader never end

    def builtin(self, builtin: int) -> Sequence[Value]:
        raise InvalidShader(f"built-in {spv.name_of(spv.BuiltIn, builtin)} is not supported in this stage")

    def builtin_element(self, slot: Slot) -> Value:
        values = self.builtin(slot.builtin)
        value = values[slot.position] if slot.position < len(values) else jit.const(slot.element, 0)
        if value.type.scalar is not slot.element:
            raise TypeError("a built-in of the wrong type")
        return value

    def input(self, slot: Slot) -> Value:
        raise InvalidShader("this stage has no inputs but built-ins")

    def interpolate(self, slot: Slot, where: int, operand: Sequence[Value]) -> Value:
        """`where` is one of GLSL.std.450's `InterpolateAt...` numbers."""
        raise InvalidShader("only a fragment shader can interpolate")

    def live(self) -> Value:
        """The lanes that are not helper invocations."""
        return jit.const(jit.BOOL, 1)

    def demote(self, mask: Value) -> None:
        raise InvalidShader("only a fragment shader can discard")

    def shared(self) -> Value:
        raise InvalidShader("only a compute shader has workgroup memory")

    def barrier(self) -> None:
        """Wait for the workgroup's other subgroups."""

    def subpass_coordinates(self) -> Sequence[Value]:
        raise InvalidShader("only a fragment shader has input attachments")
