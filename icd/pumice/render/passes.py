"""Runs a pass: rounds of geometry then tiles, as many as it takes to keep the bins within a budget."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Final, NamedTuple

from pumice import formats, jit, settings
from pumice.abi import native
from pumice.abi.errors import DeviceLost
from pumice.render import layouts, routines, workers, workspace
from pumice.render.layouts import ATTACHMENT, BIN, PASS, TILE
from pumice.render.plane import Plane
from pumice.render.watchdog import Watch

_BUDGET_BYTES: Final = 16 << 20
_BUDGET_FOR_A_THREAD: Final = 2 << 20
_BUDGET_FOR_A_TILE: Final = 32 << 10


class Target(NamedTuple):
    """One aspect of one attachment."""

    slot: int
    plane: Plane
    clear: bytes | None  # a texel
    stores: bool
    resolve: Plane | None = None
    resolve_mode: int = 0


class Area(NamedTuple):
    left: int
    top: int
    right: int  # inclusive
    bottom: int
    layers: int
    first_layer: int = 0


@cache
def _expansion(samples: int, _cpu: str | None) -> dict[str, jit.Routine]:
    return {"expanded_setup": routines.get("setup", samples, True), "expand": routines.get("expansion")}


@native.Callback
def _find_expansion(job: int) -> None:
    for name, routine in _expansion(native.U32[(job + PASS.offset("samples")) >> 2], settings.current().cpu).items():
        native.U64[(job + PASS.offset(name)) >> 3] = routine.address


def _attachment(target: Target, first_layer: int, keep: list[jit.Routine]) -> bytes:
    def routine(*key: object) -> int:
        keep.append(routines.get(*key))  # type: ignore[arg-type]
        return keep[-1].address

    plane, resolve = target.plane, target.resolve
    format_ = formats.get(plane.format)
    # Contents that are neither cleared nor kept are still loaded, so that nothing depends on what a tile held before.
    return ATTACHMENT.pack(
        read=routine("swizzle", format_.size, False),
        write=routine("swizzle", format_.size, True),
        resolve=routine("resolve", plane.format, target.resolve_mode) if resolve else 0,
        address=plane.address + first_layer * plane.layer_pitch,
        row_pitch=plane.row_pitch,
        layer_pitch=plane.layer_pitch,
        sample_pitch=plane.sample_pitch,
        resolve_address=resolve.address + first_layer * resolve.layer_pitch if resolve else 0,
        resolve_row_pitch=resolve.row_pitch if resolve else 0,
        resolve_layer_pitch=resolve.layer_pitch if resolve else 0,
        slot_offset=layouts.slot_offset(target.slot),
        texel_size=format_.size,
        words=format_.words,
        samples=plane.samples,
        clears=target.clear is not None,
        stores=target.stores,
        clear=memoryview((target.clear or b"").ljust(16, b"\0")).cast("I").tolist(),
    )


def _confined(area: Area, targets: Sequence[Target]) -> Area:
    planes = [plane for target in targets for plane in (target.plane, target.resolve) if plane]
    limit = layouts.MAX_SIDE
    return Area(
        max(area.left, 0),
        max(area.top, 0),
        min(area.right, limit - 1, *[plane.width - 1 for plane in planes]),
        min(area.bottom, limit - 1, *[plane.height - 1 for plane in planes]),
        min(area.layers, limit, *[plane.layers - area.first_layer for plane in planes]),
        area.first_layer,
    )


def run(
    targets: Sequence[Target], area: Area, draws: bytes, *, view: int = 0, samples: int = 1, ordered: bool = False
) -> None:
    """`draws` are packed records. `ordered` asks for one thread, as some atomics need."""
    area = _confined(area, targets)
    if area.left > area.right or area.top > area.bottom or area.layers <= 0:
        return
    across = area.right // TILE - area.left // TILE + 1
    in_layer = across * (area.bottom // TILE - area.top // TILE + 1)
    tiles = in_layer * area.layers
    threads = 1 if ordered else workers.available()
    keep: list[jit.Routine] = []
    attachments = b"".join([_attachment(target, area.first_layer, keep) for target in targets])
    geometry, rasterizer = routines.get("geometry") if draws else None, routines.get("tiles", samples)
    setup = routines.get("setup", samples, False) if draws else None
    source = native.ffi.from_buffer(draws)
    with workers.lock, Watch() as watch:
        bins_size = threads * tiles * BIN.size
        bins = workspace.reserve("bins", bins_size + tiles)
        native.fill(bins, 0, bins_size + tiles)
        head = PASS.pack(
            draws=native.address_of(source),
            attachments=workspace.put("attachments", attachments),
            arena=workspace.reserve("arena", layouts.ARENA_BYTES, huge_pages=True),
            workers=workspace.reserve("workers", threads * layouts.WORKER_BYTES),
            bins=bins,
            spilled=bins + bins_size,
            setup=setup.address if setup else 0,
            find_expansion=_find_expansion.address,
            samples=samples,
            budget=min(
                max(_BUDGET_BYTES, threads * _BUDGET_FOR_A_THREAD, tiles * _BUDGET_FOR_A_TILE), layouts.ARENA_BYTES // 4
            ),
            draw_count=len(draws) // layouts.DRAW_SIZE,
            attachment_count=len(targets),
            area=area[:4],
            tiles_across=across,
            tiles_in_layer=in_layer,
            layers=area.layers,
            threads=threads,
            view=view,
            last_round=not draws,
        )
        job = workspace.put("job", head)
        while True:
            native.U64[(job + PASS.offset("allocated")) >> 3] = layouts.ARENA_START
            native.U32[(job + PASS.offset("next_tile")) >> 2] = 0
            if geometry:
                workers.run(geometry, job, threads)
                watch.finished("geometry")
            if native.U32[(job + PASS.offset("failed")) >> 2]:
                raise DeviceLost("a pass ran out of memory for its primitives")
            workers.run(rasterizer, job, min(threads, tiles))
            watch.finished("tiles")
            if native.U32[(job + PASS.offset("last_round")) >> 2]:
                return
