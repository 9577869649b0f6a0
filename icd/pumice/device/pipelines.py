"""Shader modules and pipelines. A graphics pipeline's own state is just the first value of each dynamic state."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Final, NamedTuple

from pumice import formats
from pumice.abi import native, vk
from pumice.abi.handles import Object
from pumice.jit import Routine, disk, routine
from pumice.render import routines, watchdog  # noqa: F401 - the watchdog defines symbols that shaders import
from pumice.render.keys import Attribute, ColorKey, FragmentKey, ShaderFacts, StencilOps, TestsKey, Varyings, VertexKey
from pumice.render.layouts import MAX_VIEWPORTS, STATE, VIEWPORT
from pumice.shader.resources import Code, ShaderKey
from pumice.spirv import binary

State = Mapping[int, Any]  # by VkDynamicState
Finder = Callable[..., Routine]  # like `routines.get`

_FRAGMENT_MODEL: Final = 4
_MAX_BAKED: Final = 64
# The corners of a primitive, and the vertices from one to the next.
_TOPOLOGIES: Final = {
    vk.PRIMITIVE_TOPOLOGY_POINT_LIST: (1, 1),
    vk.PRIMITIVE_TOPOLOGY_LINE_LIST: (2, 2),
    vk.PRIMITIVE_TOPOLOGY_LINE_STRIP: (2, 1),
    vk.PRIMITIVE_TOPOLOGY_TRIANGLE_LIST: (3, 3),
    vk.PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP: (3, 1),
    vk.PRIMITIVE_TOPOLOGY_TRIANGLE_FAN: (3, 1),
}
_BIAS_UNITS: Final = {vk.FORMAT_D16_UNORM: 1 / 0xFFFF, vk.FORMAT_X8_D24_UNORM_PACK32: 2.0**-23}
_KEEP: Final = StencilOps(vk.STENCIL_OP_KEEP, vk.STENCIL_OP_KEEP, vk.STENCIL_OP_KEEP, vk.COMPARE_OP_ALWAYS)

DEFAULT_STATE: Final[dict[int, Any]] = {
    vk.DYNAMIC_STATE_VIEWPORT: (),  # (x, y, width, height, min depth, max depth) each
    vk.DYNAMIC_STATE_SCISSOR: (),  # (x, y, width, height) each
    vk.DYNAMIC_STATE_VIEWPORT_WITH_COUNT: 1,  # the count alone
    vk.DYNAMIC_STATE_LINE_WIDTH: 1.0,
    vk.DYNAMIC_STATE_DEPTH_BIAS: (0.0, 0.0, 0.0),
    vk.DYNAMIC_STATE_BLEND_CONSTANTS: (0.0,) * 4,
    vk.DYNAMIC_STATE_DEPTH_BOUNDS: (0.0, 1.0),
    vk.DYNAMIC_STATE_STENCIL_COMPARE_MASK: (0, 0),  # front, back
    vk.DYNAMIC_STATE_STENCIL_WRITE_MASK: (0, 0),
    vk.DYNAMIC_STATE_STENCIL_REFERENCE: (0, 0),
    vk.DYNAMIC_STATE_STENCIL_OP: (_KEEP, _KEEP),
    vk.DYNAMIC_STATE_CULL_MODE: vk.CULL_MODE_NONE,
    vk.DYNAMIC_STATE_FRONT_FACE: vk.FRONT_FACE_COUNTER_CLOCKWISE,
    vk.DYNAMIC_STATE_PRIMITIVE_TOPOLOGY: vk.PRIMITIVE_TOPOLOGY_TRIANGLE_LIST,
    vk.DYNAMIC_STATE_DEPTH_TEST_ENABLE: False,
    vk.DYNAMIC_STATE_DEPTH_WRITE_ENABLE: False,
    vk.DYNAMIC_STATE_DEPTH_COMPARE_OP: vk.COMPARE_OP_ALWAYS,
    vk.DYNAMIC_STATE_DEPTH_BOUNDS_TEST_ENABLE: False,
    vk.DYNAMIC_STATE_STENCIL_TEST_ENABLE: False,
    vk.DYNAMIC_STATE_RASTERIZER_DISCARD_ENABLE: False,
    vk.DYNAMIC_STATE_DEPTH_BIAS_ENABLE: False,
    vk.DYNAMIC_STATE_PRIMITIVE_RESTART_ENABLE: False,
}


def supports_topology(topology: int) -> bool:
    return topology in _TOPOLOGIES


class CompileRequired(Exception):
    """A pipeline's code is in no cache, and the program asked not to wait for it."""


