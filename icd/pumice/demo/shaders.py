"""The demo's shaders: stones, the sea and the sky, lit by a low sun. Colours are linear."""

from collections.abc import Callable
from typing import NamedTuple

from pumice.abi import spv
from pumice.demo.builder import (
    MATRIX,
    Shader,
    Value,
    clamp,
    dot,
    exp,
    maximum,
    mix,
    normalize,
    reflect,
    sin,
    smoothstep,
    sqrt,
    vector,
)

FRAME_BINDING, PORES_BINDING, WAVES_BINDING = range(3)
FRAME_MEMBERS = (MATRIX, 4, 4)  # world to clip space; the eye; the phase of the loop as cosine, sine and angle
OBJECT_MEMBERS = (MATRIX, 4)  # object to world space; a colour, whose w is 1 for a reflection and otherwise 0

SUN = (0.37, 0.085, -0.92513)
SUNLIGHT = (2.6, 1.45, 0.7)
KEY_LIGHT = (0.80, 0.52, 0.30)  # nearer to the viewer than the sun is, or the stones would be silhouettes
DEEP_WATER = (0.004, 0.035, 0.055)
REFLECTION_COVERAGE = 0.85


class Surface(NamedTuple):
    """What a fragment shader is given."""

    position: Value
    local_position: Value
    local_normal: Value
    eye: Value
    phase: Value
    model: Value
    color: Value


def vertex_shader() -> bytes:
    shader = Shader(spv.ExecutionModel.Vertex)
    view, _, phase = shader.block(FRAME_MEMBERS, FRAME_BINDING)
    model, color = shader.block(OBJECT_MEMBERS)
    position = shader.input(0, 3)
    world = (model @ vector(position, 1)).xyz
    height = maximum(world.y, 0)
    wobble = sin(height * 24 + world.x * 2 + phase.z * 2) * 0.035 * sqrt(height)
    mirrored = vector(world.x + wobble, -0.02 - height, world.z)
    shader.output_position(view @ vector(mix(world, mirrored, color.w), 1))
    for location, value in enumerate((world, position, shader.input(1, 3))):
        shader.output(location, value)
    return shader.assemble()


def _fragment_shader(shade: Callable[[Shader, Surface], Value]) -> bytes:
    shader = Shader(spv.ExecutionModel.Fragment)
    _, eye, phase = shader.block(FRAME_MEMBERS, FRAME_BINDING)
    model, color = shader.block(OBJECT_MEMBERS)
    position, local_position, local_normal = (shader.input(location, 3) for location in range(3))
    shader.output(0, shade(shader, Surface(position, local_position, local_normal, eye.xyz, phase, model, color)))
    return shader.assemble()


def _tone_map(color: Value) -> Value:
    return 1 - exp(color * -1.35)


def _sky_color(direction: Value) -> Value:
    height = maximum(direction.y, 0)
    sunward = maximum(dot(direction, SUN), 0.001)
    horizon = mix((0.55, 0.30, 0.36), (1.5, 0.58, 0.17), sunward**6)
    color = mix((0.035, 0.12, 0.34), horizon, exp(height * -7.5))
    return color + (sunward**90 * 0.45 + smoothstep(0.9995, 0.9998, sunward) * 6) * SUNLIGHT


def _sky(shader: Shader, surface: Surface) -> Value:
    direction = normalize(surface.position - surface.eye)
    layer = direction.xz / (maximum(direction.y, 0) + 0.09)
    cloud = smoothstep(0.5, 0.85, shader.texture(WAVES_BINDING)(layer * (0.05, 0.13)).z)
    lit = mix((0.5, 0.3, 0.38), (2.2, 1.0, 0.45), maximum(dot(direction, SUN), 0.001) ** 7)
    return vector(_tone_map(mix(_sky_color(direction), lit, cloud * smoothstep(0.01, 0.14, direction.y) * 0.6)), 1)


def _sea(shader: Shader, surface: Surface) -> Value:
    waves, place = shader.texture(WAVES_BINDING), surface.position.xz
    swell = waves(place * 0.045 + surface.phase.xy * 0.006).xy - 0.5
    chop = waves(place.yx * 0.17 + surface.phase.yx * 0.014).yx - 0.5
    distance = sqrt(dot(place, place) + 0.01)
    rings = place / distance * sin(distance * 9 - surface.phase.z * 2) * exp(distance * -0.7) * 0.22
    slope = swell * 0.26 + chop * 0.2 + rings
    normal = normalize(vector(slope.x, 1, slope.y))
    ray = normalize(surface.position - surface.eye)
    fresnel = 0.06 + 0.94 * clamp(1 + dot(ray, normal), 0.001, 1) ** 4
    return vector(_tone_map(mix(DEEP_WATER, _sky_color(reflect(ray, normal)), fresnel)), 1)


def _stone(shader: Shader, surface: Surface) -> Value:
    """The pores are projected along each axis, and blended by how squarely the surface faces it."""
    pores, place = shader.texture(PORES_BINDING), surface.local_position * 0.42
    smooth = normalize(surface.local_normal)
    weights = smooth * smooth
    weights = weights * weights * weights
    weights = weights / dot(weights, (1, 1, 1))
    along_x, along_y, along_z = (pores(plane) - 0.5 for plane in (place.yz, place.zx, place.xy))
    bump = (
        vector(0, along_x.xy) * weights.x
        + vector(along_y.y, 0, along_y.x) * weights.y
        + vector(along_z.xy, 0) * weights.z
    )
    openness = along_x.z * weights.x + along_y.z * weights.y + along_z.z * weights.z + 0.5
    normal = normalize((surface.model @ vector(smooth + bump * 1.7, 0)).xyz)

    dryness = smoothstep(0.02, 0.22, surface.position.y)
    albedo = surface.color.xyz * (0.1 + openness * openness) * (0.35 + 0.65 * dryness)
    ambient = mix((0.04, 0.07, 0.10), (0.22, 0.30, 0.50), normal.y * 0.5 + 0.5)
    direct = (maximum(dot(normal, KEY_LIGHT), 0) * 0.7 + maximum(dot(normal, SUN), 0) * 0.8) * SUNLIGHT
    color = _tone_map(albedo * (ambient + direct))
    reflection = vector(color * 0.17 + DEEP_WATER, 1) * REFLECTION_COVERAGE
    return mix(vector(color, 1), reflection, surface.color.w)


def sky_shader() -> bytes:
    return _fragment_shader(_sky)


def sea_shader() -> bytes:
    return _fragment_shader(_sea)


def stone_shader() -> bytes:
    return _fragment_shader(_stone)
