"""A scenario: the displays that exist, and what happens to a program when.

Each class checks itself when built and puts names into their usual letter case, so a scenario made in Python and one
read from a file obey the same rules.
"""

import difflib
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from pumice.display import commands
from pumice.display.displays import DEFAULT_NAME, DEFAULT_SIZE, MAX_SIDE, Size
from pumice.display.driver import FORMAT_ORDERS, IMAGE_ORDERS, MAX_IMAGES, MISMATCHES, Driver

VERSION = 1
MAX_DISPLAYS = 16
MAX_EVENTS = 10_000
MAX_SWEEP_EVENTS = 100  # that a sweep may add to them
MAX_SECONDS = 3600
MAX_NAME = 64
MAX_COUNT = 2**31 - 1

OWNERS = ("none", "compositor")
ANGLES = (0, 90, 180, 270)

# Each action, with the keys that it needs and then those that it may have.
ACTIONS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "resize": (("size",), ("window",)),
    "minimize": ((), ("window",)),
    "restore": ((), ("window",)),
    "unmap": ((), ("seconds", "window")),
    "map": ((), ("window",)),
    "rotate": (("degrees",), ("window",)),
    "lose-focus": ((), ("window",)),
    "gain-focus": ((), ("window",)),
    "lose-surface": ((), ("window",)),
    "destroy-window": ((), ("window",)),
    "lose-device": ((), ()),
    "fail": (("result",), ()),
    "unplug": (("display",), ()),
    "plug": (("display",), ()),
    "claim-display": (("display",), ()),
    "release-display": (("display",), ()),
    "mark": ((), ()),
}
_ARGUMENTS = ("size", "degrees", "result", "display", "window", "seconds")


class ScenarioError(ValueError):
    """A scenario that cannot be played. The message is one line, fit for a user."""


