"""Reads an event log back as typed records."""

import json
import os
from dataclasses import dataclass, fields
from typing import Any

from pumice.display.displays import Size
from pumice.display.eventlog import VERSION


class EventLogError(ValueError):
    """A file that is not an event log, or not one of a known version."""


@dataclass(frozen=True, kw_only=True)
class Record:
    """What every line has. Lines of kinds with no class of their own are read as this."""

    event: str
    frame: int
    pid: int


@dataclass(frozen=True, kw_only=True)
class Action(Record):
    """A scenario event fired. `windows` lists the windows that a window action reached."""

    entry: int
    do: str
    before: str | None = None
    size: Size | None = None
    degrees: int | None = None
    result: str | None = None
    display: str | None = None
    window: int | None = None
    windows: tuple[int, ...] | None = None
    seconds: float | None = None


@dataclass(frozen=True, kw_only=True)
class Present(Record):
    """One swapchain's part in a present, or a CPU post. If it was shown, `frame` is its own number.

    `draft` is the file that holds it for as long as it is its window's last frame.
    """

    window: int
    result: str
    shown: bool
    swapchain: int | None = None
    image: int | None = None
    size: Size | None = None
    file: str | None = None
    draft: str | None = None


@dataclass(frozen=True, kw_only=True)
class WindowCreated(Record):
    window: int
    kind: str


@dataclass(frozen=True, kw_only=True)
class SwapchainCreated(Record):
    swapchain: int
    window: int
    size: Size
    images: int
    application_controlled: bool


@dataclass(frozen=True, kw_only=True)
class Ownership(Record):
    """A display changed hands."""

    display: str
    owner: str
    cause: str
    swapchain: int | None = None


@dataclass(frozen=True, kw_only=True)
class ErrorResult(Record):
    command: str
    result: str


@dataclass(frozen=True, kw_only=True)
class BrokenRule(Record):
    vuid: str
    message: str


@dataclass(frozen=True, kw_only=True)
class Dump(Record):
    """A frame that was only known to be wanted, as a window's last, after it had been presented."""

    window: int
    file: str


@dataclass(frozen=True, kw_only=True)
class Unfired(Record):
    entry: int
    do: str
    message: str


@dataclass(frozen=True, kw_only=True)
class Notice(Record):
    """Part of the scenario may not mean what its author intended."""

    message: str


@dataclass(frozen=True, kw_only=True)
class Census(Record):
    """How often the process called each command. Written at a normal exit."""

    calls: dict[str, int]


_KINDS: dict[str, type[Record]] = {
    "action": Action,
    "present": Present,
    "window": WindowCreated,
    "swapchain": SwapchainCreated,
    "ownership": Ownership,
    "error": ErrorResult,
    "broken-rule": BrokenRule,
    "dump": Dump,
    "unfired": Unfired,
    "notice": Notice,
    "census": Census,
}


def _record(values: dict[str, Any]) -> Record:
    if values["version"] != VERSION:
        raise ValueError(f"version {values['version']!r} is not known")
    kind = _KINDS.get(values["event"], Record)
    known = {field.name: values[field.name] for field in fields(kind) if field.name in values}
    return kind(**{key: tuple(value) if isinstance(value, list) else value for key, value in known.items()})  # type: ignore[arg-type]


def read(path: str | os.PathLike[str]) -> list[Record]:
    """Every whole line of a log. A last line that a full disk cut short is left out."""
    with open(path, "rb") as file:
        data = file.read()
    lines = data.decode(json.detect_encoding(data), "replace").split("\n")  # a shell may have copied it as UTF-16
    records = []
    for number, line in enumerate(lines, 1):
        try:
            if line.strip():
                records.append(_record(json.loads(line)))
        except (ValueError, KeyError, TypeError) as error:
            if number == len(lines):
                break
            raise EventLogError(f"{os.fspath(path)}: line {number} is not a Pumice event: {error}") from None
    return records
