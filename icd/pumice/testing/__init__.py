"""Rendering tests in Python: run a program under a scenario, look at its frames and events, compare with goldens.

Names are imported on first use, because pytest loads this package in every suite, for its plugin.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pumice.display.driver import Driver
    from pumice.display.records import (
        Action,
        BrokenRule,
        Census,
        Dump,
        ErrorResult,
        Notice,
        Ownership,
        Present,
        Record,
        SwapchainCreated,
        Unfired,
        WindowCreated,
    )
    from pumice.display.scenario import Display, Event, Scenario, ScenarioError
    from pumice.testing.golden import GoldenMismatch, assert_golden
    from pumice.testing.install import environment
    from pumice.testing.recording import Recording, RunFailed, read_events
    from pumice.testing.runs import Run, capture, run

__all__ = [
    "Action",
    "BrokenRule",
    "Census",
    "Display",
    "Driver",
    "Dump",
    "ErrorResult",
    "Event",
    "GoldenMismatch",
    "Notice",
    "Ownership",
    "Present",
    "Record",
    "Recording",
    "Run",
    "RunFailed",
    "Scenario",
    "ScenarioError",
    "SwapchainCreated",
    "Unfired",
    "WindowCreated",
    "assert_golden",
    "capture",
    "environment",
    "read_events",
    "run",
]

_MODULES = ("display.scenario", "display.records", "testing.recording", "testing.runs", "testing.golden")


def __getattr__(name: str) -> object:
    if name in __all__:
        for module in _MODULES:
            if value := getattr(import_module(f"pumice.{module}"), name, None):
                return value
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
