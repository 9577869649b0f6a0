"""What a run leaves behind, its frames and its events, and the checks that every test wants of them."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from pumice.display import records, scenario_file
from pumice.display.records import BrokenRule, Dump, Present, Record, Unfired
from pumice.display.scenario import Scenario

if TYPE_CHECKING:
    from pumice.testing.pictures import Frames

ScenarioSource = Scenario | str | os.PathLike[str] | None
R = TypeVar("R", bound=Record)


class RunFailed(AssertionError):
    """The program failed, hung, never used Pumice, broke a rule, or never reached an event of its scenario."""


class RunFolder:
    """Holds one run's frames/, events.jsonl and scenario.toml. With no path given, it is temporary."""

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        if path is None:
            path = tempfile.mkdtemp(prefix="pumice-")
            weakref.finalize(self, shutil.rmtree, path, ignore_errors=True)
        self.path = Path(path).absolute()
        self.frames = self.path / "frames"
        self.events = self.path / "events.jsonl"
        self.scenario = self.path / "scenario.toml"
        self.path.mkdir(parents=True, exist_ok=True)
        self.events.write_bytes(b"")

    def settings(self, source: ScenarioSource, select: str) -> dict[str, str]:
        """The variables that make a process play the scenario and record itself here. Empty means unset."""
        if source is not None:
            scenario_file.save(source if isinstance(source, Scenario) else scenario_file.load(source), self.scenario)
        return {
            "PUMICE_SCENARIO": "" if source is None else str(self.scenario),
            "PUMICE_FRAMES": str(self.frames),
            "PUMICE_FRAME_SELECT": select,
            "PUMICE_EVENTS": str(self.events),
        }


class Recording:
    """The frames and events of a run."""

    def __init__(self, folder: RunFolder) -> None:
        self._folder = folder

    @property
    def folder(self) -> Path:
        return self._folder.path

    @property
    def events(self) -> list[Record]:
        return records.read(self._folder.events)

    def events_of(self, kind: type[R]) -> list[R]:
        return [event for event in self.events if isinstance(event, kind)]

    @property
    def frames(self) -> "Frames":
        """RGB arrays of shape (height, width, 3), from every window."""
        return self.frames_of(None)

    def frames_of(self, window: int | None) -> "Frames":
        """The frames of one window. Windows count from 0, in order of creation."""
        from pumice.testing.pictures import Frames

        dumps = (event for event in self.events if isinstance(event, Present | Dump))
        paths = {self._folder.frames / each.file for each in dumps if each.file and window in (None, each.window)}
        return Frames(sorted(path for path in paths if path.exists()), self._folder)

    def complaints(self, expected_rules: Collection[str]) -> list[str]:
        """What should fail a test. A rule is named by its VUID, or by the end of it, such as its number."""
        names = [expected_rules] if isinstance(expected_rules, str) else list(expected_rules)
        broken = {rule.vuid: rule.message for rule in self.events_of(BrokenRule)}
        found = [
            f"broke {vuid}: {message}"
            for vuid, message in broken.items()
            if not any(_names_rule(name, vuid) for name in names)
        ]
        found += [
            f"was expected to break {name}, and did not"
            for name in names
            if not any(_names_rule(name, vuid) for vuid in broken)
        ]
        return found + self._unplayed_events()

    def _unplayed_events(self) -> list[str]:
        """With several processes, an event has been played if any one of them played it."""
        processes = {event.pid for event in self.events_of(records.Census)}
        reports: dict[int, list[Unfired]] = {}
        for event in self.events_of(Unfired):
            reports.setdefault(event.entry, []).append(event)
        unplayed = (group[0] for group in reports.values() if {each.pid for each in group} >= processes)
        return [f"did not reach event {event.entry} of its scenario: {event.message}" for event in unplayed]


def _names_rule(name: str, vuid: str) -> bool:
    return vuid == name or vuid.endswith(f"-{name}")
