"""Queries."""

from __future__ import annotations

from functools import partial

from pumice.abi import native
from pumice.abi.boundary import entry_point
from pumice.abi.handles import register, unregister
from pumice.abi.structs import Pointer
from pumice.device.commands import CommandBuffer
from pumice.device.device import Device
from pumice.device.memory import Buffer
from pumice.device.queries import QueryPool


@entry_point
def vkCreateQueryPool(device: Device, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    out[0] = register(QueryPool(device, info.queryType, info.queryCount, info.pipelineStatistics))


@entry_point
def vkDestroyQueryPool(device: Device, pool: QueryPool | None, allocator: Pointer) -> None:
    unregister(pool)


@entry_point
def vkResetQueryPool(device: Device, pool: QueryPool, first: int, count: int) -> None:
    pool.reset(first, count)


@entry_point
def vkGetQueryPoolResults(
    device: Device, pool: QueryPool, first: int, count: int, size: int, data: Pointer, stride: int, flags: int
) -> int:
    device.check()
    return pool.copy(first, count, native.view(native.address_of(data), size), stride, flags)


@entry_point
def vkCmdResetQueryPool(commands: CommandBuffer, pool: QueryPool, first: int, count: int) -> None:
    commands.record(partial(pool.reset, first, count))


@entry_point
def vkCmdBeginQuery(commands: CommandBuffer, pool: QueryPool, query: int, flags: int) -> None:
    commands.count_into(pool.type, pool.address(query))


@entry_point
def vkCmdEndQuery(commands: CommandBuffer, pool: QueryPool, query: int) -> None:
    commands.count_into(pool.type, 0)
    commands.record(partial(pool.finish, query, commands.view_count))


@entry_point
def vkCmdWriteTimestamp2(commands: CommandBuffer, stage: int, pool: QueryPool, query: int) -> None:
    commands.record(partial(pool.write_timestamp, query, commands.view_count))


@entry_point
def vkCmdWriteTimestamp(commands: CommandBuffer, stage: int, pool: QueryPool, query: int) -> None:
    vkCmdWriteTimestamp2(commands, stage, pool, query)


@entry_point
def vkCmdCopyQueryPoolResults(
    commands: CommandBuffer,
    pool: QueryPool,
    first: int,
    count: int,
    buffer: Buffer,
    offset: int,
    stride: int,
    flags: int,
) -> None:
    commands.record(lambda: pool.copy(first, count, native.view(*buffer.range(offset)), stride, flags))
