"""Assembly for a chain of stages: primitives of any size, in the specification's order, each with its PrimitiveId.

With restarts a primitive may end at any index, and its number depends on all before it. So a chunk is then a run of
indices, and the draw is walked. A thread's chunks ascend, so it walks on from where it last stopped.
"""

from __future__ import annotations

from pumice import jit
from pumice.abi import vk
from pumice.jit import I32, Fields, Value, Var, when
from pumice.render.geometry import assembly
from pumice.render.stages.keys import AssemblyKey
from pumice.render.stages.layouts import ASSEMBLED, CHAIN, close, corner_of, id_of
from pumice.render.stages.topologies import TOPOLOGIES
from pumice.render.views import Work


def _strip_with_adjacency(number: Value, is_last: Value) -> list[Value]:
    odd, start = number & 1 != 0, 2 * number
    before, after = start + jit.select(number == 0, 1, -2), start + jit.select(is_last, 5, 6)
    pairs = ((before, start + 3), (start + 2, start + 4), (after, after), (start + 4, start + 2), (start + 3, before))
    return [start, *[jit.select(odd, if_odd, if_even) for if_even, if_odd in pairs]]


def _positions(key: AssemblyKey, number: Value, is_last: Value) -> list[Value]:
    """Where the vertices of a strip's, fan's or list's primitive are, from its start."""
    span, step, main = TOPOLOGIES[key.topology]
    if span == len(main):
        return assembly.positions(key.topology, key.provokes_last, number, jit.const(I32, 0))
    positions = [number * step + corner for corner in range(span)]
    if key.topology == vk.PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP_WITH_ADJACENCY:
        positions = _strip_with_adjacency(number, is_last)
        if key.provokes_last:  # every other triangle turns by a corner, to end with its provoking vertex
            positions = [jit.select(number & 1 != 0, positions[n - 2], own) for n, own in enumerate(positions)]
    return positions if key.keeps_adjacent else [positions[corner] for corner in main]


class _Grouper:
    def __init__(self, work: Work, key: AssemblyKey, address: Value) -> None:
        self._work = work
        self._key = key
        self._indices = assembly.Indices(work)
        self._is_patch = key.topology == vk.PRIMITIVE_TOPOLOGY_PATCH_LIST
        if self._is_patch:
            self._span = self._step = corners = CHAIN.fixed(work.state.chain).control_points
        else:
            span, step, main = TOPOLOGIES[key.topology]
            self._span, self._step, corners = (
                jit.const(I32, each) for each in (span, step, span if key.keeps_adjacent else len(main))
            )
        self.batch: Fields = ASSEMBLED.open(address, corners)
        self.count = Var(jit.const(I32, 0))

    @property
    def vertices(self) -> Value:
        return self._indices.vertices.get()

    def _index(self, position: Value) -> Value:
        draw = self._work.draw
        return jit.select(draw.indexed != 0, self._indices.at(position), draw.first + position)

    def _restarts(self, position: Value) -> Value:
        return (self._work.draw.indexed != 0) & self._indices.restarts_at(position)

    def _add(self, instance: Value, generation: Value, start: Value, number: Value, id_: Value) -> None:
        own, slot = self._work.own, self.count.add(1)

        def put(corner: Value | int, position: Value) -> None:
            index = self._index(start + position)
            row = self._indices.number(index, generation)
            own.set("vertex_index", index, row)
            own.set("instance", instance, row)
            jit.store(corner_of(self.batch, corner, slot), row)

        jit.store(id_of(self.batch, slot), id_)
        if self._is_patch:
            with jit.count(0, self._span) as point:
                put(point, number * self._span + point)
            return
        jit.store(corner_of(self.batch, 2, slot), number)  # for a line; a third corner replaces it
        end = start + number * self._step + self._span
        is_last = (self._work.draw.count - end).ult(2)
        if self._key.restart:
            is_last |= self._restarts(end) | self._restarts(end + 1)
        for corner, position in enumerate(_positions(self._key, number, is_last)):
            put(corner, position)

    def instance(self, instance: Value, first: Value, end: Value) -> None:
        own, generation = self._work.own, self._indices.next_generation()
        if not self._key.restart:
            with jit.count(first, end) as number:
                self._add(instance, generation, jit.const(I32, 0), number, number)
            return
        with when((own.scanned_draw != self._work.fixed.draw_number) | (own.scanned > first)):
            own.assign(scanned_draw=self._work.fixed.draw_number, scanned=0, strip_start=0, scanned_primitives=0)
        start, id_ = Var(own.strip_start), Var(own.scanned_primitives)
        with jit.count(own.scanned, end) as position:
            start.set(jit.select(self._restarts(position), position + 1, start.get()))
            beyond = position + 1 - start.get() - self._span
            with when((beyond >= 0) & (beyond.urem(self._step) == 0)):
                with when(position >= first):
                    self._add(instance, generation, start.get(), beyond.udiv(self._step), id_.get())
                id_.add(1)
        own.assign(scanned=end, strip_start=start.get(), scanned_primitives=id_.get())


def generate(key: AssemblyKey) -> None:
    with jit.function("main", 2) as (worker, batch):
        work = Work(worker)
        grouper = _Grouper(work, key, batch)
        with assembly.each_instance(work) as run:
            grouper.instance(*run)
        close(grouper.batch, grouper.count.get())
        work.own.assign(vertex_count=grouper.vertices, primitives=grouper.count.get())
