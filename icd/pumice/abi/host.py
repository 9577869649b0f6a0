"""Living in someone else's process: threads that leave its signals alone, and work to do when it exits."""

import _thread
from collections.abc import Callable

from pumice import log
from pumice.abi.errors import OutOfHostMemory
from pumice.abi.native import ffi, lib

_STACK_BYTES = 16 << 20  # LLVM and generated code both run on these threads

_starting = _thread.allocate_lock()
_rest_hooks: list[Callable[[], object]] = []
_exit_hooks: list[Callable[[], object]] = []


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


def before_exit(hook: Callable[[], object]) -> None:
    """Register a hook that brings running work to rest. Hooks run newest first, and maybe several times."""
    _rest_hooks.append(hook)


def at_exit(hook: Callable[[], object]) -> None:
    """Register a hook to run once, after work has come to rest. Unlike `atexit`, this works in C hosts too."""
    _exit_hooks.append(hook)


def run_exit_hooks(final: int = True) -> None:
    hooks = _rest_hooks[::-1]
    while final and _exit_hooks:
        hooks.append(_exit_hooks.pop())
    for hook in hooks:
        try:
            hook()
        except Exception as error:
            log.exception("at exit", error)
