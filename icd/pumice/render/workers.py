"""The threads that run generated code. They are native threads that never enter Python, and sleep between jobs."""

from __future__ import annotations

import os
import threading
from typing import Final

from pumice import jit, settings
from pumice.abi import native
from pumice.jit import I32, I64, Record, Routine, when

_POOL: Final = Record(function=I64, argument=I64, tickets=I32, finished=I32)
_FUTEX, _WAIT, _WAKE = 202, 128, 129
_DEFAULT_FLOAT_MODE: Final = 0x1F80
_STACK_BYTES: Final = 16 << 20
# About 20 microseconds: enough to bridge the phases of one pass, too little to starve a shared core.
_SPINS: Final = 800

lock = threading.RLock()  # one job at a time; hold it across jobs that share working memory


def _wait_while(address: jit.Value, value: jit.Value | int) -> None:
    spins = jit.Var(jit.const(I32, 0))
    with jit.loop() as waiting:
        waiting.break_if(jit.load_acquire(I32, address) != value)
        with when(spins.add(1) < _SPINS) as early:
            jit.pause()
        with early.otherwise():
            jit.system_call(_FUTEX, address, _WAIT, value.zext(I64) if isinstance(value, jit.Value) else value)


def _generate_worker() -> None:
    with jit.function("main", 1) as (address,):
        pool = _POOL.at(address)
        tickets, finished = pool.address_of("tickets"), pool.address_of("finished")
        jit.swap_float_mode(_DEFAULT_FLOAT_MODE)
        with jit.loop():
            _wait_while(tickets, 0)
            ticket = jit.load_acquire(I32, tickets)
            with when(ticket > 0):
                with when(jit.compare_exchange(tickets, ticket, ticket - 1) == ticket):
                    jit.call(pool.function, pool.argument, ticket.zext(I64))
                    jit.atomic("add", finished, 1)
                    jit.system_call(_FUTEX, finished, _WAKE, 1)


def _generate_leader() -> None:
    with jit.function("main", 4) as (address, function, argument, helpers):
        pool = _POOL.at(address)
        tickets, finished = pool.address_of("tickets"), pool.address_of("finished")
        pool.set("function", function)
        pool.set("argument", argument)
        pool.set("finished", 0)
        jit.store_release(tickets, helpers.zext(I32))
        jit.system_call(_FUTEX, tickets, _WAKE, helpers)
        jit.call(function, argument, 0)
        # The work is all taken by now, so a thread that has not woken yet is not waited for.
        started = helpers.zext(I32) - jit.atomic("xchg", tickets, 0)
        with jit.loop() as waiting:
            done = jit.load_acquire(I32, finished)
            waiting.break_if(done == started)
            _wait_while(finished, done)


class _Pool:
    def __init__(self) -> None:
        # Never freed: sleeping threads still refer to this and to their code while the interpreter shuts down.
        self.address = native.mmap(_POOL.size)
        self.worker = jit.routine("worker", (), _generate_worker).pin()
        self.leader = jit.routine("leader", (), _generate_leader)
        self.threads: list[native.Thread] = []


_pool: _Pool | None = None


def _forget_threads() -> None:
    global _pool, lock
    _pool, lock = None, threading.RLock()


os.register_at_fork(after_in_child=_forget_threads)


def available() -> int:
    return settings.current().threads


def run(routine: Routine, argument: int, threads: int) -> None:
    """Call `main(argument, worker_index)` on up to `threads` threads, this one being worker 0, and wait for them.

    Any worker but 0 may be left out, so each must take its work from a shared counter.
    """
    global _pool
    helpers = min(threads, available()) - 1
    if helpers <= 0:
        routine(argument, 0)
        return
    with lock:
        pool = _pool = _pool or _Pool()
        while len(pool.threads) < helpers:
            pool.threads.append(native.Thread(pool.worker.address, pool.address, _STACK_BYTES))
        pool.leader(pool.address, routine.address, argument, helpers)
