"""The fragment routine: shades the queued blocks, makes any late tests, and blends.

A cheap shader runs on each block as it is. A costly one is left to `packed_shading`.
"""

from __future__ import annotations

from pumice import jit
from pumice.abi.spv import ExecutionModel
from pumice.jit import I64, LANES, Value, Var, when
from pumice.render import programs
from pumice.render.keys import FragmentKey
from pumice.render.tiles import depth_stencil, output, packed_shading
from pumice.render.tiles.block import Block, blocks, covered_pixels, whole_quads
from pumice.render.tiles.interpolation import FragmentStage, unclipped
from pumice.render.views import Work
from pumice.shader.program import Program, Result


def _shade(block: Block, key: FragmentKey, program: Program | None, coverage: Value, sample: Value | None) -> Value:
    """Run one invocation for each covered pixel, and return the samples that were kept."""
    if program is None:
        return output.finish(block, key, Result([], 0, 0), coverage, None)
    pixels = covered_pixels(coverage, key.samples)
    stage = FragmentStage(
        block, key, unclipped(block, key) if key.first_tests else coverage, jit.lane_mask(pixels), sample
    )
    result = program.run(stage, jit.lane_mask(whole_quads(pixels) if program.needs_quads else pixels))
    return output.finish(block, key, result, coverage, stage.live() if program.discards else None)


def _block(block: Block, key: FragmentKey, program: Program | None) -> None:
    coverage, kept = unclipped(block, key), Var(jit.const(I64, 0))
    if key.first_tests:
        coverage = depth_stencil.test_samples(block, key.first_tests, coverage, depth_stencil.Exported())
    if key.per_sample:
        with jit.count(0, key.samples) as sample:
            own = coverage & (jit.const(I64, (1 << LANES) - 1) << sample * LANES)
            with when(own != 0):
                kept.set(kept.get() | _shade(block, key, program, own, sample))
    else:
        with when(coverage != 0 if key.varyings.clip_distances or key.first_tests else jit.const(jit.BOOL, 1)):
            kept.set(_shade(block, key, program, coverage, None))
    if key.late or key.first_tests:
        block.record.set("coverage", kept.get() if key.late else coverage)


def generate(key: FragmentKey) -> None:
    program = programs.program(key.shader, ExecutionModel.Fragment) if key.shader else None

    def routine() -> None:
        with jit.function("main", 2) as (worker, end):
            work = Work(worker)
            with blocks(work, work.own.address_of("queue"), end) as block:
                _block(block, key, program)

    if program is None:
        routine()
    elif packed_shading.suits(program, key):
        packed_shading.generate(program, key)
    else:
        program.generate(routine)
