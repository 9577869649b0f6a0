"""Transform feedback: appends a batch's primitives to the bound buffers. Chunks call it in their turn."""

from __future__ import annotations

from collections.abc import Sequence

from pumice import jit
from pumice.jit import I64, Fields, when
from pumice.render.layouts import FEEDBACK, STREAM_COUNTS
from pumice.render.stages.keys import Capture
from pumice.render.stages.layouts import BATCH, corner_of, stream_range
from pumice.shader.resources import MAX_VERTEX_STREAMS


def _capture(feedback: Fields, batch: Fields, stream: int, captures: Sequence[Capture], row_bytes: int) -> None:
    first, end = stream_range(batch, stream)
    needed = written = (end - first).zext(I64)
    buffers = [feedback.part("buffers", capture.buffer) for capture in captures]
    sizes = [batch.corners.zext(I64) * capture.stride for capture in captures]
    for buffer, size in zip(buffers, sizes, strict=True):  # a primitive is written to all of its buffers, or to none
        room = jit.subtract_to_zero(buffer.size, buffer.offset).udiv(size)
        written = jit.select(buffer.address == 0, written, jit.umin(written, room))
    for capture, buffer, size in zip(captures, buffers, sizes, strict=True):
        with when(buffer.address != 0):
            cursor = jit.Var(buffer.address + buffer.offset)
            with jit.count(first, first + written.zext(jit.I32)) as primitive, jit.count(0, batch.corners) as corner:
                row = jit.at(batch.rows, jit.load(jit.I32, corner_of(batch, corner, primitive)) * row_bytes)
                vertex = cursor.add(capture.stride)
                for source, target, length in capture.runs:
                    jit.copy(vertex + target, row + source, length)
            buffer.set("offset", buffer.offset + written * size)
    counts = STREAM_COUNTS.at(feedback.item("counts", stream))
    with when(counts.pointer != 0):
        counts.assign(written=counts.written + (written if captures else 0), needed=counts.needed + needed)


def generate(captures: Sequence[Capture], row_bytes: int) -> None:
    with jit.function("main", 2) as (feedback, batch):
        for stream in range(MAX_VERTEX_STREAMS):
            own = [capture for capture in captures if capture.stream == stream]
            _capture(FEEDBACK.at(feedback), BATCH.fixed(batch), stream, own, row_bytes)
