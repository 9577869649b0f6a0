"""Runs a compute dispatch."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Final

from pumice.jit import Routine
from pumice.render import workers, workspace
from pumice.render.layouts import DISPATCH
from pumice.render.watchdog import Watch

_BATCH_INVOCATIONS: Final = 4096  # at most: enough that taking a batch costs nothing beside running it


def run(routine: Routine, pipeline: int, bindings: bytes, base: Sequence[int], groups: Sequence[int]) -> None:
    worker_bytes, invocations, needs_order = routine.facts
    worker_bytes += -worker_bytes % 4096
    total = groups[0] * groups[1] * groups[2]
    threads = 1 if needs_order else min(workers.available(), total)
    if not total:
        return
    with workers.lock, Watch() as watch:
        head = DISPATCH.pack(
            workers=workspace.reserve("compute", worker_bytes * threads),
            worker_bytes=worker_bytes,
            pipeline=pipeline,
            batch=max(min(total // (16 * threads), _BATCH_INVOCATIONS // invocations), 1),
            base=base,
            groups=groups,
        )
        workers.run(routine, workspace.put("job", head + bindings), threads)
        watch.finished("compute")
