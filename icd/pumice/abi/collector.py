"""Keeps a Python host's cycle collector from running inside the driver.

A collection runs the host's destructors on whichever thread happens to allocate. They release Vulkan objects, and
would deadlock on a lock that the loader or the caller holds around the current call, or wait for the very queue whose
thread they run on. So the collector is off while any thread runs the driver's Python code: the library holds it for
each call, and a queue for each submission. It is let go wherever a thread sleeps or runs native code.

A private interpreter has no such destructors, and there all of this does nothing.
"""

import gc
import os
from collections.abc import Callable
from typing import Any, TypeVar

_Result = TypeVar("_Result")

_shim: Any = None  # its count of holds is shared with python.c, and guarded by the GIL


def attach(shim: Any) -> None:
    global _shim
    _shim = shim
    os.register_at_fork(after_in_child=_forget_holds)


def hold() -> None:
    if _shim is not None:
        _shim.collector_holds += 1
        if _shim.collector_holds > 0 and gc.isenabled():
            _shim.collector_was_on = True
            gc.disable()


def release() -> None:
    if _shim is not None:
        _shim.collector_holds -= 1
        if _shim.collector_holds <= 0 and _shim.collector_was_on:
            _shim.collector_was_on = False
            gc.enable()


def released(function: Callable[..., _Result], *arguments: object) -> _Result:
    """Call something that runs no Python and may take long. The host's other threads can collect meanwhile."""
    release()
    try:
        return function(*arguments)
    finally:
        hold()


def _forget_holds() -> None:
    """The threads that held the collector are not in a forked child."""
    _shim.collector_holds = 1
    release()
