"""The records by which stages hand on their work."""

from __future__ import annotations

from typing import Final, NamedTuple

from pumice import jit
from pumice.jit import F32, I32, I64, LANES, Fields, Record, Value
from pumice.render.layouts import CHUNK, MAX_VERTICES
from pumice.shader.resources import MAX_VERTEX_STREAMS

MAX_PATCH_SIZE: Final = 32
PATCHES_OF_A_CHUNK: Final = 16
MAX_LEVEL: Final = 64
MAX_EMITTED_VERTICES: Final = 1024
MAX_INVOCATIONS: Final = 32
MAX_STEPS: Final = 4  # control, evaluation, geometry and delivery

# Primitives, and the shaded vertices that they refer to. Columns follow, `pitch` bytes apart: each primitive's
# PrimitiveId, then for each corner the number of its row. In place of a third corner, a line of a
# strip has its number in the strip. Primitives are sorted by stream.
BATCH: Final = Record(
    rows=I64,
    pitch=I32,
    corners=I32,
    count=I32,
    ends=(I32, MAX_VERTEX_STREAMS),  # of each stream's primitives
    taken=I32,  # how far the next step has got, in its own units
    pending=I32,  # whether that step has more to take
)
# The steps after the vertex shader. Each is called with the worker, its batch and the next step's.
CHAIN: Final = Record(
    steps=(I64, MAX_STEPS),
    batches=(I32, MAX_STEPS + 1),  # offsets in a thread's stage memory; the last is its size
    last=I32,  # the number of the delivery step
    capture=I64,  # or 0
    tessellator=I64,
    reverses=I32,  # the tessellator's winding
    control_points=I32,
    stream=I32,  # that is rasterised
    provokes_last=I32,
    numbers=I32,  # the offset in a vertex at which delivery is to put PrimitiveId, or 0
)
# A thread's stage memory starts with this. All that a chunk has yet to do lies there, so any thread can go on with it.
PROGRESS: Final = Record(draw=I64, turn=I64, chunk=I32, draw_number=I32, step=I32, set_aside=I32)
FIRST_BATCH: Final = 64

_LINE: Final = 64
MAX_POINTS: Final = (MAX_LEVEL + 1) ** 2
MAX_PRIMITIVES: Final = 2 * MAX_LEVEL**2
# What the tessellator is given for a patch, and the TessCoords that it gives back.
PATCH: Final = Record(
    outer=(F32, 4),
    inner=(F32, 2),
    id=I32,
    first_row=I32,
    reverses=I32,
    u=(F32, MAX_POINTS + LANES),
    v=(F32, MAX_POINTS + LANES),
    w=(F32, MAX_POINTS + LANES),
)


class Room(NamedTuple):
    """The most that a batch holds. A whole vector may be written from any primitive or row on."""

    corners: int
    primitives: int
    rows: int

    @property
    def _pitch(self) -> int:
        return (self.primitives + LANES) * I32.size

    @property
    def _rows_offset(self) -> int:
        return BATCH.size + (1 + self.corners) * self._pitch + _LINE - 1 & -_LINE

    def size(self, row_bytes: int) -> int:
        return self._rows_offset + (self.rows + LANES) * row_bytes + _LINE - 1 & -_LINE

    def open(self, address: Value, corners: Value | int) -> Fields:
        """An empty batch."""
        return BATCH.at(address).assign(rows=address + self._rows_offset, pitch=self._pitch, corners=corners, count=0)


ASSEMBLED: Final = Room(MAX_PATCH_SIZE, CHUNK, MAX_VERTICES)


def id_of(batch: Fields, primitive: Value | int = 0) -> Value:
    """The address of a primitive's PrimitiveId."""
    return jit.at(batch.tail, primitive * I32.size)


def corner_of(batch: Fields, corner: Value | int, primitive: Value | int = 0) -> Value:
    """The address of the number of a corner's row."""
    return jit.at(id_of(batch, primitive), batch.pitch * (corner + 1))


def close(batch: Fields, count: Value) -> None:
    """End a batch whose primitives are all of the first stream."""
    batch.assign(count=count, ends=[count] * MAX_VERTEX_STREAMS)


def stream_range(batch: Fields, stream: Value | int) -> tuple[Value, Value]:
    stream = stream if isinstance(stream, Value) else jit.const(I32, stream)
    return jit.select(stream == 0, 0, batch.item("ends", jit.subtract_to_zero(stream, 1))), batch.item("ends", stream)
