"""Copies and fills of bytes. The caller has checked the bounds."""

from __future__ import annotations

from functools import partial
from typing import Final

from pumice import jit
from pumice.abi import native
from pumice.jit.memory import store_past_cache
from pumice.render.transfer import rows as jobs
from pumice.render.transfer.rows import Box

_PIECE: Final = 48 << 10  # a long run is cut into rows of this size, a multiple of every texel's
_FEW_ROWS: Final = 16
_LINE: Final = 64
_WORTH_STREAMING: Final = 1 << 20


def _generate(streaming: bool) -> None:
    with jobs.each_row() as (job, y, z):
        target, source = jobs.row_address(job, "target", y, z), jobs.row_address(job, "source", y, z)
        if not streaming:
            jit.copy(target, source, job.width)
            return
        head = jit.minimum(-target & (_LINE - 1), job.width)
        tail = head + (job.width - head & -_LINE)
        jit.copy(target, source, head)
        with jit.count(head, tail, _LINE) as offset:
            store_past_cache(target + offset, jit.load(jit.I32.vector, source + offset))
        jit.copy(target + tail, source + tail, job.width - tail)


def copy_box(target: Box, source: Box, width: int, rows: int, slices: int, *, outgoing: bool = False) -> None:
    """Copy rows of `width` bytes. `outgoing` says that the device is done with them, so the caches are best spared."""
    run = width * rows
    streaming = outgoing and run * slices >= _WORTH_STREAMING
    whole_rows = target.row_pitch == source.row_pitch == width
    if whole_rows and (slices == 1 or target.slice_pitch == source.slice_pitch == run):
        _copy_run(target.address, source.address, _PIECE, run * slices, streaming)
    else:
        _copy_rows(target, source, width, rows, slices, streaming)


def _copy_rows(target: Box, source: Box, width: int, rows: int, slices: int, streaming: bool = False) -> None:
    if slices == 1 and rows <= _FEW_ROWS:  # not worth loading a routine for
        for row in range(rows):
            native.copy(target.address + row * target.row_pitch, source.address + row * source.row_pitch, width)
    elif width and rows:
        routine = jit.routine("copy", streaming, partial(_generate, streaming))
        jobs.run(routine, target, source, (width, rows, slices), width)


def _copy_run(target: int, source: int, source_pitch: int, size: int, streaming: bool = False) -> None:
    pieces, rest = divmod(size, _PIECE)
    _copy_rows(Box(target, _PIECE, 0), Box(source, source_pitch, 0), _PIECE, pieces, 1, streaming)
    native.copy(target + size - rest, source + pieces * source_pitch, rest)


def copy_bytes(target: int, source: int, size: int) -> None:
    _copy_run(target, source, _PIECE, size)


def fill_bytes(target: int, pattern: bytes, size: int) -> None:
    """Repeat a texel, or a word."""
    piece = native.ffi.from_buffer(pattern * -(-min(size, _PIECE) // len(pattern)))
    _copy_run(target, native.address_of(piece), 0, size)


def write_bytes(target: int, data: bytes) -> None:
    native.view(target, len(data))[:] = data


def fill_box(target: Box, texel: bytes, width: int, rows: int, slices: int) -> None:
    """Fill rows of `width` texels."""
    row = native.ffi.from_buffer(texel * width)
    _copy_rows(target, Box(native.address_of(row), 0, 0), len(row), rows, slices)
