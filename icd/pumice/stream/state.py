"""The state that commands bind. A graphics pipeline's own state is a set of patches to it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import cache, lru_cache
from typing import Any, Final, NamedTuple

from pumice import jit
from pumice.abi import vk
from pumice.jit import F32, I8, I32, I64, Fields, Record, Stored
from pumice.render.keys import Attribute
from pumice.render.layouts import (
    ATTRIBUTE,
    FIRST_VERTEX_STREAM,
    INDEX_STREAM,
    MAX_ATTRIBUTES,
    MAX_COLORS,
    MAX_STREAMS,
    MAX_VIEWPORTS,
    SHAPE,
    STATE,
    STENCIL_SLOT,
    STREAM,
    VERTEX_INPUT,
)
from pumice.shader.resources import BINDINGS
from pumice.stream.layouts import PATCH, PATCH_BYTES

VK_VIEWPORT: Final = Record(origin=(F32, 2), size=(F32, 2), near=F32, far=F32)
VK_RECTANGLE: Final = Record(origin=(I32, 2), size=(I32, 2))
BOUND: Final = Record(
    shape=SHAPE,
    state=STATE,  # what is derived from the rest is filled in at a draw
    enabled_samples=I32,
    viewports=(VK_VIEWPORT, MAX_VIEWPORTS),
    scissors=(VK_RECTANGLE, MAX_VIEWPORTS),
    streams=(STREAM, FIRST_VERTEX_STREAM + MAX_STREAMS),
    graphics=I64,  # the pipelines' records, or 0
    compute=I64,
    compute_handle=I64,
    bindings=(BINDINGS, 2),  # by VkPipelineBindPoint
)

UNLESS_CLAMPED: Final = 2  # a value of `depth_clip`
EQUATION_MEMBERS: Final = {
    "color_source": "srcColorBlendFactor",
    "color_target": "dstColorBlendFactor",
    "color_op": "colorBlendOp",
    "alpha_source": "srcAlphaBlendFactor",
    "alpha_target": "dstAlphaBlendFactor",
    "alpha_op": "alphaBlendOp",
}

_Faces = tuple[int, int]  # front, back
_ByColor = tuple[int, ...]
_ZEROS: Final = (0,) * MAX_COLORS


class GraphicsState(NamedTuple):
    """What a pipeline or a command can set, with its first value. The names are those of BOUND and its parts."""

    topology: int = vk.PRIMITIVE_TOPOLOGY_TRIANGLE_LIST
    primitive_restart: int = False
    attributes: tuple[Attribute, ...] = ()
    strides: Mapping[int, int] = {}  # by vertex binding
    provoking_vertex: int = vk.PROVOKING_VERTEX_MODE_FIRST_VERTEX_EXT
    patch_control_points: int = 3
    domain_origin: int = vk.TESSELLATION_DOMAIN_ORIGIN_UPPER_LEFT
    rasterization_stream: int = 0
    view_index_mask: int = -1
    fragment_view_mask: int = -1
    viewport_count: int = 1
    viewports: bytes = b""
    scissors: bytes = b""
    rasterizer_discard: int = False
    cull_mode: int = vk.CULL_MODE_NONE
    front_face: int = vk.FRONT_FACE_COUNTER_CLOCKWISE
    polygon_mode: int = vk.POLYGON_MODE_FILL
    line_width: float = 1.0
    line_mode: int = vk.LINE_RASTERIZATION_MODE_DEFAULT
    line_stipple: int = False
    stipple_factor: int = 1
    stipple_pattern: int = 0xFFFF
    depth_clamp: int = False
    depth_clip: int = UNLESS_CLAMPED
    negative_depth: int = False
    unrestricted_depth: int = False
    post_depth_coverage: int = False
    ordered_colors: int = False
    ordered_depth: int = False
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
    samples: int = 1
    enabled_samples: int = -1
    min_sample_shading: float = 0.0
    alpha_to_coverage: int = False
    alpha_to_one: int = False
    logic_op_enable: int = False
    logic_op: int = vk.LOGIC_OP_CLEAR
    blend_enable: _ByColor = _ZEROS
    color_source: _ByColor = _ZEROS
    color_target: _ByColor = _ZEROS
    color_op: _ByColor = _ZEROS
    alpha_source: _ByColor = _ZEROS
    alpha_target: _ByColor = _ZEROS
    alpha_op: _ByColor = _ZEROS
    write_masks: _ByColor = (0xF,) * MAX_COLORS
    color_writes: _ByColor = (True,) * MAX_COLORS
    locations: _ByColor = tuple(range(MAX_COLORS))
    slots: int = -1
    formats: tuple[int, ...] = (0,) * (STENCIL_SLOT + 1)

    @classmethod
    def of_shape(cls, shape: Stored) -> GraphicsState:
        given: dict[str, Any] = {
            name: tuple(shape.items_of(name)) if many else shape[name]
            for name, (*_, many) in SHAPE.fields.items()
            if name in cls._fields
        }
        return cls(**given)._replace(attributes=tuple(_attributes(shape.part("vertex_input"))))

    def format_of(self, slot: int) -> int:
        """Or 0, where either the render pass instance or the pipeline has no such attachment."""
        return self.formats[slot] if self.slots >> slot & 1 else 0


def _attributes(given: Stored) -> Iterator[Attribute]:
    for location, divisor in enumerate(given.items_of("divisors")):
        each = given.part("attributes", location)
        if each["format"]:
            yield Attribute(
                location, each["stream"], each["format"], each["offset"], divisor if each["per_instance"] else None
            )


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
    vk.DYNAMIC_STATE_LINE_STIPPLE: ("stipple_factor", "stipple_pattern"),
    vk.DYNAMIC_STATE_LOGIC_OP_EXT: ("logic_op",),
    vk.DYNAMIC_STATE_PATCH_CONTROL_POINTS_EXT: ("patch_control_points",),
    vk.DYNAMIC_STATE_COLOR_WRITE_ENABLE_EXT: ("color_writes",),
    vk.DYNAMIC_STATE_ATTACHMENT_FEEDBACK_LOOP_ENABLE_EXT: (),
    vk.DYNAMIC_STATE_VERTEX_INPUT_EXT: ("attributes", "strides"),
    vk.DYNAMIC_STATE_TESSELLATION_DOMAIN_ORIGIN_EXT: ("domain_origin",),
    vk.DYNAMIC_STATE_RASTERIZATION_STREAM_EXT: ("rasterization_stream",),
    vk.DYNAMIC_STATE_DEPTH_CLAMP_ENABLE_EXT: ("depth_clamp",),
    vk.DYNAMIC_STATE_DEPTH_CLIP_ENABLE_EXT: ("depth_clip",),
    vk.DYNAMIC_STATE_DEPTH_CLIP_NEGATIVE_ONE_TO_ONE_EXT: ("negative_depth",),
    vk.DYNAMIC_STATE_POLYGON_MODE_EXT: ("polygon_mode",),
    vk.DYNAMIC_STATE_PROVOKING_VERTEX_MODE_EXT: ("provoking_vertex",),
    vk.DYNAMIC_STATE_LINE_RASTERIZATION_MODE_EXT: ("line_mode",),
    vk.DYNAMIC_STATE_LINE_STIPPLE_ENABLE_EXT: ("line_stipple",),
    vk.DYNAMIC_STATE_RASTERIZATION_SAMPLES_EXT: ("samples",),
    vk.DYNAMIC_STATE_SAMPLE_MASK_EXT: ("enabled_samples",),
    vk.DYNAMIC_STATE_ALPHA_TO_COVERAGE_ENABLE_EXT: ("alpha_to_coverage",),
    vk.DYNAMIC_STATE_ALPHA_TO_ONE_ENABLE_EXT: ("alpha_to_one",),
    vk.DYNAMIC_STATE_LOGIC_OP_ENABLE_EXT: ("logic_op_enable",),
    vk.DYNAMIC_STATE_COLOR_BLEND_ENABLE_EXT: ("blend_enable",),
    vk.DYNAMIC_STATE_COLOR_BLEND_EQUATION_EXT: tuple(EQUATION_MEMBERS),
    vk.DYNAMIC_STATE_COLOR_WRITE_MASK_EXT: ("write_masks",),
}


def _part_with(name: str) -> str | None:
    return next((part for part in ("shape", "state") if name in BOUND.parts[part].fields), None)


def holder_of(bound: Fields, name: str) -> Fields:
    """The part of the bound state that has a field."""
    part = _part_with(name)
    return bound.part(part) if part else bound


def _stride(stream: int, stride: int) -> tuple[int, bytes]:
    return BOUND.offset("streams") + stream * STREAM.size + STREAM.offset("stride"), STREAM.encode("stride", stride)


@cache
def _place_of(name: str) -> tuple[Record, int]:
    """The record that has a field, and the field's offset in BOUND."""
    part = _part_with(name)
    start, record = (BOUND.offset(part), BOUND.parts[part]) if part else (0, BOUND)
    return record, start + record.offset(name)


