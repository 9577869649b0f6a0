"""A transfer's argument record, and the sharing of its rows among threads."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Final, NamedTuple

from pumice import jit
from pumice.abi import native
from pumice.jit import F32, I32, I64, Fields, Record, Routine, Value
from pumice.render import workers

_BYTES_PER_BATCH: Final = 128 << 10
_BYTES_PER_THREAD: Final = 256 << 10  # waking a thread for less costs more than it saves

JOB: Final = Record(
    target=(I64, 3),  # a `Box`
    source=(I64, 3),
    width=I64,  # bytes for a copy, otherwise texels
    rows=I64,
    total=I64,  # rows in all slices
    batch=I64,
    sample_pitch=I64,
    source_last=(I32, 3),  # for a blit: the greatest texel coordinates
    origin=(F32, 3),  # where the first target texel's centre lies in the source
    step=(F32, 3),
    gap=(I64, 8),  # keeps the counter in a cache line of its own
    taken=I64,
)


class Box(NamedTuple):
    """Where rows of bytes start."""

    address: int
    row_pitch: int
    slice_pitch: int


def row_address(job: Fields, box: str, y: Value, z: Value) -> Value:
    return job.item(box, 0) + y.zext(I64) * job.item(box, 1) + z.zext(I64) * job.item(box, 2)


@contextmanager
def each_row() -> Iterator[tuple[Fields, Value, Value]]:
    """Define a routine's `main`, whose body gets the job, a row's number and its slice's."""
    with jit.function("main", 2) as (address, _):
        job = JOB.fixed(address)
        with jit.loop() as batches:
            first = jit.atomic("add", job.address_of("taken"), job.batch)
            batches.break_if(first >= job.total)
            with jit.count(first, jit.minimum(first + job.batch, job.total)) as row:
                yield job, row.urem(job.rows), row.udiv(job.rows)


def run(routine: Routine, rows: int, slices: int, row_cost: int, **fields: float | Sequence[float]) -> None:
    """`row_cost` is about how many bytes could be copied in the time that a row takes."""
    total = rows * slices
    batch = max(_BYTES_PER_BATCH // row_cost, 1)
    record = native.ffi.from_buffer(bytearray(JOB.pack(rows=rows, total=total, batch=batch, **fields)))
    workers.run(routine, native.address_of(record), total * row_cost // _BYTES_PER_THREAD)
