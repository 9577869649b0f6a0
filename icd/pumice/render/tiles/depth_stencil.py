"""The depth bounds, stencil and depth tests, and the routine that makes them before any shading."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Final, NamedTuple

from pumice import jit
from pumice.abi import vk
from pumice.jit import BOOL, F32, I32, Value, Var
from pumice.render.keys import StencilOps, TestsKey
from pumice.render.layouts import DEPTH_SLOT, FRAGMENTS, SAMPLE_POSITIONS, STENCIL_SLOT
from pumice.render.tiles.block import Block, as_coverage, sample_lanes
from pumice.render.tiles.coverage import append
from pumice.render.views import Work

_COMPARE: Final[dict[int, Callable[[Value, Value], Value]]] = {
    vk.COMPARE_OP_NEVER: lambda a, b: jit.const(BOOL, 0),
    vk.COMPARE_OP_LESS: operator.lt,
    vk.COMPARE_OP_EQUAL: operator.eq,
    vk.COMPARE_OP_LESS_OR_EQUAL: operator.le,
    vk.COMPARE_OP_GREATER: operator.gt,
    vk.COMPARE_OP_NOT_EQUAL: operator.ne,
    vk.COMPARE_OP_GREATER_OR_EQUAL: operator.ge,
    vk.COMPARE_OP_ALWAYS: lambda a, b: jit.const(BOOL, 1),
}
_STENCIL_OPS: Final[dict[int, Callable[[Value, Value], Value]]] = {
    vk.STENCIL_OP_KEEP: lambda old, reference: old,
    vk.STENCIL_OP_ZERO: lambda old, reference: jit.const(I32, 0),
    vk.STENCIL_OP_REPLACE: lambda old, reference: reference,
    vk.STENCIL_OP_INCREMENT_AND_CLAMP: lambda old, reference: jit.minimum(old + 1, 255),
    vk.STENCIL_OP_DECREMENT_AND_CLAMP: lambda old, reference: jit.maximum(old - 1, 0),
    vk.STENCIL_OP_INVERT: lambda old, reference: ~old,
    vk.STENCIL_OP_INCREMENT_AND_WRAP: lambda old, reference: old + 1,
    vk.STENCIL_OP_DECREMENT_AND_WRAP: lambda old, reference: old - 1,
}
_UNORM_MAX: Final = {vk.FORMAT_D16_UNORM: 0xFFFF, vk.FORMAT_X8_D24_UNORM_PACK32: 0xFFFFFF}


class Exported(NamedTuple):
    """What a shader wrote in place of the triangle's depth and the state's stencil reference."""

    depth: Value | None = None
    stencil: Value | None = None


def _stencil(
    block: Block, key: TestsKey, address: Value, mask: Value, depth_passes: Value, exported: Value | None
) -> Value:
    assert key.stencil is not None
    state, face = block.work.state, block.back_facing
    old = jit.load(I32.vector, address)
    reference = state.item("stencil_reference", face) if exported is None else exported & 0xFF
    compared = state.item("stencil_compare_mask", face)

    def outcome(ops: StencilOps) -> tuple[Value, Value]:
        passes = _COMPARE[ops.compare](reference & compared, old & compared)
        failed, passed, depth_failed = (_STENCIL_OPS[op](old, reference) for op in ops[:3])
        return passes, jit.select(passes, jit.select(depth_passes, passed, depth_failed), failed)

    passes, new = (jit.select(face == 0, *sides) for sides in zip(*map(outcome, key.stencil), strict=True))
    jit.update(address, old ^ (old ^ new) & state.item("stencil_write_mask", face), mask)
    return passes


def test(block: Block, key: TestsKey, sample: int, mask: Value, exported: Exported) -> Value:
    """Test one sample of each pixel, update the attachments, and return the lanes that pass."""
    passes = jit.const(BOOL, 1)
    address = block.texels(DEPTH_SLOT, key.samples, 1, sample)
    word = jit.load(I32.vector, address)
    largest = _UNORM_MAX.get(key.depth_format)
    stored = word & largest if largest else word.bitcast(F32)

    def encode(value: Value) -> Value:
        return (value * largest).round_to_int() if largest else value

    if key.depth_bounds:
        bounds = [block.work.state.item("depth_bounds", side) for side in range(2)]
        low, high = (encode(jit.clamp(each, -1.0, 2.0)) if largest else each for each in bounds)
        mask &= (stored >= low) & (stored <= high)
    depth = block.plane("depth", SAMPLE_POSITIONS[key.samples][sample]) if exported.depth is None else exported.depth
    depth = block.clamp_to_viewport(depth) if key.depth_clamp else depth
    depth = encode(jit.clamp(depth, 0.0, 1.0) if key.unit_depth else depth)
    if key.depth_compare is not None:
        passes = _COMPARE[key.depth_compare](depth, stored)
    if key.stencil:
        mask &= _stencil(block, key, block.texels(STENCIL_SLOT, key.samples, 1, sample), mask, passes, exported.stencil)
    mask &= passes
    if key.depth_write:
        jit.update(address, depth.as_bits(), mask)
    return mask


def test_samples(block: Block, key: TestsKey, coverage: Value, exported: Exported) -> Value:
    return as_coverage(
        [test(block, key, sample, sample_lanes(coverage, sample), exported) for sample in range(key.samples)]
    )


def generate(key: TestsKey) -> None:
    """Test the queue, drop the blocks in which nothing passes, and return its new end."""
    with jit.function("main", 2) as (worker, queued):
        work = Work(worker)
        end = Var(work.own.address_of("queue"))
        with jit.count(end.get(), queued, FRAGMENTS.size) as address:
            block = Block(work, address)
            append(end, block.offset, block.number, test_samples(block, key, block.coverage, Exported()))
        jit.ret(end.get())
