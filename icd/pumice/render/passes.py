"""Runs a pass: rounds of geometry then tiles, as many as it takes to keep the bins within a budget."""

from __future__ import annotations

from contextlib import AbstractContextManager
from typing import Final, NamedTuple

from pumice import jit
from pumice.jit import I32, I64, Fields, Value, Var, when
from pumice.render import layouts, routines
from pumice.render.jobs import watchdog, workers, workspace
from pumice.render.jobs.watchdog import Stage
from pumice.render.jobs.workspace import Region
from pumice.render.layouts import (
    ATTACHMENT,
    BIN,
    BIN_ENTRY,
    BIN_PAGE,
    CHUNK,
    PACE,
    PASS,
    PASS_REQUEST,
    PRIMITIVE,
    TILE,
    WORKER,
)
from pumice.render.plane import Plane
from pumice.render.stages.layouts import PROGRESS

_BUDGET_BYTES: Final = 16 << 20
_BUDGET_FOR_A_THREAD: Final = 2 << 20
_BUDGET_FOR_A_TILE: Final = 32 << 10
_LARGEST_ARENA: Final = 1 << 30
_TRIANGLES_OF_A_CHUNK: Final = 32 * CHUNK  # at most: a triangle may be clipped, and each side drawn as a wide line
_VERTEX_BYTES_OF_A_CHUNK: Final = 1 << 20
_NOBODY: Final = -1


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
    # A chain of stages goes on for a second budget, and then a third is left for the chunks that were set aside.
    amplified = jit.select(job.stage_bytes != 0, 2 * budget + overrun, 0)
    arena_bytes = jit.minimum(budget + binning * overrun + amplified, _LARGEST_ARENA)
    bin_bytes = binning * tiles * BIN.size
    arena = workspace.reserve(job.device, Region.ARENA, arena_bytes)
    own_bytes = threads * layouts.WORKER_BYTES
    own = workspace.reserve(job.device, Region.WORKERS, own_bytes + binning * job.stage_bytes.zext(I64))
    bins = workspace.reserve(job.device, Region.BINS, bin_bytes + tiles)
    job.assign(arena=arena, arena_bytes=arena_bytes, budget=budget, workers=own, threads=binning)
    job.assign(bins=bins, spilled=bins + bin_bytes, stage_memory=own + own_bytes)
    with when(bins != 0):
        jit.fill(bins, 0, bin_bytes + tiles)
    return (arena != 0) & (own != 0) & (bins != 0)


@jit.callback
def _out_of_memory(device: int) -> None:
    watchdog.lose(device, "a pass ran out of memory for its primitives")


def _progress(job: Fields, thread: Value) -> Fields:
    return PROGRESS.at(job.stage_memory + thread.zext(I64) * job.stage_bytes.zext(I64))


def _each_chained_thread(job: Fields) -> AbstractContextManager[Value]:
    return jit.count(0, jit.select(job.stage_bytes != 0, job.threads, 0))


def _find_horizon(job: Fields) -> Value:
    """Tiles may draw up to the earliest chunk that was set aside. Give the thread that had it, if there is one."""
    thread = Var(jit.const(I32, _NOBODY))
    job.set("horizon", layouts.LAST_CHUNK)
    with _each_chained_thread(job) as each:
        progress = _progress(job, each)
        with when((progress.set_aside != 0) & (progress.chunk < job.horizon)):
            job.set("horizon", progress.chunk)
            thread.set(each)
    return thread.get()


def _go_on(job: Fields, thread: Value, start: Value) -> None:
    """Later chunks are still in the bins, so this one has only the arena from `start`, which no other needs by now."""
    worker = WORKER.at(job.workers + thread.zext(I64) * layouts.WORKER_BYTES).assign(free=0, free_end=0)
    job.assign(allocated=start, limit=start + job.budget)
    jit.call(routines.STEPPING(), worker.pointer, False)


def _rounds(job: Fields, threads: Value, tiles: Value) -> None:
    pace, drawing = PACE.at(job.pace), job.chunk_count != 0
    geometry, rasterizer = Var(jit.const(I64, 0)), routines.TILES(job.samples)
    with when(drawing):
        geometry.set(routines.CHUNKS())
        job.set("setup", routines.SETUP(job.samples, False))
    with _each_chained_thread(job) as thread:
        _progress(job, thread).set("set_aside", 0)
    job.assign(next_chunk=0, turn=0, all_taken=~drawing, failed=0, horizon=layouts.LAST_CHUNK)
    waiting, kept = Var(jit.const(I32, _NOBODY)), Var(jit.const(I64, 0))
    with jit.loop() as rounds:
        with when(drawing):
            with when(waiting.get() == _NOBODY, likely=True) as afresh:
                job.assign(allocated=layouts.ARENA_START, limit=2 * job.budget)
                workers.run(geometry.get(), job, job.threads, job.chunk_count, pace.address_of("chunk"))
                kept.set(job.allocated)
            with afresh.otherwise():
                _go_on(job, waiting.get(), kept.get())
            rounds.break_if(watchdog.failed(job.device, Stage.GEOMETRY))
            with when(job.failed != 0, likely=False):
                _out_of_memory(job.device)
            rounds.break_if(job.failed != 0)
            waiting.set(_find_horizon(job))
        job.assign(next_tile=0, last_round=(job.all_taken != 0) & (waiting.get() == _NOBODY))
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
