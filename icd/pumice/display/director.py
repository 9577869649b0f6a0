"""Plays a scenario: counts calls and frames, and does each event's action when its moment comes."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from pumice import log
from pumice.abi import vk
from pumice.display import commands
from pumice.display.displays import VirtualDisplay
from pumice.display.windows import Window
from pumice.display.world import World

if TYPE_CHECKING:
    from pumice.display.scenario import Event

_WINDOW_ACTIONS: dict[str, Callable[[Window, "Event"], None]] = {
    "resize": lambda window, event: window.resize(event.size or (0, 0)),
    "minimize": lambda window, _: window.minimize(),
    "restore": lambda window, _: window.restore(),
    "rotate": lambda window, event: window.rotate(event.degrees or 0),
    "lose-focus": lambda window, _: window.lose_focus(),
    "gain-focus": lambda window, _: window.gain_focus(),
    "lose-surface": lambda window, _: window.lose_surfaces(),
    "destroy-window": lambda window, _: window.destroy(),
}
_MOVES = ("resize", "minimize", "restore", "rotate")
_DISPLAY_ACTIONS: dict[str, Callable[[VirtualDisplay], None]] = {
    "unplug": VirtualDisplay.unplug,
    "plug": VirtualDisplay.plug,
    "claim-display": VirtualDisplay.claim,
    "release-display": VirtualDisplay.unclaim,
}


def perform(world: World, event: "Event") -> list[Window]:
    """Do a window or display action, and give the windows that it reached."""
    windows = targets(world, event)
    for window in windows:
        _WINDOW_ACTIONS[event.do](window, event)
    if event.do in _DISPLAY_ACTIONS:
        _DISPLAY_ACTIONS[event.do](next(display for display in world.displays if display.name == event.display))
    return windows


def targets(world: World, event: "Event") -> list[Window]:
    if event.do not in _WINDOW_ACTIONS:
        return []
    return [
        window
        for window in world.windows
        if event.window in (None, window.index) and not window.destroyed and (window.movable or event.do not in _MOVES)
    ]


class Cue:
    """An event, and how it has fared."""

    def __init__(self, entry: int, event: "Event") -> None:
        self.entry = entry
        self.event = event
        self.first = event.after_frame or event.nth or 1
        self.came = False
        self.took_effect = False

    def is_due(self, count: int) -> bool:
        every = self.event.every
        return count == self.first or (every is not None and count > self.first and (count - self.first) % every == 0)


class Director:
    """`lose_devices` loses every live device, and says whether there was one. It runs without the world's lock."""

    def __init__(self, world: World, events: Sequence["Event"], lose_devices: Callable[[], bool]) -> None:
        self._world = world
        self._lose_devices = lose_devices
        self._cues = [Cue(entry, event) for entry, event in enumerate(events, 1)]
        self._frame_cues = [cue for cue in self._cues if cue.event.before is None]
        self._call_cues: dict[str, list[Cue]] = {}
        for cue in self._cues:
            if cue.event.before is not None:
                self._call_cues.setdefault(commands.canonical(cue.event.before), []).append(cue)
        self._calls = dict.fromkeys(self._call_cues, 0)

    @property
    def watched_commands(self) -> list[str]:
        return list(self._call_cues)

    def before_call(self, command: str) -> int | None:
        """Count a call, by its canonical name. Gives the result that it must fail with, if any."""
        cues = self._call_cues.get(command)
        if cues is None:
            return None
        with self._world.changed:
            count = self._calls[command] = self._calls[command] + 1
        forced = None
        for cue in cues:
            if cue.is_due(count):
                self._fire(cue)
                if cue.event.result is not None and forced is None:
                    forced = commands.result_code(cue.event.result)
        if forced == vk.ERROR_DEVICE_LOST:
            self._lose_devices()  # or a wait for the work that was refused would never end
        return forced

    def after_frame(self, frame: int) -> None:
        for cue in self._frame_cues:
            if cue.is_due(frame):
                self._fire(cue)

    def report_unfired(self, source: str) -> None:
        """Say which events tested nothing."""
        for cue in self._cues:
            if not cue.took_effect:
                message = f"{cue.event.do} {cue.event.moment()} never fired: {self._excuse(cue)}"
                self._world.events.write("unfired", entry=cue.entry, do=cue.event.do, message=message)
                log.error(f"{source}: event {cue.entry}: {message}")

    def _excuse(self, cue: Cue) -> str:
        if cue.came:
            return f"there was no {'device' if cue.event.do == 'lose-device' else 'window'} for it to act on"
        if cue.event.before is None:
            return f"the number of frames shown was {self._world.events.frame}"
        return f"the number of such calls was {self._calls[commands.canonical(cue.event.before)]}"

    def _fire(self, cue: Cue) -> None:
        event, world = cue.event, self._world
        fields = {"entry": cue.entry, "do": event.do, **event.arguments()}
        if event.before is not None:
            fields["before"] = event.before
        with world.changed:
            if event.do in _WINDOW_ACTIONS:
                fields["windows"] = [window.index for window in targets(world, event)]
            world.events.write("action", **fields)
            windows = perform(world, event)
            if event.before is None:
                for window in windows:
                    window.queued()  # the news comes back with the frame, so the program's next call sees it
            world.changed.notify_all()
        found = self._lose_devices() if event.do == "lose-device" else bool(windows) or event.do not in _WINDOW_ACTIONS
        cue.came = True
        cue.took_effect |= found
