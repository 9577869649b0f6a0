"""Chooses the routines that come before rasterisation, from the shaders and the shape of the state."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Final, NamedTuple

from pumice.abi import vk
from pumice.abi.errors import Unsupported
from pumice.device.shaders import Shaders
from pumice.jit import Routine
from pumice.render import routines
from pumice.render.keys import Varyings, VertexKey
from pumice.render.layouts import CHUNK
from pumice.render.stages.chain import Chain, Request
from pumice.render.stages.topologies import TOPOLOGIES
from pumice.stream.state import GraphicsState

UNSUPPORTED_TOPOLOGY: Final = "there is no primitive topology {}"


class PreRasterization(NamedTuple):
    fields: Mapping[str, Routine | Chain | int]  # of VARIANT. A routine or a chain stands for its address.
    varyings: Varyings  # of the last stage
    corners: int  # of the primitives that are rasterised
    in_strips: bool  # if so, a line's `corner2` is not 0 where it goes on from the line before
    needs_order: bool


def _request(shaders: Shaders, vertex: VertexKey, state: GraphicsState) -> Request:
    control, evaluation = shaders.tessellation_control, shaders.tessellation_evaluation
    if bool(control) != bool(evaluation):
        raise Unsupported("tessellation needs both a control and an evaluation shader")
    return Request(
        vertex,
        (control.key, evaluation.key) if control and evaluation else None,
        shaders.geometry.key if shaders.geometry else None,
        vk.PRIMITIVE_TOPOLOGY_PATCH_LIST if control else state.topology,
        restart=bool(state.primitive_restart),
        provokes_last=state.provoking_vertex == vk.PROVOKING_VERTEX_MODE_LAST_VERTEX_EXT,
        control_points=state.patch_control_points,
        lower_left=state.domain_origin == vk.TESSELLATION_DOMAIN_ORIGIN_LOWER_LEFT,
        stream=state.rasterization_stream,
        reads_primitive_id=bool(shaders.fragment and shaders.fragment.fragment_facts.reads_primitive_id),
    )


def _chained(chain: Chain) -> PreRasterization:
    fields: dict[str, Routine | Chain | int] = {
        "assemble": chain.assemble,
        "vertex": chain.vertex,
        "chain": chain,
        "stage_bytes": chain.stage_bytes,
        "vertex_size": chain.varyings.size,
        "corners": chain.corners,
        "primitive_span": chain.span,
        "primitive_step": chain.step,
        "chunk_size": chain.chunk_size,
    }
    return PreRasterization(fields, chain.varyings, chain.corners, chain.in_strips, chain.needs_order)


def choose(shaders: Shaders, state: GraphicsState, *, may_compile: bool) -> PreRasterization:
    if not shaders.vertex:
        raise Unsupported("drawing needs a vertex shader")
    key = VertexKey(shaders.vertex.key, state.attributes)
    request = _request(shaders, key, state)
    if request.needs_chain:
        return _chained(Chain(request, may_compile=may_compile))
    corners, step, _ = TOPOLOGIES[state.topology]
    vertex, facts = routines.vertex(key, may_compile=may_compile)
    fields: dict[str, Routine | int] = {
        "assemble": routines.assembly(state.topology, bool(state.primitive_restart), bool(state.provoking_vertex)),
        "vertex": vertex,
        "vertex_size": facts.varyings.size,
        "corners": corners,
        "primitive_span": corners,
        "primitive_step": 1 if state.primitive_restart else step,
        "chunk_size": CHUNK,
    }
    return PreRasterization(fields, facts.varyings, corners, step < corners, facts.needs_order)
