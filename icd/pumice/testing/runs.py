"""The two ways to record: run a command, or capture the Vulkan calls of this process."""

import ctypes
import os
import shlex
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from pumice import settings
from pumice.display import scenario_file
from pumice.display.records import Census, Notice
from pumice.display.scenario import Scenario
from pumice.testing.install import DIRECT_LIBRARY, DRIVER_VARIABLES, RIVAL_VARIABLES, environment, has_loader
from pumice.testing.launch import launching
from pumice.testing.process import Ending, supervise
from pumice.testing.recording import Recording, RunFailed, RunFolder, ScenarioSource

DEFAULT_TIMEOUT = 120.0
_QUOTED_LINES = 20

Path = str | os.PathLike[str]


class Run(Recording):
    """The recording of a command, with its exit status and output."""

    returncode: int | None
    stdout: str
    stderr: str

    def __init__(self, folder: RunFolder, ending: Ending) -> None:
        super().__init__(folder)
        self.returncode = ending.returncode
        self.stdout = ending.stdout
        self.stderr = ending.stderr


def run(
    command: Path | Sequence[Path],
    scenario: ScenarioSource = None,
    *,
    select: str = "all",
    expect_rules: Collection[str] = (),
    check: bool = True,
    timeout: float | None = DEFAULT_TIMEOUT,
    direct: bool = False,
    env: Mapping[str, str] | None = None,
    cwd: Path | None = None,
    folder: Path | None = None,
    max_frames: int | None = None,
    fixed_fps: float | None = None,
    attachments: bool = False,
) -> Run:
    """Run a command on Pumice alone, and return its frames and events.

    Raises `RunFailed` if it hangs, never loads the driver, breaks a rule that is not in `expect_rules`, or does not
    reach an event of the scenario; and, with `check`, if it exits with an error. `env` adds to the environment.
    """
    __tracebackhide__ = True
    words = _words(command)
    _parse_selection(select)
    variables = environment({**os.environ, **(env or {})}, direct=direct)
    for name, value in (("max_frames", max_frames), ("fixed_fps", fixed_fps)):
        variables |= {} if value is None else settings.checked(name, value, name)
    files = RunFolder(folder, attachments)
    with launching(variables | files.settings(scenario, select)) as launch:
        ending = supervise(words, launch.variables, timeout=timeout, cwd=cwd, stop_when=launch.has_lingered)
        if launch.finished:
            ending = replace(ending, returncode=0, timed_out=False)
    result = Run(files, ending)
    _pass_on_notices(result)
    complaints = result.complaints(expect_rules) if result.events else ["never loaded Pumice"]
    if ending.timed_out or (check and ending.returncode):
        complaints.insert(0, ending.describe())
    if complaints:
        raise RunFailed(_explain(shlex.join(words), complaints, ending.stderr, folder))
    return result


@contextmanager
def capture(
    scenario: ScenarioSource = None,
    *,
    select: str = "all",
    expect_rules: Collection[str] = (),
    folder: Path | None = None,
    attachments: bool = False,
) -> Iterator[Recording]:
    """Play a scenario on the Vulkan calls that this process makes in a block. The recording is whole after it.

    An instance created in the block finds Pumice alone. Raises `RunFailed` as `run` does.
    """
    __tracebackhide__ = True
    from pumice.wsi.stage import staged

    if scenario is not None and not isinstance(scenario, Scenario):
        scenario = scenario_file.load(scenario)
    files = RunFolder(folder, attachments)
    recording = Recording(files)
    with (
        only_pumice(),
        _driver_settings(files.attachment_settings()),
        staged(scenario, files.frames, files.events, _parse_selection(select)),
    ):
        yield recording
    _pass_on_notices(recording)
    complaints = recording.complaints(expect_rules)
    if not any(census.calls for census in recording.events_of(Census)):
        complaints = ["made no call to Pumice (is its Vulkan instance older than the block, and on another driver?)"]
    if complaints:
        raise RunFailed(_explain("the block", complaints, "", folder))


@contextmanager
def only_pumice() -> Iterator[None]:
    """Point the loader at Pumice alone, in this process and its children, for the length of a block."""
    if not has_loader():
        ctypes.CDLL(DIRECT_LIBRARY)  # whoever asks for libvulkan.so.1 by name from now on is given this one
    wanted = environment({})
    with _variables({name: wanted.get(name) for name in (*DRIVER_VARIABLES, *RIVAL_VARIABLES)}):
        yield


@contextmanager
def _driver_settings(values: Mapping[str, str]) -> Iterator[None]:
    """Settings for a block, which reach even the instances that are older than it."""
    from pumice.abi import native, remote

    with ExitStack() as stack:
        if values:
            stack.callback(remote.call, settings.reload, native.getenv)
            stack.enter_context(_variables(values))
            remote.call(settings.reload, native.getenv)
        yield


@contextmanager
def _variables(values: Mapping[str, str | None]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    _set_variables(values)
    try:
        yield
    finally:
        _set_variables(before)


def _set_variables(values: Mapping[str, str | None]) -> None:
    for name, value in values.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


def _pass_on_notices(recording: Recording) -> None:
    for message in dict.fromkeys(notice.message for notice in recording.events_of(Notice)):
        warnings.warn(message, stacklevel=3)


def _words(command: Path | Sequence[Path]) -> list[str]:
    """A string is split as a shell would split it, but no shell runs."""
    if isinstance(command, str):
        command = shlex.split(command)
    words = [os.fspath(command)] if isinstance(command, os.PathLike) else [os.fspath(word) for word in command]
    if not words:
        raise ValueError("the command is empty")
    return words


def _parse_selection(select: str) -> settings.FrameSelection:
    try:
        return settings.parse_frame_selection(select)
    except ValueError as error:
        raise ValueError(f"select={select!r} is not valid: expected {error}") from None


def _explain(subject: str, complaints: Sequence[str], stderr: str, folder: Path | None) -> str:
    lines = [f"{subject} {complaint}" for complaint in complaints]
    if stderr:
        lines += ["The end of its stderr:", *(f"    {line}" for line in stderr.splitlines()[-_QUOTED_LINES:])]
    if folder is not None:
        lines.append(f"Its frames and events are in {os.fspath(folder)}")
    return "\n".join(lines)
