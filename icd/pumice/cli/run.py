"""`pumice run`."""

import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import click

from pumice import settings
from pumice.cli import common
from pumice.testing.install import environment
from pumice.testing.launch import Launch, launching

_SIGNAL_BASE = 128
_POLL_SECONDS = 0.1
_TERMINAL_SIGNALS = (signal.SIGINT, signal.SIGQUIT)
_FORWARDED_SIGNALS = (signal.SIGTERM, signal.SIGHUP, *_TERMINAL_SIGNALS)


@click.command(context_settings=common.TAKES_A_COMMAND)
@click.option("--frames", type=common.FOLDER, metavar="DIR", help="Write each frame that is shown there, as a PNG.")
@click.option("--select", metavar="FRAMES", help="Write only these frames: 7, 10-20, every:5, last, or a list.")
@click.option("--max-frames", metavar="N", help="End the program, with success, once it has shown N frames.")
@click.option("--fixed-fps", metavar="N", help="Put the program on a virtual clock that each present moves by 1/N s.")
@click.option("--scenario", type=common.FILE, metavar="FILE", help="Play this scenario.")
@click.option("--events", type=common.FILE, metavar="FILE", help="Write the event log there.")
@common.direct_option
@common.command_argument
def run(
    frames: Path | None,
    select: str | None,
    max_frames: str | None,
    fixed_fps: str | None,
    scenario: Path | None,
    events: Path | None,
    direct: bool,
    command: Sequence[str],
) -> None:
    """Run CMD on Pumice alone, and pass its exit status on."""
    variables = environment(direct=direct) | _limit("max_frames", max_frames) | _limit("fixed_fps", fixed_fps)
    with launching(variables | _settings(frames, select, scenario, events)) as launch:
        status = _wait_for(command, launch)
        loaded = launch.loaded
    if not loaded:
        raise common.Failure(
            f"{command[0]} never loaded the driver, so nothing ran on Pumice. It may have used another API or its own "
            "copy of a driver, or stopped before using Vulkan; `pumice doctor` checks the install.",
            status or 1,
        )
    sys.exit(status)


def _limit(field: str, value: str | None) -> dict[str, str]:
    try:
        return {} if value is None else settings.checked(field, value, "--" + field.replace("_", "-"))
    except settings.SettingError as error:
        raise common.Failure(str(error)) from None


def _settings(frames: Path | None, select: str | None, scenario: Path | None, events: Path | None) -> dict[str, str]:
    """The flags as variables. Everything is checked before anything is written."""
    inherited = common.check_settings()
    variables = {}
    if source := scenario or inherited.scenario:
        common.load_scenario(source)
        variables["PUMICE_SCENARIO"] = os.path.abspath(source)
    if select is not None:
        common.parse_selection(select)
        if not (frames or inherited.frames):
            raise common.Failure("--select needs --frames")
        variables["PUMICE_FRAME_SELECT"] = select
    if events and source and events.exists() and events.samefile(source):
        raise common.Failure(f"--events would overwrite the scenario {source}")
    if frames:
        variables["PUMICE_FRAMES"] = str(common.prepare_folder(frames))
    if events:
        common.write_file(events, b"")  # the driver appends, since several processes may share the file
        variables["PUMICE_EVENTS"] = str(events.absolute())
    return variables


def _wait_for(command: Sequence[str], launch: Launch) -> int:
    """The command's status, as a shell reports it. Signals sent to this process are passed on to it."""
    from pumice.testing.process import kill_marked, marked

    variables, marker = marked(launch.variables)
    child: subprocess.Popen[bytes] | None = None
    early_signals: list[int] = []

    def forward(number: int, _frame: object) -> None:
        if child is None:
            early_signals.append(number)
        elif number not in _TERMINAL_SIGNALS or not _in_foreground():  # a terminal signals the child by itself
            child.send_signal(number)

    for number in _FORWARDED_SIGNALS:
        if signal.getsignal(number) is not signal.SIG_IGN:  # as under nohup: the child must inherit that
            signal.signal(number, forward)
    try:
        child = subprocess.Popen(command, env=variables, close_fds=False)
    except OSError as error:
        raise common.cannot_start(command[0], error) from None
    for missed in early_signals:
        child.send_signal(missed)
    while variables.get("PUMICE_MAX_FRAMES") and child.poll() is None and not launch.has_lingered():
        with contextlib.suppress(subprocess.TimeoutExpired):
            child.wait(_POLL_SECONDS)
    if launch.finished:
        child.kill()
        kill_marked(marker)
        child.wait()
        return 0
    status = child.wait()
    if status < 0 and -status not in (*_FORWARDED_SIGNALS, signal.SIGPIPE):
        click.echo(f"pumice: {command[0]} was killed by a signal: {signal.strsignal(-status)}", err=True)
    return status if status >= 0 else _SIGNAL_BASE - status


def _in_foreground() -> bool:
    try:
        with open("/dev/tty", "rb") as terminal:
            return os.tcgetpgrp(terminal.fileno()) == os.getpgrp()
    except OSError:
        return False
