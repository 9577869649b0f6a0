"""Fills in a TRANSFER for each kind of work, and runs one. The caller has checked the bounds."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from typing import Final

from pumice import jit
from pumice.jit import BOOL, F32, F64, I32, I64, Fields, Record, Stored, Value, Var, select, when
from pumice.jit.threads import DEFAULT_FLOAT_MODE
from pumice.render import routines
from pumice.render.jobs import watchdog, workers
from pumice.render.plane import PLANE, Plane
from pumice.render.transfer.rows import BOX, JOB, TRANSFER

Point = Sequence[Value]
ENDS: Final = Record(start=(I32, 3), end=(I32, 3))  # two opposite corners, as Vulkan has them

_PIECE: Final = 48 << 10  # a long run is cut into rows of this size, a multiple of every texel's
_BYTES_PER_BATCH: Final = 128 << 10
_BYTES_PER_THREAD: Final = 256 << 10  # waking a thread for less costs more than it saves
_WORTH_STREAMING: Final = 1 << 20
SMALL_BYTES: Final = 2 * _BYTES_PER_THREAD  # a run below this is best copied with no plan at all


class Kind(IntEnum):
    COPY = 0
    READ_BACK = 1  # a copy of what the device is done with, so the caches are best spared
    FILL = 2
    RESOLVE = 3
    HALVE = 4
    BLIT = 5


def box(address: Value, row_pitch: Value | int = 0, slice_pitch: Value | int = 0) -> Fields:
    return BOX.local(address=address, row_pitch=row_pitch, slice_pitch=slice_pitch)


def box_at(plane: Fields, corner: Point) -> Fields:
    """The rows that start at a texel. For a compressed format the corner must be a block's."""
    x, y = (corner[axis].udiv(plane.item("block", axis)).zext(I64) for axis in range(2))
    offset = x * plane.texel_size.zext(I64) + y * plane.row_pitch + corner[2].zext(I64) * plane.layer_pitch
    return box(plane.address + offset, plane.row_pitch, plane.layer_pitch)


def copy(target: Fields, source: Fields, size: Sequence[Value | int], kind: Kind = Kind.COPY) -> Fields:
    """`size` is bytes, rows and slices."""
    return TRANSFER.local(kind=kind, target=target, source=source, width=size[0], rows=size[1], slices=size[2])


def fill(target: Fields, texel_size: Value | int, size: Sequence[Value | int]) -> Fields:
    """The caller sets the result's texel."""
    return copy(target, target, size, Kind.FILL).assign(texel_size=texel_size)


def resolve(target: Fields, target_corner: Point, source: Fields, source_corner: Point, size: Point) -> Fields:
    """Average four samples; for an integer format, take the first."""
    row_bytes = size[0] * source.texel_size
    transfer = copy(box_at(target, target_corner), box_at(source, source_corner), (row_bytes, *size[1:]))
    with when((source.is_integer == 0) & (source.samples > 1)):
        transfer.assign(kind=Kind.RESOLVE, width=size[0], row_cost=row_bytes * 4)
        transfer.assign(source_format=source.format, sample_pitch=source.sample_pitch)
    return transfer


@jit.subroutine(TRANSFER, PLANE, ENDS, PLANE, ENDS, I32)
def blit(transfer: Fields, target: Fields, to: Fields, source: Fields, from_: Fields, filtered: Value) -> None:
    """Plan to stretch the box between two opposite corners onto another."""
    corner, source_corner, size, step = [], [], [], []
    mode = jit.swap_float_mode(DEFAULT_FLOAT_MODE)  # this runs on the program's thread
    for axis in range(3):
        start, end, source_start, source_end = (ends.item(name, axis) for ends in (to, from_) for name in ENDS.fields)
        corner.append(jit.minimum(start, end))
        source_corner.append(jit.minimum(source_start, source_end))
        size.append(abs(end - start))
        step.append((source_end - source_start).to_float(F64) / (end - start).to_float(F64))
        origin = source_start.to_float(F64) + ((corner[-1] - start).to_float(F64) + 0.5) * step[-1]
        transfer.set("origin", origin.to_float(F32), axis)
        transfer.set("step", step[-1].to_float(F32), axis)
    scaled = (abs(step[0]) != 1.0) | (abs(step[1]) != 1.0) | (abs(step[2]) != 1.0)
    linear = (filtered != 0) & (source.is_integer == 0) & scaled
    axes = select(linear, select(abs(step[2]) == 1.0, 2, 3), 0)
    transfer.assign(target=box_at(target, corner), width=size[0], rows=size[1], slices=size[2])
    transfer.assign(source_format=source.format, target_format=target.format, linear_axes=axes)

    def is_plain(across: float) -> Value:
        return (source.format == target.format) & (step[0] == across) & (step[1] == across) & (step[2] == 1.0)

    row_bytes = size[0] * source.texel_size
    with when(is_plain(1.0) | is_plain(2.0) & linear) as plain:
        transfer.assign(source=box_at(source, source_corner), row_cost=row_bytes * 4)
        transfer.assign(kind=select(linear, Kind.HALVE, Kind.COPY), width=select(linear, size[0], row_bytes))
    with plain.otherwise():
        transfer.assign(source=box(source.address, source.row_pitch, source.layer_pitch), kind=Kind.BLIT)
        transfer.assign(last=(source.width - 1, source.height - 1, source.layers - 1), row_cost=size[0] * 16 << axes)
    jit.swap_float_mode(mode)


