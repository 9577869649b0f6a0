"""Shader modules and pipelines. A graphics pipeline's own state is just the first value of each dynamic state."""

from __future__ import annotations

from collections.abc import Collection
from typing import Final, NamedTuple

from pumice import formats
from pumice.abi import native, vk
from pumice.abi.handles import Object
from pumice.jit import Routine, Stored, disk
from pumice.render import routines
from pumice.render.keys import Attribute, ColorKey, FragmentFacts, FragmentKey, StencilOps, TestsKey, VertexKey
from pumice.render.layouts import COMPUTE_PIPELINE, SHAPE
from pumice.shader.resources import Code, ShaderKey
from pumice.spirv import binary
from pumice.stream import handles
from pumice.stream.handles import NativeObject
from pumice.stream.layouts import GRAPHICS_PIPELINE, VARIANT
from pumice.stream.state import GraphicsState, patches

_PAGE: Final = 4096
# The corners of a primitive, and the vertices from one to the next.
TOPOLOGIES: Final = {
    vk.PRIMITIVE_TOPOLOGY_POINT_LIST: (1, 1),
    vk.PRIMITIVE_TOPOLOGY_LINE_LIST: (2, 2),
    vk.PRIMITIVE_TOPOLOGY_LINE_STRIP: (2, 1),
    vk.PRIMITIVE_TOPOLOGY_TRIANGLE_LIST: (3, 3),
    vk.PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP: (3, 1),
    vk.PRIMITIVE_TOPOLOGY_TRIANGLE_FAN: (3, 1),
}
_BIAS_UNITS: Final = {vk.FORMAT_D16_UNORM: 1 / 0xFFFF, vk.FORMAT_X8_D24_UNORM_PACK32: 2.0**-23}


class ShaderModule(Object):
    def __init__(self, words: bytes) -> None:
        binary.check(words)
        self.code = Code(words, disk.digest(words))


class ComputePipeline(NativeObject):
    kind = handles.COMPUTE_PIPELINE

    def __init__(self, shader: ShaderKey, *, may_compile: bool) -> None:
        self._routine, facts = routines.compute(shader, may_compile=may_compile)
        self.record = Stored.new(
            COMPUTE_PIPELINE,
            routine=self._routine.address,
            worker_bytes=facts.worker_bytes + -facts.worker_bytes % _PAGE,
            invocations=facts.invocations,
            needs_order=facts.needs_order,
        )


class Output(NamedTuple):
    """The state of a graphics pipeline that cannot be set by a command."""

    colors: tuple[ColorKey, ...] = ()
    depth_format: int = 0
    stencil_format: int = 0
    samples: int = 1
    sample_mask: int = -1
    sample_shading: bool = False
    alpha_to_coverage: bool = False
    alpha_to_one: bool = False
    depth_clamp: bool = False
    polygon_mode: int = vk.POLYGON_MODE_FILL

    @property
    def depth_plane(self) -> int:
        return formats.get(self.depth_format).depth_plane if self.depth_format else 0


class GraphicsDescription(NamedTuple):
    vertex: ShaderKey
    fragment: ShaderKey | None
    attributes: tuple[Attribute, ...]
    output: Output
    state: GraphicsState  # with the defaults for what is not static
    static: Collection[str]  # the parts of `state` that binding the pipeline sets
    view_is_device: bool


class FragmentRoutines(NamedTuple):
    early_tests: Routine | None = None
    shading: Routine | None = None


