"""The one Python thread that looks over running queues: for jobs that take too long, and objects that can now go."""

from __future__ import annotations

import os
import time

from pumice.abi import host
from pumice.jit import Stored
from pumice.render.jobs import watchdog
from pumice.stream import handles

_lock = host.process_lock()
_running = False


def _supervise() -> None:
    global _running
    watcher = watchdog.Watcher()
    while True:
        time.sleep(watcher.interval)
        watcher.look()
        handles.sweep()
        with _lock:
            if not handles.queues:
                _running = False
                return


def watch(queue: Stored) -> None:
    global _running
    with _lock:
        if not _running:
            host.start_thread(_supervise)
            _running = True
        handles.queues.append(queue)


def forget(queue: Stored) -> None:
    with _lock:
        handles.queues.remove(queue)


def _start_afresh() -> None:
    global _running
    _running = False
    handles.queues.clear()


os.register_at_fork(after_in_child=_start_afresh)
