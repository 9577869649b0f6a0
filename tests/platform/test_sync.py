"""The queue, fences, semaphores and device loss."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import FOREVER, Gpu, inside, struct, vk

MILLISECOND = 10**6


def timeline(gpu, value=0):
    kind = struct("VkSemaphoreTypeCreateInfo", semaphoreType=vk.SEMAPHORE_TYPE_TIMELINE, initialValue=value)
    return gpu.vkCreateSemaphore({"pNext": kind})


def submit(gpu, wait, signal, fence=None):
    values = struct("VkTimelineSemaphoreSubmitInfo", pWaitSemaphoreValues=[wait[1]], pSignalSemaphoreValues=[signal[1]])
    stages = [vk.PIPELINE_STAGE_ALL_COMMANDS_BIT]
    info = {
        "pNext": values,
        "pWaitSemaphores": [wait[0]],
        "pWaitDstStageMask": stages,
        "pSignalSemaphores": [signal[0]],
    }
    gpu.vkQueueSubmit(1, info, fence)


def test_waiting_for_all_or_any_fence(gpu):
    fences = [gpu.vkCreateFence({"flags": flags}) for flags in (vk.FENCE_CREATE_SIGNALED_BIT, 0)]
    assert gpu.vkWaitForFences(2, fences, False, 0) == vk.SUCCESS
    assert gpu.vkWaitForFences(2, fences, True, MILLISECOND) == vk.TIMEOUT
    gpu.vkQueueSubmit(0, None, fences[1])
    assert gpu.vkWaitForFences(2, fences, True, FOREVER) == vk.SUCCESS
    gpu.vkResetFences(2, fences)
    assert [gpu.vkGetFenceStatus(fence) for fence in fences] == [vk.NOT_READY] * 2


def test_a_submission_waits_for_a_signal_that_comes_later_from_the_host(gpu):
    gate, done, fence = timeline(gpu, 3), timeline(gpu), gpu.vkCreateFence({})
    submit(gpu, (gate, 5), (done, 1 << 63), fence)
    gpu.vkSignalSemaphore({"semaphore": gate, "value": 4})
    assert gpu.vkWaitForFences(1, [fence], True, 20 * MILLISECOND) == vk.TIMEOUT
    either = {"flags": vk.SEMAPHORE_WAIT_ANY_BIT, "pSemaphores": [gate, done], "pValues": [4, 1]}
    assert gpu.vkWaitSemaphores(either, 0) == vk.SUCCESS
    assert gpu.vkWaitSemaphores(either | {"flags": 0}, 0) == vk.TIMEOUT
    gpu.vkSignalSemaphore({"semaphore": gate, "value": 5})
    assert gpu.vkWaitForFences(1, [fence], True, FOREVER) == vk.SUCCESS
    assert gpu.vkGetSemaphoreCounterValue(done) == 1 << 63


def test_no_wake_up_is_lost_between_the_host_and_the_queue():
    with Gpu(direct=True) as gpu, ThreadPoolExecutor(4) as pool:
        counter, rounds = timeline(gpu), 300

        def wait_for(value):
            return gpu.vkWaitSemaphores({"pSemaphores": [counter], "pValues": [value]}, 20_000 * MILLISECOND)

        watchers = pool.map(wait_for, range(2 * rounds))
        for value in range(1, 2 * rounds, 2):
            submit(gpu, (counter, value), (counter, value + 1))
            gpu.vkSignalSemaphore({"semaphore": counter, "value": value})
            assert wait_for(value + 1) == vk.SUCCESS
        assert set(watchers) == {vk.SUCCESS}


@pytest.mark.parametrize("error", [ZeroDivisionError("planted"), MemoryError()], ids=repr)
def test_an_error_on_the_queue_loses_the_device_and_ends_every_wait(error, capfd):
    plant = """
        from pumice.abi.handles import objects
        def fail():
            raise error
        objects[queue].submit(waits=[(objects[gate], 1)], work=[fail], fence=objects[fence])
    """
    with Gpu(direct=True) as gpu, ThreadPoolExecutor(3) as pool:
        gate, fence = timeline(gpu), gpu.vkCreateFence({})
        inside.run(plant, error=error, queue=gpu.queue, gate=gate, fence=fence)
        waits = [
            pool.submit(gpu.raw.vkWaitForFences, gpu.device, 1, [fence], True, FOREVER),
            pool.submit(gpu.raw.vkWaitSemaphores, gpu.device, {"pSemaphores": [gate], "pValues": [9]}, FOREVER),
            pool.submit(gpu.raw.vkDeviceWaitIdle, gpu.device),
        ]
        gpu.vkSignalSemaphore({"semaphore": gate, "value": 1})
        assert [wait.result(20) for wait in waits] == [vk.ERROR_DEVICE_LOST] * 3
        assert gpu.raw.vkQueueSubmit(gpu.queue, 0, None, None) == vk.ERROR_DEVICE_LOST
    (line,) = capfd.readouterr().err.splitlines()
    assert line.startswith("pumice: device lost: ")
    with Gpu(direct=True) as gpu:
        gpu.submit()
