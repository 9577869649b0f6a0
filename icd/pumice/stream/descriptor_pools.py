"""Allocating and freeing descriptor sets. A pool only counts, and is never fragmented.

Each of its places in the table of handles keeps the memory of the last set that had it, for the next.
"""

from __future__ import annotations

from typing import Final

from pumice import jit
from pumice.abi import native, vk
from pumice.abi.handles import objects
from pumice.jit import I32, I64, Fields, Value, when
from pumice.shader.resources import DESCRIPTOR, SET_HEADER
from pumice.stream import descriptors, handles
from pumice.stream.layouts import DESCRIPTOR_POOL, DESCRIPTOR_TYPES, SET_LAYOUT

_COUNTS: Final = I64.times(DESCRIPTOR_TYPES)
_WORTH_FRESH_PAGES: Final = 128 << 10  # bytes, past which new memory is cheaper than clearing the old


def set_size(layout: Fields, variable_length: Value) -> Value:
    return layout.size + (variable_length * layout.variable_size + (DESCRIPTOR.size - 1) & -DESCRIPTOR.size)


def _needs(layout: Fields, variable_length: Value) -> Value:
    variable = jit.constants(I32, range(DESCRIPTOR_TYPES)) == layout.variable_type
    return jit.load(_COUNTS, layout.address_of("needs")) + jit.select(variable, variable_length.zext(I64), 0)


def _place(pool: Fields, position: Value) -> Value:
    return pool.places + position.zext(I64) * I32.size


@jit.callback
def _add_places(pool: int) -> None:
    objects[pool].add_places()


@jit.subroutine(DESCRIPTOR_POOL, I64, SET_LAYOUT, I32, I64)
def allocate(pool: Fields, pool_handle: Value, layout: Fields, wanted_length: Value, out: Value) -> Value:
    """Store a new set's handle at `out`, and give the VkResult."""
    length = jit.umin(wanted_length, layout.variable_length)
    left = jit.load(_COUNTS, pool.address_of("left")) - _needs(layout, length)
    with when((pool.set_count == pool.max_sets) | (jit.reduce("or", left) < 0), likely=False):
        jit.ret(jit.const(I32, vk.ERROR_OUT_OF_POOL_MEMORY))
    with when(pool.set_count == pool.place_count, likely=False):
        _add_places(pool_handle)
        with when(pool.set_count == pool.place_count):
            jit.ret(jit.const(I32, vk.ERROR_OUT_OF_HOST_MEMORY))
    place, size = jit.load(I32, _place(pool, pool.set_count)), set_size(layout, length)
    entry, capacity = handles.TABLE(place), jit.Var(jit.const(I32, 0))
    with when(entry.address != 0):
        capacity.set(SET_HEADER.at(entry.address).capacity)
    with when(size.ule(capacity.get()) & size.ule(_WORTH_FRESH_PAGES)) as reusing:
        jit.fill(entry.address, 0, size)
    with reusing.otherwise():
        jit.call(jit.symbol("free"), entry.address)
        entry.set("address", jit.call(jit.symbol("calloc"), 1, size.zext(I64) + native.SPARE_BYTES))
        with when(entry.address == 0):
            jit.ret(jit.const(I32, vk.ERROR_OUT_OF_HOST_MEMORY))
        capacity.set(size)
    header = SET_HEADER.at(entry.address)
    descriptors.start_set(header, layout, size)
    header.assign(capacity=capacity.get(), position=pool.set_count, variable_length=length, pool=pool.pointer)
    jit.atomic("add", layout.address_of("sets"), jit.const(I64, 1))
    jit.store(pool.address_of("left"), left)
    pool.set("set_count", pool.set_count + 1)
    jit.store(out, handles.revive(place, handles.DESCRIPTOR_SET))
    return jit.const(I32, vk.SUCCESS)


def _let_go(place: Value) -> None:
    handles.kill(place)
    layout = SET_LAYOUT.at(SET_HEADER.at(handles.TABLE(place).address).layout)
    jit.atomic("sub", layout.address_of("sets"), jit.const(I64, 1))


@jit.subroutine(SET_HEADER)
def free(header: Fields) -> None:
    pool = DESCRIPTOR_POOL.at(header.pool)
    needs = _needs(SET_LAYOUT.at(header.layout), header.variable_length)
    jit.store(pool.address_of("left"), jit.load(_COUNTS, pool.address_of("left")) + needs)
    pool.set("set_count", pool.set_count - 1)
    own, last = _place(pool, header.position), _place(pool, pool.set_count)
    freed, moved = jit.load(I32, own), jit.load(I32, last)
    jit.store(own, moved)
    jit.store(last, freed)
    SET_HEADER.at(handles.TABLE(moved).address).set("position", header.position)
    _let_go(freed)


@jit.subroutine(DESCRIPTOR_POOL, I32)
def reset(pool: Fields, release: Value) -> None:
    with jit.count(0, pool.set_count) as position:
        _let_go(jit.load(I32, _place(pool, position)))
    pool.set("set_count", 0)
    jit.store(pool.address_of("left"), jit.load(_COUNTS, pool.address_of("sizes")))
    with when(release != 0), jit.count(0, pool.place_count) as position:
        jit.call(jit.symbol("free"), handles.TABLE(jit.load(I32, _place(pool, position))).address)
