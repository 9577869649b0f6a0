"""A transfer's record, and the loop in which the threads of its routine share its rows."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Final

from pumice import jit
from pumice.formats import Format
from pumice.jit import F32, I32, I64, LANES, Fields, Record, Value, select, when

BOX: Final = Record(address=I64, row_pitch=I64, slice_pitch=I64)  # where rows of bytes start
TRANSFER: Final = Record(
    target=BOX,
    source=BOX,
    width=I64,  # bytes for a copy or a fill, otherwise texels
    rows=I64,
    slices=I64,
    row_cost=I64,  # about how many bytes could be copied in the time that a row takes
    sample_pitch=I64,  # of a resolve's source
    kind=I32,
    source_format=I32,
    target_format=I32,
    linear_axes=I32,  # 0 for the nearest texel
    # For each axis: the greatest source coordinate, where the first target texel's centre lies, and the step.
    last=(I32, 3),
    origin=(F32, 3),
    step=(F32, 3),
    texel_size=I32,  # of a fill
    texel=(I32, 4),
)
JOB: Final = Record(taken=(I64, 8), batch=I64, transfer=TRANSFER)  # the counter has a cache line of its own


def row_address(box: Fields, y: Value, z: Value) -> Value:
    return box.address + y.zext(I64) * box.row_pitch + z.zext(I64) * box.slice_pitch


@contextmanager
def each_row() -> Iterator[tuple[Fields, Value, Value]]:
    """Define a routine's `main`, whose body gets the transfer, a row's number and its slice's."""
    with jit.function("main", 2) as (address, _):
        job = JOB.fixed(address)
        transfer = job.part("transfer")
        total = transfer.rows * transfer.slices
        with jit.loop() as batches:
            first = jit.atomic("add", job.address_of("taken"), job.batch)
            batches.break_if(first >= total)
            with jit.count(first, jit.minimum(first + job.batch, total)) as row:
                yield transfer, row.urem(transfer.rows), row.udiv(transfer.rows)


@contextmanager
def each_run(transfer: Fields, format_: Format, y: Value, z: Value) -> Iterator[tuple[Value, Value]]:
    """Gives the first x of 16 texels of the target's row, and where to store them: aside, if it ends among them."""
    aside, row = jit.stack(LANES * format_.size), row_address(transfer.part("target"), y, z)
    with jit.count(jit.const(I64, 0), transfer.width, LANES) as x:
        left, address = transfer.width - x, row + x * format_.size
        yield x, select(left < LANES, aside, address)
        with when(left < LANES, likely=False):
            jit.copy(address, aside, left * format_.size)
