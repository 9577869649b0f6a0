"""Command pools and command buffers."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from pumice import jit
from pumice.abi import vk
from pumice.abi.boundary import entry_point
from pumice.abi.handles import objects, register, unregister
from pumice.abi.structs import Pointer, objects_at
from pumice.device.commands import CommandPool
from pumice.device.device import Device
from pumice.jit import I64, Fields, Value, when
from pumice.stream import batches, execution, handles
from pumice.stream.arguments import CPointer
from pumice.stream.calls import Call, generated, needs_no_work
from pumice.stream.recording import RECORDER, Recording, Scope, command, seal


@entry_point
def vkCreateCommandPool(device: Device, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    out[0] = register(CommandPool(device))


@entry_point
def vkDestroyCommandPool(device: Device, pool: CommandPool | None, allocator: Pointer) -> None:
    unregister(pool)


@contextmanager
def _each_recorder(call: Call, handle: Value) -> Iterator[Fields]:
    pool = call.live(handles.COMMAND_POOL, handle)
    with jit.count(0, pool.count) as index:
        yield RECORDER.at(jit.load(I64, pool.recorders + index * I64.size))


@generated
def vkResetCommandPool(call: Call, device: Value, pool: Value, flags: Value) -> None:
    with _each_recorder(call, pool) as recorder:
        batches.reset(recorder, flags & vk.COMMAND_POOL_RESET_RELEASE_RESOURCES_BIT)


@generated
def vkTrimCommandPool(call: Call, device: Value, pool: Value, flags: Value) -> None:
    with _each_recorder(call, pool) as recorder, when(recorder.scope == 0):
        batches.reset(recorder, True)


@entry_point
def vkAllocateCommandBuffers(device: Device, info: Pointer, out: Pointer) -> None:
    pool, secondary = objects[info.commandPool], info.level == vk.COMMAND_BUFFER_LEVEL_SECONDARY
    for index in range(info.commandBufferCount):
        out[index] = pool.allocate(secondary=secondary)


@entry_point
def vkFreeCommandBuffers(device: Device, pool: CommandPool, count: int, buffers: Pointer) -> None:
    for commands in objects_at(buffers, count):
        if commands:
            pool.free(commands)


@generated
def vkResetCommandBuffer(call: Call, commands: Value, flags: Value) -> None:
    batches.reset(commands, flags & vk.COMMAND_BUFFER_RESET_RELEASE_RESOURCES_BIT)


@generated
def vkBeginCommandBuffer(call: Call, commands: Value, info: CPointer) -> None:
    """A secondary buffer runs in its caller's render pass and queries, so it has no use for `pInheritanceInfo`."""
    recorder = RECORDER.at(commands)
    batches.reset(recorder, False)
    continues = (recorder.is_secondary != 0) & (info.flags & vk.COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT != 0)
    recorder.assign(continues=continues, scope=jit.select(continues, Scope.INHERITED, Scope.OUTSIDE))


@generated
def vkEndCommandBuffer(call: Call, commands: Value) -> Value:
    recorder = RECORDER.at(commands)
    scope = recorder.scope
    call.refuse_if(scope & Scope.ANYWHERE == 0, "the command buffer is not recording")
    seal(recorder)
    recorder.set("scope", Scope.ENDED)
    unfinished = (scope & (Scope.RENDER_PASS | Scope.RENDERING) != 0) & (recorder.error == 0)
    call.refuse_if(unfinished, "a render pass has not been ended")
    return recorder.error


@command(Scope.ANYWHERE)
def vkCmdExecuteCommands(recording: Recording, count: Value, buffers: CPointer) -> None:
    """The secondary buffers' operations are copied, and what a primary had bound is the same after them."""
    recorder = recording.recorder
    with buffers.each(count) as handle:
        secondary = RECORDER.at(handle)
        recording.refuse_if(secondary.scope != Scope.ENDED, "command buffer {:#x} has not been ended", handle)
        recording.refuse_if(secondary.is_secondary == 0, "command buffer {:#x} is no secondary one", handle)
        misplaced = (secondary.continues != 0) != (recorder.scope & Scope.INSIDE != 0)
        message = "command buffer {:#x} must have RENDER_PASS_CONTINUE if, and only if, it runs in a render pass"
        recording.refuse_if(misplaced, message, handle)
    with when(recorder.is_secondary == 0):
        recording.then(execution.save_bound_state)
    with buffers.each(count) as handle, execution.each_chunk(RECORDER.at(handle).first_chunk) as chunk:
        recorder.set("may_block", recorder.may_block | RECORDER.at(handle).may_block)
        jit.copy(recording.reserve(chunk.end - chunk.tail), chunk.tail, chunk.end - chunk.tail)
    with when(recorder.is_secondary == 0):
        recording.then(execution.restore_bound_state)


@needs_no_work
def vkCmdSetDeviceMask() -> None:
    """A device group here has one member, so the only valid mask is the one that a command buffer starts with."""
