"""Links shaders into a chain: each stage's routine is made for what the one before it leaves."""

from __future__ import annotations

from itertools import accumulate
from typing import Final, NamedTuple

from pumice.abi import vk
from pumice.abi.errors import InvalidShader, Unsupported
from pumice.abi.spv import ExecutionMode, ExecutionModel
from pumice.jit import LANES, Routine, Stored
from pumice.render import routines
from pumice.render.keys import PRIMITIVE_ID, VertexKey
from pumice.render.layouts import CHUNK, MAX_VERTICES
from pumice.render.stages.keys import AssemblyKey, ControlKey, EvaluationKey, GeometryKey, Outline, row_bytes
from pumice.render.stages.layouts import CHAIN, FIRST_BATCH, MAX_PATCH_SIZE, PATCHES_OF_A_CHUNK
from pumice.render.stages.topologies import TOPOLOGIES, Topology
from pumice.shader.resources import MAX_VERTEX_STREAMS, ShaderKey

_VERTICES_OF_A_CHUNK: Final = 4096  # that a geometry shader may emit, unless one vector of primitives makes more


class Request(NamedTuple):
    vertex: VertexKey
    tessellation: tuple[ShaderKey, ShaderKey] | None  # control, evaluation
    geometry: ShaderKey | None
    topology: int
    restart: bool
    provokes_last: bool
    control_points: int
    lower_left: bool  # the tessellation domain's origin
    stream: int
    reads_primitive_id: bool  # the fragment shader

    @property
    def needs_chain(self) -> bool:
        """Otherwise the vertex routine can project its vertices itself, and hand them straight to set-up."""
        if self.geometry or self.reads_primitive_id or self.topology > vk.PRIMITIVE_TOPOLOGY_TRIANGLE_FAN:
            return True
        return routines.outline(self.vertex.shader, ExecutionModel.Vertex).captures


def _tessellation_modes(control: ShaderKey, evaluation: ShaderKey) -> Outline:
    """Either shader may have each."""
    one = routines.outline(control, ExecutionModel.TessellationControl)
    other = routines.outline(evaluation, ExecutionModel.TessellationEvaluation)
    modes = Outline._make(mine or theirs for mine, theirs in zip(one, other, strict=True))
    if not modes.domain:
        raise InvalidShader("SPIR-V is malformed: neither tessellation shader names triangles, quads or isolines")
    return modes


def _topology(request: Request) -> Topology:
    if request.topology != vk.PRIMITIVE_TOPOLOGY_PATCH_LIST:
        return TOPOLOGIES[request.topology]
    points = request.control_points
    if not request.tessellation:
        raise Unsupported("patches need tessellation shaders")
    if not 0 < points <= MAX_PATCH_SIZE:
        raise Unsupported(f"patches of {points} control points are not supported: 1 to {MAX_PATCH_SIZE} are")
    return Topology(points, points, ())


class Chain:
    """It owns its routines, and `address` is that of its CHAIN."""

    def __init__(self, request: Request, *, may_compile: bool) -> None:
        self._may_compile = may_compile
        self._steps: list[Routine] = []
        self._sizes = [FIRST_BATCH]
        self._parts: dict[str, Routine] = {}
        self._fields = {"provokes_last": request.provokes_last, "stream": min(request.stream, MAX_VERTEX_STREAMS - 1)}
        self.needs_order = False
        self._fields["control_points"] = request.control_points
        self.span, self.step, main = _topology(request)
        self.corners, self.in_strips = len(main), self.step < self.span or bool(request.geometry)
        self.chunk_size = PATCHES_OF_A_CHUNK if request.tessellation else min(CHUNK, MAX_VERTICES // self.span & -LANES)
        key = AssemblyKey(request.topology, request.restart, bool(request.geometry), request.provokes_last)
        self.assemble = routines.fixed_stage("grouping", key)
        self._add("vertex", request.vertex)
        if request.tessellation:
            self._tessellate(*request.tessellation, request.lower_left)
        if request.geometry:
            self._add("geometry", GeometryKey(request.geometry, self.varyings))
            self.corners = self._facts.corners
            self.chunk_size = min(self.chunk_size, max(_VERTICES_OF_A_CHUNK // self._facts.amplification, LANES))
        elif request.reads_primitive_id and not request.tessellation:
            self._fields["numbers"] = 4 * self.varyings.word_at(PRIMITIVE_ID)
        if request.restart:  # each index then counts as a primitive, though at most one in `step` ends one
            self.chunk_size, self.span, self.step = self.chunk_size * self.step, 1, 1
        self._finish()

    def _add(self, name: str, key: object) -> None:
        routine, self._facts = routines.stage(name, key, may_compile=self._may_compile)
        self._steps.append(routine)
        self._sizes.append(self._facts.batch_bytes)
        self.varyings = self._facts.outputs
        self.needs_order |= self._facts.needs_order

    def _tessellate(self, control: ShaderKey, evaluation: ShaderKey, lower_left: bool) -> None:
        modes = _tessellation_modes(control, evaluation)
        self._add("control", ControlKey(control, self.varyings, modes.output_vertices))
        key = EvaluationKey(evaluation, self.varyings, self._facts.patch_outputs, modes.output_vertices)
        self._add("evaluation", key)
        spacing = modes.spacing or ExecutionMode.SpacingEqual
        self._parts["tessellator"] = routines.fixed_stage("tessellator", modes.domain, spacing, modes.point_mode)
        self._fields["reverses"] = (modes.winding == ExecutionMode.VertexOrderCw) == lower_left
        self.corners = 1 if modes.point_mode else 2 if modes.domain == ExecutionMode.Isolines else 3

    def _finish(self) -> None:
        if self._facts.captures:
            self._parts["capture"] = routines.fixed_stage("capture", self._facts.captures, row_bytes(self.varyings))
        self.vertex, *steps = self._steps = [*self._steps, routines.fixed_stage("delivery")]
        offsets = list(accumulate(self._sizes))
        self.stage_bytes = offsets[-1]
        self._record = Stored.new(
            CHAIN,
            b"",
            steps=[step.address for step in steps],
            batches=offsets,
            last=len(steps) - 1,
            **{name: routine.address for name, routine in self._parts.items()},
            **self._fields,
        )
        self.address = self._record.pointer