def _share(job: Fields, routine: Value) -> None:
    transfer = job.part("transfer")
    job.assign(taken=0, batch=jit.umax(jit.const(I64, _BYTES_PER_BATCH).udiv(transfer.row_cost), 1))
    threads = (transfer.rows * transfer.slices * transfer.row_cost).udiv(_BYTES_PER_THREAD)
    with when(threads < 2) as alone:
        jit.call(routine, job.pointer, 0)
    with alone.otherwise(), workers.exclusively():
        workers.run(routine, job, threads, 0, 0)


def _repeat_texel(transfer: Fields, size: Value) -> None:
    """Fill the start of the target, which the rest is then copied from."""
    start, done = transfer.part("target").address, Var(transfer.texel_size.zext(I64))
    jit.copy(start, transfer.address_of("texel"), jit.umin(done.get(), size))
    with jit.loop() as doubling:
        doubling.break_if(done.get() >= size)
        jit.copy(start + done.get(), start, jit.umin(done.get(), size - done.get()))
        done.add(done.get())


def _prepare_copy(transfer: Fields) -> Value:
    """Turn a copy or a fill into rows of a good length, and give whether there are any left to copy."""
    target, source, width = transfer.part("target"), transfer.part("source"), transfer.width
    filling, size = transfer.kind == Kind.FILL, width * transfer.rows * transfer.slices
    one_run = jit.const(BOOL, 1)
    for each in (target, source):
        one_run &= (transfer.rows == 1) | (each.row_pitch == width)
        one_run &= (transfer.slices == 1) | (each.slice_pitch == width * transfer.rows)
    with when(filling):
        _repeat_texel(transfer, select(one_run, jit.umin(size, _PIECE), width))
        source.assign(row_pitch=0, slice_pitch=0)
    with when(one_run):
        whole = size - size.urem(_PIECE)
        jit.copy(target.address + whole, source.address + select(filling, 0, whole), size - whole)
        transfer.assign(width=_PIECE, rows=whole.udiv(_PIECE), slices=1)
        target.set("row_pitch", _PIECE)
        source.assign(row_pitch=select(filling, 0, _PIECE))
    transfer.set("row_cost", transfer.width)
    return transfer.rows != 0


@jit.subroutine(I64, TRANSFER)
def run(device: Value, planned: Fields) -> None:
    job, routine = JOB.local(transfer=planned), Var(I64)
    transfer, kind = job.part("transfer"), planned.kind
    size = planned.width * planned.rows * planned.slices
    with when(size == 0):
        jit.ret()
    with when(kind <= Kind.FILL):
        with when(~_prepare_copy(transfer)):
            jit.ret()
        routine.set(routines.COPY((kind == Kind.READ_BACK) & (size >= _WORTH_STREAMING)))
    with when((kind == Kind.RESOLVE) | (kind == Kind.HALVE)):
        routine.set(routines.AVERAGE(transfer.source_format, kind == Kind.HALVE))
    with when(kind == Kind.BLIT):
        routine.set(routines.BLIT(transfer.source_format, transfer.target_format, transfer.linear_axes))
    _share(job, routine.get())
    watchdog.failed(device, watchdog.Stage.TRANSFER)


def blit_now(
    target: Plane, to: Sequence[Sequence[int]], source: Plane, from_: Sequence[Sequence[int]], linear: bool
) -> None:
    """A blit for Python, on the calling thread."""
    transfer, records = Stored.new(TRANSFER), []
    for plane, (start, end) in ((target, to), (source, from_)):
        records += [Stored.holding(PLANE, plane.packed()), Stored.new(ENDS, start=start, end=end)]
    blit.load()(transfer.pointer, *[each.pointer for each in records] + [linear])
    run.load()(0, transfer.pointer)
