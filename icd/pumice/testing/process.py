"""Runs a command under a time limit, keeps a bounded amount of its output, and leaves no process of it behind."""

import contextlib
import os
import selectors
import signal
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

OUTPUT_LIMIT = 16 << 20  # bytes of each stream
_POLL_SECONDS = 0.02
_MARKER = "PUMICE_RUN_ID"


@dataclass(frozen=True)
class Ending:
    """`returncode` is negative for a signal, and None if the command was still running and had to be killed."""

    returncode: int | None
    timed_out: bool
    seconds: float
    stdout: str
    stderr: str

    def describe(self) -> str:
        if self.returncode is None:
            return f"was still running after {self.seconds:.1f} s"
        if self.returncode < 0:
            return f"was killed by {signal_name(-self.returncode)}"
        return f"exited with status {self.returncode}"


def signal_name(number: int) -> str:
    try:
        return signal.Signals(number).name
    except ValueError:
        return f"signal {number}"


class _Output:
    """The start and the end of a stream. A program that spins on an error may print without end."""

    def __init__(self, limit: int) -> None:
        self._half = limit // 2
        self._head, self._tail = bytearray(), bytearray()
        self._size = 0

    def add(self, data: bytes) -> None:
        self._size += len(data)
        room = self._half - len(self._head)
        self._head += data[:room]
        self._tail += data[room:]
        del self._tail[: -self._half]

    def text(self) -> str:
        missing = self._size - len(self._head) - len(self._tail)
        gap = f"\n[{missing} bytes left out]\n".encode() if missing else b""
        return (self._head + gap + self._tail).decode(errors="replace")


def supervise(
    command: Sequence[str],
    environment: Mapping[str, str],
    *,
    timeout: float | None,
    cwd: str | os.PathLike[str] | None = None,
    stop_when: Callable[[], bool] = lambda: False,
    output_limit: int = OUTPUT_LIMIT,
) -> Ending:
    """Wait until the command exits, runs out of time, or `stop_when` says so. Raises OSError if it cannot start."""
    (variables, marker), started = marked(environment), time.monotonic()
    stdout, stderr = _Output(output_limit), _Output(output_limit)
    process = subprocess.Popen(
        command,
        env=variables,
        cwd=cwd,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
    )
    with process, selectors.DefaultSelector() as streams:
        try:
            assert process.stdout and process.stderr
            streams.register(process.stdout, selectors.EVENT_READ, stdout)
            streams.register(process.stderr, selectors.EVENT_READ, stderr)
            timed_out = False
            while (returncode := process.poll()) is None and not timed_out and not stop_when():
                _read(streams, _POLL_SECONDS)
                timed_out = timeout is not None and time.monotonic() - started > timeout
            seconds = time.monotonic() - started
        finally:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)
            kill_marked(marker)
        deadline = time.monotonic() + 1
        while _read(streams, 0) and time.monotonic() < deadline:
            pass
    return Ending(returncode, timed_out and returncode is None, seconds, stdout.text(), stderr.text())


def _read(streams: selectors.BaseSelector, wait: float) -> bool:
    ready = streams.select(wait)
    for key, _ in ready:
        if data := os.read(key.fd, 1 << 16):
            key.data.add(data)
        else:
            streams.unregister(key.fileobj)
    return bool(ready)


def marked(environment: Mapping[str, str]) -> tuple[dict[str, str], bytes]:
    """An environment with a new marker, by which a command's descendants are known wherever they go."""
    run_id = os.urandom(12).hex()
    both = environment.get(_MARKER, "") + run_id  # a run inside a run belongs to both
    return {**environment, _MARKER: both}, run_id.encode()


def kill_marked(marker: bytes) -> None:
    killed: set[int] = set()
    while strays := {int(name) for name in os.listdir("/proc") if _carries(name, marker)} - killed:
        for pid in strays:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.kill(pid, signal.SIGKILL)
        killed |= strays


def _carries(name: str, marker: bytes) -> bool:
    if not name.isdecimal():
        return False
    try:
        with open(f"/proc/{name}/environ", "rb") as file:
            return marker in file.read()
    except OSError:
        return False
