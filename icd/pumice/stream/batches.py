"""Submitting batches and running them, in order, on whichever thread is best placed.

A program that submits and then waits runs the batch itself, so nothing is handed over and no thread is woken. The
queue's own thread takes what nobody comes for. While others keep serving themselves it naps, so that they need not
wake it; once it has had to do the work it sleeps, so that the next submission does.
"""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum
from typing import Final

from pumice import jit
from pumice.abi import vk
from pumice.abi.handles import objects
from pumice.jit import BOOL, I32, I64, Fields, Record, Value, Var, threads, when
from pumice.jit.builder import MAX_STACK_BYTES
from pumice.render.jobs import workers
from pumice.stream import execution, handles, waiting
from pumice.stream.calls import Call
from pumice.stream.recording import RECORDER, Scope
from pumice.stream.waiting import QUEUE, Rest

_NAP: Final = 250_000  # nanoseconds: the longest that a batch can lie unnoticed
_STACK_TO_RUN_A_BATCH: Final = MAX_STACK_BYTES + (2 << 20)


class Step(IntEnum):
    WAIT = 0  # for a payload to reach a value
    RUN = 1  # the chunks of a command buffer
    CALL = 2  # the queue's next piece of Python work
    SIGNAL = 3
    FREE = 4  # chunks
    CONSUME = 5  # wait for a shared binary semaphore, and take its signal


STEP: Final = Record(kind=I64, target=I64, value=I64)
BATCH: Final = Record(next=I64, count=I32, may_block=I32)  # its STEPs follow


@jit.callback
def _start(device: int) -> None:
    objects[device].queue.start()


@jit.callback
def _call(device: int) -> None:
    objects[device].queue.do_next_work()


def free_chunks(first: Value) -> None:
    with execution.each_chunk(first) as chunk:
        jit.call(jit.symbol("free"), chunk.pointer)


@jit.subroutine(QUEUE, BATCH)
def enqueue(queue: Fields, batch: Fields) -> Value:
    """The queue takes the batch's memory, which came from `malloc`. The result is a VkResult."""
    with when((queue.started == 0) & ~waiting.is_lost(queue), likely=False):
        _start(queue.part("execution").device)
    with when(waiting.is_lost(queue), likely=False):
        jit.call(jit.symbol("free"), batch.pointer)
        jit.ret(jit.const(I32, vk.ERROR_DEVICE_LOST))
    may_block = batch.may_block != 0
    with threads.locked(queue.address_of("lock")):
        link = jit.select(queue.head == 0, queue.address_of("head"), BATCH.at(queue.tail_batch).address_of("next"))
        queue.assign(tail_batch=batch.pointer, submitted=queue.submitted + 1)
        jit.store_release(link, batch.pointer)
    with when(may_block) as nobody_else_can:
        waiting.rouse(queue, Rest.AWAKE)
    with nobody_else_can.otherwise():
        waiting.rouse(queue, Rest.NAPPING)
    return jit.const(I32, vk.SUCCESS)


class Submission:
    """A batch that a call is putting together."""

    def __init__(self, call: Call, queue: Fields, most_steps: Value | int) -> None:
        self._call = call
        self._queue = queue
        self._batch = BATCH.at(
            jit.call(jit.symbol("malloc"), STEP.element(jit.const(I64, BATCH.size), most_steps).pointer)
        )
        call.refuse_if(self._batch.pointer == 0, "out of memory", result=vk.ERROR_OUT_OF_HOST_MEMORY)
        call.clean_up = lambda: jit.call(jit.symbol("free"), self._batch.pointer)
        self._batch.assign(next=0, count=0, may_block=0)

    def add(self, kind: Step, target: Value, value: Value | int = 0) -> None:
        STEP.element(self._batch.tail, self._batch.count).assign(kind=kind, target=target, value=value)
        self._batch.set("count", self._batch.count + 1)

    def semaphore(self, kind: Step, handle: Value, value: Callable[[], Value]) -> None:
        """A binary one needs no step unless it is shared: its signal came first, and the one queue runs in order."""
        semaphore = self._call.live(handles.SYNC, handle)
        semaphore.set("promised", kind is Step.SIGNAL)
        with when(semaphore.is_timeline != 0) as timeline:
            self.add(kind, semaphore.payload, value())
        with timeline.otherwise(), when(semaphore.payload != semaphore.address_of("value"), likely=False):
            self.add(Step.CONSUME if kind is Step.WAIT else kind, semaphore.payload, 1)
            if kind is Step.WAIT:
                semaphore.set("payload", semaphore.permanent)

    def run(self, handle: Value) -> None:
        recorder = RECORDER.at(handle)
        self._call.refuse_if(recorder.scope != Scope.ENDED, "command buffer {:#x} has not been ended", handle)
        recorder.set("submission", self._queue.submitted + 1)
        self._batch.set("may_block", self._batch.may_block | recorder.may_block)
        self.add(Step.RUN, recorder.first_chunk)

    def fence(self, handle: Value) -> None:
        with when(handle != 0):
            fence = self._call.live(handles.SYNC, handle)
            fence.set("promised", 1)
            self.add(Step.SIGNAL, fence.payload, 1)

    def send(self) -> Value:
        self._call.clean_up = lambda: None
        return enqueue(self._queue, self._batch)


def _waits(step: Fields) -> Value:
    return (step.kind == Step.WAIT) | (step.kind == Step.CONSUME)


def _could_block(batch: Fields) -> Value:
    blocks = Var(batch.may_block != 0)
    with jit.count(0, batch.count) as index:
        step = STEP.element(batch.tail, index)
        with when(_waits(step)):
            blocks.set(blocks.get() | ~waiting.has_reached(step.target, step.value))
    return blocks.get()


