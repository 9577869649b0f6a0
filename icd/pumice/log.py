"""One-line messages on the process's stderr, filtered by `PUMICE_LOG`."""

import os

from pumice import settings


def enabled(level: int) -> bool:
    try:
        return settings.current().log >= level
    except settings.SettingError:
        return level <= settings.ERROR


def _write(text: str) -> None:
    # One write to the descriptor: lines from several threads stay whole, and a host's sys.stderr stays untouched.
    try:
        os.write(2, text.encode("utf-8", "backslashreplace"))
    except OSError:
        pass


def _line(level: int, message: str) -> None:
    if enabled(level):
        _write(f"pumice: {' '.join(message.splitlines())}\n")


def error(message: str) -> None:
    """Say what went wrong. Shown by default."""
    _line(settings.ERROR, message)


def info(message: str) -> None:
    _line(settings.INFO, message)


def debug(message: str) -> None:
    _line(settings.DEBUG, message)


def trace(cause: BaseException) -> None:
    """Print the traceback of `cause`, if `PUMICE_LOG=debug` asks for it."""
    if enabled(settings.DEBUG):
        import traceback

        _write("".join(traceback.format_exception(cause)))


def exception(context: str, cause: BaseException) -> None:
    """Report an exception that nothing expected: a bug in the driver, or in the program's use of it."""
    hint = "" if enabled(settings.DEBUG) else " (PUMICE_LOG=debug shows where)"
    error(f"{context}: internal error: {type(cause).__name__}: {cause}{hint}")
    trace(cause)
