"""The fragment routine: shades each queued block, makes any late tests, and blends."""

from __future__ import annotations

from pumice import formats, jit
from pumice.abi.spv import BuiltIn, ExecutionMode, ExecutionModel
from pumice.jit import F32, I32, I64, LANES, Value, Var, when
from pumice.render import blend, depth_stencil, programs
from pumice.render.block import Block, sample_lanes
from pumice.render.interpolation import FragmentStage
from pumice.render.keys import FragmentKey
from pumice.render.layouts import FRAGMENTS, SAMPLE_POSITIONS
from pumice.render.views import Work
from pumice.shader import interface
from pumice.shader.program import Program, Result


def _pixels(coverage: Value, samples: int) -> Value:
    """A bit for each pixel with any sample covered."""
    if samples > 1:
        coverage |= coverage.lshr(2 * LANES)
        coverage |= coverage.lshr(LANES)
    return coverage.zext(I32)


def _whole_quads(pixels: Value) -> Value:
    pixels |= pixels.lshr(2)
    return ((pixels | pixels.lshr(1)) & 0x1111) * 15


def _as_coverage(lanes: list[Value]) -> Value:
    coverage = jit.const(I64, 0)
    for sample, mask in enumerate(lanes):
        coverage |= jit.lane_bits(mask).zext(I64) << (LANES * sample)
    return coverage


def _color(result: Result, location: int, index: int, is_integer: bool) -> tuple[list[Value], int]:
    """An output's four channels, and a bit for each that the shader has."""
    element = I32 if is_integer else F32
    channels, present = [jit.const(element, value) for value in (0, 0, 0, 1)], 0
    for slot, value in result.outputs:
        if slot.builtin < 0 and slot.position // 4 == location and slot.blend_index == index:
            channels[slot.position % 4] = interface.widen(slot, value).bitcast(element)
            present |= 1 << slot.position % 4
    return channels, present


def _write_colors(block: Block, key: FragmentKey, result: Result, coverage: Value) -> None:
    constants = [block.work.state.item("blend_constants", channel) for channel in range(4)]
    for color in key.colors:
        format_ = formats.get(color.format)
        source, present = _color(result, color.slot, 0, format_.is_integer)
        second, _ = _color(result, 0, 1, is_integer=False)
        if not present:
            continue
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


def _shade(block: Block, key: FragmentKey, program: Program | None, coverage: Value, sample: Value | None) -> Value:
    """Run one invocation for each covered pixel, and return the samples that were kept."""
    pixels = _pixels(coverage, key.samples)
    stage = FragmentStage(block, key, coverage, jit.lane_mask(pixels), sample)
    result, depth = Result([], 0, 0), None
    if program:
        result = program.run(stage, jit.lane_mask(_whole_quads(pixels) if program.needs_quads else pixels))
        if program.discards:
            coverage &= _as_coverage([stage.live()] * key.samples)
        if ExecutionMode.DepthReplacing in program.modes:
            depth = next(iter(result.builtin(BuiltIn.FragDepth)), None)
    for mask in result.builtin(BuiltIn.SampleMask)[:1]:
        coverage &= _as_coverage([mask & (1 << number) != 0 for number in range(key.samples)])
    if key.alpha_to_coverage:
        alpha = _color(result, 0, 0, is_integer=False)[0][3]
        coverage &= _as_coverage([alpha >= (number + 0.5) / key.samples for number in range(key.samples)])
    if key.tests:
        coverage = depth_stencil.test_samples(block, key.tests, coverage, depth)
    _write_colors(block, key, result, coverage)
    return coverage


def _clip(block: Block, key: FragmentKey) -> Value:
    """The covered samples at which no clip distance is negative."""
    stage = FragmentStage(block, key, block.coverage, jit.const(jit.BOOL, 1), None)
    coverage = block.coverage
    for index in range(key.varyings.clip_distances):
        coverage &= _as_coverage(
            [stage.varying(1 + index, position) >= 0.0 for position in SAMPLE_POSITIONS[key.samples]]
        )
    return coverage


def _block(block: Block, key: FragmentKey, program: Program | None) -> None:
    coverage, kept = _clip(block, key), Var(jit.const(I64, 0))
    if key.per_sample:
        with jit.count(0, key.samples) as sample:
            own = coverage & (jit.const(I64, (1 << LANES) - 1) << sample * LANES)
            with when(own != 0):
                kept.set(kept.get() | _shade(block, key, program, own, sample))
    else:
        with when(coverage != 0 if key.varyings.clip_distances else jit.const(jit.BOOL, 1)):
            kept.set(_shade(block, key, program, coverage, None))
    if key.late:
        block.record.set("coverage", kept.get())


def generate(key: FragmentKey) -> None:
    program = programs.program(key.shader, ExecutionModel.Fragment) if key.shader else None

    def routine() -> None:
        with jit.function("main", 2) as (worker, end):
            work = Work(worker)
            with jit.count(work.own.address_of("queue"), end, FRAGMENTS.size) as address:
                _block(Block(work, address), key, program)

    if program:
        program.generate(routine)
    else:
        routine()
