"""Starting a client on a driver, with a time limit, and an X server for those that want a window."""

import os
import shutil
import signal
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from tools.bench.drivers import Driver
from tools.common import ToolError

GUEST_FOLDER = Path(__file__).parent / "guest"
Command = Sequence[str | Path]


class Trial(NamedTuple):
    """The drivers to compare, and the folder for their logs and pictures."""

    pumice: Driver
    peer: Driver
    output: Path

    @property
    def drivers(self) -> tuple[Driver, Driver]:
        return self.pumice, self.peer

    def folder(self, name: str, driver: Driver) -> Path:
        """A new, empty folder for one run."""
        folder = self.output / name / driver.name
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        return folder


class Finding(NamedTuple):
    name: str
    text: str
    good: bool


@contextmanager
def started(
    command: Command, environment: Mapping[str, str], log: Path, folder: Path | None = None
) -> Iterator[subprocess.Popen[bytes]]:
    """A process that is ended, with its children, on leaving the block."""
    if not shutil.which(command[0]):
        raise ToolError(f"{command[0]} is not installed; docs/clients.md names the package")
    with log.open("wb") as file:
        process = subprocess.Popen(
            command,
            env=environment,
            cwd=folder or log.parent,
            stdin=subprocess.DEVNULL,
            stdout=file,
            stderr=file,
            start_new_session=True,
        )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def failure(command: Command, problem: str, log: Path) -> ToolError:
    last_lines = log.read_text(errors="replace").splitlines()[-12:]
    return ToolError("\n".join([f"{Path(command[0]).name} {problem}. The end of {log}:", *last_lines]))


def run(
    command: Command,
    environment: Mapping[str, str],
    log: Path,
    folder: Path | None = None,
    *,
    seconds: float = 180,
    accepted: Sequence[int] = (0,),
) -> None:
    with started(command, environment, log, folder) as process:
        try:
            status = process.wait(seconds)
        except subprocess.TimeoutExpired:
            raise failure(command, f"did not finish in {seconds:g} s", log) from None
    if status not in accepted:
        raise failure(command, f"exited with status {status}", log)


@contextmanager
def x_server(width: int, height: int) -> Iterator[str]:
    """The DISPLAY of a private Xvfb."""
    if not shutil.which("Xvfb"):
        raise ToolError("Xvfb is not installed; it is in the package xvfb")
    command = ["Xvfb", "-displayfd", "1", "-noreset", "-nolisten", "tcp", "-screen", "0", f"{width}x{height}x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            number = server.stdout.readline().strip() if server.stdout else ""
            if not number:
                raise ToolError("Xvfb did not start")
            yield f":{number}"
        finally:
            server.terminate()
