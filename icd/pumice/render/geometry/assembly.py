"""Turns a chunk's indices into a list of distinct vertices to shade, and primitives that refer to them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Final

from pumice import jit
from pumice.abi import vk
from pumice.jit import I8, I16, I32, I64, LANES, Value, Var, when
from pumice.render.layouts import CHUNK, INDEX_STREAM
from pumice.render.views import Work, primitives_in_instance
from pumice.shader.access import zeros

_NUMBER_BITS: Final = 10
_CACHE_MASK: Final = (1 << _NUMBER_BITS) - 1
_LAST_GENERATION: Final = (1 << (32 - _NUMBER_BITS)) - 1
_STEPS: Final = {vk.PRIMITIVE_TOPOLOGY_LINE_LIST: 2, vk.PRIMITIVE_TOPOLOGY_TRIANGLE_LIST: 3}


def positions(topology: int, provoking_last: bool, primitive: Value, strip_start: Value) -> list[Value]:
    """Where a primitive's vertices are in the draw, the provoking one first or last."""
    if topology == vk.PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP:
        odd = (primitive - strip_start) & 1
        if provoking_last:
            return [primitive + odd, primitive + 1 - odd, primitive + 2]
        return [primitive, primitive + 1 + odd, primitive + 2 - odd]
    if topology == vk.PRIMITIVE_TOPOLOGY_TRIANGLE_FAN:
        rim = [primitive + 1, primitive + 2]
        return [strip_start, *rim] if provoking_last else [*rim, strip_start]
    if topology == vk.PRIMITIVE_TOPOLOGY_LINE_STRIP:
        return [primitive, primitive + 1]
    corners = _STEPS.get(topology, 1)
    return [primitive * corners + corner for corner in range(corners)]


class Indices:
    """A draw's indices, and the distinct vertices that they have named in this chunk."""

    def __init__(self, work: Work) -> None:
        self._work = work
        self.stream = work.stream(INDEX_STREAM)
        self._ones = jit.const(I32, -1).lshr(32 - self.stream.stride * 8)
        self.available = self.stream.size.udiv(self.stream.stride)
        self.vertices = Var(jit.const(I32, 0))

    def at(self, position: Value) -> Value:
        position += self._work.draw.first
        address = jit.at(self.stream.address, position * self.stream.stride)
        return jit.load(I32, jit.select(position.ult(self.available), address, zeros())) & self._ones

    def restarts_at(self, position: Value) -> Value:
        return self.at(position) == self._ones

    def next_generation(self) -> Value:
        """A cache entry is an index, a generation and a vertex's number, so moving on empties the cache."""
        own = self._work.own
        with when(own.generation == _LAST_GENERATION, likely=False):
            jit.fill(own.address_of("vertex_cache"), 0, (_CACHE_MASK + 1) * I64.size)
            own.set("generation", 0)
        own.set("generation", own.generation + 1)
        return own.generation.zext(I64) << _NUMBER_BITS

    def number(self, index: Value, generation: Value) -> Value:
        """The vertex's number in the chunk. No store's address may depend on it, or every load would have to wait."""
        own, fresh = self._work.own, self.vertices.get()
        place, tag = (index ^ index.lshr(_NUMBER_BITS)) & _CACHE_MASK, index.zext(I64) << 32 | generation
        cached = own.item("vertex_cache", place) ^ tag
        missed = ~cached.ule(_CACHE_MASK)
        number = jit.select(missed, fresh.zext(I64), cached, unpredictable=True)
        own.set("vertex_cache", tag | number, place)
        self.vertices.set(fresh + missed.zext(I32))
        return number.zext(I32)