def _piece(name: str, value: Any, index: int = 0) -> tuple[int, bytes]:
    record, offset = _place_of(name)
    data = record.encode(name, value)
    return offset + index * len(data), data


def _vertex_input(attributes: Iterable[Attribute]) -> bytes:
    packed, divisors = [bytes(ATTRIBUTE.size)] * MAX_ATTRIBUTES, [0] * MAX_ATTRIBUTES
    for location, stream, format_, offset, divisor in attributes:
        packed[location] = ATTRIBUTE.pack(
            format=format_, offset=offset, stream=stream, per_instance=divisor is not None
        )
        divisors[location] = divisor or 0
    return VERTEX_INPUT.pack(attributes=b"".join(packed), divisors=divisors)


def _pieces(values: Mapping[str, Any]) -> list[tuple[int, bytes]]:
    pieces = []
    for name, value in values.items():
        if name == "strides":
            pieces += [_stride(FIRST_VERTEX_STREAM + binding, stride) for binding, stride in value.items()]
        elif name == "shaders":
            pieces += [_piece(name, number, model) for model, number in value.items()]
        elif name == "attributes":
            pieces.append(_piece("vertex_input", _vertex_input(value)))
        else:
            pieces.append(_piece(name, value))
    return pieces


def _laid_out(pieces: Iterable[tuple[int, bytes]]) -> bytes:
    whole = bytearray(BOUND.size)
    for offset, data in pieces:
        whole[offset : offset + len(data)] = data
    return bytes(whole)


