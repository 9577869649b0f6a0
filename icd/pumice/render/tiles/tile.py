"""The second phase of a pass: threads take tiles, and keep each in cache from its load or clear to its store."""

from __future__ import annotations

from typing import Final

from pumice import jit, settings
from pumice.jit import I8, I32, I64, Fields, Value, Var, when
from pumice.render import layouts
from pumice.render.jobs import workers
from pumice.render.jobs.watchdog import alarm_raised
from pumice.render.layouts import ATTACHMENT, BIN, BIN_ENTRY, BIN_PAGE, FRAGMENTS, PASS, PRIMITIVE, TILE, VECTOR, WORKER
from pumice.render.tiles.coverage import cover
from pumice.render.views import Work

_NONE: Final = layouts.LAST_CHUNK + 1  # the chunk number of a list that has run out
_PREFETCH_ENTRIES: Final = 12
_CURSOR: Final = jit.Record(bin=I64, position=I32, end=I32, chunk=I32)


def _define_move() -> None:
    """Move one sample of a tile to or from an image, by way of whole rows if the render area cuts the tile."""
    with jit.function("move", 6) as (worker, record, blocks, image, pitch, storing):
        own, attachment = WORKER.fixed(worker), ATTACHMENT.fixed(record)
        job, size = PASS.fixed(own.job), attachment.part("plane").texel_size.zext(I64)
        origin = (own.tile_x, own.tile_y)
        left, top = (jit.maximum(job.item("area", axis) - origin[axis], 0).zext(I64) for axis in range(2))
        right, bottom = (
            jit.minimum(job.item("area", 2 + axis) + 1 - origin[axis], TILE).zext(I64) for axis in range(2)
        )
        image += origin[1].zext(I64) * pitch + origin[0].zext(I64) * size
        whole = (left | top | bottom & 3 == 0) & (right == TILE)
        rows, rows_pitch = jit.select(whole, image, worker + layouts.ROWS_OFFSET), jit.select(whole, pitch, size * TILE)
        arguments = (
            blocks,
            (attachment.words * attachment.part("plane").samples * VECTOR).zext(I64),
            rows,
            rows_pitch,
            bottom,
        )
        with when(storing != 0):
            jit.call(attachment.write, *arguments)
        with jit.count(top, jit.select(whole, 0, bottom)) as row:
            inside, outside = rows + row * rows_pitch + left * size, image + row * pitch + left * size
            target, source = jit.select(storing != 0, outside, inside), jit.select(storing != 0, inside, outside)
            jit.copy(target, source, (right - left) * size)
        with when(storing == 0):
            jit.call(attachment.read, *arguments)


def _layer_of(own: Fields, plane: Fields) -> Value:
    return plane.address + (own.layer + PASS.at(own.job).first_layer).zext(I64) * plane.layer_pitch


def _move_samples(own: Fields, attachment: Fields, storing: int) -> None:
    plane = attachment.part("plane")
    with jit.count(0, plane.samples) as sample:
        blocks = jit.at(own.pointer, attachment.slot_offset + sample * attachment.words * VECTOR)
        image = _layer_of(own, plane) + sample.zext(I64) * plane.sample_pitch
        jit.call("move", own.pointer, attachment.pointer, blocks, image, plane.row_pitch, storing)


def _clear(own: Fields, attachment: Fields) -> None:
    # One, two and four words all divide four, so this pattern repeats for any texel.
    pattern = [jit.splat(attachment.item("clear", (attachment.words - 1) & word)) for word in range(4)]
    start = jit.at(own.pointer, attachment.slot_offset)
    length = attachment.words * attachment.part("plane").samples * (layouts.BLOCKS * VECTOR)
    with jit.count(start, jit.at(start, length), 4 * VECTOR) as address:
        for word, value in enumerate(pattern):
            jit.store(address + word * VECTOR, value)


def _count_samples(queue: Value, end: Value, counter: Value) -> None:
    total = Var(jit.const(I64, 0))
    with jit.count(queue, end, FRAGMENTS.size) as address:
        total.add(jit.count_bits(FRAGMENTS.at(address).coverage))
    jit.atomic("add", counter, total.get())