def _refuse() -> None:
    raise CompileRequired


def _cached(module: str, *key: Any) -> Routine:
    return routine(module, key, _refuse)


def finder(*, may_compile: bool) -> Finder:
    return routines.get if may_compile else _cached


class ShaderModule(Object):
    def __init__(self, words: bytes) -> None:
        binary.check(words)
        self.code = Code(words, disk.digest(words))


class ComputePipeline(Object):
    def __init__(self, shader: ShaderKey, get: Finder) -> None:
        self.routine = get("compute", shader)

    def invocations(self, groups: Sequence[int]) -> int:
        in_group: int = self.routine.facts[1]
        return in_group * groups[0] * groups[1] * groups[2]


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


class Baked:
    """A packed STATE record, and the routines that it points to."""

    def __init__(self, record: bytes, used: Sequence[Routine | None]) -> None:
        self._used = used
        self._record = native.ffi.from_buffer(record)
        self.address = native.address_of(self._record)


def _pack_viewport(viewport: Sequence[float], scissor: Sequence[int]) -> bytes:
    x, y, width, height, near, far = viewport
    # Primitives are not clipped to the viewport's sides, but confined to the pixels whose centres are inside it.
    sides = [min(x, x + width), min(y, y + height), max(x, x + width), max(y, y + height)]
    left, top, right, bottom = (math.ceil(min(max(-1e6, side), 1e6) - 0.5) for side in sides)
    rectangle = (
        max(left, scissor[0]),
        max(top, scissor[1]),
        min(right, scissor[0] + scissor[2]) - 1,
        min(bottom, scissor[1] + scissor[3]) - 1,
    )
    return VIEWPORT.pack(
        scale=(width / 2, height / 2, far - near),
        centre=(x + width / 2, y + height / 2, near),
        depth_range=(min(near, far), max(near, far)),
        scissor=rectangle,
    )


