"""What a pipeline stage gives the shader that runs in it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from pumice import jit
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


class Rows(NamedTuple):
    """Inputs or outputs in memory."""

    base: Value
    offset: Callable[[Value], Value]  # of a vertex's row. Any index must give one that exists.
    word: Callable[[Slot], int | None]  # a slot's place in a row, if it has one
    writable: bool = False


class Stage:
    """Stages override what they have. The rest is refused by name."""

    def __init__(self, bindings: Value, private: Value, pipeline: Value) -> None:
        self.bindings = bindings  # the address of a BINDINGS record
        self.private = private  # memory for variables that do not fit registers
        self.pipeline = pipeline  # a number that names the pipeline, should the shader never end

    def builtin(self, builtin: int) -> Sequence[Value]:
        from pumice.abi import spv  # whose tables a warm start does without

        raise InvalidShader(f"built-in {spv.name_of(spv.BuiltIn, builtin)} is not supported in this stage")

    def builtin_element(self, slot: Slot) -> Value:
        values = self.builtin(slot.builtin)
        value = values[slot.position] if slot.position < len(values) else jit.const(slot.element, 0)
        if value.type.scalar is not slot.element:
            raise TypeError("a built-in of the wrong type")
        return value

    def input(self, slot: Slot) -> Value:
        raise InvalidShader("this stage has no inputs but built-ins")

    def vertex_inputs(self) -> Rows:
        """The inputs that have an element for each vertex."""
        raise InvalidShader("this stage has no inputs for each vertex")

    def output_rows(self, arrayed: bool) -> Rows | None:
        """Where outputs lie that other invocations can see: those of each vertex, or those of the patch."""
        return None

    def emit_vertex(self, outputs: Sequence[tuple[Slot, Value]], stream: int, mask: Value) -> None:
        raise InvalidShader("only a geometry shader can emit vertices")

    def end_primitive(self, stream: int, mask: Value) -> None:
        raise InvalidShader("only a geometry shader can end primitives")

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
