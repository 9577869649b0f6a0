"""Routines with no key, which are the same for every program. They are compiled when the package is built.

They hold no arithmetic that wider vectors would speed up, so one build for the oldest CPU serves all.
"""

from __future__ import annotations

import marshal
import os
from collections.abc import Callable
from functools import cache
from typing import Any, Final

import pumice
from pumice import settings
from pumice.jit import disk, routines
from pumice.jit.routines import Routine

CPU: Final = "x86-64"
_PATH: Final = os.path.join(os.path.dirname(pumice.__file__), "lib", "routines.code")

_compiled: dict[str, bytes] | None = None  # only while the package is being built


@cache
def _payloads() -> dict[str, bytes]:
    """None of them, if the sources have been edited since."""
    try:
        with open(_PATH, "rb") as file:
            version, payloads = marshal.loads(file.read())
    except (OSError, EOFError, ValueError):
        return {}
    return dict(payloads) if version == disk.sources_version() else {}


def routine(name: str, generate: Callable[[], Any]) -> Routine:
    """The named routine, which lasts as long as the process."""
    if _compiled is not None:
        payload = _compiled[name] = routines.compile_payload(name, generate)
    elif settings.current().dump or not (payload := _payloads().get(name, b"")):
        return routines.routine(name, (), generate).pin()
    return Routine(name, *marshal.loads(payload)).pin()


def build(load_all: Callable[[], None]) -> None:
    """Write the package's file of the routines that `load_all` asks for."""
    global _compiled
    _compiled = {}
    load_all()
    with open(f"{_PATH}.new", "wb") as file:
        file.write(marshal.dumps((disk.sources_version(), _compiled)))
    os.replace(f"{_PATH}.new", _PATH)
