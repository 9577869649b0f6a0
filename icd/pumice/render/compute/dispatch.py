"""Runs a compute dispatch."""

from __future__ import annotations

from typing import Final

from pumice import jit
from pumice.jit import I32, I64, Fields, Value, when
from pumice.render.jobs import watchdog, workers, workspace
from pumice.render.layouts import COMPUTE_PIPELINE, DISPATCH

_BATCH_INVOCATIONS: Final = 4096  # at most: enough that taking a batch costs nothing beside running it
_BATCHES_FOR_A_THREAD: Final = 16


@jit.subroutine(I64, COMPUTE_PIPELINE, DISPATCH)
def run(device: Value, pipeline: Fields, job: Fields) -> Value:
    """The job has its pipeline's handle, its bindings, base and groups. The result is the number of invocations."""
    across, down, deep = (job.item("groups", axis).zext(I64) for axis in range(3))
    total = across * down * deep
    with when(total == 0):
        jit.ret()
    threads = jit.select(pipeline.needs_order != 0, 1, jit.umin(workers.POOL().allowed.zext(I64), total))
    most = jit.const(I32, _BATCH_INVOCATIONS).udiv(pipeline.invocations).zext(I64)
    batch = jit.umax(jit.umin(total.udiv(threads * _BATCHES_FOR_A_THREAD), most), 1)
    with watchdog.watched(device):
        memory = workspace.reserve(device, workspace.Region.WORKGROUPS, pipeline.worker_bytes * threads)
        job.assign(workers=memory, worker_bytes=pipeline.worker_bytes, batch=batch, next_group=0)
        with when(memory != 0):
            workers.run(pipeline.routine, job, threads, total, pipeline.part("pace").address_of("workgroup"))
            watchdog.failed(device, watchdog.Stage.COMPUTE)
    return total * pipeline.invocations.zext(I64)
