"""What the subcommands share: their error, and the checking of their input."""

import os
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import click

from pumice import settings

if TYPE_CHECKING:
    from pumice.display.scenario import Scenario

BAD_INPUT = 2
CANNOT_EXECUTE, NOT_FOUND = 126, 127  # as a shell reports them

# Everything from the first word of CMD on is CMD's own, with or without `--`.
TAKES_A_COMMAND = {"allow_interspersed_args": False}
FILE = click.Path(dir_okay=False, path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)

command_argument = click.argument("command", metavar="-- CMD...", nargs=-1, required=True, type=click.UNPROCESSED)
direct_option = click.option(
    "--direct", is_flag=True, help="Put Pumice's own libvulkan and libandroid on the library path."
)


class Failure(click.ClickException):
    """Ends the command with one line on stderr."""

    def __init__(self, message: str, status: int = BAD_INPUT) -> None:
        super().__init__(message)
        self.exit_code = status  # type: ignore[misc]

    def show(self, file: IO[Any] | None = None) -> None:
        click.echo(f"pumice: {self.message}", err=True)


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def cannot_start(program: str, error: OSError) -> Failure:
    status = NOT_FOUND if isinstance(error, FileNotFoundError) else CANNOT_EXECUTE
    return Failure(f"cannot run {program}: {error.strerror}", status)


def load_scenario(path: str | Path) -> "Scenario":
    from pumice.display.scenario import ScenarioError
    from pumice.display.scenario_file import load

    try:
        return load(path)
    except ScenarioError as error:
        raise Failure(str(error)) from None


def parse_selection(text: str) -> settings.FrameSelection:
    try:
        return settings.parse_frame_selection(text)
    except ValueError as error:
        raise Failure(f"--select {text!r} is not valid: expected {error}") from None


def check_settings() -> settings.Settings:
    try:
        return settings.parse(os.environ.get)
    except settings.SettingError as error:
        raise Failure(str(error)) from None


def prepare_folder(folder: Path) -> Path:
    """Make a folder, and refuse it now if it cannot be written to."""
    import tempfile

    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise Failure(f"cannot write to the folder {folder}: {error.strerror}") from None
    return folder.absolute()


def write_file(path: Path, data: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
    except OSError as error:
        raise Failure(f"cannot write to {path}: {error.strerror}") from None
