"""Stops a job that runs too long, and times the stages of those that do not."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from typing import Final

from pumice import jit, log, settings
from pumice.abi import host
from pumice.abi.handles import objects
from pumice.jit import I32, I64, Record, Value, lookup, threads, when
from pumice.render.jobs import workers
from pumice.shader import resources
from pumice.shader.texture import runtime

_LOOK_SECONDS: Final = 0.2


class Stage(IntEnum):
    GEOMETRY = 0
    TILES = 1
    COMPUTE = 2
    TRANSFER = 3


ALARM: Final = jit.Shared(__name__, "ALARM", resources.ALARM)
WATCH: Final = jit.Shared(
    __name__,
    "WATCH",
    Record(
        jobs=I64,  # counts starts and ends, so it is odd while one runs
        device=I64,
        profiles=I32,
        lap=I64,
        runs=(I64, len(Stage)),
        nanoseconds=(I64, len(Stage)),
    ),
)

jit.export(resources.ALARM_SYMBOL, ALARM.address)
runtime.prepare()


def alarm_raised() -> Value:
    return jit.load_acquire(I32, ALARM().address_of("raised")) != 0


def abort(device: int) -> None:
    """Stop the running job, if there is one and it is that device's, which is then lost."""
    if WATCH["jobs"] % 2 and WATCH["device"] == device:
        ALARM["raised"] = 1


class Watcher:
    """Bounds each pass and dispatch by `PUMICE_TIMEOUT`, if some thread keeps calling `look`."""

    def __init__(self) -> None:
        self._job = 0
        self._seconds = 0.0
        self._looked = time.monotonic()

    @property
    def interval(self) -> float:
        return min(_LOOK_SECONDS, settings.current().timeout / 4)

    def look(self) -> None:
        before, self._looked = self._looked, time.monotonic()
        if WATCH["jobs"] != self._job:
            self._job, self._seconds = WATCH["jobs"], 0.0
            return
        # A look that comes very late shows that the process was stopped, and that time does not count.
        self._seconds += min(self._looked - before, 2 * self.interval)
        if self._seconds > settings.current().timeout:
            abort(WATCH["device"])


@contextmanager
def watched(device: Value) -> Iterator[None]:
    """Run the body as one job, with the threads and the workspace. It must not return."""
    with workers.exclusively():
        watch = WATCH()
        ALARM().assign(raised=0, culprit=0)
        watch.assign(device=device, jobs=watch.jobs + 1 | 1)
        with when(watch.profiles != 0, likely=False):
            watch.set("lap", threads.nanoseconds())
        yield
        watch.set("jobs", watch.jobs + 1)


def lose(device: int, message: str) -> None:
    """The device may be 0, for work of the driver's own."""
    if owner := objects.get(device):
        owner.lose(message)
    else:
        log.error(message)


@jit.callback
def _give_up(device: int, stage: int) -> None:
    handle = ALARM["culprit"]
    name = getattr(objects.get(handle), "debug_name", "")
    culprit = f"the {Stage(stage).name.lower()} stage"
    if handle:
        culprit = f"a shader of pipeline {handle:#x}{f' ({name!r})' if name else ''}"
    late = f"{culprit} was still running after {settings.current().timeout:g} s (PUMICE_TIMEOUT)"
    lose(device, lookup.take_failure() or late)


def failed(device: Value, stage: Stage) -> Value:
    """Account for a stage that has just run, and give whether it went wrong, in which case the device is lost."""
    wrong = lookup.TROUBLE().failed != 0
    if stage is not Stage.TRANSFER:
        wrong |= alarm_raised()
        watch = WATCH()
        with when(watch.profiles != 0, likely=False):
            now = threads.nanoseconds()
            watch.set("runs", watch.item("runs", stage) + 1, stage)
            watch.set("nanoseconds", watch.item("nanoseconds", stage) + now - watch.lap, stage)
            watch.set("lap", now)
    with when(wrong, likely=False):
        _give_up(device, stage)
    return wrong


def profile() -> None:
    """Time the stages from now on, and report at exit."""
    if not WATCH["profiles"]:
        WATCH["profiles"] = 1
        host.at_exit(_report)


def _report() -> None:
    for stage, runs, spent in zip(Stage, WATCH.items_of("runs"), WATCH.items_of("nanoseconds"), strict=True):
        if runs:
            times = f"{spent / 1e6:.1f} ms in all, {spent / runs / 1e6:.3f} ms each"
            log.error(f"profile: {stage.name.lower()}: {runs} runs, {times}")
