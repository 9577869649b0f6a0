"""Turns a chunk's indices into a list of distinct vertices to shade, and primitives that refer to them."""

from __future__ import annotations

from typing import Final

from pumice import jit
from pumice.abi import vk
from pumice.jit import I32, I64, LANES, Value, Var, when
from pumice.render.geometry import primitives_in_instance
from pumice.render.layouts import INDEX_STREAM
from pumice.render.views import Work
from pumice.shader.access import zeros

_CACHE_MASK: Final = 1023


def _positions(topology: int, primitive: Value, strip_start: Value) -> list[Value]:
    """Where a primitive's vertices are in the draw, the provoking one first."""
    if topology == vk.PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP:
        odd = (primitive - strip_start) & 1
        return [primitive, primitive + 1 + odd, primitive + 2 - odd]
    if topology == vk.PRIMITIVE_TOPOLOGY_TRIANGLE_FAN:
        return [primitive + 1, primitive + 2, strip_start]
    if topology == vk.PRIMITIVE_TOPOLOGY_LINE_STRIP:
        return [primitive, primitive + 1]
    corners = {vk.PRIMITIVE_TOPOLOGY_POINT_LIST: 1, vk.PRIMITIVE_TOPOLOGY_LINE_LIST: 2}.get(topology, 3)
    return [primitive * corners + corner for corner in range(corners)]


class _Assembler:
    def __init__(self, work: Work, topology: int, restart: bool) -> None:
        self._work = work
        self._topology = topology
        self._restart = restart
        self._stream = work.stream(INDEX_STREAM)
        self._ones = jit.const(I32, -1).lshr(32 - self._stream.stride * 8)
        self._available = self._stream.size.udiv(self._stream.stride)
        self.vertices, self.primitives = Var(jit.const(I32, 0)), Var(jit.const(I32, 0))

    def _index(self, position: Value) -> Value:
        position += self._work.draw.first
        address = jit.at(self._stream.address, position * self._stream.stride)
        return jit.load(I32, jit.select(position.ult(self._available), address, zeros())) & self._ones

    def _strip_start(self, end: Value) -> Value:
        """The position after the last restart before `end`. A thread's chunks ascend, so it searches on from before."""
        own, number = self._work.own, self._work.fixed.draw_number
        with when((own.scanned_draw != number) | (own.scanned > end)):
            own.set("scanned_draw", number)
            own.set("scanned", 0)
            own.set("strip_start", 0)
        with jit.count(own.scanned, end) as position:
            with when(self._index(position) == self._ones):
                own.set("strip_start", position + 1)
        own.set("scanned", end)
        return own.strip_start

    def _number(self, index: Value, instance: Value, oldest: Value) -> Value:
        """The vertex's number in the chunk. The cache needs no clearing, as each entry is checked against the list."""
        own, fresh = self._work.own, self.vertices.get()
        place = (index ^ index.lshr(10)) & _CACHE_MASK
        cached = own.item("vertex_cache", place) & _CACHE_MASK
        hit = (cached - oldest).ult(fresh - oldest) & (own.item("vertex_index", cached) == index)
        number = jit.select(hit, cached, fresh)
        own.set("vertex_index", index, fresh)
        own.set("instance", instance, fresh)
        own.set("vertex_cache", number, place)
        self.vertices.set(fresh + (~hit).zext(I32))
        return number

    def indexed(self, instance: Value, first: Value, end: Value) -> None:
        oldest, zero = self.vertices.get(), jit.const(I32, 0)
        corners = len(_positions(self._topology, zero, zero))
        with jit.count(first, end) as primitive:
            start = self._strip_start(primitive + corners) if self._restart else zero
            with when(start.ule(primitive)):
                slot = self.primitives.add(1)
                for corner, position in enumerate(_positions(self._topology, primitive, start)):
                    self._work.own.set(f"corner{corner}", self._number(self._index(position), instance, oldest), slot)

    def sequential(self, instance: Value, first: Value, end: Value) -> None:
        own, zero = self._work.own, jit.const(I32, 0)
        is_fan = self._topology == vk.PRIMITIVE_TOPOLOGY_TRIANGLE_FAN
        step, hub = self._work.state.primitive_step, self.vertices.get()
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
            for corner, position in enumerate(_positions(self._topology, jit.lane_index() + (first + done), zero)):
                numbers = jit.splat(hub if position is zero else position + (base - lowest))
                jit.store(own.address_of(f"corner{corner}", slot + done), numbers)
        self.vertices.set(base + length)


def generate(topology: int, restart: bool) -> None:
    with jit.function("main", 1) as (worker,):
        work = Work(worker)
        assembler = _Assembler(work, topology, restart)
        in_instance = primitives_in_instance(work.draw, work.state)
        instance = Var(work.own.first_primitive.udiv(in_instance.zext(I64)).zext(I32))
        first = Var(work.own.first_primitive.urem(in_instance.zext(I64)).zext(I32))
        left = Var(work.own.primitives)
        with jit.loop() as instances:
            length = jit.umin(left.get(), in_instance - first.get())
            arguments = (instance.add(1) + work.draw.first_instance, first.get(), first.get() + length)
            with when(work.draw.indexed != 0) as indexed:
                assembler.indexed(*arguments)
            with indexed.otherwise():
                assembler.sequential(*arguments)
            first.set(0)
            instances.break_if(left.add(-length) == length)
        work.own.set("vertex_count", assembler.vertices.get())
        work.own.set("primitives", assembler.primitives.get())
