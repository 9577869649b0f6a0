"""The compute routine. A workgroup runs on one thread, a subgroup at a time; at a barrier the next takes its turn."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Final

from pumice import jit
from pumice.abi.errors import InvalidShader
from pumice.abi.spv import BuiltIn, ExecutionModel
from pumice.jit import BOOL, I32, I64, LANES, Fields, Value, when
from pumice.jit.resumable import suspend
from pumice.render import programs
from pumice.render.jobs import workers
from pumice.render.jobs.turns import take_turns
from pumice.render.jobs.watchdog import alarm_raised
from pumice.render.layouts import DISPATCH
from pumice.render.views import LaneStage
from pumice.shader.program import Program, Result
from pumice.shader.resources import MAX_SHARED_BYTES, ShaderKey

_MAX_INVOCATIONS: Final = 1024


def _split(index: Value, size: int) -> tuple[Value, Value]:
    """An index modulo and divided by a size, kept uniform or linear where the lanes' layout allows."""
    if index.linear:
        base, steps = index.linear
        span = max(steps) + 1  # the base is always a multiple of this
        if size % span == 0:
            return jit.from_linear(base.urem(size), steps), base.udiv(size)
        if span % size == 0:
            return jit.from_linear(jit.const(I32, 0), [step % size for step in steps]), jit.from_linear(
                base.udiv(size), [step // size for step in steps]
            )
    return index.urem(size), index.udiv(size)


class _ComputeStage(LaneStage):
    def __init__(
        self, job: Fields, size: Sequence[int], memory: Sequence[Value], ids: Sequence[Value], waits: bool
    ) -> None:
        self._shared, private = memory
        super().__init__(job.bindings, private, job.pipeline)
        subgroup, *group = ids
        total = size[0] * size[1] * size[2]
        subgroups = -(-total // LANES)
        subgroup = subgroup.bounded(subgroups - 1) if subgroups > 1 else jit.const(I32, 0)
        index = jit.from_linear(subgroup * LANES, range(LANES)) if total > 1 else jit.const(I32, 0)
        x, rest = _split(index, size[0])
        y, z = _split(rest, size[1])
        local = [jit.const(I32, 0) if length == 1 else each for each, length in zip((x, y, z), size, strict=True)]
        if size[1] == size[2] == 1:
            local[0] = index
        self.mask = jit.const(BOOL, 1) if total % LANES == 0 else jit.lane_index() < total - subgroup * LANES
        self._waits = waits
        self._builtins = {
            BuiltIn.LocalInvocationId: local,
            BuiltIn.LocalInvocationIndex: [index],
            BuiltIn.WorkgroupId: group,
            BuiltIn.GlobalInvocationId: [group[axis] * size[axis] + local[axis] for axis in range(3)],
            BuiltIn.NumWorkgroups: [job.item("groups", axis) for axis in range(3)],
            BuiltIn.WorkgroupSize: [jit.const(I32, length) for length in size],
            BuiltIn.NumSubgroups: [jit.const(I32, subgroups)],
            BuiltIn.SubgroupId: [subgroup],
        }

    def builtin(self, builtin: int) -> Sequence[Value]:
        return self._builtins.get(builtin) or super().builtin(builtin)

    def shared(self) -> Value:
        return self._shared

    def barrier(self) -> None:
        if self._waits:
            suspend()


def _take_turns(subgroups: int, frames: Value, frame_bytes: int, arguments: Sequence[Value]) -> None:
    job, shared, *group = arguments

    def resume(subgroup: Value, place: Value) -> Value:
        frame = jit.at(frames, subgroup * frame_bytes)
        return jit.call("subgroup", frame, place, job, shared, frame + jit.frame_size(), subgroup, *group)

    take_turns(subgroups, resume)


def _define(program: Program, size: Sequence[int], subgroups: int) -> int:
    """Return the bytes that each worker needs."""
    waits = program.has_barriers and subgroups > 1

    def run(job: Value, shared: Value, private: Value, *ids: Value) -> Result:
        stage = _ComputeStage(DISPATCH.fixed(job), size, (shared, private), ids, waits)
        return program.run(stage, stage.mask)

    if waits:
        with jit.function("subgroup", [I64] * 5 + [I32] * 4, resumable=True) as (_, _, *arguments):
            result = run(*arguments)
    with jit.function("main", 2) as (address, index):
        job = DISPATCH.fixed(address)
        shared = job.workers + index * job.worker_bytes
        across, down, deep = (job.item("groups", axis).zext(I64) for axis in range(3))
        with jit.loop() as taking:
            first = jit.atomic("add", job.address_of("next_group"), job.batch)
            taking.break_if(first >= across * down * deep)
            workers.ask_for_help_if_slow()
            with jit.count(first, jit.minimum(first + job.batch, across * down * deep)) as number:
                with when(alarm_raised(), likely=False):
                    jit.ret()
                row = number.udiv(across)
                place = (number.urem(across), row.urem(down), row.udiv(down))
                group = [each.zext(I32) + job.item("base", axis) for axis, each in enumerate(place)]
                clearing = jit.Gap()
                if waits:
                    frame_bytes = jit.frame_size() + result.private_bytes
                    _take_turns(subgroups, shared + MAX_SHARED_BYTES, frame_bytes, (address, shared, *group))
                else:
                    with jit.count(0, subgroups) as subgroup:
                        result = run(address, shared, shared + MAX_SHARED_BYTES, subgroup, *group)
                with clearing:
                    jit.fill(shared, 0, result.shared_bytes)
    return MAX_SHARED_BYTES + (subgroups * frame_bytes if waits else result.private_bytes)


def generate(shader: ShaderKey) -> tuple[int, int, bool]:
    """The result is a `ComputeFacts`."""
    program = programs.program(shader, ExecutionModel.GLCompute)
    size = program.workgroup_size()
    total = size[0] * size[1] * size[2]
    if not 0 < total <= _MAX_INVOCATIONS:
        raise InvalidShader(f"a workgroup of {total} invocations is not supported: 1 to {_MAX_INVOCATIONS} are")
    return program.generate(lambda: _define(program, size, -(-total // LANES))), total, program.needs_order
