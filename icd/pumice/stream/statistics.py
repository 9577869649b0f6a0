"""Which queries the pipeline's statistics go to.

Vulkan allows one at a time, but zink begins one for each of OpenGL's counters. While they overlap, draws count into a
tally, which is added to all of them whenever one begins or ends.
"""

from __future__ import annotations

from pumice import jit
from pumice.jit import I32, I64, Fields, Value, when
from pumice.render.layouts import STATISTICS
from pumice.stream import rendering
from pumice.stream.execution import EXECUTION, MAX_OVERLAP


@jit.subroutine(EXECUTION, I64, I32)
def switch(execution: Fields, counters: Value, begins: Value) -> None:
    """Begin or end the query that has those counters."""
    overlap = execution.part("overlap")
    tally = overlap.part("tally")
    with when(overlap.count == 0):
        with when((begins == 0) | (execution.statistics == 0), likely=True):
            execution.set("statistics", jit.select(begins != 0, counters, 0))
            jit.ret()
        overlap.assign(count=1, queries=execution.statistics)
        jit.fill(tally.pointer, 0, STATISTICS.size)
    rendering.barrier(execution)
    active = overlap.count
    overlap.set("count", 0)

    def keep(query: Value) -> None:
        overlap.set("queries", query, overlap.count)
        overlap.set("count", overlap.count + 1)

    with jit.count(0, active) as index:
        query = STATISTICS.at(overlap.item("queries", index))
        query.assign(**{name: query.item(name, 0) + tally.item(name, 0) for name in STATISTICS.fields})
        with when(query.pointer != counters):
            keep(query.pointer)
    with when((begins != 0) & (overlap.count < MAX_OVERLAP)):
        keep(counters)
    jit.fill(tally.pointer, 0, STATISTICS.size)
    execution.set("statistics", jit.select(overlap.count != 0, tally.pointer, 0))
