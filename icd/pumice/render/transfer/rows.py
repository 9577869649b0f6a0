"""A transfer's argument record, and the sharing of its rows among threads."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Final, NamedTuple

from pumice import jit
from pumice.abi import native
from pumice.jit import I64, Fields, Record, Routine, Value
from pumice.render import workers

_BYTES_PER_BATCH: Final = 128 << 10
_BYTES_PER_THREAD: Final = 256 << 10  # waking a thread for less costs more than it saves

_JOB: Final = Record(
    taken=(I64, 8),  # a counter, in a cache line of its own
    target=(I64, 3),  # a `Box`
    source=(I64, 3),
    width=I64,  # bytes for a copy, otherwise texels
    rows=I64,
    total=I64,  # rows in all slices
    batch=I64,
    details=I64,
)
_HEAD: Final = struct.Struct("<64x10Q")  # up to the details; a mip chain is many small jobs, so packing must be quick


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
        job = _JOB.fixed(address)
        with jit.loop() as batches:
            first = jit.atomic("add", job.address_of("taken"), job.batch)
            batches.break_if(first >= job.total)
            with jit.count(first, jit.minimum(first + job.batch, job.total)) as row:
                yield job, row.urem(job.rows), row.udiv(job.rows)


def run(routine: Routine, target: Box, source: Box, size: Sequence[int], row_cost: int, details: bytes = b"") -> None:
    """`row_cost` is about how many bytes could be copied in the time that a row takes.

    `details` is a record of the routine's own, which it finds at `job.address_of("details")`.
    """
    width, rows, slices = size
    total, batch = rows * slices, max(_BYTES_PER_BATCH // row_cost, 1)
    record = native.ffi.from_buffer(bytearray(_HEAD.pack(*target, *source, width, rows, total, batch) + details))
    workers.run(routine, native.address_of(record), total * row_cost // _BYTES_PER_THREAD)
