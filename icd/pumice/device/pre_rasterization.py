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
from pumice.stream.state import GraphicsState

# The corners of a primitive, and the vertices from one to the next.
TOPOLOGIES: Final = {
    vk.PRIMITIVE_TOPOLOGY_POINT_LIST: (1, 1),
    vk.PRIMITIVE_TOPOLOGY_LINE_LIST: (2, 2),
    vk.PRIMITIVE_TOPOLOGY_LINE_STRIP: (2, 1),
    vk.PRIMITIVE_TOPOLOGY_TRIANGLE_LIST: (3, 3),
    vk.PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP: (3, 1),
    vk.PRIMITIVE_TOPOLOGY_TRIANGLE_FAN: (3, 1),
}
UNSUPPORTED_TOPOLOGY: Final = "primitive topology {} needs geometry or tessellation shaders, which are not supported"


class PreRasterization(NamedTuple):
    fields: Mapping[str, Routine | int]  # of VARIANT. A routine stands for its address.
    varyings: Varyings  # of the last stage
    corners: int  # of the primitives that are rasterised
    in_strips: bool  # if so, a line's `corner2` is not 0 where it goes on from the line before
    needs_order: bool


def choose(shaders: Shaders, state: GraphicsState, *, may_compile: bool) -> PreRasterization:
    if not shaders.vertex or shaders.tessellation_control or shaders.tessellation_evaluation or shaders.geometry:
        raise Unsupported("drawing needs a vertex shader; geometry and tessellation shaders are not supported")
    corners, step = TOPOLOGIES[state.topology]
    vertex, facts = routines.vertex(VertexKey(shaders.vertex.key, state.attributes), may_compile=may_compile)
    fields: dict[str, Routine | int] = {
        "assemble": routines.assembly(state.topology, bool(state.primitive_restart), bool(state.provoking_vertex)),
        "vertex": vertex,
        "vertex_size": facts.varyings.size,
        "corners": corners,
        "primitive_step": 1 if state.primitive_restart else step,
    }
    return PreRasterization(fields, facts.varyings, corners, step < corners, facts.needs_order)
