"""Command pools and command buffers."""

from __future__ import annotations

from collections.abc import Iterable

from pumice.abi import vk
from pumice.abi.boundary import entry_point
from pumice.abi.handles import objects, register, unregister
from pumice.abi.structs import Pointer, find, objects_at
from pumice.device.commands import CommandBuffer, CommandPool
from pumice.device.device import Device


def _free(pool: CommandPool, buffers: Iterable[CommandBuffer | None]) -> None:
    for commands in buffers:
        if commands:
            pool.buffers.pop(commands.handle, None)
            unregister(commands)


@entry_point
def vkCreateCommandPool(device: Device, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    out[0] = register(CommandPool(device))


@entry_point
def vkDestroyCommandPool(device: Device, pool: CommandPool | None, allocator: Pointer) -> None:
    if pool:
        _free(pool, list(pool.buffers.values()))
        unregister(pool)


@entry_point
def vkResetCommandPool(device: Device, pool: CommandPool, flags: int) -> None:
    for commands in pool.buffers.values():
        commands.reset()


@entry_point
def vkTrimCommandPool(device: Device, pool: CommandPool, flags: int) -> None:
    """A pool keeps no spare memory: a buffer gives all of its own back when it is reset."""


@entry_point
def vkAllocateCommandBuffers(device: Device, info: Pointer, out: Pointer) -> None:
    pool = objects[info.commandPool]
    for index in range(info.commandBufferCount):
        commands = CommandBuffer(device, secondary=info.level == vk.COMMAND_BUFFER_LEVEL_SECONDARY)
        out[index] = handle = commands.register()
        pool.buffers[handle] = commands


@entry_point
def vkFreeCommandBuffers(device: Device, pool: CommandPool, count: int, buffers: Pointer) -> None:
    _free(pool, objects_at(buffers, count))


@entry_point
def vkResetCommandBuffer(commands: CommandBuffer, flags: int) -> None:
    commands.reset()


@entry_point
def vkBeginCommandBuffer(commands: CommandBuffer, info: Pointer) -> None:
    commands.reset()
    if not (commands.secondary and (inherited := info.pInheritanceInfo)):
        return
    if inherited.occlusionQueryEnable:
        commands.inherit_query(vk.QUERY_TYPE_OCCLUSION)
    if inherited.pipelineStatistics:
        commands.inherit_query(vk.QUERY_TYPE_PIPELINE_STATISTICS)
    if info.flags & vk.COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT:
        if inherited.renderPass:
            commands.continue_render_pass(objects[inherited.renderPass].subpasses[inherited.subpass].view_mask)
        else:
            rendering = find(inherited, vk.STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_RENDERING_INFO)
            commands.continue_render_pass(rendering.viewMask if rendering else 0)


@entry_point
def vkEndCommandBuffer(commands: CommandBuffer) -> None:
    commands.end()


@entry_point
def vkCmdExecuteCommands(commands: CommandBuffer, count: int, buffers: Pointer) -> None:
    for secondary in objects_at(buffers, count):
        commands.call(secondary)
