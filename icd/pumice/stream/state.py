"""The state that commands bind. A graphics pipeline's own state is a set of patches to it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Final, NamedTuple

from pumice import jit
from pumice.abi import vk
from pumice.jit import F32, I8, I32, I64, Fields, Record, Stored
from pumice.jit.record import Packable
from pumice.render.layouts import FIRST_VERTEX_STREAM, INDEX_STREAM, MAX_STREAMS, MAX_VIEWPORTS, SHAPE, STATE, STREAM
from pumice.shader.resources import BINDINGS
from pumice.stream.layouts import PATCH, PATCH_BYTES

VK_VIEWPORT: Final = Record(origin=(F32, 2), size=(F32, 2), near=F32, far=F32)
VK_RECTANGLE: Final = Record(origin=(I32, 2), size=(I32, 2))
BOUND: Final = Record(
    shape=SHAPE,
    state=STATE,  # what is derived from the rest is filled in at a draw
    viewports=(VK_VIEWPORT, MAX_VIEWPORTS),
    scissors=(VK_RECTANGLE, MAX_VIEWPORTS),
    streams=(STREAM, FIRST_VERTEX_STREAM + MAX_STREAMS),
    graphics=I64,  # the pipelines' records, or 0
    compute=I64,
    compute_handle=I64,
    bindings=(BINDINGS, 2),  # by VkPipelineBindPoint
)

_Faces = tuple[int, int]  # front, back


class GraphicsState(NamedTuple):
    """What can be dynamic, with the value that it has until it is set. The names are those of BOUND and its parts."""

    topology: int = vk.PRIMITIVE_TOPOLOGY_TRIANGLE_LIST
    primitive_restart: int = False
    strides: Mapping[int, int] = {}  # by vertex binding
    viewport_count: int = 1
    viewports: bytes = b""
    scissors: bytes = b""
    rasterizer_discard: int = False
    cull_mode: int = vk.CULL_MODE_NONE
    front_face: int = vk.FRONT_FACE_COUNTER_CLOCKWISE
    line_width: float = 1.0
    bias_enable: int = False
    bias_constant: float = 0.0
    bias_clamp: float = 0.0
    bias_slope: float = 0.0
    depth_test: int = False
    depth_write: int = False
    depth_compare: int = vk.COMPARE_OP_ALWAYS
    depth_bounds_test: int = False
    depth_bounds: tuple[float, float] = (0.0, 1.0)
    stencil_test: int = False
    stencil_fail: _Faces = (vk.STENCIL_OP_KEEP,) * 2
    stencil_pass: _Faces = (vk.STENCIL_OP_KEEP,) * 2
    stencil_depth_fail: _Faces = (vk.STENCIL_OP_KEEP,) * 2
    stencil_compare: _Faces = (vk.COMPARE_OP_ALWAYS,) * 2
    stencil_compare_mask: _Faces = (0, 0)
    stencil_write_mask: _Faces = (0, 0)
    stencil_reference: _Faces = (0, 0)
    blend_constants: tuple[float, ...] = (0.0,) * 4

    @classmethod
    def of_shape(cls, shape: Stored) -> GraphicsState:
        given = {
            name: tuple(shape.items_of(name)) if many else shape[name] for name, (*_, many) in SHAPE.fields.items()
        }
        return cls(**given)  # type: ignore[arg-type]


DYNAMIC_STATES: Final = {
    vk.DYNAMIC_STATE_PRIMITIVE_TOPOLOGY: ("topology",),
    vk.DYNAMIC_STATE_PRIMITIVE_RESTART_ENABLE: ("primitive_restart",),
    vk.DYNAMIC_STATE_VERTEX_INPUT_BINDING_STRIDE: ("strides",),
    vk.DYNAMIC_STATE_VIEWPORT: ("viewports",),
    vk.DYNAMIC_STATE_VIEWPORT_WITH_COUNT: ("viewports", "viewport_count"),
    vk.DYNAMIC_STATE_SCISSOR: ("scissors",),
    vk.DYNAMIC_STATE_SCISSOR_WITH_COUNT: ("scissors",),
    vk.DYNAMIC_STATE_RASTERIZER_DISCARD_ENABLE: ("rasterizer_discard",),
    vk.DYNAMIC_STATE_CULL_MODE: ("cull_mode",),
    vk.DYNAMIC_STATE_FRONT_FACE: ("front_face",),
    vk.DYNAMIC_STATE_LINE_WIDTH: ("line_width",),
    vk.DYNAMIC_STATE_DEPTH_BIAS_ENABLE: ("bias_enable",),
    vk.DYNAMIC_STATE_DEPTH_BIAS: ("bias_constant", "bias_clamp", "bias_slope"),
    vk.DYNAMIC_STATE_DEPTH_TEST_ENABLE: ("depth_test",),
    vk.DYNAMIC_STATE_DEPTH_WRITE_ENABLE: ("depth_write",),
    vk.DYNAMIC_STATE_DEPTH_COMPARE_OP: ("depth_compare",),
    vk.DYNAMIC_STATE_DEPTH_BOUNDS_TEST_ENABLE: ("depth_bounds_test",),
    vk.DYNAMIC_STATE_DEPTH_BOUNDS: ("depth_bounds",),
    vk.DYNAMIC_STATE_STENCIL_TEST_ENABLE: ("stencil_test",),
    vk.DYNAMIC_STATE_STENCIL_OP: ("stencil_fail", "stencil_pass", "stencil_depth_fail", "stencil_compare"),
    vk.DYNAMIC_STATE_STENCIL_COMPARE_MASK: ("stencil_compare_mask",),
    vk.DYNAMIC_STATE_STENCIL_WRITE_MASK: ("stencil_write_mask",),
    vk.DYNAMIC_STATE_STENCIL_REFERENCE: ("stencil_reference",),
    vk.DYNAMIC_STATE_BLEND_CONSTANTS: ("blend_constants",),
}


def _part_with(name: str) -> str | None:
    return next((part for part in ("shape", "state") if name in BOUND.parts[part].fields), None)


def holder_of(bound: Fields, name: str) -> Fields:
    """The part of the bound state that has a field."""
    part = _part_with(name)
    return bound.part(part) if part else bound


def _stride(stream: int, stride: int) -> tuple[int, bytes]:
    return BOUND.offset("streams") + stream * STREAM.size + STREAM.offset("stride"), STREAM.encode("stride", stride)


def _pieces(state: GraphicsState, names: Iterable[str], fixed: Mapping[str, Packable]) -> list[tuple[int, bytes]]:
    pieces = []
    for name, value in ({name: getattr(state, name) for name in names} | dict(fixed)).items():
        if name == "strides":
            pieces += [_stride(FIRST_VERTEX_STREAM + binding, stride) for binding, stride in state.strides.items()]
        else:
            part = _part_with(name)
            start, record = (BOUND.offset(part), BOUND.parts[part]) if part else (0, BOUND)
            pieces.append((start + record.offset(name), record.encode(name, value)))
    return pieces


def _laid_out(pieces: Iterable[tuple[int, bytes]]) -> bytes:
    whole = bytearray(BOUND.size)
    for offset, data in pieces:
        whole[offset : offset + len(data)] = data
    return bytes(whole)


def initial() -> bytes:
    return _laid_out([*_pieces(GraphicsState(), GraphicsState._fields, {}), _stride(INDEX_STREAM, 4)])


def patches(state: GraphicsState, names: Iterable[str], **fixed: Packable) -> list[bytes]:
    """PATCHes that set the named parts of `state`, and the `fixed` fields of STATE, and leave all else undisturbed."""
    pieces = _pieces(state, names, fixed)
    given, touched = _laid_out(pieces), _laid_out((offset, b"\xff" * len(data)) for offset, data in pieces)
    starts = [start for start in range(0, BOUND.offset("graphics"), PATCH_BYTES) if any(touched[start:][:PATCH_BYTES])]
    return [
        PATCH.pack(given=given[start:][:PATCH_BYTES], touched=touched[start:][:PATCH_BYTES], offset=start)
        for start in starts
    ]


def apply_patches(bound: Fields, first: jit.Value, count: jit.Value) -> None:
    line = I8.times(PATCH_BYTES)
    with jit.count(0, count) as index:
        patch = PATCH.element(first, index)
        address = bound.pointer + patch.offset
        given, touched = (jit.load(line, patch.address_of(name)) for name in ("given", "touched"))
        jit.store(address, jit.load(line, address) & ~touched | given)
