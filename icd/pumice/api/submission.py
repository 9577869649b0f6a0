"""Submitting to the queue, and waiting for it to be idle."""

from __future__ import annotations

from collections.abc import Callable

from pumice import jit
from pumice.abi import vk
from pumice.jit import I64, Value, Var, when
from pumice.stream import batches
from pumice.stream.arguments import CPointer
from pumice.stream.batches import Step, Submission
from pumice.stream.calls import Call, generated
from pumice.stream.waiting import queue_of


def _submit(
    call: Call,
    handle: Value,
    count: Value,
    infos: CPointer,
    fence: Value,
    counts: tuple[str, ...],
    add: Callable[[Submission, CPointer], None],
) -> Value:
    """Each info is a batch. `counts` are its members that count steps."""
    queue = queue_of(handle)
    with jit.count(0, count) as index:
        info = infos[index]
        submission = Submission(call, queue, sum([getattr(info, name).zext(I64) for name in counts], 1))
        add(submission, info)
        submission.fence(jit.select(index == count - 1, fence, 0))
        call.check(submission.send())
    with when(count == 0):
        submission = Submission(call, queue, 1)
        submission.fence(fence)
        call.check(submission.send())
    return jit.const(jit.I32, vk.SUCCESS)


@generated
def vkQueueSubmit(call: Call, queue: Value, count: Value, infos: CPointer, fence: Value) -> Value:
    def add(submission: Submission, info: CPointer) -> None:
        def semaphores(step: Step, word: str) -> None:
            def value() -> Value:
                found, timeline = Var(jit.const(I64, 0)), info.find(vk.STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO)
                with when(timeline.present), when(index.ult(getattr(timeline, f"{word.lower()}SemaphoreValueCount"))):
                    found.set(getattr(timeline, f"p{word}SemaphoreValues")[index])
                return found.get()

            with jit.count(0, getattr(info, f"{word.lower()}SemaphoreCount")) as index:
                submission.semaphore(step, getattr(info, f"p{word}Semaphores")[index], value)

        semaphores(Step.WAIT, "Wait")
        with info.pCommandBuffers.each(info.commandBufferCount) as commands:
            submission.run(commands)
        semaphores(Step.SIGNAL, "Signal")

    counts = ("waitSemaphoreCount", "commandBufferCount", "signalSemaphoreCount")
    return _submit(call, queue, count, infos, fence, counts, add)


@generated
def vkQueueSubmit2(call: Call, queue: Value, count: Value, infos: CPointer, fence: Value) -> Value:
    def add(submission: Submission, info: CPointer) -> None:
        with info.pWaitSemaphoreInfos.each(info.waitSemaphoreInfoCount) as wait:
            submission.semaphore(Step.WAIT, wait.semaphore, lambda: wait.value)
        with info.pCommandBufferInfos.each(info.commandBufferInfoCount) as commands:
            submission.run(commands.commandBuffer)
        with info.pSignalSemaphoreInfos.each(info.signalSemaphoreInfoCount) as signal:
            submission.semaphore(Step.SIGNAL, signal.semaphore, lambda: signal.value)

    counts = ("waitSemaphoreInfoCount", "commandBufferInfoCount", "signalSemaphoreInfoCount")
    return _submit(call, queue, count, infos, fence, counts, add)


def _wait_idle(handle: Value) -> Value:
    queue = queue_of(handle)
    submitted = jit.load_acquire(I64, queue.address_of("submitted"))
    return batches.host_wait(queue, lambda: jit.load_acquire(I64, queue.address_of("completed")) >= submitted)


@generated
def vkQueueWaitIdle(call: Call, queue: Value) -> Value:
    return _wait_idle(queue)


@generated
def vkDeviceWaitIdle(call: Call, device: Value) -> Value:
    return _wait_idle(device)
