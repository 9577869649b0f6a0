"""Stops a job that runs too long, and times the stages of those that do not."""

from __future__ import annotations

import _thread
import os
import time
from collections import defaultdict
from typing import Final

from pumice import jit, log, settings
from pumice.abi import host, native
from pumice.abi.errors import DeviceLost
from pumice.abi.handles import objects
from pumice.shader.resources import ALARM, ALARM_SYMBOL
from pumice.shader.texture import runtime

_LOOK_SECONDS: Final = 0.2

_alarm: Final = native.mmap(4096)
_armed: Final = _thread.allocate_lock()  # held while the watcher has nothing to watch
_deadline: float | None = None
_watcher_process = 0
_times: Final[defaultdict[str, list[float]]] = defaultdict(lambda: [0, 0.0])

jit.export(ALARM_SYMBOL, _alarm)
runtime.prepare()


def abort() -> None:
    """Stop the running job, if there is one. Its device is lost."""
    if _deadline is not None:
        native.U32[(_alarm + ALARM.offset("raised")) >> 2] = 1


def _watch() -> None:
    while True:
        _armed.acquire()
        while (deadline := _deadline) is not None:
            if time.monotonic() > deadline:
                abort()
            time.sleep(min(_LOOK_SECONDS, settings.current().timeout))


class Watch:
    """Bounds one pass or dispatch by `PUMICE_TIMEOUT`. The caller holds `workers.lock`."""

    def __enter__(self) -> Watch:
        global _deadline, _watcher_process
        if _watcher_process != os.getpid():
            _watcher_process = os.getpid()
            host.start_thread(_watch)
        native.view(_alarm, ALARM.size)[:] = bytes(ALARM.size)
        self._lap = time.monotonic()
        _deadline = self._lap + settings.current().timeout
        if _armed.locked():
            _armed.release()
        return self

    def __exit__(self, *_: object) -> None:
        global _deadline
        _deadline = None

    def finished(self, stage: str) -> None:
        """Account for a stage that has just run, and raise DeviceLost if it was cut short."""
        if settings.current().profile:
            if not _times:
                host.at_exit(_report)
            before, self._lap = self._lap, time.monotonic()
            _times[stage][0] += 1
            _times[stage][1] += self._lap - before
        if failure := runtime.take_failure():
            raise DeviceLost(failure)
        if native.U32[(_alarm + ALARM.offset("raised")) >> 2]:
            handle = native.U64[(_alarm + ALARM.offset("culprit")) >> 3]
            name = getattr(objects.get(handle), "debug_name", "")
            culprit = (
                f"a shader of pipeline {handle:#x}{f' ({name!r})' if name else ''}" if handle else f"the {stage} stage"
            )
            raise DeviceLost(f"{culprit} was still running after {settings.current().timeout:g} s (PUMICE_TIMEOUT)")


def _report() -> None:
    for stage, (runs, seconds) in _times.items():
        log.error(f"profile: {stage}: {runs} runs, {seconds * 1e3:.1f} ms in all, {seconds / runs * 1e3:.3f} ms each")
