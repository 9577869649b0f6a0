"""What follows the fragment shader: coverage, late tests and colour writes."""

from __future__ import annotations

from pumice import formats, jit
from pumice.abi.spv import BuiltIn
from pumice.jit import F32, I32, Value
from pumice.render.keys import FragmentKey
from pumice.render.tiles import blend, depth_stencil, lines
from pumice.render.tiles.block import Block, as_coverage, sample_lanes
from pumice.shader import interface
from pumice.shader.program import Result


def _color(result: Result, location: int, index: int, is_integer: bool) -> tuple[list[Value], bool]:
    """An output's four channels, and whether the shader has it."""
    element = I32 if is_integer else F32
    channels, present = [jit.const(element, value) for value in (0, 0, 0, 1)], False
    for slot, value in result.outputs:
        if slot.builtin < 0 and slot.position // 4 == location and slot.blend_index == index:
            channels[slot.position % 4] = interface.widen(slot, value).bitcast(element)
            present = True
    return channels, present


def _alpha(block: Block, key: FragmentKey, given: Value) -> Value:
    """That of location 0."""
    return given * lines.smooth_coverage(block, key.smooth_lines) if key.smooth_lines else given


def _write_colors(block: Block, key: FragmentKey, result: Result, coverage: Value) -> None:
    constants = [block.work.state.item("blend_constants", channel) for channel in range(4)]
    for color in key.colors:
        format_ = formats.get(color.format)
        source, present = _color(result, color.location, 0, format_.is_integer)
        second, _ = _color(result, 0, 1, is_integer=False)
        if not present:
            continue
        if color.location == 0 and not format_.is_integer:
            source[3] = _alpha(block, key, source[3])
        if key.alpha_to_one and not format_.is_integer:
            source[3] = second[3] = jit.const(F32, 1)
        if color.blend and key.samples > 1:
            with jit.count(0, key.samples) as sample:
                address = block.texels(color.slot, key.samples, format_.words, sample)
                blend.write(color, address, sample_lanes(coverage, sample), source, second, constants)
            continue
        for number in range(key.samples):
            address = block.texels(color.slot, key.samples, format_.words, number)
            blend.write(color, address, sample_lanes(coverage, number), source, second, constants)


def finish(block: Block, key: FragmentKey, result: Result, coverage: Value, live: Value | None) -> Value:
    """Return the samples that were kept. `live` has the lanes that a shader which can discard did not."""
    if live is not None:
        coverage &= as_coverage([live] * key.samples)
    for mask in result.builtin(BuiltIn.SampleMask)[:1]:
        coverage &= as_coverage([mask & (1 << number) != 0 for number in range(key.samples)])
    if key.alpha_to_coverage:
        alpha = _alpha(block, key, _color(result, 0, 0, is_integer=False)[0][3])
        coverage &= as_coverage([alpha >= (number + 0.5) / key.samples for number in range(key.samples)])
    if key.tests:
        depth = next(iter(result.builtin(BuiltIn.FragDepth)), None) if key.writes_depth else None
        stencil = next(iter(result.builtin(BuiltIn.FragStencilRefEXT)), None)
        coverage = depth_stencil.test_samples(block, key.tests, coverage, depth_stencil.Exported(depth, stencil))
    _write_colors(block, key, result, coverage)
    return coverage
