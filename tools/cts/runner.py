"""Splits cases into batches and runs them side by side, restarting a batch after a crash or a hang."""

import math
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from tools.cts.cases import group_of
from tools.cts.process import Suite, case_logs, run_cases
from tools.cts.results import Result, RunFolder

PROGRESS_INTERVAL = 20  # seconds


class _Progress:
    def __init__(self, total: int) -> None:
        self._total, self._done, self._failed = total, 0, 0
        self._shown = time.monotonic()
        self._lock = threading.Lock()

    def count(self, result: Result) -> None:
        with self._lock:
            self._done += 1
            self._failed += result.failed
            if time.monotonic() - self._shown >= PROGRESS_INTERVAL:
                self._shown = time.monotonic()
                print(f"cts: {self._done} of {self._total} cases, {self._failed} failed", file=sys.stderr)


def make_batches(cases: Sequence[str], size: int) -> list[list[str]]:
    """A batch stays within one top-level group, since a process pays for setting up every group that it enters."""
    groups: dict[str, list[str]] = {}
    for case in cases:
        groups.setdefault(group_of(case), []).append(case)
    return [members[start : start + size] for members in groups.values() for start in range(0, len(members), size)]


def run_all(suite: Suite, cases: Sequence[str], folder: RunFolder, jobs: int, batch_size: int) -> None:
    """Runs the cases until all have a result, or until the suite is cancelled."""
    progress = _Progress(len(cases))
    batches = make_batches(cases, max(1, min(batch_size, math.ceil(len(cases) / jobs))))
    with ThreadPoolExecutor(jobs) as pool:
        try:
            for future in as_completed(
                pool.submit(_run_batch, suite, each, folder, progress.count) for each in batches
            ):
                future.result()
        finally:
            suite.cancelled.set()


def _run_batch(suite: Suite, cases: Sequence[str], folder: RunFolder, notify: Callable[[Result], None]) -> None:
    remaining = dict.fromkeys(cases)
    while remaining and not suite.cancelled.is_set():
        with tempfile.TemporaryDirectory(prefix="cts-") as scratch:
            failed = []
            for result in run_cases(suite, list(remaining), Path(scratch)):
                del remaining[result.case]
                folder.add(result)
                notify(result)
                if result.failed:
                    failed.append(result.case)
            logs = case_logs(Path(scratch)) if failed else {}
            for case in failed:
                folder.keep_log(case, logs.get(case, ""))