class GraphicsPipeline(Object):
    def __init__(
        self,
        shaders: tuple[ShaderKey, ShaderKey | None],
        attributes: tuple[Attribute, ...],
        strides: dict[int, int],
        output: Output,
        state: State,
        get: Finder,
    ) -> None:
        """`state` and `strides` hold what is not dynamic."""
        self.state = state
        self.strides = strides
        self.output = output
        self._dynamic = [name for name in DEFAULT_STATE if name not in state]
        self._baked: dict[object, Baked] = {}
        vertex, self._fragment = shaders
        self._vertex = get("vertex", VertexKey(vertex, attributes))
        vertex_needs_order, *varyings = self._vertex.facts
        self._varyings = Varyings(*varyings)
        self._facts = routines.facts(self._fragment, _FRAGMENT_MODEL) if self._fragment else ShaderFacts(*[False] * 6)
        self.needs_order = bool(vertex_needs_order or self._facts.needs_order)
        # Compiled now for the likeliest state, so that a bad shader fails here and not in the middle of a frame.
        self._likely = self._fragment_routines({**DEFAULT_STATE, **state}, get)

    def _tests(self, state: State) -> TestsKey | None:
        output = self.output
        depth = output.depth_plane
        has_stencil = output.stencil_format and formats.get(output.stencil_format).has_stencil
        tested = bool(depth and state[vk.DYNAMIC_STATE_DEPTH_TEST_ENABLE])
        bounded = bool(depth and state[vk.DYNAMIC_STATE_DEPTH_BOUNDS_TEST_ENABLE])
        stencil = (
            state[vk.DYNAMIC_STATE_STENCIL_OP] if has_stencil and state[vk.DYNAMIC_STATE_STENCIL_TEST_ENABLE] else None
        )
        if not (tested or bounded or stencil):
            return None
        compare = state[vk.DYNAMIC_STATE_DEPTH_COMPARE_OP] if tested else None
        writes = tested and bool(state[vk.DYNAMIC_STATE_DEPTH_WRITE_ENABLE])
        return TestsKey(output.samples, depth, compare, writes, bounded, output.depth_clamp, stencil)

    def _fragment_routines(self, state: State, get: Finder = routines.get) -> tuple[Routine | None, Routine | None]:
        """The routine that tests before shading, and the one that shades."""
        output, facts, tests = self.output, self._facts, self._tests(state)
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
            shade = get("fragment", key)
        return routines.get("depth_stencil", early) if early else None, shade

    def bake(self, state: State, passed_samples: int, statistics: int) -> Baked:
        key = (passed_samples, statistics, *[state[name] for name in self._dynamic])
        baked = self._baked.get(key)
        if baked is None:
            if len(self._baked) >= _MAX_BAKED:
                self._baked = {}
            baked = self._baked[key] = self._bake(state, passed_samples, statistics)
        return baked

    def _bake(self, state: State, passed_samples: int, statistics: int) -> Baked:
        output, topology = self.output, state[vk.DYNAMIC_STATE_PRIMITIVE_TOPOLOGY]
        corners, step = _TOPOLOGIES[topology]
        assemble = routines.get(
            "assembly", topology, bool(state[vk.DYNAMIC_STATE_PRIMITIVE_RESTART_ENABLE]) and step < corners
        )
        rasterizes = not state[vk.DYNAMIC_STATE_RASTERIZER_DISCARD_ENABLE]
        early, shade = self._fragment_routines(state) if rasterizes else (None, None)
        bias = state[vk.DYNAMIC_STATE_DEPTH_BIAS] if state[vk.DYNAMIC_STATE_DEPTH_BIAS_ENABLE] else (0.0, 0.0, 0.0)
        count = min(max(state[vk.DYNAMIC_STATE_VIEWPORT_WITH_COUNT], 1), MAX_VIEWPORTS)
        viewports = [*state[vk.DYNAMIC_STATE_VIEWPORT], *[(0.0,) * 6] * count][:count]
        scissors = [*state[vk.DYNAMIC_STATE_SCISSOR], *[(0,) * 4] * count][:count]
        used = {"assemble": assemble, "vertex": self._vertex, "early_tests": early, "fragment": shade}
        record = STATE.pack(
            **{name: each.address for name, each in used.items() if each},
            pipeline=self.handle,
            passed_samples=passed_samples,
            statistics=statistics,
            sample_mask=sum(
                0xFFFF << 16 * sample for sample in range(output.samples) if output.sample_mask >> sample & 1
            ),
            vertex_size=self._varyings.size,
            corners=corners,
            primitive_step=step,
            cull_mode=state[vk.DYNAMIC_STATE_CULL_MODE],
            front_is_clockwise=state[vk.DYNAMIC_STATE_FRONT_FACE] == vk.FRONT_FACE_CLOCKWISE,
            polygon_mode=output.polygon_mode,
            depth_clamp=output.depth_clamp,
            rasterizes=rasterizes,
            line_width=state[vk.DYNAMIC_STATE_LINE_WIDTH],
            bias_constant=bias[0],
            bias_clamp=bias[1],
            bias_slope=bias[2],
            bias_unit=_BIAS_UNITS.get(output.depth_plane, 0.0),
            depth_bounds=state[vk.DYNAMIC_STATE_DEPTH_BOUNDS],
            blend_constants=state[vk.DYNAMIC_STATE_BLEND_CONSTANTS],
            stencil_compare_mask=[mask & 255 for mask in state[vk.DYNAMIC_STATE_STENCIL_COMPARE_MASK]],
            stencil_write_mask=[mask & 255 for mask in state[vk.DYNAMIC_STATE_STENCIL_WRITE_MASK]],
            stencil_reference=[value & 255 for value in state[vk.DYNAMIC_STATE_STENCIL_REFERENCE]],
            viewport_count=count,
        )
        return Baked(record + b"".join(map(_pack_viewport, viewports, scissors)), list(used.values()))
