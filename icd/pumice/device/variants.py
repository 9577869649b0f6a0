"""Chooses all the routines of a draw, from the shaders and the shape of the state."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Final

from pumice import formats
from pumice.abi import vk
from pumice.abi.errors import Unsupported
from pumice.device import format_support, pre_rasterization
from pumice.device.pre_rasterization import PreRasterization
from pumice.device.shaders import Shader, Shaders
from pumice.jit import Routine
from pumice.render import routines
from pumice.render.keys import ColorKey, Equation, FragmentFacts, FragmentKey, LineKey, StencilOps, TestsKey
from pumice.render.layouts import DEPTH_SLOT, MAX_COLORS, STENCIL_SLOT
from pumice.render.stages.chain import Chain
from pumice.stream.state import UNLESS_CLAMPED, GraphicsState

Variant = Mapping[str, Routine | Chain | float]  # fields of VARIANT. A routine or a chain stands for its address.

_RECTANGULAR: Final = (vk.LINE_RASTERIZATION_MODE_DEFAULT, vk.LINE_RASTERIZATION_MODE_RECTANGULAR)
_BIAS_UNITS: Final = {vk.FORMAT_D16_UNORM: 1 / 0xFFFF, vk.FORMAT_X8_D24_UNORM_PACK32: 2.0**-23}


def check_attribute_format(number: int) -> None:
    if not format_support.buffer_features(number) & vk.FORMAT_FEATURE_VERTEX_BUFFER_BIT:
        raise Unsupported(f"vertex attributes of VK_FORMAT_{formats.get(number).name} are not supported")


def _colors(state: GraphicsState) -> Iterator[ColorKey]:
    for slot in range(MAX_COLORS):
        number, write_mask = state.format_of(slot), state.write_masks[slot] & 0xF
        if not (number and write_mask and state.color_writes[slot]):
            continue
        format_, blend = formats.get(number), None
        if state.blend_enable[slot] and not (state.logic_op_enable or format_.is_integer):
            color = Equation(state.color_source[slot], state.color_target[slot], state.color_op[slot])
            blend = color, Equation(state.alpha_source[slot], state.alpha_target[slot], state.alpha_op[slot])
        has_logic = state.logic_op_enable and (format_.is_integer or format_.is_normalized) and not format_.is_srgb
        yield ColorKey(slot, state.locations[slot], number, write_mask, blend, state.logic_op if has_logic else None)


def _tests(state: GraphicsState) -> TestsKey | None:
    depth = state.format_of(DEPTH_SLOT)
    tested, bounded = bool(depth and state.depth_test), bool(depth and state.depth_bounds_test)
    stencil = None
    if state.format_of(STENCIL_SLOT) and state.stencil_test:
        faces = (state.stencil_fail, state.stencil_pass, state.stencil_depth_fail, state.stencil_compare)
        front, back = map(StencilOps, *faces)
        stencil = front, back
    if not (tested or bounded or stencil):
        return None
    compare, writes = state.depth_compare if tested else None, tested and bool(state.depth_write)
    unit = depth != vk.FORMAT_D32_SFLOAT if state.unrestricted_depth else not state.depth_clamp
    return TestsKey(state.samples, depth, compare, writes, bounded, bool(state.depth_clamp), unit, stencil)


def _lines(state: GraphicsState, corners: int) -> LineKey | None:
    """None unless lines are drawn that are more than plain rectangles."""
    is_plain = state.line_mode in _RECTANGULAR and not state.line_stipple
    if is_plain or not (corners == 2 or (corners == 3 and state.polygon_mode == vk.POLYGON_MODE_LINE)):
        return None
    return LineKey(state.samples, state.line_mode, bool(state.line_stipple))


def _place_tests(
    facts: FragmentFacts, state: GraphicsState, *, clips: bool
) -> tuple[bool, TestsKey | None, TestsKey | None]:
    """Whether shading has a say in which samples pass, the tests to make before it, and those to make after."""
    tests, exports = _tests(state), facts.writes_depth or facts.writes_stencil
    late = clips or (not facts.early_tests and (facts.changes_coverage or exports or bool(state.alpha_to_coverage)))
    # Testing first would hide the shader's effects, or test a value that the shader then replaces.
    must_shade_first = not facts.early_tests and (facts.has_effects or exports)
    if tests and (must_shade_first or (late and tests.stencil)):
        return True, None, tests
    if tests and late and tests.depth_write:
        # A first test without writes spares shading. It is illegal if a write can make a failed sample pass.
        reversible = tests.depth_compare == vk.COMPARE_OP_NOT_EQUAL or tests.depth_bounds
        return True, None if reversible else tests._replace(depth_write=False), tests
    return late, tests, None


def _fragments(shader: Shader | None, state: GraphicsState, before: PreRasterization, may_compile: bool) -> Variant:
    facts = shader.fragment_facts if shader else FragmentFacts()
    late, early, after = _place_tests(facts, state, clips=bool(before.varyings.clip_distances))
    per_sample = state.samples > 1 and (state.min_sample_shading * state.samples > 1 or facts.per_sample)
    # Without that extension, a shader that asks for early tests is shown their outcome.
    hides_tests = facts.reads_rasterized_samples and (state.post_depth_coverage or not facts.early_tests)
    first, early = (early, None) if hides_tests and state.samples > 1 and not per_sample else (None, early)
    lines = _lines(state, before.corners)
    # The counter goes on from one chunk to the next, so one thread must take them all.
    carries_stipple = bool(lines and lines.stippled and before.corners == 2 and before.in_strips)
    chosen: dict[str, Routine | float] = {
        "needs_order": before.needs_order or facts.needs_order or carries_stipple,
        "carries_stipple": carries_stipple,
        "reads_attachments": facts.reads_attachments,
        "reads_in_order": facts.reads_attachments and bool(state.ordered_colors or state.ordered_depth),
    }
    if lines:
        chosen["shape_line"], chosen["trim_lines"] = routines.lines(lines)
    if shader or late:
        key = FragmentKey(
            shader.key if shader else None,
            before.varyings,
            tuple(_colors(state)),
            state.samples,
            per_sample=per_sample,
            alpha_to_coverage=bool(state.alpha_to_coverage),
            alpha_to_one=bool(state.alpha_to_one),
            writes_depth=facts.writes_depth,
            provoking_corner=before.corners - 1 if state.provoking_vertex else 0,
            smooth_lines=lines if state.line_mode == vk.LINE_RASTERIZATION_MODE_RECTANGULAR_SMOOTH else None,
            late=late,
            first_tests=first,
            tests=after,
        )
        chosen["fragment"] = routines.fragment(key, may_compile=may_compile)
    if early:
        chosen["early_tests"] = routines.tests(early)
    return chosen


def choose(shaders: Shaders, state: GraphicsState, *, may_compile: bool = True) -> Variant:
    for attribute in state.attributes:
        check_attribute_format(attribute.format)
    before = pre_rasterization.choose(shaders, state, may_compile=may_compile)
    return {
        **before.fields,
        "needs_order": before.needs_order,
        "stream_count": max((attribute.stream + 1 for attribute in state.attributes), default=0),
        "rasterizes": not state.rasterizer_discard,
        "polygon_mode": state.polygon_mode,
        "provoking_vertex": state.provoking_vertex,
        "clips_depth": not state.depth_clamp if state.depth_clip == UNLESS_CLAMPED else state.depth_clip,
        "near_plane": -1.0 if state.negative_depth else 0.0,
        "bias_unit": _BIAS_UNITS.get(state.format_of(DEPTH_SLOT), 0.0),
        **({} if state.rasterizer_discard else _fragments(shaders.fragment, state, before, may_compile)),
    }
