"""Queries."""

from __future__ import annotations

from typing import Final

from pumice.abi import vk
from pumice.abi.boundary import entry_point
from pumice.abi.handles import register, unregister
from pumice.abi.structs import Pointer
from pumice.device.device import Device
from pumice.device.queries import QueryPool
from pumice.jit import Fields, Value, when
from pumice.shader.resources import MAX_VERTEX_STREAMS
from pumice.stream import batches, handles, queries, rendering, statistics, waiting
from pumice.stream.arguments import CPointer
from pumice.stream.calls import Call, generated
from pumice.stream.handles import Live
from pumice.stream.recording import Recording, Scope, command
from pumice.stream.transfers import buffer_range

_BY_STREAM: Final = {
    "counts": vk.QUERY_TYPE_TRANSFORM_FEEDBACK_STREAM_EXT,
    "generated": vk.QUERY_TYPE_PRIMITIVES_GENERATED_EXT,
}


@entry_point
def vkCreateQueryPool(device: Device, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    out[0] = register(QueryPool(info.queryType, info.queryCount, info.pipelineStatistics))


@entry_point
def vkDestroyQueryPool(device: Device, pool: QueryPool | None, allocator: Pointer) -> None:
    unregister(pool)


def _pool(call: Call, handle: Value, first: Value, count: Value | int = 1) -> Live:
    pool = call.live(handles.QUERY_POOL, handle)
    call.refuse_past(first, count, pool.count, "a query is past the end of a pool of {}")
    return pool


@generated
def vkResetQueryPool(call: Call, device: Value, pool: Value, first: Value, count: Value) -> None:
    queries.reset(_pool(call, pool, first, count), first, count)


@generated
def vkGetQueryPoolResults(
    call: Call,
    device: Value,
    handle: Value,
    first: Value,
    count: Value,
    size: Value,
    data: CPointer,
    stride: Value,
    flags: Value,
) -> Value:
    pool, queue = _pool(call, handle, first, count), waiting.queue_of(device)
    with when(flags & vk.QUERY_RESULT_WAIT_BIT != 0):
        call.check(batches.host_wait(queue, lambda: queries.are_available(pool, first, count)))
    return batches.polled(queue, queries.copy(pool, first, count, data.address, size, stride, flags) == vk.SUCCESS)


@command(Scope.OUTSIDE)
def vkCmdResetQueryPool(recording: Recording, pool: Value, first: Value, count: Value) -> None:
    recording.then(lambda _, *run: queries.reset(*run), _pool(recording, pool, first, count), first, count)


def _count_into(execution: Fields, pool: Fields, query: Value, stream: Value | int, *, begins: bool) -> None:
    own = queries.counters(pool, query)
    counters = own if begins else 0
    execution.set("state", 0)
    with when(pool.type == vk.QUERY_TYPE_OCCLUSION):
        execution.set("passed_samples", counters)
    with when(pool.type == vk.QUERY_TYPE_PIPELINE_STATISTICS):
        statistics.switch(execution, own, begins)
    for name, type_ in _BY_STREAM.items():
        with when(pool.type == type_):
            rendering.settle_feedback(execution).set(name, counters, stream)


def _begin(recording: Recording, pool: Value, query: Value, stream: Value | int) -> None:
    def run(execution: Fields, pool: Fields, query: Value, stream: Value | int) -> None:
        _count_into(execution, pool, query, stream, begins=True)

    recording.then(run, _pool(recording, pool, query), query, stream)


def _end(recording: Recording, pool: Value, query: Value, stream: Value | int) -> None:
    def run(execution: Fields, pool: Fields, query: Value, stream: Value | int) -> None:
        _count_into(execution, pool, query, stream, begins=False)
        rendering.finish_query(execution, pool, query)

    recording.then(run, _pool(recording, pool, query), query, stream)


def _stream(recording: Recording, index: Value) -> Value:
    recording.refuse_past(index, 1, MAX_VERTEX_STREAMS, "there are only {} vertex streams")
    return index


@command(Scope.ANYWHERE)
def vkCmdBeginQuery(recording: Recording, pool: Value, query: Value, flags: Value) -> None:
    _begin(recording, pool, query, 0)


@command(Scope.ANYWHERE)
def vkCmdBeginQueryIndexedEXT(recording: Recording, pool: Value, query: Value, flags: Value, index: Value) -> None:
    _begin(recording, pool, query, _stream(recording, index))


@command(Scope.ANYWHERE)
def vkCmdEndQuery(recording: Recording, pool: Value, query: Value) -> None:
    _end(recording, pool, query, 0)


@command(Scope.ANYWHERE)
def vkCmdEndQueryIndexedEXT(recording: Recording, pool: Value, query: Value, index: Value) -> None:
    _end(recording, pool, query, _stream(recording, index))


@command(Scope.ANYWHERE)
def vkCmdWriteTimestamp2(recording: Recording, stage: Value, pool: Value, query: Value) -> None:
    recording.then(rendering.finish_query, _pool(recording, pool, query), query)


@command(Scope.ANYWHERE)
def vkCmdWriteTimestamp(recording: Recording, stage: Value, pool: Value, query: Value) -> None:
    recording.then(rendering.finish_query, _pool(recording, pool, query), query)


@command(Scope.OUTSIDE)
def vkCmdCopyQueryPoolResults(
    recording: Recording,
    pool: Value,
    first: Value,
    count: Value,
    buffer: Value,
    offset: Value,
    stride: Value,
    flags: Value,
) -> None:
    def run(execution: Fields, pool: Fields, first: Value, count: Value, buffer: Fields, *rest: Value) -> None:
        offset, stride, flags = rest
        with when(flags & vk.QUERY_RESULT_WAIT_BIT != 0):
            waiting.block_until(waiting.QUEUE.at(execution.queue), lambda: queries.are_available(pool, first, count))
        queries.copy(pool, first, count, *buffer_range(buffer, offset), stride, flags)

    recorder = recording.recorder
    recorder.set("may_block", recorder.may_block | flags & vk.QUERY_RESULT_WAIT_BIT)
    target = recording.live(handles.BUFFER, buffer)
    recording.then(run, _pool(recording, pool, first, count), first, count, target, offset, stride, flags)
