"""What a check has to say."""

import enum
from typing import NamedTuple


class Level(enum.Enum):
    OK = "ok"
    NOTE = "note"  # Pumice works, but less well than it could
    FAULT = "FAULT"


class Finding(NamedTuple):
    level: Level
    text: str
    remedy: str = ""


def ok(text: str) -> Finding:
    return Finding(Level.OK, text)


def note(text: str, remedy: str = "") -> Finding:
    return Finding(Level.NOTE, text, remedy)


def fault(text: str, remedy: str) -> Finding:
    return Finding(Level.FAULT, text, remedy)
