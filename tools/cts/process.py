"""One `deqp-vk` process: gives it cases, and turns what it prints into results, a crash or a hang."""

import contextlib
import os
import re
import select
import signal
import subprocess
import threading
import time
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from tools.common import ToolError
from tools.cts.results import CRASH, HANG, Result

START_UP_ALLOWANCE = 120  # seconds: the suite builds a whole group's cases before it starts the first
KEPT_LINES = 60
LOG_NAME = "log.qpa"
_CASE_LINE = re.compile(r"Test case '(.+)'\.\.")
_STATUS_LINE = re.compile(
    r"  (Pass|Fail|QualityWarning|CompatibilityWarning|NotSupported|ResourceError|InternalError|Waiver|DeviceLost)"
    r" \((.*?)\)?"
)


@dataclass(frozen=True)
class Suite:
    binary: Path
    environment: Mapping[str, str]
    case_timeout: float
    extra_arguments: Sequence[str] = ()
    cancelled: threading.Event = field(default_factory=threading.Event)


def run_cases(suite: Suite, cases: Sequence[str], folder: Path) -> Iterator[Result]:
    """Results until the process ends, crashes, hangs or loses its device. The caller restarts it for the rest."""
    process = _start(suite, cases, folder)
    try:
        yield from _Reader(suite, process).results()
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


def case_logs(folder: Path) -> dict[str, str]:
    """The suite's own log of each case that the last process in `folder` began."""
    sections = (folder / LOG_NAME).read_text(errors="replace").split("#beginTestCaseResult ")[1:]
    return {name.strip(): log for name, _, log in (section.partition("\n") for section in sections)}


def _start(suite: Suite, cases: Sequence[str], folder: Path) -> subprocess.Popen[bytes]:
    (folder / "cases.txt").write_text("".join(f"{case}\n" for case in cases))
    command = [
        str(suite.binary),
        "--deqp-caselist-file=cases.txt",
        f"--deqp-archive-dir={suite.binary.parent}",
        f"--deqp-log-filename={LOG_NAME}",
        "--deqp-log-images=disable",
        "--deqp-log-decompiled-spirv=disable",
        "--deqp-shadercache=disable",
        *suite.extra_arguments,
    ]
    return subprocess.Popen(
        command,
        cwd=folder,
        env=suite.environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        start_new_session=True,
    )


class _Reader:
    def __init__(self, suite: Suite, process: subprocess.Popen[bytes]) -> None:
        self._suite = suite
        self._process = process
        self._case: str | None = None
        self._output: deque[str] = deque(maxlen=KEPT_LINES)
        self._since = time.monotonic()

    def results(self) -> Iterator[Result]:
        started_any = False
        for line in self._lines():
            if match := _CASE_LINE.fullmatch(line):
                self._case, self._since, started_any = match[1], time.monotonic(), True
                self._output.clear()
            elif self._case and (match := _STATUS_LINE.fullmatch(line)):
                result = self._finish(match[1], match[2])
                yield result
                if result.failed and "DEVICE_LOST" in result.message:
                    return  # later cases would share the lost device, and fail for no fault of their own
            elif line:
                self._output.append(line)
        if self._suite.cancelled.is_set():
            return
        if self._case:
            yield self._finish(*self._abnormal_end())
        elif not started_any:
            raise ToolError(f"deqp-vk ran no case ({self._abnormal_end()[1]}):\n" + "\n".join(self._output))

    def _finish(self, status: str, message: str) -> Result:
        assert self._case
        result = Result(self._case, status, message, "\n".join(self._output), round(time.monotonic() - self._since, 3))
        self._case, self._since = None, time.monotonic()
        return result

    def _abnormal_end(self) -> tuple[str, str]:
        try:
            status = self._process.wait(max(self._time_left(), 0))
        except subprocess.TimeoutExpired:
            return HANG, f"no result in {time.monotonic() - self._since:.0f} s"
        return CRASH, f"killed by {signal.Signals(-status).name}" if status < 0 else f"exit status {status}"

    def _time_left(self) -> float:
        limit = self._suite.case_timeout + (0 if self._case else START_UP_ALLOWANCE)
        return self._since + limit - time.monotonic()

    def _lines(self) -> Iterator[str]:
        """Ends when the process closes its output, runs out of time, or the run is cancelled."""
        assert self._process.stdout
        descriptor, partial = self._process.stdout.fileno(), b""
        while self._time_left() > 0 and not self._suite.cancelled.is_set():
            if not select.select([descriptor], [], [], 0.25)[0]:
                continue
            if not (chunk := os.read(descriptor, 1 << 16)):
                return
            *lines, partial = (partial + chunk).split(b"\n")
            yield from (line.decode(errors="replace") for line in lines)
