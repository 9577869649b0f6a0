"""Living in someone else's process: threads and sleeps that respect its signals, its forks, and its exit.

Every fork runs the hooks of `os.register_at_fork`, whatever language the host is written in.
"""

import _imp
import _thread
import sys
import time
from collections.abc import Callable
from typing import Any

from pumice import log
from pumice.abi import native
from pumice.abi.errors import OutOfHostMemory
from pumice.abi.native import ffi, lib

_STACK_BYTES = 16 << 20  # LLVM and generated code both run on these threads
_IMPORT_POLL_SECONDS = 0.002
_FORK_PATIENCE = 10.0  # seconds to wait for an import

_process_locks: list[_thread.RLock] = []
_held_for_fork: list[_thread.RLock] = []
_rest_hooks: list[Callable[[], object]] = []
_exit_hooks: list[Callable[[], object]] = []


def process_lock() -> _thread.RLock:
    """A lock for state that lasts as long as the process. A fork waits for it, so the child's copy is whole and free.

    It must never be held while waiting for the program or for a shader.
    """
    _process_locks.append(lock := _thread.RLock())
    return lock


_starting = process_lock()


def start_thread(target: Callable[[], object]) -> None:
    """Run `target` on a thread that takes none of the host's signals and never delays its exit."""

    def run() -> None:
        try:
            target()
        except Exception as error:
            log.exception("a driver thread", error)

    signals = ffi.new("sigset_t *")
    with _starting:
        lib.block_host_signals(signals)
        stack_size = _thread.stack_size(_STACK_BYTES)
        try:
            _thread.start_new_thread(run, ())
        except RuntimeError as error:
            raise OutOfHostMemory(f"cannot start a thread: {error}") from None
        finally:
            _thread.stack_size(stack_size)
            lib.restore_signals(signals)


def interruption_check() -> int:
    """The address of a `uint64_t (*)(void)` to call when a signal has cut a wait short.

    It runs a Python host's handlers. If it returns 1, one of them raised an exception, as Ctrl-C does: the command
    should return VK_ERROR_UNKNOWN at once, and the host then gets the exception.
    """
    return native.address_of(lib.attached_shim.interrupted)


def before_exit(hook: Callable[[], object]) -> None:
    """Register a hook that brings running work to rest, and returns False if any was lost. It may run twice."""
    _rest_hooks.append(hook)


def at_exit(hook: Callable[[], object]) -> None:
    """Register a hook to run after work has come to rest. The driver's interpreter never runs `atexit`."""
    _exit_hooks.append(hook)


def run_exit_hooks(final: int) -> bool:
    """Bring work to rest, and if `final` run the other hooks too. Returns whether all work finished."""
    finished = True
    for hook in _rest_hooks[::-1] + (_exit_hooks[::-1] if final else []):
        try:
            finished &= hook() is not False
        except Exception as error:
            log.exception("at exit", error)
    return finished


def _another_thread_imports() -> bool:
    """A child would wait for ever for a module that a thread of its parent had begun."""
    machinery: Any = sys.modules["_frozen_importlib"]
    locks = (reference() for reference in list(machinery._module_locks.values()))
    return any(lock is not None and lock.owner != _thread.get_ident() for lock in locks)


def hold_for_fork() -> None:
    """Take every process lock and the import lock. Only one is waited for at a time, so their order cannot matter.

    This comes before the hooks of `os.register_at_fork`, which take locks that an import may need to finish.
    """
    busy, deadline = _starting, time.monotonic() + _FORK_PATIENCE
    while True:
        busy.acquire()
        _imp.acquire_lock()
        held = [busy, *(lock for lock in _process_locks if lock.acquire(blocking=False))]
        missing = [lock for lock in _process_locks if lock not in held]
        if not missing and not (_another_thread_imports() and time.monotonic() < deadline):
            _held_for_fork[:] = held
            return
        _release(held)
        _imp.release_lock()
        busy = missing[0] if missing else busy
        time.sleep(0 if missing else _IMPORT_POLL_SECONDS)


def _release(locks: list[_thread.RLock]) -> None:
    for lock in locks:
        lock.release()


def release_after_fork() -> None:
    _release(_held_for_fork[:])
    _imp.release_lock()
