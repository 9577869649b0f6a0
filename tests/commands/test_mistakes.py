"""A program's mistakes are named, and harm nothing else."""

import numpy as np
import pytest

from commands.painting import COMPUTE, GRAPHICS, SIZE, WHOLE, Brush, rendering, secondary
from harness import FOREVER, Gpu, VkError, struct, vk


@pytest.fixture
def gpu():
    with Gpu(direct=True) as device:
        yield device


def in_a_pass(record):
    def inside(gpu, commands):
        with rendering(commands, gpu.image(SIZE)):
            record(gpu, commands)

    return inside


def destroyed_buffer(gpu):
    buffer = gpu.vkCreateBuffer({"size": 16})
    gpu.vkDestroyBuffer(buffer)
    return buffer


def bind_freed_set(gpu, commands):
    layout = gpu.vkCreateDescriptorSetLayout({})
    pool = gpu.vkCreateDescriptorPool({"maxSets": 1})
    freed = gpu.vkAllocateDescriptorSets({"descriptorPool": pool, "pSetLayouts": [layout]})
    gpu.vkResetDescriptorPool(pool, 0)
    gpu.vkAllocateDescriptorSets({"descriptorPool": pool, "pSetLayouts": [layout]})  # in the same memory
    commands.vkCmdBindDescriptorSets(
        COMPUTE, gpu.vkCreatePipelineLayout({"pSetLayouts": [layout]}), 0, 1, [freed], 0, None
    )


MISTAKES = {
    "vkCmdDraw: it needs a render pass instance": lambda gpu, commands: commands.vkCmdDraw(3, 1, 0, 0),
    "vkCmdDraw: there is no graphics pipeline bound": in_a_pass(lambda gpu, commands: commands.vkCmdDraw(3, 1, 0, 0)),
    "vkCmdDispatch: there is no compute pipeline bound": lambda gpu, commands: commands.vkCmdDispatch(1, 1, 1),
    "vkCmdFillBuffer: it cannot be recorded inside": in_a_pass(lambda gpu, it: it.vkCmdFillBuffer(0, 0, 4, 0)),
    "vkCmdEndRenderPass: it needs a render pass begun by": in_a_pass(lambda gpu, it: it.vkCmdEndRenderPass()),
    "vkCmdFillBuffer: 0x": lambda gpu, commands: commands.vkCmdFillBuffer(destroyed_buffer(gpu), 0, 4, 0),
    "vkCmdBindDescriptorSets: 0x": bind_freed_set,
    "vkCmdBindPipeline: 0x": lambda gpu, commands: commands.vkCmdBindPipeline(GRAPHICS, gpu.buffer(4)),
    "vkCmdSetScissor: at most 16 scissors": lambda gpu, commands: commands.vkCmdSetScissor(2**32 - 1, 1, [WHOLE]),
    "vkCmdUpdateBuffer: 4 bytes at offset": lambda gpu, it: it.vkCmdUpdateBuffer(gpu.buffer(4), 2**64 - 4, 4, b"abcd"),
    "vkCmdExecuteCommands: command buffer 0x": lambda gpu, it: it.vkCmdExecuteCommands(1, [secondary(gpu)]),
    "vkEndCommandBuffer: a render pass has not been ended": lambda gpu, commands: commands.vkCmdBeginRendering(
        {"renderArea": WHOLE, "layerCount": 1}
    ),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_fails_the_command_buffer_and_not_the_program(gpu, capfd, message):
    commands = gpu.begin()
    MISTAKES[message](gpu, commands)
    with pytest.raises(VkError):
        commands.vkEndCommandBuffer()
    (line,) = capfd.readouterr().err.splitlines()
    assert line.startswith(f"pumice: {message}")
    gpu.submit(commands)


def test_a_command_needs_a_begun_buffer_and_a_submission_an_ended_one(gpu, capfd):
    commands = gpu.begin()
    with pytest.raises(VkError):
        gpu.submit(commands)
    commands.vkEndCommandBuffer()
    commands.vkCmdSetLineWidth(1)
    assert capfd.readouterr().err.splitlines() == [
        f"pumice: vkQueueSubmit: command buffer {commands.handle:#x} has not been ended",
        "pumice: vkCmdSetLineWidth: the command buffer is not recording",
    ]


def test_a_command_whose_object_is_gone_by_submission_is_passed_over(gpu, capfd):
    target, brush, word = gpu.image(SIZE), Brush(gpu), gpu.buffer(4)
    with gpu.commands() as commands:
        with rendering(commands, target):
            brush.fill(commands)
        commands.vkCmdFillBuffer(word, 0, 4, 7)
        gpu.vkDestroyPipeline(brush.handle)
    assert (
        capfd.readouterr().err == f"pumice: vkCmdBindPipeline: {brush.handle:#x} was destroyed before the command ran\n"
    )
    assert (target.read().any(), word.array.view(np.uint32)[0]) == (False, 7)


def test_what_is_destroyed_or_reset_after_submission_lasts_until_it_has_run(gpu, capfd):
    size = 8 << 20
    source, target = gpu.vkCreateBuffer({"size": size}), gpu.buffer(size)
    memory = gpu.vkAllocateMemory({"allocationSize": size})
    gpu.vkBindBufferMemory(source, memory, 0)
    gate = gpu.vkCreateSemaphore(
        {"pNext": struct("VkSemaphoreTypeCreateInfo", semaphoreType=vk.SEMAPHORE_TYPE_TIMELINE)}
    )
    commands, fence = gpu.begin(), gpu.vkCreateFence({})
    commands.vkCmdFillBuffer(source, 0, size, 0x05050505)
    commands.vkCmdCopyBuffer(source, target, 1, [(0, 0, size)])
    commands.vkEndCommandBuffer()
    waits = [{"semaphore": gate, "value": 1}]
    gpu.vkQueueSubmit2(1, {"pWaitSemaphoreInfos": waits, "pCommandBufferInfos": [{"commandBuffer": commands}]}, fence)
    gpu.vkDestroyBuffer(source)
    gpu.vkFreeMemory(memory)
    gpu.vkBeginCommandBuffer(commands, {})
    commands.vkCmdFillBuffer(target, 0, size, 0)
    gpu.vkSignalSemaphore({"semaphore": gate, "value": 1})
    assert gpu.vkWaitForFences(1, [fence], True, FOREVER) == vk.SUCCESS
    assert (target.array == 5).all() and capfd.readouterr().err == ""
