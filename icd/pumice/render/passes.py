"""Runs a pass: rounds of geometry then tiles, as many as it takes to keep the bins within a budget."""

from __future__ import annotations

from typing import Final, NamedTuple

from pumice import jit
from pumice.jit import I32, I64, Fields, Value, Var, when
from pumice.render import layouts, routines
from pumice.render.jobs import watchdog, workers, workspace
from pumice.render.jobs.watchdog import Stage
from pumice.render.jobs.workspace import Region
from pumice.render.layouts import ATTACHMENT, BIN, BIN_ENTRY, BIN_PAGE, CHUNK, PACE, PASS, PASS_REQUEST, PRIMITIVE, TILE
from pumice.render.plane import Plane

_BUDGET_BYTES: Final = 16 << 20
_BUDGET_FOR_A_THREAD: Final = 2 << 20
_BUDGET_FOR_A_TILE: Final = 32 << 10
_LARGEST_ARENA: Final = 1 << 30
_TRIANGLES_OF_A_CHUNK: Final = 32 * CHUNK  # at most: a triangle may be clipped, and each side drawn as a wide line
_VERTEX_BYTES_OF_A_CHUNK: Final = 1 << 20


class Target(NamedTuple):
    """What Python may want to know of an ATTACHMENT."""

    slot: int
    plane: Plane
    resolve: Plane | None


def _confine(job: Fields) -> None:
    """Cut the area and the layers down to what every attachment has."""

    def limit(right: Value | int, bottom: Value | int, layers: Value | int) -> None:
        for side, most in ((2, right), (3, bottom)):
            job.set("area", jit.minimum(job.item("area", side), most), side)
        job.set("layers", jit.umin(job.layers, layers))

    def limit_to(plane: Fields) -> None:
        limit(plane.width - 1, plane.height - 1, jit.subtract_to_zero(plane.layers, job.first_layer))

    job.assign(area=[jit.maximum(job.item("area", side), 0) for side in range(2)])
    limit(layouts.MAX_SIDE - 1, layouts.MAX_SIDE - 1, layouts.MAX_SIDE)
    with jit.count(0, job.attachment_count) as index:
        attachment = ATTACHMENT.element(job.attachments, index)
        limit_to(attachment.part("plane"))
        with when(attachment.resolve != 0):
            limit_to(attachment.part("resolved"))


def _reserve(job: Fields, threads: Value, tiles: Value) -> Value:
    """Give the job its memory, and say whether that could be had."""
    binning = jit.umin(threads, job.chunk_count)
    budget = jit.maximum(jit.maximum(threads * _BUDGET_FOR_A_THREAD, tiles * _BUDGET_FOR_A_TILE), _BUDGET_BYTES)
    budget = jit.minimum(budget, _LARGEST_ARENA // 4)
    # A thread finishes the chunk that it has taken, however far past the budget that goes.
    triangle = job.tiles_in_layer.zext(I64) * (BIN_ENTRY + 1) + PRIMITIVE.size
    overrun = triangle * _TRIANGLES_OF_A_CHUNK + tiles * BIN_PAGE + _VERTEX_BYTES_OF_A_CHUNK
    arena_bytes = jit.minimum(budget + binning * overrun, _LARGEST_ARENA)
    bin_bytes = binning * tiles * BIN.size
    arena = workspace.reserve(job.device, Region.ARENA, arena_bytes)
    own = workspace.reserve(job.device, Region.WORKERS, threads * layouts.WORKER_BYTES)
    bins = workspace.reserve(job.device, Region.BINS, bin_bytes + tiles)
    job.assign(arena=arena, arena_bytes=arena_bytes, budget=budget, workers=own, threads=binning)
    job.assign(bins=bins, spilled=bins + bin_bytes)
    with when(bins != 0):
        jit.fill(bins, 0, bin_bytes + tiles)
    return (arena != 0) & (own != 0) & (bins != 0)


@jit.callback
def _out_of_memory(device: int) -> None:
    watchdog.lose(device, "a pass ran out of memory for its primitives")


def _rounds(job: Fields, threads: Value, tiles: Value) -> None:
    pace, drawing = PACE.at(job.pace), job.chunk_count != 0
    geometry, rasterizer = Var(jit.const(I64, 0)), routines.TILES(job.samples)
    with when(drawing):
        geometry.set(routines.CHUNKS())
        job.set("setup", routines.SETUP(job.samples, False))
    job.assign(next_chunk=0, last_round=~drawing, failed=0)
    with jit.loop() as rounds:
        job.assign(allocated=layouts.ARENA_START, next_tile=0)
        with when(drawing):
            workers.run(geometry.get(), job, job.threads, job.chunk_count, pace.address_of("chunk"))
            rounds.break_if(watchdog.failed(job.device, Stage.GEOMETRY))
            with when(job.failed != 0, likely=False):
                _out_of_memory(job.device)
            rounds.break_if(job.failed != 0)
        workers.run(rasterizer, job, jit.umin(threads, tiles), tiles, pace.address_of("tile"))
        rounds.break_if(watchdog.failed(job.device, Stage.TILES) | (job.last_round != 0))


@jit.subroutine(PASS_REQUEST)
def run(request: Fields) -> None:
    job = PASS.local()
    jit.copy(job.pointer, request.pointer, PASS_REQUEST.size)
    _confine(job)
    left, top, right, bottom = (job.item("area", side) for side in range(4))
    with when((left > right) | (top > bottom) | (job.layers == 0)):
        jit.ret()
    across = right.udiv(TILE) - left.udiv(TILE) + 1
    job.assign(tiles_across=across, tiles_in_layer=across * (bottom.udiv(TILE) - top.udiv(TILE) + 1))
    tiles = (job.tiles_in_layer * job.layers).zext(I64)
    threads = jit.select(job.ordered != 0, jit.const(I32, 1), workers.POOL().allowed).zext(I64)
    with watchdog.watched(job.device), when(_reserve(job, threads, tiles)):
        _rounds(job, threads, tiles)
