"""Sleeping, waking, locking and telling the time, in generated code. A word here is an aligned 32-bit integer."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from errno import EINTR
from typing import Final

from pumice.jit.control import Var, call, loop, pause, symbol, system_call, when
from pumice.jit.memory import atomic, compare_exchange
from pumice.jit.record import Record
from pumice.jit.types import I32, I64
from pumice.jit.value import Value, const, emit

EVERYONE: Final = 0x7FFFFFFF
DEFAULT_FLOAT_MODE: Final = 0x1F80
TICKS_IN_A_MICROSECOND: Final = 3000  # roughly; ticks only ever decide who does some work, never its result

_FUTEX, _WAIT, _WAKE = 202, 128, 129
_CLOCK_MONOTONIC: Final = 1
_SECOND: Final = 10**9
_TIME: Final = Record(seconds=I64, nanoseconds=I64)
_FREE, _HELD, _CONTENDED = range(3)


def ticks() -> Value:
    """The CPU's own counter, which is cheaper to read than the clock."""
    return emit(I64, "call i64 @llvm.readcyclecounter()")


def nanoseconds() -> Value:
    time = _TIME.local()
    call(symbol("clock_gettime"), _CLOCK_MONOTONIC, time.pointer)
    return time.seconds * _SECOND + time.nanoseconds


def sleep_while(word: Value, value: Value | int, longest: Value | None = None) -> Value:
    """Sleep if the word holds the value, for at most `longest` nanoseconds. Gives whether a signal handler ran."""
    limit = 0 if longest is None else _TIME.local(seconds=longest.udiv(_SECOND), nanoseconds=longest.urem(_SECOND))
    expected = value.zext(I64) if isinstance(value, Value) else value
    return system_call(_FUTEX, word, _WAIT, expected, limit if isinstance(limit, int) else limit.pointer) == -EINTR


def wake(word: Value, threads: Value | int = EVERYONE) -> None:
    system_call(_FUTEX, word, _WAKE, threads.zext(I64) if isinstance(threads, Value) else threads)


def spin_until(ready: Callable[[], Value], longest: Value) -> Value:
    """Look again and again for at most `longest` ticks, and return the last answer."""
    answer, start = Var(ready()), ticks()
    with loop() as spinning:
        spinning.break_if(answer.get() | longest.ule(ticks() - start))
        pause()
        answer.set(ready())
    return answer.get()


def try_lock(word: Value) -> Value:
    return compare_exchange(word, const(I32, _FREE), const(I32, _HELD)) == _FREE


def unlock(word: Value) -> None:
    with when(atomic("xchg", word, _FREE) == _CONTENDED, likely=False):
        wake(word, 1)


@contextmanager
def locked(word: Value) -> Iterator[None]:
    """Hold a lock, which is free when zero. The body must not return."""
    with when(~try_lock(word), likely=False), loop() as waiting:
        waiting.break_if(atomic("xchg", word, _CONTENDED) == _FREE)
        sleep_while(word, _CONTENDED)
    yield
    unlock(word)
