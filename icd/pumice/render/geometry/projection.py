"""From clip space to the screen. Every path uses these same operations, so edges that meet stay watertight."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Final

from pumice import jit
from pumice.jit import F32, Fields, Value
from pumice.render.layouts import GUARD_CENTRE, GUARD_REACH, SUBPIXELS

SMALLEST_W: Final = 2.0**-100
POINT: Final = F32.times(8)  # x, y, z, w, and the weights of the second and third vertex
_MAX_WIDTH: Final = 255.0
_MARGIN: Final = 256  # pixels beyond the guard band, for the width of lines and points


def point_of(*leading: Value | float) -> Value:
    return jit.from_lanes(
        [each if isinstance(each, Value) else jit.const(F32, each) for each in (*leading, *[0.0] * 8)[:8]]
    )


def line_width(state: Fields) -> Value:
    return jit.clamp(state.line_width, 1.0, _MAX_WIDTH)


def project(viewport: Fields, clip: Sequence[Value]) -> list[Value]:
    """x and y in pixels, depth, and 1 / w."""
    inverse_w = 1.0 / clip[3]
    # Depth is divided, not scaled by the reciprocal, so that z = w gives exactly the far plane.
    normalized = [clip[0] * inverse_w, clip[1] * inverse_w, clip[2] / clip[3]]
    mapped = [
        jit.fma(normalized[axis], viewport.item("scale", axis), viewport.item("centre", axis)) for axis in range(3)
    ]
    return [*mapped, inverse_w]


def snap(pixels: Value) -> Value:
    reach = GUARD_REACH + _MARGIN
    return (jit.clamp(pixels, GUARD_CENTRE - reach, GUARD_CENTRE + reach) * SUBPIXELS).round_to_int()


def is_culled(state: Fields, back_facing: Value) -> Value:
    return state.cull_mode & jit.select(back_facing, 2, 1) != 0


def depth_bias(state: Fields, slope: Value, deepest: Value) -> Value:
    """`slope` is the larger change of depth for a pixel in x or y."""
    float_unit = (deepest.as_bits() & 0x7F800000).bitcast(F32) * 2.0**-23
    bias = (
        slope * state.bias_slope + jit.select(state.bias_unit == 0.0, float_unit, state.bias_unit) * state.bias_constant
    )
    limit = state.bias_clamp
    return jit.select(limit > 0.0, jit.minimum(bias, limit), jit.select(limit < 0.0, jit.maximum(bias, limit), bias))
