"""Pipeline barriers and the event commands. Stages, accesses and layouts mean nothing to an in-order queue."""

from __future__ import annotations

from pumice.abi.boundary import entry_point
from pumice.abi.structs import Pointer, objects_at
from pumice.device.commands import CommandBuffer
from pumice.device.sync import Event


@entry_point
def vkCmdPipelineBarrier2(commands: CommandBuffer, dependency: Pointer) -> None:
    commands.barrier()


@entry_point
def vkCmdPipelineBarrier(
    commands: CommandBuffer,
    source_stages: int,
    target_stages: int,
    flags: int,
    memory_count: int,
    memory: Pointer,
    buffer_count: int,
    buffers: Pointer,
    image_count: int,
    images: Pointer,
) -> None:
    commands.barrier()


@entry_point
def vkCmdSetEvent2(commands: CommandBuffer, event: Event, dependency: Pointer) -> None:
    commands.record(event.set)


@entry_point
def vkCmdSetEvent(commands: CommandBuffer, event: Event, stages: int) -> None:
    vkCmdSetEvent2(commands, event, None)


@entry_point
def vkCmdResetEvent2(commands: CommandBuffer, event: Event, stages: int) -> None:
    commands.record(event.reset)


@entry_point
def vkCmdResetEvent(commands: CommandBuffer, event: Event, stages: int) -> None:
    vkCmdResetEvent2(commands, event, stages)


@entry_point
def vkCmdWaitEvents2(commands: CommandBuffer, count: int, events: Pointer, dependencies: Pointer) -> None:
    for event in objects_at(events, count):
        commands.record(event.wait)
    commands.barrier()


@entry_point
def vkCmdWaitEvents(
    commands: CommandBuffer,
    count: int,
    events: Pointer,
    source_stages: int,
    target_stages: int,
    memory_count: int,
    memory: Pointer,
    buffer_count: int,
    buffers: Pointer,
    image_count: int,
    images: Pointer,
) -> None:
    vkCmdWaitEvents2(commands, count, events, None)
