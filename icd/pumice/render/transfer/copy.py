"""The routine that copies rows of bytes."""

from __future__ import annotations

from typing import Final

from pumice import jit
from pumice.jit.memory import store_past_cache
from pumice.render.transfer import rows

_LINE: Final = 64


def generate(streaming: bool) -> None:
    with rows.each_row() as (job, y, z):
        target, source = (rows.row_address(job.part(box), y, z) for box in ("target", "source"))
        if not streaming:
            jit.copy(target, source, job.width)
            return
        head = jit.minimum(-target & (_LINE - 1), job.width)
        tail = head + (job.width - head & -_LINE)
        jit.copy(target, source, head)
        with jit.count(head, tail, _LINE) as offset:
            store_past_cache(target + offset, jit.load(jit.I32.vector, source + offset))
        jit.copy(target + tail, source + tail, job.width - tail)
