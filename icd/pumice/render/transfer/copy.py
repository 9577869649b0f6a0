"""Copies and fills of bytes. The caller has checked the bounds."""

from __future__ import annotations

from typing import Final

from pumice import jit
from pumice.abi import native
from pumice.render.transfer import rows as jobs
from pumice.render.transfer.rows import Box

_PIECE: Final = 48 << 10  # a long run is cut into rows of this size, a multiple of every texel's
_FEW_ROWS: Final = 16


def _generate() -> None:
    with jobs.each_row() as (job, y, z):
        jit.copy(jobs.row_address(job, "target", y, z), jobs.row_address(job, "source", y, z), job.width)


def copy_box(target: Box, source: Box, width: int, rows: int, slices: int) -> None:
    """Copy rows of `width` bytes."""
    run = width * rows
    whole_rows = target.row_pitch == source.row_pitch == width
    if whole_rows and (slices == 1 or target.slice_pitch == source.slice_pitch == run):
        copy_bytes(target.address, source.address, run * slices)
    else:
        _copy_rows(target, source, width, rows, slices)


def _copy_rows(target: Box, source: Box, width: int, rows: int, slices: int) -> None:
    if slices == 1 and rows <= _FEW_ROWS:  # not worth loading a routine for
        for row in range(rows):
            native.copy(target.address + row * target.row_pitch, source.address + row * source.row_pitch, width)
    elif width and rows:
        jobs.run(jit.routine("copy", (), _generate), rows, slices, width, target=target, source=source, width=width)


def _copy_run(target: int, source: int, source_pitch: int, size: int) -> None:
    pieces, rest = divmod(size, _PIECE)
    _copy_rows(Box(target, _PIECE, 0), Box(source, source_pitch, 0), _PIECE, pieces, 1)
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