class _Assembler:
    def __init__(self, work: Work, topology: int, restart: bool, provoking_last: bool) -> None:
        self._positions = partial(positions, topology, provoking_last)
        self._work = work
        self._topology = topology
        self._restart = restart
        self._indices = Indices(work)
        self.vertices, self.primitives = self._indices.vertices, Var(jit.const(I32, 0))

    def _strip_start(self, end: Value) -> Value:
        """The position after the last restart before `end`. A thread's chunks ascend, so it searches on from before."""
        own, number = self._work.own, self._work.fixed.draw_number
        with when((own.scanned_draw != number) | (own.scanned > end)):
            own.set("scanned_draw", number)
            own.set("scanned", 0)
            own.set("strip_start", 0)
        with jit.count(own.scanned, end) as position:
            with when(self._indices.restarts_at(position)):
                own.set("strip_start", position + 1)
        own.set("scanned", end)
        return own.strip_start

    def _read_list(self, first: Value, length: Value) -> None:
        """Copy a run of indices to the worker."""
        start, own, stream = first + self._work.draw.first, self._work.own, self._indices.stream
        with jit.count(0, length, LANES) as done:
            address = jit.at(stream.address, (start + done) * stream.stride)
            jit.prefetch(address + 1024)
            with when((start + done).ult(jit.subtract_to_zero(self._indices.available, LANES)), likely=True) as inside:
                for type_ in (I8, I16, I32):
                    with when(stream.stride == type_.size):
                        jit.store(own.address_of("indices", done), jit.load(type_.vector, address).zext(I32))
            with inside.otherwise(), jit.count(done, done + LANES) as each:
                own.set("indices", self._indices.at(first + each), each)

    def indexed(self, instance: Value, first: Value, end: Value) -> None:
        own, zero, generation = self._work.own, jit.const(I32, 0), self._indices.next_generation()
        oldest, first_slot = self.vertices.get(), self.primitives.get()
        corners = len(self._positions(zero, zero))
        group = _STEPS.get(self._topology, 1)
        step = 1 if self._restart else group  # after a restart, a primitive of a list may start anywhere
        self._read_list(first * step, (end - first - 1) * step + corners)
        seen = jit.stack(corners * CHUNK * I32.size)
        with jit.count(first, end) as primitive:
            start = self._strip_start(primitive + corners) if self._restart else zero
            is_whole = start.ule(primitive) & ((primitive - start).urem(group) == 0)
            with when(is_whole if self._restart else jit.const(jit.BOOL, 1)):
                slot = self.primitives.add(1)
                if self._topology == vk.PRIMITIVE_TOPOLOGY_LINE_STRIP:
                    own.set("corner2", primitive - start, slot)
                in_list = [primitive + corner for corner in range(corners)]
                for corner, position in enumerate(in_list if step < group else self._positions(primitive, start)):
                    index = (
                        self._indices.at(start) if position is start else own.item("indices", position - first * step)
                    )
                    jit.store(jit.at(seen, (slot * corners + corner) * I32.size), index)
                    own.set(f"corner{corner}", self._indices.number(index, generation), slot)
        with jit.count(first_slot, self.primitives.get()) as slot:
            for corner in range(corners):
                index = jit.load(I32, jit.at(seen, (slot * corners + corner) * I32.size))
                own.set("vertex_index", index, own.item(f"corner{corner}", slot))
        with jit.count(oldest, self.vertices.get(), LANES) as number:
            jit.store(own.address_of("instance", number), jit.splat(instance))

    def sequential(self, instance: Value, first: Value, end: Value) -> None:
        own, zero = self._work.own, jit.const(I32, 0)
        is_fan = self._topology == vk.PRIMITIVE_TOPOLOGY_TRIANGLE_FAN
        step, hub = _STEPS.get(self._topology, 1), self.vertices.get()
        if self._restart:  # so the draw was counted as if a primitive started at every vertex
            first, end = ((each + (step - 1)).udiv(step) for each in (first, end))
        lowest, base = first * step + is_fan, hub + is_fan
        length = (end - first - 1) * step + self._work.state.corners - is_fan
        if is_fan:
            own.set("vertex_index", self._work.draw.first, hub)
            own.set("instance", instance, hub)
        with jit.count(0, length, LANES) as done:
            jit.store(
                own.address_of("vertex_index", base + done), jit.lane_index() + (self._work.draw.first + lowest + done)
            )
            jit.store(own.address_of("instance", base + done), jit.splat(instance))
        slot = self.primitives.add(end - first)
        with jit.count(0, end - first, LANES) as done:
            primitives = jit.lane_index() + (first + done)
            if self._topology == vk.PRIMITIVE_TOPOLOGY_LINE_STRIP:
                jit.store(own.address_of("corner2", slot + done), primitives)
            for corner, position in enumerate(self._positions(primitives, zero)):
                numbers = jit.splat(hub if position is zero else position + (base - lowest))
                jit.store(own.address_of(f"corner{corner}", slot + done), numbers)
        self.vertices.set(base + length)


@contextmanager
def each_instance(work: Work) -> Iterator[tuple[Value, Value, Value]]:
    """Loop over the chunk's instances, with the first of its primitives in each and the one after its last."""
    in_instance = primitives_in_instance(work.draw.count, work.state)
    instance = Var(work.own.first_primitive.udiv(in_instance.zext(I64)).zext(I32))
    first = Var(work.own.first_primitive.urem(in_instance.zext(I64)).zext(I32))
    left = Var(work.own.primitives)
    with jit.loop() as instances:
        length = jit.umin(left.get(), in_instance - first.get())
        yield instance.add(1) + work.draw.first_instance, first.get(), first.get() + length
        first.set(0)
        instances.break_if(left.add(-length) == length)


def generate(topology: int, restart: bool, provoking_last: bool) -> None:
    with jit.function("main", 2) as (worker, _):
        work = Work(worker)
        assembler = _Assembler(work, topology, restart, provoking_last)
        with each_instance(work) as run:
            with when(work.draw.indexed != 0) as indexed:
                assembler.indexed(*run)
            with indexed.otherwise():
                assembler.sequential(*run)
        work.own.set("vertex_count", assembler.vertices.get())
        work.own.set("primitives", assembler.primitives.get())
