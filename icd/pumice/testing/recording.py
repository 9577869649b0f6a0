"""What a run leaves behind, its frames and its events, and the checks that every test wants of them."""

import os
import re
import shutil
import tempfile
import weakref
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from pumice.display import records, scenario_file
from pumice.display.records import BrokenRule, Dump, Present, Record, Unfired
from pumice.display.scenario import Scenario

if TYPE_CHECKING:
    from pumice.testing.pictures import Frames

ScenarioSource = Scenario | str | os.PathLike[str] | None
R = TypeVar("R", bound=Record)
_ATTACHMENT = re.compile(r"color\d+|depth|stencil", re.IGNORECASE)


class RunFailed(AssertionError):
    """The program failed, hung, never used Pumice, broke a rule, or never reached an event of its scenario."""


def read_events(path: str | os.PathLike[str]) -> list[Record]:
    """The records of an event log. Raises `ValueError` if the file is not one."""
    return records.read(path)


class RunFolder:
    """Holds one run's frames/, attachments/, events.jsonl and scenario.toml. With no path given, it is temporary."""

    def __init__(self, path: str | os.PathLike[str] | None = None, attachments: bool = False) -> None:
        if path is None:
            path = tempfile.mkdtemp(prefix="pumice-")
            weakref.finalize(self, shutil.rmtree, path, ignore_errors=True)
        self.path = Path(path).absolute()
        self.frames = self.path / "frames"
        self.events = self.path / "events.jsonl"
        self.scenario = self.path / "scenario.toml"
        self.attachments = self.path / "attachments" if attachments else None
        self.earlier_attachments = set(self.attachments.glob("*.png")) if self.attachments else set()
        self.path.mkdir(parents=True, exist_ok=True)
        self.events.write_bytes(b"")

    def attachment_settings(self) -> dict[str, str]:
        return {} if self.attachments is None else {"PUMICE_ATTACHMENTS": str(self.attachments)}

    def settings(self, source: ScenarioSource, select: str) -> dict[str, str]:
        """The variables that make a process play the scenario and record itself here. Empty means unset."""
        if source is not None:
            scenario_file.save(source if isinstance(source, Scenario) else scenario_file.load(source), self.scenario)
        return self.attachment_settings() | {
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
        """RGB arrays of shape (height, width, 3), from every window: of uint8, or uint16 for high dynamic range."""
        return self.frames_of(None)

    def frames_of(self, window: int | None) -> "Frames":
        """The frames of one window. Windows count from 0, in order of creation."""
        from pumice.testing.pictures import Frames

        events = [each for each in self.events if isinstance(each, Present | Dump) and window in (None, each.window)]
        names = {each.file for each in events if each.file}.union(last_drafts(events, self._folder.frames))
        paths = sorted(self._folder.frames / name for name in names)
        return Frames([path for path in paths if path.exists()], self._folder)

    @property
    def attachments(self) -> "Frames":
        """Every attachment of every render pass, in order, as arrays of shape (height, width, channels)."""
        return self.attachments_of(None)

    def attachments_of(self, name: str | None) -> "Frames":
        """One attachment, such as "color0", "depth" or "stencil", from each pass that has it."""
        from pumice.testing.pictures import Frames

        folder = self._folder
        if folder.attachments is None:
            raise ValueError("attachments were not recorded: pass attachments=True")
        if name is not None and not _ATTACHMENT.fullmatch(name):
            raise ValueError(f'an attachment is "color0", "color1" and so on, "depth" or "stencil", not {name!r}')
        paths = sorted(set(folder.attachments.glob("*.png")) - folder.earlier_attachments)
        chosen = [path for path in paths if name is None or name.lower() in path.stem.split("-")]
        return Frames(chosen, folder, "attachment")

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


def last_drafts(events: Sequence[Record], folder: Path) -> list[str]:
    """Each window's last frame, which after a crash no `dump` names: the newest of its drafts that is there."""
    drafts = [(each.pid, each.window, each.draft) for each in events if isinstance(each, Present) and each.draft]
    there = set(os.listdir(folder)) if drafts else ()
    return list({(pid, window): name for pid, window, name in drafts if name in there}.values())


def _names_rule(name: str, vuid: str) -> bool:
    return vuid == name or vuid.endswith(f"-{name}")
