"""Resetting, finishing and reading queries, on the queue and on the host alike. The caller has checked the range."""

from __future__ import annotations

from pumice import jit
from pumice.abi import vk
from pumice.jit import I32, I64, Fields, Value, Var, threads, when
from pumice.stream.layouts import NO_COUNTER, QUERY_POOL


def counters(pool: Fields, query: Value) -> Value:
    return pool.counters + query.zext(I64) * pool.size.zext(I64)


def _availability(pool: Fields, query: Value) -> Value:
    return pool.available + query.zext(I64) * I32.size


def reset(pool: Fields, first: Value, count: Value) -> None:
    jit.fill(_availability(pool, first), 0, count.zext(I64) * I32.size)
    jit.fill(counters(pool, first), 0, count.zext(I64) * pool.size.zext(I64))


@jit.subroutine(QUERY_POOL, I32, I32)
def finish(pool: Fields, first: Value, count: Value) -> None:
    """With multiview the first of a query's places has the whole result."""
    with jit.count(first, jit.umin(first + count, pool.count)) as query:
        with when(pool.type == vk.QUERY_TYPE_TIMESTAMP):
            jit.store(counters(pool, query), threads.nanoseconds())
        jit.store_release(_availability(pool, query), jit.const(I32, 1))


def are_available(pool: Fields, first: Value, count: Value) -> Value:
    every = Var(jit.const(I32, 1))
    with jit.count(first, first + count) as query:
        every.set(every.get() & jit.load_acquire(I32, _availability(pool, query)))
    return every.get() != 0


@jit.subroutine(QUERY_POOL, I32, I32, I64, I64, I64, I32)
def copy(pool: Fields, first: Value, count: Value, target: Value, room: Value, stride: Value, flags: Value) -> Value:
    """Write as much of the results as fits in `room` bytes, and give the VkResult."""
    size, result = jit.select(flags & vk.QUERY_RESULT_64_BIT != 0, 8, 4).zext(I64), Var(jit.const(I32, vk.SUCCESS))
    with jit.count(0, count) as index:
        available = jit.load_acquire(I32, _availability(pool, first + index))

        def put(place: Value, value: Value) -> None:
            offset = index.zext(I64) * stride + place.zext(I64) * size
            with when(offset.ult(room) & size.ule(room - offset)):
                jit.store(target + offset, value.zext(I32))
                with when(size == I64.size):
                    jit.store(target + offset, value.zext(I64))

        with when(available | flags & vk.QUERY_RESULT_PARTIAL_BIT != 0), jit.count(0, pool.value_count) as place:
            offset = pool.item("offsets", place)
            counted = jit.load(I64, jit.at(counters(pool, first + index), jit.maximum(offset, 0)))
            put(place, jit.select(offset == NO_COUNTER, 0, counted))
        with when(flags & vk.QUERY_RESULT_WITH_AVAILABILITY_BIT != 0):
            put(pool.value_count, available)
        result.set(jit.select(available == 0, vk.NOT_READY, result.get()))
    return result.get()
