"""A chain's last step: takes a chunk's worth of a batch, projects its vertices, and hands it to set-up."""

from __future__ import annotations

from pumice import jit
from pumice.jit import BOOL, F32, I32, LANES, Fields, Value, Var, when
from pumice.render.geometry.chunks import allocate_vertices, set_up
from pumice.render.geometry.vertex import place
from pumice.render.layouts import CHUNK, MAX_VERTICES
from pumice.render.stages.keys import HEADER_WORDS
from pumice.render.stages.layouts import BATCH, CHAIN, corner_of, id_of, stream_range
from pumice.render.views import Work, add_statistics


def _number_vertices(work: Work, batch: Fields, first: Value, end: Value) -> None:
    """List in `vertex_index` the rows that the primitives use, and in `instance` the PrimitiveId that each came with.

    `indices` remembers where a row was listed. It is never cleared, since what it says is checked against the list.
    """
    own, chain, count = work.own, CHAIN.fixed(work.state.chain), Var(jit.const(I32, 0))
    with jit.count(first, end) as primitive, jit.count(0, batch.corners) as corner:
        row = jit.load(I32, corner_of(batch, corner, primitive))
        key, fresh = row & (MAX_VERTICES - 1), count.get()
        known = own.item("indices", key) & (MAX_VERTICES - 1)
        shared = (known < fresh) & (own.item("vertex_index", known) == row) & (chain.numbers == 0)
        number = jit.select(shared, known, fresh, unpredictable=True)
        own.set("vertex_index", row, fresh)
        own.set("instance", jit.load(I32, id_of(batch, primitive)), fresh)
        own.set("indices", number, key)
        own.set("corner0", number, corner * (CHUNK + LANES) + (primitive - first))
        count.set(fresh + (~shared).zext(I32))
    with when(work.state.carries_stipple != 0):
        jit.copy(own.address_of("corner2"), corner_of(batch, 2, first), (end - first) * I32.size)
    own.assign(vertex_count=count.get(), primitives=end - first)


def _place_vertices(work: Work, batch: Fields) -> Value:
    """Give whether any needs more than the plain triangle set-up."""
    own, size, unusual = work.own, work.state.vertex_size, Var(jit.const(BOOL, 0))
    count, numbers, header = own.vertex_count, CHAIN.fixed(work.state.chain).numbers, HEADER_WORDS * I32.size

    def row(number: Value) -> Value:
        return jit.at(batch.rows, own.item("vertex_index", number) * (size + header))

    allocate_vertices(own, work.job, work.state)
    with jit.count(0, count) as number:
        source, target = row(number) + header, work.in_arena(own.vertices + number * size)
        with jit.count(0, size, 4 * I32.size) as offset:
            jit.store(jit.at(target, offset), jit.load(I32.times(4), jit.at(source, offset)))
        with when(numbers != 0):
            jit.store(jit.at(target, numbers), own.item("instance", number))
    with jit.count(0, count, LANES) as first:
        starts = [row(jit.minimum(first + lane, count - 1)) for lane in range(LANES)]
        extras = jit.load_rows(I32, [start + 4 * I32.size for start in starts])
        unusual.set(unusual.get() | jit.any_lane(~place(work, first, jit.load_rows(F32, starts), extras)))
    return unusual.get()


def generate() -> None:
    with jit.function("main", 2) as (worker, given):
        work, batch = Work(worker), BATCH.fixed(given)
        start, stop = stream_range(batch, CHAIN.fixed(work.state.chain).stream)
        first = jit.maximum(start, BATCH.at(given).taken)
        end = jit.select(work.state.rasterizes != 0, jit.minimum(first + CHUNK, stop), first)
        BATCH.at(given).assign(taken=end, pending=(end > first) & (end < stop))
        with when(end > first):
            add_statistics(work.state, rasterized=end - first)
            _number_vertices(work, batch, first, end)
            set_up(work.own, work.job, work.state, _place_vertices(work, batch))
