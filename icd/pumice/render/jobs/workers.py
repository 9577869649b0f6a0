"""The threads that share a job with the one that leads it. They are woken only for work that is worth it."""

from __future__ import annotations

import os
from contextlib import AbstractContextManager
from typing import Final

from pumice import jit, log
from pumice.abi import native
from pumice.abi.errors import OutOfHostMemory
from pumice.jit import I8, I32, I64, Record, Value, threads, when

STACK_BYTES: Final = 16 << 20  # LLVM and generated code both run on the driver's threads
# About what it takes to wake a thread. A leader works alone for this long, unless it expects to take much longer.
_PATIENCE: Final = 25 * threads.TICKS_IN_A_MICROSECOND
# Enough to bridge the phases of one pass, too little to starve a shared core.
_SPIN: Final = 20 * threads.TICKS_IN_A_MICROSECOND

POOL: Final = jit.Shared(
    __name__,
    "POOL",
    Record(
        spin=I64,  # the ticks for which any wait of the driver looks before it sleeps
        allowed=I32,  # threads for a job, with its leader
        started=I32,
        lock=I32,  # one job at a time
        unasked=I32,  # helpers that the leader may yet ask for
        asked=I32,
        deadline=I64,
        function=I64,
        argument=I64,
        gap=(I8, 64),
        tickets=I32,
        sleepers=I32,
        finished=I32,
        leader_sleeps=I32,
    ),
)


def configure(allowed: int) -> None:
    POOL["allowed"] = allowed
    POOL["spin"] = _SPIN if len(os.sched_getaffinity(0)) > 1 else 0


def _forget_threads() -> None:
    """A forked child has none of them, and its parent may have been in the middle of a job."""
    for name in ("started", "lock", "unasked", "tickets", "sleepers", "leader_sleeps"):
        POOL[name] = 0


os.register_at_fork(after_in_child=_forget_threads)


@jit.subroutine(I64)
def _help(_: Value) -> None:
    pool = POOL()
    tickets, finished = pool.address_of("tickets"), pool.address_of("finished")
    jit.swap_float_mode(threads.DEFAULT_FLOAT_MODE)
    with jit.loop():
        with when(~threads.spin_until(lambda: jit.load_acquire(I32, tickets) != 0, pool.spin)):
            jit.atomic("add", pool.address_of("sleepers"), 1)
            threads.sleep_while(tickets, 0)
            jit.atomic("sub", pool.address_of("sleepers"), 1)
        ticket = jit.load_acquire(I32, tickets)
        with when(ticket > 0), when(jit.compare_exchange(tickets, ticket, ticket - 1) == ticket):
            jit.call(pool.function, pool.argument, ticket.zext(I64))
            jit.atomic("add", finished, 1)
            with when(jit.load_acquire(I32, pool.address_of("leader_sleeps")) != 0):
                threads.wake(finished, 1)


@jit.callback
def _start_helpers(count: int) -> None:
    try:
        while POOL["started"] < count:
            native.Thread(_help.address, 0, STACK_BYTES)
            POOL["started"] += 1
    except OutOfHostMemory as error:
        POOL["allowed"] = POOL["started"] + 1
        log.error(f"{error.message}; going on with {POOL['allowed']}")


@jit.subroutine()
def _ask_for_help() -> None:
    pool = POOL()
    with when(pool.started < pool.unasked, likely=False):
        _start_helpers(pool.unasked)
    pool.assign(asked=jit.minimum(pool.unasked, pool.started), unasked=0, finished=0)
    jit.atomic("xchg", pool.address_of("tickets"), pool.asked)
    with when(jit.load_acquire(I32, pool.address_of("sleepers")) != 0):
        threads.wake(pool.address_of("tickets"), pool.asked)


def ask_for_help_if_slow() -> None:
    """A routine that is run with a pace does this before each item."""
    with when(POOL().unasked != 0), when(threads.ticks() > POOL().deadline, likely=False):
        _ask_for_help()


def _join() -> Value:
    """Wait for the helpers, and give their number. The work is all taken, so one that has not woken is let sleep."""
    pool = POOL()
    finished, sleeps = pool.address_of("finished"), pool.address_of("leader_sleeps")
    helped = pool.asked - jit.atomic("xchg", pool.address_of("tickets"), 0)
    with when(~threads.spin_until(lambda: jit.load_acquire(I32, finished) == helped, pool.spin)):
        jit.atomic("xchg", sleeps, 1)
        with jit.loop() as waiting:
            done = jit.load_acquire(I32, finished)
            waiting.break_if(done == helped)
            threads.sleep_while(finished, done)
        jit.store_release(sleeps, jit.const(I32, 0))
    return helped


@jit.subroutine(I64, I64, I64, I64, I64)
def run(function: Value, argument: Value, most: Value, items: Value, pace: Value) -> None:
    """Call `function(argument, worker_index)` on up to `most` threads, this one being worker 0, and wait for them.

    Any worker but 0 may be left out, so each must take its items from a shared counter. `pace` is the address of the
    ticks that an item took last time, which is brought up to date, or 0 if help is surely worth it.
    The caller is inside `exclusively`.
    """
    pool = POOL()
    helpers = jit.umin(most, pool.allowed.zext(I64)).zext(I32) - 1
    with when(helpers <= 0):
        jit.call(function, argument, 0)
        jit.ret()
    start, working = threads.ticks(), jit.Var(jit.const(I32, 1))
    pool.assign(function=function, argument=argument, unasked=helpers, deadline=start + _PATIENCE)
    expected = jit.Var(jit.const(I64, -1))
    with when(pace != 0):
        expected.set(jit.load(I64, pace) * items)
    with when(~expected.get().ult(2 * _PATIENCE)):
        _ask_for_help()
    jit.call(function, argument, 0)
    with when(pool.unasked == 0):
        working.add(_join())
    pool.set("unasked", 0)
    with when(pace != 0):
        jit.store(pace, ((threads.ticks() - start) * working.get().zext(I64)).udiv(items))


def exclusively() -> AbstractContextManager[None]:
    """Have the threads, and the workspace, to oneself."""
    return threads.locked(POOL().address_of("lock"))
