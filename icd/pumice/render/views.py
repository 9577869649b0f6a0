"""The renderer's records as generated code sees them from a worker."""

from __future__ import annotations

from collections.abc import Sequence

from pumice import jit
from pumice.abi.spv import BuiltIn
from pumice.jit import I32, I64, LANES, Fields, Value, when
from pumice.render.layouts import (
    BIN_PAGE,
    DRAW,
    PASS,
    PRIVATE_OFFSET,
    STATE,
    STATISTICS,
    STREAM,
    VIEWPORT,
    WORKER,
)
from pumice.shader.stage import Stage

_ARENA_STEP = 1 << 16


def primitives_in_instance(count: Value, state: Fields) -> Value:
    step = state.primitive_step
    return jit.subtract_to_zero(count, state.primitive_span - step).udiv(step)


class Work:
    """A worker at one draw. `fixed` and all the other records stay as they are during a call; `own` does not."""

    def __init__(self, worker: Value) -> None:
        self.address = worker
        self.own = WORKER.at(worker)
        self.fixed = WORKER.fixed(worker)
        self.job = PASS.fixed(self.fixed.job)
        self.draw = DRAW.fixed(self.fixed.draw)
        self.state = STATE.fixed(self.draw.state)

    def viewport(self, index: Value | int) -> Fields:
        return VIEWPORT.fixed(jit.at(self.state.pointer + STATE.size, index * VIEWPORT.size))

    def stream(self, index: int) -> Fields:
        return STREAM.fixed(self.draw.streams + index * STREAM.size)

    def in_arena(self, offset: Value) -> Value:
        return jit.at(self.job.arena, offset)


def allocate(worker: Fields, job: Value, size: Value | int, alignment: int) -> Value:
    """Take bytes of the arena, and return their offset."""
    start = jit.Var((worker.free + (alignment - 1)) & -alignment)
    with when(start.get() + size > worker.free_end, likely=False):
        length = (jit.maximum(size, _ARENA_STEP) + (BIN_PAGE - 1)) & -BIN_PAGE
        found = jit.atomic("add", PASS.at(job).address_of("allocated"), length.zext(I64))
        full = found + length.zext(I64) > PASS.at(job).arena_bytes
        with when(full):
            PASS.at(job).set("failed", 1)
        start.set(jit.select(full, 0, found).zext(I32))
        worker.set("free_end", start.get() + length)
    worker.set("free", start.get() + size)
    return start.get()


def add_statistics(state: Fields, **amounts: Value) -> None:
    with when(state.statistics != 0, likely=False):
        for name, amount in amounts.items():
            jit.atomic("add", STATISTICS.at(state.statistics).address_of(name), amount.zext(I64))


class LaneStage(Stage):
    """The built-ins that every stage has."""

    def builtin(self, builtin: int) -> Sequence[Value]:
        zero = jit.const(I32, 0)
        masks = {
            BuiltIn.SubgroupEqMask: int.__eq__,
            BuiltIn.SubgroupGeMask: int.__ge__,
            BuiltIn.SubgroupGtMask: int.__gt__,
            BuiltIn.SubgroupLeMask: int.__le__,
            BuiltIn.SubgroupLtMask: int.__lt__,
        }
        if builtin in masks:
            bits = [sum(masks[builtin](bit, lane) << bit for bit in range(LANES)) for lane in range(LANES)]
            return [jit.constants(I32, bits), zero, zero, zero]
        values = {
            BuiltIn.SubgroupSize: jit.const(I32, LANES),
            BuiltIn.SubgroupLocalInvocationId: jit.lane_index(),
            BuiltIn.DeviceIndex: zero,
        }
        return [values[builtin]] if builtin in values else super().builtin(builtin)


class DrawStage(LaneStage):
    view_mask = "view_index_mask"  # a field of STATE

    def __init__(self, work: Work) -> None:
        super().__init__(work.draw.bindings, work.address + PRIVATE_OFFSET, work.state.pipeline)
        self.work = work

    def builtin(self, builtin: int) -> Sequence[Value]:
        if builtin == BuiltIn.ViewIndex:
            return [self.work.job.view & self.work.state.item(self.view_mask, 0)]
        return super().builtin(builtin)