def quote(value: object) -> str:
    """A user's value, short and on one line."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):
        return "a value too large to show"
    return text if len(text) <= 80 else text[:77] + "..."


def _fold(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().casefold()


def choose(what: str, given: object, names: Collection[str], context: str = "") -> str:
    """The one of `names` that `given` spells, in any letter case."""
    if not isinstance(given, str):
        raise ScenarioError(f"the {what} must be a name in quotes, not {quote(given)}")
    if given in names:
        return given
    folded = {_fold(name): name for name in names}
    wanted = _fold(given)
    if wanted in folded:
        return folded[wanted]
    nearest = difflib.get_close_matches(wanted[:100], folded, n=1, cutoff=0)[0]
    raise ScenarioError(f"unknown {what} {quote(given)}{context}; the nearest valid name is {folded[nearest]!r}")


def _is_whole(value: object, low: int, high: int) -> bool:
    return isinstance(value, int) and not isinstance(value, bool) and low <= value <= high


def _size(value: object, least: int) -> Size:
    if isinstance(value, list | tuple) and len(value) == 2 and all(_is_whole(side, least, MAX_SIDE) for side in value):
        return value[0], value[1]
    raise ScenarioError(f"size must be [width, height], whole numbers from {least} to {MAX_SIDE}, not {quote(value)}")


def _settle(record: object, field: str, value: object) -> None:
    object.__setattr__(record, field, value)


@dataclass(frozen=True)
class Display:
    """A monitor. Its WinRT id is its place in `Scenario.displays`."""

    name: str = DEFAULT_NAME
    size: Size = DEFAULT_SIZE
    owner: str = "none"

    def __post_init__(self) -> None:
        name = self.name.strip() if isinstance(self.name, str) else ""
        if not (0 < len(name) <= MAX_NAME and all(unicodedata.category(letter) not in ("Cc", "Cs") for letter in name)):
            raise ScenarioError(f"name must be 1 to {MAX_NAME} printable characters, not {quote(self.name)}")
        _settle(self, "name", name)
        _settle(self, "size", _size(self.size, 1))
        _settle(self, "owner", choose("owner", self.owner, OWNERS))


@dataclass(frozen=True, kw_only=True)
class Event:
    """One action, and its moment: `after_frame`, or `before` the `nth` call of a command."""

    after_frame: int | None = None
    before: str | None = None
    nth: int | None = None
    every: int | None = None
    do: str
    size: Size | None = None
    degrees: int | None = None
    result: str | None = None
    display: str | None = None
    window: int | None = None
    seconds: float | None = None

    def __post_init__(self) -> None:
        _settle(self, "do", choose("action", self.do, ACTIONS))
        self._check_moment()
        self._check_arguments()

    def _check_moment(self) -> None:
        if (self.after_frame is None) == (self.before is None):
            raise ScenarioError("an event needs either after_frame or before, and not both")
        for key, least in (("after_frame", 1), ("nth", 1), ("every", 1), ("window", 0)):
            value = getattr(self, key)
            if value is not None and not _is_whole(value, least, MAX_COUNT):
                raise ScenarioError(f"{key} must be a whole number from {least} to {MAX_COUNT}, not {quote(value)}")
        if self.before is not None:
            _settle(self, "before", choose("command", self.before, commands.names()))
        elif self.nth is not None:
            raise ScenarioError("nth counts calls, so it goes with before, not with after_frame")

    def _check_arguments(self) -> None:
        needed, optional = ACTIONS[self.do]
        for key in _ARGUMENTS:
            if getattr(self, key) is None:
                if key in needed:
                    raise ScenarioError(f"the action {self.do!r} needs the key {key!r}")
            elif key not in needed + optional:
                raise ScenarioError(f"the action {self.do!r} does not take the key {key!r}")
        if self.size is not None:
            _settle(self, "size", _size(self.size, 0))
        if self.degrees is not None and not (_is_whole(self.degrees, 0, 270) and self.degrees in ANGLES):
            raise ScenarioError(f"degrees must be 0, 90, 180 or 270, not {quote(self.degrees)}")
        if self.seconds is not None and not (type(self.seconds) in (int, float) and 0 < self.seconds <= MAX_SECONDS):
            raise ScenarioError(f"seconds must be a number above 0, up to {MAX_SECONDS}, not {quote(self.seconds)}")
        if self.do == "fail":
            self._check_result()

    def _check_result(self) -> None:
        if self.before is None:
            raise ScenarioError("the action 'fail' goes with before, which names the call that fails")
        allowed = commands.failures(self.before)
        if not allowed:
            raise ScenarioError(f"{self.before} has no result to fail with")
        _settle(self, "result", choose("result", self.result, allowed, f" for {self.before}"))

    def arguments(self) -> dict[str, object]:
        """The keys that qualify the action."""
        return {key: getattr(self, key) for key in _ARGUMENTS if getattr(self, key) is not None}

    def moment(self) -> str:
        """When the event first fires, in words."""
        return f"before call {self.nth or 1} of {self.before}" if self.before else f"after frame {self.after_frame}"


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """With no displays declared there is one, named "main", that takes exclusive swapchains of any size.

    `sweep` names the run of a sweep that the scenario was written for.
    """

    displays: Sequence[Display] = ()
    events: Sequence[Event] = ()
    version: int = VERSION
    driver: Driver = Driver()  # noqa: RUF009 (a tuple)
    sweep: str | None = None

    def __post_init__(self) -> None:
        check_version(self.version)
        _settle(self, "driver", _checked_driver(self.driver))
        for field, kind, limit in (("displays", Display, MAX_DISPLAYS), ("events", Event, event_limit(self.sweep))):
            entries = tuple(getattr(self, field))
            check_count(field, len(entries), limit)
            for entry in entries:
                if not isinstance(entry, kind):
                    raise ScenarioError(f"{field} must hold {kind.__name__} objects, not {quote(entry)}")
            _settle(self, field, entries)
        names: dict[str, str] = {}
        for number, display in enumerate(self.displays, 1):
            if _fold(display.name) in names:
                raise ScenarioError(f"display {number}: the name {display.name!r} is already taken")
            names[_fold(display.name)] = display.name
        known = list(names.values()) or [DEFAULT_NAME]
        _settle(self, "events", tuple(_resolve(number, event, known) for number, event in enumerate(self.events, 1)))


def event_limit(sweep: object) -> int:
    if not (sweep is None or (isinstance(sweep, str) and sweep.isprintable())):
        raise ScenarioError(f"sweep must be the name of a run, in quotes, not {quote(sweep)}")
    return MAX_EVENTS if sweep is None else MAX_EVENTS + MAX_SWEEP_EVENTS


def _checked_driver(driver: object) -> Driver:
    if not isinstance(driver, Driver):
        raise ScenarioError(f"driver must be a Driver, not {quote(driver)}")
    for key, least in (("max_images", 1), ("min_images", 1), ("extra_images", 0)):
        value, most = getattr(driver, key), driver.max_images if key == "min_images" else MAX_IMAGES
        if not (_is_whole(value, least, most) or (key, value) == ("min_images", None)):
            raise ScenarioError(f"driver: {key} must be a whole number from {least} to {most}, not {quote(value)}")
    return driver._replace(
        image_order=choose("image_order", driver.image_order, IMAGE_ORDERS),
        format_order=choose("format_order", driver.format_order, FORMAT_ORDERS),
        mismatch=choose("mismatch", driver.mismatch, MISMATCHES),
    )


def _resolve(number: int, event: Event, displays: list[str]) -> Event:
    if event.display is None:
        return event
    try:
        return Event(**{**vars(event), "display": choose("display", event.display, displays)})
    except ScenarioError as error:
        raise ScenarioError(f"event {number}: {error}") from None


def check_version(version: object) -> None:
    if not isinstance(version, int) or isinstance(version, bool):
        raise ScenarioError(f"version must be a whole number, without quotes, not {quote(version)}")
    if version != VERSION:
        raise ScenarioError(f"version {quote(version)} is not known; this Pumice reads version {VERSION}")


def check_count(what: str, count: int, limit: int) -> None:
    if count > limit:
        raise ScenarioError(f"{count} {what} are more than the limit of {limit}")