def _take(queue: Fields, step: Fields) -> None:
    kind = step.kind
    with when(kind == Step.FREE):
        free_chunks(step.target)
    with when(kind == Step.CALL):
        _call(queue.part("execution").device)
    with when(~waiting.is_lost(queue)):
        with when(kind == Step.RUN):
            execution.run(queue.part("execution"), step.target)
        with when(_waits(step)):
            waiting.block_until(queue, lambda: waiting.has_reached(step.target, step.value))
        with when(kind == Step.CONSUME):
            jit.store_release(step.target, jit.const(I64, 0))
        with when(kind == Step.SIGNAL):
            jit.atomic("umax", step.target, step.value)


@jit.subroutine(QUEUE, I32)
def _run_next(queue: Fields, may_wait: Value) -> Value:
    """Run the first batch, if nobody else is at it, and give whether that happened."""
    with when(~waiting.has_work(queue)):
        jit.ret(0)
    with when(~threads.try_lock(queue.address_of("runner"))):
        jit.ret(0)
    batch, runs = BATCH.at(queue.head), Var(jit.const(BOOL, 0))
    with when(batch.pointer != 0):
        runs.set((may_wait != 0) | ~_could_block(batch))
    with when(runs.get()):
        mode = jit.swap_float_mode(threads.DEFAULT_FLOAT_MODE)
        with jit.count(0, batch.count) as index:
            _take(queue, STEP.element(batch.tail, index))
        jit.swap_float_mode(mode)
        with threads.locked(queue.address_of("lock")):
            queue.set("head", batch.next)
        jit.call(jit.symbol("free"), batch.pointer)
        jit.store_release(queue.address_of("completed"), queue.completed + 1)
    threads.unlock(queue.address_of("runner"))
    with when(runs.get()):
        waiting.notify(queue)
    return runs.get()


@jit.subroutine(QUEUE)
def serve(queue: Fields) -> None:
    """The queue's thread."""
    seen, rest, urged = Var(jit.const(I64, 0)), queue.address_of("rest"), queue.address_of("urged")
    with jit.loop() as serving:
        worked = Var(jit.const(BOOL, 0))
        with jit.loop() as working:
            working.break_if(_run_next(queue, True) == 0)
            worked.set(True)
        serving.break_if(jit.load_acquire(I32, queue.address_of("stopping")) != 0)
        with when((jit.atomic("xchg", urged, 0) != 0) & worked.get()):  # whoever waited may soon submit again
            serving.continue_if(threads.spin_until(lambda: waiting.has_work(queue), workers.POOL().spin))
        submitted = jit.load_acquire(I64, queue.address_of("submitted"))
        naps = ~worked.get() & (submitted != seen.get())
        seen.set(submitted)
        state = jit.select(naps, Rest.NAPPING, Rest.ASLEEP)
        jit.atomic("xchg", rest, state)
        wanted = waiting.has_work(queue) & (~naps | (jit.load_acquire(I32, urged) != 0))
        with when(~wanted & (jit.load_acquire(I32, queue.address_of("stopping")) == 0)):
            threads.sleep_while(rest, state, jit.select(naps, jit.const(I64, _NAP), 1 << 50))
        jit.store_release(rest, jit.const(I32, Rest.AWAKE))


@jit.subroutine(QUEUE, I64)
def _lend_a_hand(queue: Fields, timeout: Value) -> Value:
    """Run a batch on a thread that would only wait, or else see that the queue's does. Gives whether one ran."""
    with when(timeout.ult(queue.patience) | jit.call(jit.symbol("stack_room")).ult(_STACK_TO_RUN_A_BATCH)):
        waiting.urge(queue)
        jit.ret(0)
    ran = _run_next(queue, False) != 0
    with when(waiting.has_work(queue)):
        with when(ran) as went_well:
            waiting.rouse(queue, Rest.NAPPING)
        with went_well.otherwise():
            waiting.urge(queue)
    return ran


def host_wait(queue: Fields, ready: Callable[[], Value], timeout: Value | int = waiting.FOREVER) -> Value:
    """A wait by one of the program's threads, and its VkResult."""
    limit = timeout if isinstance(timeout, Value) else jit.const(I64, timeout)
    return waiting.wait_until(queue, ready, limit, lambda: _lend_a_hand(queue, limit) != 0)


def polled(queue: Fields, done: Value) -> Value:
    """The VkResult of a query of status. A program that polls is waiting, so the work starts now."""
    with when(~done):
        waiting.urge(queue)
    return jit.select(waiting.is_lost(queue), vk.ERROR_DEVICE_LOST, jit.select(done, vk.SUCCESS, vk.NOT_READY))


@jit.subroutine(RECORDER, I32)
def reset(recorder: Fields, release: Value) -> None:
    """Return a command buffer to its initial state. It keeps its chunks unless `release` is set."""
    queue, first = QUEUE.at(recorder.queue), recorder.first_chunk
    pending = recorder.submission > jit.load_acquire(I64, queue.address_of("completed"))
    for name in ("cursor", "limit", "chunk", "scope", "bound", "error", "may_block", "submission", "continues"):
        recorder.set(name, 0)
    recorder.assign(pushed=(0, 0), first_chunk=jit.select(pending | (release != 0), 0, first))
    with when(pending, likely=False):  # the program's mistake, but the queue is still to read them
        submission = Submission(Call("vkResetCommandBuffer"), queue, 1)
        submission.add(Step.FREE, first)
        submission.send()
        jit.ret()
    with when(release != 0) as releasing:
        free_chunks(first)
    with releasing.otherwise(), execution.each_chunk(first) as chunk:
        chunk.set("end", chunk.tail)
