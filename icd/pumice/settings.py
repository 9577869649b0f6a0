"""Every `PUMICE_*` environment variable, parsed in one place."""

import os
import resource
from collections.abc import Callable
from typing import NamedTuple

MAX_THREADS = 256
MAX_FRAMES = 2**31 - 1
LEAST_FPS, MOST_FPS = 0.001, 100_000
DEFAULT_TIMEOUT = 60.0
RELEASES = ("0.1.0",)  # each has a record in device/releases/
QUIET, ERROR, INFO, DEBUG = range(4)

_LOG_LEVELS = {"off": QUIET, "0": ERROR, "error": ERROR, "info": INFO, "debug": DEBUG, "1": DEBUG}
_SWITCHES = {"1": True, "on": True, "true": True, "yes": True, "0": False, "off": False, "false": False, "no": False}
_FOREVER = 1 << 62
_SPACE_FOR_A_THREAD = 256 << 20  # under `ulimit -v`: its stack and working memory are a small part of this


class SettingError(ValueError):
    """A variable holds a value that means nothing. The message is one line, fit for a user."""


class FrameSelection(NamedTuple):
    """Which frames to dump. Frames count from 1; `last` asks for the final one, whatever its number."""

    ranges: tuple[range, ...] = (range(1, _FOREVER),)
    last: bool = False

    def wants(self, number: int) -> bool:
        return any(number in numbers for numbers in self.ranges)


class Settings(NamedTuple):
    """The parsed variables. Paths are absolute, so a host may change folder later; None means unset or off."""

    frames: str | None = None
    frame_select: FrameSelection = FrameSelection()
    max_frames: int | None = None
    fixed_fps: float | None = None
    attachments: str | None = None
    scenario: str | None = None
    events: str | None = None
    session: str | None = None
    threads: int = 1
    cpu: str | None = None
    cache: str | None = None
    timeout: float = DEFAULT_TIMEOUT  # seconds; infinity when switched off
    log: int = ERROR
    dump: str | None = None
    profile: bool = False
    release: str | None = None


def variable_name(field: str) -> str:
    return "PUMICE_" + field.upper()


def parse_frame_selection(text: str) -> FrameSelection:
    """Read a comma-separated list of `7`, `10-20`, `10-`, `every:5`, `10-100:5`, `last` and `all`."""
    ranges = []
    last = False
    try:
        for item in text.lower().replace(" ", "").split(","):
            span, colon, step_text = item.partition(":")
            step = int(step_text) if colon else 1
            if item == "last":
                last = True
                continue
            if item == "all" or (span == "every" and colon):
                first, final = step, _FOREVER
            else:
                low, dash, high = span.partition("-")
                first = int(low)
                final = (int(high) if high else _FOREVER) if dash else first
            if step < 1 or not 1 <= first <= final:
                raise ValueError
            ranges.append(range(first, final + 1, step))
    except ValueError:
        raise ValueError("frame numbers from 1, such as 7, 10-20, 10-, every:5, 10-100:5 or last") from None
    return FrameSelection(tuple(ranges), last)


def _count(text: str, most: int) -> int:
    digits = text.strip()
    if not (digits.isdecimal() and len(digits) < 20 and 1 <= int(digits) <= most):
        raise ValueError(f"a whole number from 1 to {most}")
    return int(digits)


def _rate(text: str) -> float:
    try:
        if LEAST_FPS <= float(text) <= MOST_FPS:
            return float(text)
    except ValueError:
        pass
    raise ValueError(f"a number from {LEAST_FPS} to {MOST_FPS}")


def _timeout(text: str) -> float:
    try:
        seconds = 0.0 if text.strip().lower() == "off" else float(text)
    except ValueError:
        seconds = -1.0
    if not seconds >= 0:
        raise ValueError("a number of seconds, or off")
    return seconds or float("inf")


def _cpu(text: str) -> str | None:
    name = text.strip().lower()
    if not (name.isascii() and name.replace("-", "").replace("_", "").replace(".", "").isalnum()):
        raise ValueError("an LLVM CPU name such as haswell")
    return None if name in ("native", "host") else name


def _cache(text: str) -> str | None:
    return None if text.strip().lower() == "off" else os.path.abspath(text)


def _log_level(text: str) -> int:
    if (level := _LOG_LEVELS.get(text.strip().lower())) is None:
        raise ValueError("off, error, info or debug")
    return level


def _switch(text: str) -> bool:
    if (state := _SWITCHES.get(text.strip().lower())) is None:
        raise ValueError("1 or 0")
    return state


def _release(text: str) -> str:
    if (version := text.strip().lower().removeprefix("v")) not in RELEASES:
        raise ValueError(f"the version of a release: {', '.join(RELEASES)}")
    return version


_PARSERS: dict[str, Callable[[str], object]] = {
    "frame_select": parse_frame_selection,
    "max_frames": lambda text: _count(text, MAX_FRAMES),
    "fixed_fps": _rate,
    "threads": lambda text: _count(text, MAX_THREADS),
    "cpu": _cpu,
    "cache": _cache,
    "timeout": _timeout,
    "log": _log_level,
    "profile": _switch,
    "release": _release,
}


def checked(field: str, value: object, name: str) -> dict[str, str]:
    """The variable that gives a setting this value. `name` is what the user called it."""
    try:
        _PARSERS[field](str(value))
    except ValueError as error:
        raise SettingError(f"{name} {str(value)[:80]!r} is not valid: expected {error}") from None
    return {variable_name(field): str(value)}


def _default_threads() -> int:
    space = resource.getrlimit(resource.RLIMIT_AS)[0]
    most = MAX_THREADS if space == resource.RLIM_INFINITY else max(space // _SPACE_FOR_A_THREAD, 1)
    return min(len(os.sched_getaffinity(0)), most, MAX_THREADS)


def _default_cache(getenv: Callable[[str], str | None]) -> str | None:
    base, home = getenv("XDG_CACHE_HOME") or "", getenv("HOME") or ""
    if os.path.isabs(base):
        return os.path.join(base, "pumice")
    return os.path.join(home, ".cache", "pumice") if os.path.isabs(home) else None


def parse(getenv: Callable[[str], str | None], known: dict[tuple[str, str], object] | None = None) -> Settings:
    """Read the settings through `getenv`. An empty variable counts as unset. `known` remembers what a text meant."""
    known = {} if known is None else known
    values: dict[str, object] = {
        "threads": _default_threads(),
        "cache": _default_cache(getenv),
    }
    for field in Settings._fields:
        if text := getenv(variable_name(field)):
            try:
                if (field, text) not in known:
                    known[field, text] = _PARSERS.get(field, os.path.abspath)(text)
                values[field] = known[field, text]
            except ValueError as error:
                raise SettingError(f"{variable_name(field)}={text[:80]!r} is not valid: expected {error}") from None
    return Settings(**values)  # type: ignore[arg-type]


_current: Settings | None = None
_followers: list[Callable[[Settings], None]] = []


def follow(follower: Callable[[Settings], None]) -> None:
    """Have it called with the settings now, and whenever they are read again."""
    follower(current())
    _followers.append(follower)


_known: dict[tuple[str, str], object] = {}


def reload(getenv: Callable[[str], str | None] = os.environ.get, *, keep_paths: bool = False) -> Settings:
    """Read the settings afresh, as the driver does at each vkCreateInstance, from the host's environment.

    With `keep_paths`, a relative path that was read before still means what it did then.
    """
    global _current
    if not keep_paths:
        _known.clear()
    _current = parse(getenv, _known)
    for follower in _followers:
        follower(_current)
    return _current


def current() -> Settings:
    return _current or reload()
