"""What shapes the stages' code, and what is learnt by generating it."""

from __future__ import annotations

from typing import Any, Final, NamedTuple

from pumice.render.keys import Varyings
from pumice.shader.resources import ShaderKey

# A row has four words of position, then point size, layer, viewport and cull bits, then what `Varyings` describes.
HEADER_WORDS: Final = 8


def row_bytes(varyings: Varyings) -> int:
    return 4 * HEADER_WORDS + varyings.size


class Outline(NamedTuple):
    """A shader's execution modes, which say what it is linked into. Those that it lacks are 0."""

    captures: bool = False
    domain: int = 0
    spacing: int = 0
    winding: int = 0
    point_mode: bool = False
    output_vertices: int = 0


class Capture(NamedTuple):
    """What one transform feedback buffer takes from each vertex."""

    buffer: int
    stream: int
    stride: int
    runs: tuple[tuple[int, int, int], ...]  # the offset in the row, the offset in the buffer, and the size


class AssemblyKey(NamedTuple):
    topology: int
    restart: bool
    keeps_adjacent: bool
    provokes_last: bool


class ControlKey(NamedTuple):
    shader: ShaderKey
    inputs: Varyings
    output_vertices: int


class EvaluationKey(NamedTuple):
    shader: ShaderKey
    inputs: Varyings
    patch_inputs: Varyings
    vertices: int


class GeometryKey(NamedTuple):
    shader: ShaderKey
    inputs: Varyings


class StageFacts(NamedTuple):
    needs_order: bool
    batch_bytes: int
    outputs: Varyings
    patch_outputs: Varyings
    captures: tuple[Capture, ...]
    corners: int = 0  # of the primitives that a geometry shader emits
    amplification: int = 1  # the most vertices that it emits for one primitive

    def plain(self) -> tuple[object, ...]:
        """As the code cache can keep it."""
        return *self[:2], tuple(self.outputs), tuple(self.patch_outputs), tuple(map(tuple, self.captures)), *self[5:]

    @classmethod
    def of_plain(cls, data: tuple[Any, ...]) -> StageFacts:
        order, size, outputs, patch, captures, *rest = data
        return cls(order, size, Varyings(*outputs), Varyings(*patch), tuple(map(Capture._make, captures)), *rest)
