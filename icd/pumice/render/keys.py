"""The state that shapes generated code. Equal keys share a routine; all other state is data."""

from typing import Final, NamedTuple

from pumice.shader.resources import ShaderKey

PRIMITIVE_ID: Final = 128  # its position among the varyings, after those of the last location


class Attribute(NamedTuple):
    location: int
    stream: int
    format: int
    offset: int
    divisor: int | None  # None for one that goes by vertex


class VertexKey(NamedTuple):
    shader: ShaderKey
    attributes: tuple[Attribute, ...]


class Varyings(NamedTuple):
    """A shaded vertex's words: w, the clip distances, then the output at each of `positions`."""

    clip_distances: int
    cull_distances: int  # these follow the clip distances
    positions: tuple[int, ...]

    @property
    def size(self) -> int:
        return (self.word_of_output(len(self.positions)) + 3) // 4 * 16

    def word_at(self, position: int) -> int:
        return self.word_of_output(self.positions.index(position))

    def word_of_output(self, index: int) -> int:
        return 1 + self.clip_distances + self.cull_distances + index


class StencilOps(NamedTuple):
    fail: int
    passed: int
    depth_fail: int
    compare: int


class TestsKey(NamedTuple):
    samples: int
    depth_format: int  # of the depth plane, or 0
    depth_compare: int | None  # None when the depth test is off
    depth_write: bool
    depth_bounds: bool
    depth_clamp: bool  # to the viewport's range
    unit_depth: bool  # then to [0, 1]
    stencil: tuple[StencilOps, StencilOps] | None  # front, back


class Equation(NamedTuple):
    source: int
    target: int
    op: int


class ColorKey(NamedTuple):
    slot: int
    location: int
    format: int
    write_mask: int
    blend: tuple[Equation, Equation] | None  # colour, alpha
    logic_op: int | None


class LineKey(NamedTuple):
    samples: int
    mode: int
    stippled: bool


class FragmentKey(NamedTuple):
    shader: ShaderKey | None
    varyings: Varyings
    colors: tuple[ColorKey, ...]
    samples: int
    per_sample: bool
    alpha_to_coverage: bool
    alpha_to_one: bool
    writes_depth: bool
    provoking_corner: int
    smooth_lines: LineKey | None
    late: bool  # whether the shader has a say in which samples pass
    first_tests: TestsKey | None  # to be made before a shader that must still see the samples which fail them
    tests: TestsKey | None  # to be made after the shader


class VertexFacts(NamedTuple):
    needs_order: bool
    varyings: Varyings


class FragmentFacts(NamedTuple):
    """What a pipeline must know of a fragment shader to choose its routines."""

    has_effects: bool = False
    needs_order: bool = False
    changes_coverage: bool = False
    writes_depth: bool = False
    writes_stencil: bool = False
    reads_rasterized_samples: bool = False
    reads_attachments: bool = False
    early_tests: bool = False
    per_sample: bool = False
    reads_primitive_id: bool = False


class ComputeFacts(NamedTuple):
    worker_bytes: int
    invocations: int  # in a workgroup
    needs_order: bool