@lru_cache(maxsize=64)
def _touched(spans: tuple[tuple[int, int], ...]) -> list[tuple[int, bytes]]:
    """The offset and the mask of each PATCH. Most of a program's pipelines have the same."""
    whole = _laid_out((offset, b"\xff" * size) for offset, size in spans)
    masks = [(start, whole[start : start + PATCH_BYTES]) for start in range(0, BOUND.offset("graphics"), PATCH_BYTES)]
    return [(start, mask) for start, mask in masks if any(mask)]


def initial() -> bytes:
    return _laid_out([*_pieces(GraphicsState()._asdict()), _stride(INDEX_STREAM, 4)])


@lru_cache(maxsize=1024)
def _patch(offset: int, given: bytes, touched: bytes) -> bytes:
    return PATCH.pack(given=given, touched=touched, offset=offset)


def patches(values: Mapping[str, Any]) -> list[bytes]:
    """PATCHes that set some of a `GraphicsState`, and `shaders` by execution model, and leave all else undisturbed."""
    pieces = _pieces(values)
    given, touched = _laid_out(pieces), _touched(tuple([(offset, len(data)) for offset, data in pieces]))
    return [_patch(start, given[start : start + PATCH_BYTES], mask) for start, mask in touched]


def apply_patches(bound: Fields, first: jit.Value, count: jit.Value) -> None:
    line = I8.times(PATCH_BYTES)
    with jit.count(0, count) as index:
        patch = PATCH.element(first, index)
        address = bound.pointer + patch.offset
        given, touched = (jit.load(line, patch.address_of(name)) for name in ("given", "touched"))
        jit.store(address, jit.load(line, address) & ~touched | given)
