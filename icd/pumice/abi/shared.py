"""The fallback for a Python host on a machine with no shared libpython: the driver runs in the host's interpreter.

libpumice.so executes this file in place of bootstrap.py, and host_python.c is its other half. What sharing costs:

- The host may lack the driver's packages, which are lent to it.
- A collection runs the host's destructors on whichever thread happens to allocate. They release Vulkan objects, and
  would deadlock on a lock that is held around the current call. So the collector is off from each entry into the
  driver's Python until it leaves, but for the time that it spends in a `native.function`.
- The host's signal handlers run inside the driver, and what they raise has to be carried out of the call.
- The driver dies with the interpreter. After that the library answers alone, by whether all work had finished.
"""

import atexit
import gc
import os
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec, PathFinder
from typing import Any

_DEPENDENCIES = ("cffi", "_cffi_backend", "llvmlite", "numpy", "PIL")


class _Lender:
    def __init__(self, folder: str, names: tuple[str, ...]) -> None:
        self._folder = folder
        self._names = names

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [self._folder]) if name in self._names else None


class _Sharing:
    def __init__(self, shim: Any) -> None:
        self._shim = shim  # its count of holds is guarded by the GIL
        self._raised: BaseException | None = None

    def let_collect_during(self, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: object) -> Any:
            if not self._shim.entered():
                return function(*arguments)
            self._release()
            try:
                return function(*arguments)
            finally:
                self._hold()

        return call

    def raise_after_call(self, error: BaseException) -> None:
        self._raised = error
        self._shim.raise_in_host(id(error))

    def forget_holds(self) -> None:
        """The threads that held the collector are not in a forked child."""
        self._shim.collector_holds = 1
        self._release()

    def finish(self) -> None:
        self._shim.drained = self._shim.at_exit(True)

    def _hold(self) -> None:
        self._shim.collector_holds += 1
        if gc.isenabled():
            self._shim.collector_was_on = True
            gc.disable()

    def _release(self) -> None:
        self._shim.collector_holds -= 1
        if self._shim.collector_holds <= 0 and self._shim.collector_was_on:
            self._shim.collector_was_on = False
            gc.enable()


def start(package: str, site_packages: str, shim: int) -> None:
    sys.meta_path.insert(0, _Lender(os.path.dirname(package), ("pumice",)))
    sys.meta_path.append(_Lender(site_packages, _DEPENDENCIES))
    from pumice import log
    from pumice.abi import boundary, failures, host, native

    sharing = _Sharing(boundary.attach(shim, shared=True))
    native.around_function = sharing.let_collect_during
    failures.pass_to_host = sharing.raise_after_call
    os.register_at_fork(after_in_child=sharing.forget_holds)
    release = host.release_after_fork
    os.register_at_fork(before=host.hold_for_fork, after_in_parent=release, after_in_child=release)
    atexit.register(sharing.finish)
    log.info("sharing this program's Python, since no libpython could be loaded")