class GraphicsPipeline(NativeObject):
    kind = handles.GRAPHICS_PIPELINE

    def __init__(self, described: GraphicsDescription, *, may_compile: bool) -> None:
        self._output = output = described.output
        self._fragment = described.fragment
        key = VertexKey(described.vertex, described.attributes)
        self._vertex, vertex_facts = routines.vertex(key, may_compile=may_compile)
        self._varyings = vertex_facts.varyings
        self._facts = routines.fragment_facts(self._fragment) if self._fragment else FragmentFacts()
        # Compiled now for the likeliest state, so that a bad shader fails here and not in the middle of a frame.
        self._kept: list[object] = [self._fragment_routines(described.state, may_compile=may_compile)]
        lanes = [0xFFFF << 16 * sample for sample in range(output.samples) if output.sample_mask >> sample & 1]
        own = patches(
            described.state,
            described.static,
            vertex=self._vertex.address,
            vertex_size=self._varyings.size,
            sample_mask=sum(lanes),
            polygon_mode=output.polygon_mode,
            depth_clamp=output.depth_clamp,
            view_index_mask=0 if described.view_is_device else -1,
            bias_unit=_BIAS_UNITS.get(output.depth_plane, 0.0),
        )
        self.record = Stored.new(
            GRAPHICS_PIPELINE,
            b"".join(own),
            patch_count=len(own),
            stream_count=max((attribute.stream + 1 for attribute in described.attributes), default=0),
            samples=output.samples,
            needs_order=bool(vertex_facts.needs_order or self._facts.needs_order),
        )

    def _tests(self, state: GraphicsState) -> TestsKey | None:
        output = self._output
        depth = output.depth_plane
        tested, bounded = bool(depth and state.depth_test), bool(depth and state.depth_bounds_test)
        stencil = None
        if output.stencil_format and formats.get(output.stencil_format).has_stencil and state.stencil_test:
            faces = (state.stencil_fail, state.stencil_pass, state.stencil_depth_fail, state.stencil_compare)
            front, back = map(StencilOps, *faces)
            stencil = front, back
        if not (tested or bounded or stencil):
            return None
        compare, writes = state.depth_compare if tested else None, tested and bool(state.depth_write)
        return TestsKey(output.samples, depth, compare, writes, bounded, output.depth_clamp, stencil)

    def _fragment_routines(self, state: GraphicsState, *, may_compile: bool = True) -> FragmentRoutines:
        output, facts, tests = self._output, self._facts, self._tests(state)
        late = not facts.early_tests and (facts.changes_coverage or facts.writes_depth or output.alpha_to_coverage)
        late = late or bool(self._varyings.clip_distances)
        # Testing first would hide the shader's effects, or test a depth that the shader then replaces.
        must_shade_first = not facts.early_tests and (facts.has_effects or facts.writes_depth)
        early, after = tests, None
        if tests and (must_shade_first or (late and tests.stencil)):
            early, after = None, tests
        elif tests and late and tests.depth_write:
            # A first test without writes spares shading. It is illegal if a write can make a failed sample pass.
            reversible = tests.depth_compare == vk.COMPARE_OP_NOT_EQUAL or tests.depth_bounds
            early, after = None if reversible else tests._replace(depth_write=False), tests
        shade = None
        if self._fragment or late:
            key = FragmentKey(
                self._fragment,
                self._varyings,
                output.colors,
                output.samples,
                per_sample=output.samples > 1 and (output.sample_shading or facts.per_sample),
                alpha_to_coverage=output.alpha_to_coverage,
                alpha_to_one=output.alpha_to_one,
                writes_depth=facts.writes_depth,
                late=late or after is not None,
                tests=after,
            )
            shade = routines.fragment(key, may_compile=may_compile)
        return FragmentRoutines(routines.tests(early) if early else None, shade)

    def add_variant(self, shape: Stored) -> int:
        """Find the routines for a SHAPE, and give the address of their VARIANT."""
        state = GraphicsState.of_shape(shape)
        corners, step = TOPOLOGIES[state.topology]
        assemble = routines.assembly(state.topology, bool(state.primitive_restart) and step < corners)
        early, shading = FragmentRoutines() if state.rasterizer_discard else self._fragment_routines(state)
        variant = Stored.new(
            VARIANT,
            shape=bytes(native.view(shape.pointer, SHAPE.size)),
            next=self.record["variants"],
            assemble=assemble.address,
            early_tests=early.address if early else 0,
            fragment=shading.address if shading else 0,
            corners=corners,
            primitive_step=step,
            rasterizes=not state.rasterizer_discard,
        )
        self._kept += (variant, assemble, early, shading)
        self.record["variants"] = variant.pointer
        return variant.pointer