def _define_shade() -> None:
    """Test and shade the queued blocks, which are all of one draw."""
    with jit.function("shade", 2) as (worker, queued):
        work, end = Work(worker), Var(queued)
        state, queue = work.state, work.own.address_of("queue")
        with when(state.reads_in_order != 0, likely=False), jit.count(0, work.job.attachment_count) as index:
            # Shaders read input attachments from memory. The queue has one triangle, so none of its blocks overlap.
            _move_samples(work.own, ATTACHMENT.element(work.job.attachments, index), storing=1)
        for routine in (state.trim_lines, state.early_tests):
            with when(routine != 0):
                end.set(jit.call(routine, worker, end.get()))
        with when((state.fragment != 0) & (end.get() != queue)):
            with when(state.statistics != 0, likely=False):
                _count_samples(queue, end.get(), layouts.STATISTICS.at(state.statistics).address_of("fragments"))
            jit.call(state.fragment, worker, end.get())
        with when(state.passed_samples != 0):
            _count_samples(queue, end.get(), state.passed_samples)


def _prefetch(job: Fields, entry: Value) -> None:
    """Ask early for a later entry's triangle. Past the list's end or the page's this is stale, which does no harm."""
    ahead = jit.at(job.arena, jit.load(I32, entry + 4 + _PREFETCH_ENTRIES * BIN_ENTRY))
    jit.prefetch(ahead)
    jit.prefetch(ahead + (PRIMITIVE.size - 1))
    jit.prefetch(entry + 3 * 64)


def _draw_lists(own: Fields, job: Fields, cursors: Value, cursors_end: Value, samples: int) -> None:
    """Merge the threads' lists by chunk number, which restores the order of the draws."""
    queue = own.address_of("queue")
    end, number, keep = Var(queue), Var(jit.const(I32, -1)), Var(jit.const(I64, 0))
    tile, limit = (own.tile_x, own.tile_y), Var(queue)
    with jit.loop() as merging:
        earliest, chunk = Var(cursors), Var(jit.const(I32, _NONE))
        with jit.count(cursors, cursors_end, _CURSOR.size) as address:
            candidate = _CURSOR.at(address).chunk
            earliest.set(jit.select(candidate < chunk.get(), address, earliest.get()))
            chunk.set(jit.minimum(candidate, chunk.get()))
        merging.break_if(chunk.get() > job.horizon)
        cursor = _CURSOR.at(earliest.get())
        position, list_end = Var(cursor.position), cursor.end
        with jit.loop() as run:
            entry = jit.at(job.arena, position.get())
            offset = jit.load(I32, entry + 4)
            _prefetch(job, entry)
            primitive = PRIMITIVE.at(jit.at(job.arena, offset))
            draw = primitive.flags.lshr(layouts.DRAW_SHIFT)
            with when((draw != number.get()) | (end.get() > limit.get())):
                with when(end.get() != queue):
                    jit.call("shade", own.pointer, end.get())
                    with when(alarm_raised()):
                        jit.ret()
                end.set(queue)
                number.set(draw)
                own.set("draw", layouts.DRAW.element(job.draws, draw).pointer)
                state = layouts.STATE.at(layouts.DRAW.at(own.draw).state)
                keep.set(state.sample_mask)
                limit.set(jit.select(state.reads_in_order != 0, queue, queue + layouts.QUEUE_LENGTH * FRAGMENTS.size))
            for corner in ("vertex0", "vertex2"):
                jit.prefetch(jit.at(job.arena, getattr(primitive, corner)))
            cover(primitive, offset, tile, samples, keep.get(), end)
            following = position.get() + BIN_ENTRY
            position.set(following)
            cursor.set("chunk", _NONE)
            run.break_if(following == list_end)
            with when(following & (BIN_PAGE - 1) == 0, likely=False):
                position.set(jit.load(I32, jit.at(job.arena, following - BIN_PAGE)) + BIN_ENTRY)
            next_chunk = jit.load(I32, jit.at(job.arena, position.get()))
            cursor.set("chunk", next_chunk)
            run.break_if(next_chunk != chunk.get())
        cursor.set("position", position.get())
    with jit.count(cursors, cursors_end, _CURSOR.size) as address:
        cursor = _CURSOR.at(address)
        with when(cursor.chunk != _NONE, likely=False):  # the rest is for a later round
            BIN.at(cursor.bin).assign(first=cursor.position - BIN_ENTRY, end=cursor.end)
    with when(end.get() != queue):
        jit.call("shade", own.pointer, end.get())


