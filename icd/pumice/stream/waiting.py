"""A queue's record, and how threads sleep on it: the queue's own until there is work, and others until it is done."""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum
from typing import Final

from pumice import jit
from pumice.abi import vk
from pumice.jit import I8, I32, I64, Fields, Record, Value, Var, threads, when
from pumice.render.jobs import workers
from pumice.stream.execution import EXECUTION

FOREVER: Final = (1 << 64) - 1
_LONGEST_SLEEP: Final = 1 << 50  # nanoseconds
_GLANCES: Final = (20_000, 1_000_000)  # the least and the most nanoseconds between looks at a shared payload


class Rest(IntEnum):
    """What the queue's thread is doing."""

    AWAKE = 0
    NAPPING = 1  # it will look for work soon, unasked
    ASLEEP = 2


QUEUE: Final = Record(
    lock=I32,  # guards the list of batches
    runner=I32,  # a lock, held by the thread that is running a batch
    head=I64,
    tail_batch=I64,
    submitted=I64,
    completed=I64,
    epoch=I32,  # changes whenever anything that a wait may depend on does
    sleepers=I32,
    rest=I32,
    urged=I32,  # somebody is waiting who cannot run the work
    started=I32,
    stopping=I32,
    shares=I32,  # some payload may be signalled from elsewhere, which changes no epoch here
    patience=I64,  # a wait with a shorter timeout never runs the work itself, lest it overrun
    interrupted=I64,  # `host.interruption_check`
    gap=(I8, 64),
    execution=EXECUTION,
)
DISPATCHABLE: Final = Record(loader=I64, queue=I64)  # what the handle of a device or a queue points to


def queue_of(handle: Value) -> Fields:
    return QUEUE.at(DISPATCHABLE.at(handle).queue)


def is_lost(queue: Fields) -> Value:
    return jit.load_acquire(I32, queue.part("execution").address_of("lost")) != 0


def has_work(queue: Fields) -> Value:
    """Whether a batch is there for the taking."""
    idle = jit.load_acquire(I32, queue.address_of("runner")) == 0
    return idle & (jit.load_acquire(I64, queue.address_of("head")) != 0)


def rouse(queue: Fields, deepest_left: Rest) -> None:
    """Wake the queue's thread, unless its rest is no deeper than `deepest_left`."""
    rest = queue.address_of("rest")
    with when(jit.load_acquire(I32, rest) > deepest_left), when(jit.atomic("xchg", rest, Rest.AWAKE) != Rest.AWAKE):
        threads.wake(rest)


@jit.subroutine(QUEUE)
def urge(queue: Fields) -> None:
    """Have the queue's thread start on any work now."""
    jit.atomic("xchg", queue.address_of("urged"), 1)
    with when(has_work(queue) | (queue.stopping != 0)):
        rouse(queue, Rest.AWAKE)


@jit.subroutine(QUEUE)
def notify(queue: Fields) -> None:
    """Make every wait look at its condition again."""
    jit.atomic("add", queue.address_of("epoch"), 1)
    with when(jit.load_acquire(I32, queue.address_of("sleepers")) != 0):
        threads.wake(queue.address_of("epoch"))


@jit.subroutine(QUEUE, I32, I64)
def doze(queue: Fields, epoch: Value, longest: Value) -> None:
    """Wait at most about `longest` nanoseconds for the epoch to change. Gives 1 if the host wants the wait ended."""
    word = queue.address_of("epoch")
    with when(~threads.spin_until(lambda: jit.load_acquire(I32, word) != epoch, workers.POOL().spin)):
        jit.atomic("add", queue.address_of("sleepers"), 1)
        signalled = threads.sleep_while(word, epoch, jit.umin(longest, _LONGEST_SLEEP))
        jit.atomic("sub", queue.address_of("sleepers"), 1)
        with when(signalled, likely=False):
            jit.ret(jit.call(queue.interrupted))


def wait_until(queue: Fields, ready: Callable[[], Value], timeout: Value, meanwhile: Callable[[], Value]) -> Value:
    """Wait for a condition, and give the VkResult. `meanwhile` says whether it did something in place of sleeping."""
    result, deadline, glance = Var(I32), Var(jit.const(I64, 0)), Var(jit.const(I64, _GLANCES[0]))
    with jit.loop() as waiting:
        epoch = jit.load_acquire(I32, queue.address_of("epoch"))
        done, lost = ready(), is_lost(queue)
        result.set(jit.select(lost, vk.ERROR_DEVICE_LOST, jit.select(done, vk.SUCCESS, vk.TIMEOUT)))
        waiting.break_if(done | lost)
        waiting.continue_if(meanwhile())
        now = threads.nanoseconds()
        with when(deadline.get() == 0):
            deadline.set(jit.select((now + timeout).ult(now), -1, now + timeout))
        waiting.break_if(deadline.get().ule(now))
        result.set(vk.ERROR_UNKNOWN)
        longest = jit.umin(deadline.get() - now, jit.select(queue.shares != 0, glance.get(), -1))
        glance.set(jit.umin(glance.get() + glance.get().lshr(2), _GLANCES[1]))
        waiting.break_if(doze(queue, epoch, longest) != 0)
    return result.get()


def block_until(queue: Fields, ready: Callable[[], Value]) -> None:
    """A wait of the queue's own, for something that the host is to do."""
    with when(~ready(), likely=False):
        notify(queue)  # the host may be waiting for a query first
        wait_until(queue, ready, jit.const(I64, FOREVER), lambda: jit.const(jit.BOOL, 0))


def has_reached(payload: Value, value: Value | int) -> Value:
    return ~jit.load_acquire(I64, payload).ult(value)