def _open_lists(job: Fields, tile: Value, cursors: Value) -> Value:
    end = Var(cursors)
    with jit.count(0, job.threads) as thread:
        index = thread.zext(I64) * (job.tiles_in_layer * job.layers).zext(I64) + tile.zext(I64)
        bin_ = BIN.at(job.bins + index * BIN.size)
        with when(bin_.end != 0):
            cursor = _CURSOR.at(end.add(_CURSOR.size))
            cursor.set("bin", bin_.pointer)
            cursor.set("position", bin_.first + BIN_ENTRY)
            cursor.set("end", bin_.end)
            cursor.set("chunk", jit.load(I32, jit.at(job.arena, bin_.first + BIN_ENTRY)))
            bin_.set("end", 0)
    return end.get()


def _render(own: Fields, job: Fields, tile: Value, cursors: Value, cursors_end: Value, samples: int) -> None:
    drawn, last_round = cursors_end != cursors, job.last_round != 0
    fresh = jit.load(I8, jit.at(job.spilled, tile)) == 0
    jit.store(jit.at(job.spilled, tile), jit.const(I8, 1))
    attachments = (job.attachments, jit.at(job.attachments, job.attachment_count * ATTACHMENT.size), ATTACHMENT.size)

    def plan(attachment: Fields) -> tuple[Value, Value, Value]:
        clears = fresh & (job.first != 0) & (attachment.cleared_views.lshr(job.view) & 1 != 0)
        final = last_round & (job.last != 0)
        return clears, (drawn | clears) & (~final | (attachment.stores != 0)), final & (attachment.resolve != 0)

    with jit.count(*attachments) as address:
        attachment = ATTACHMENT.at(address)
        clears, stores, resolves = plan(attachment)
        with when(drawn | stores | resolves):
            with when(clears) as clearing:
                _clear(own, attachment)
            with clearing.otherwise():
                _move_samples(own, attachment, storing=0)
    with when(drawn):
        _draw_lists(own, job, cursors, cursors_end, samples)
    with jit.count(*attachments) as address:
        attachment = ATTACHMENT.at(address)
        _, stores, resolves = plan(attachment)
        with when(stores):
            _move_samples(own, attachment, storing=1)
        with when(resolves):
            blocks = jit.at(own.pointer, attachment.slot_offset)
            jit.call(attachment.resolve, blocks)
            resolved = attachment.part("resolved")
            jit.call("move", own.pointer, address, blocks, _layer_of(own, resolved), resolved.row_pitch, 1)


def generate(samples: int) -> None:
    _define_move()
    _define_shade()
    with jit.function("main", 2) as (address, index):
        job = PASS.fixed(address)
        own = WORKER.at(job.workers + index * layouts.WORKER_BYTES)
        own.set("job", address)
        cursors = jit.stack(settings.MAX_THREADS * _CURSOR.size)
        with jit.loop() as taking:
            tile = jit.atomic("add", job.address_of("next_tile"), 1)
            taking.break_if((tile >= job.tiles_in_layer * job.layers) | alarm_raised())
            workers.ask_for_help_if_slow()
            cursors_end = _open_lists(job, tile, cursors)
            with when((cursors_end != cursors) | (job.last_round != 0)):
                place = tile.urem(job.tiles_in_layer)
                own.set("layer", tile.udiv(job.tiles_in_layer))
                own.set("tile_x", (job.item("area", 0) & -TILE) + place.urem(job.tiles_across) * TILE)
                own.set("tile_y", (job.item("area", 1) & -TILE) + place.udiv(job.tiles_across) * TILE)
                _render(own, job, tile, cursors, cursors_end, samples)
