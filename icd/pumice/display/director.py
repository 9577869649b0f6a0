"""Plays a scenario: counts calls and frames, and does each event's action when its moment comes."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from pumice import log
from pumice.abi import host, vk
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
    "unmap": lambda window, _: window.set_mapped(False),
    "map": lambda window, _: window.set_mapped(True),
    "rotate": lambda window, event: window.rotate(event.degrees or 0),
    "lose-focus": lambda window, _: window.lose_focus(),
    "gain-focus": lambda window, _: window.gain_focus(),
    "lose-surface": lambda window, _: window.lose_surfaces(),
    "destroy-window": lambda window, _: window.destroy(),
}
_MOVES = ("resize", "minimize", "restore", "rotate")
_FOR_X = ("unmap", "map")
_DISPLAY_ACTIONS: dict[str, Callable[[VirtualDisplay], None]] = {
    "unplug": VirtualDisplay.unplug,
    "plug": VirtualDisplay.plug,
    "claim-display": VirtualDisplay.claim,
    "release-display": VirtualDisplay.unclaim,
}


def perform(world: World, event: "Event") -> None:
    """Do a window or display action."""
    for window in targets(world, event):
        _WINDOW_ACTIONS[event.do](window, event)
    if event.do in _DISPLAY_ACTIONS:
        _DISPLAY_ACTIONS[event.do](next(display for display in world.displays if display.name == event.display))


def targets(world: World, event: "Event") -> list[Window]:
    if event.do not in _WINDOW_ACTIONS:
        return []
    world.forget_gone_windows()
    return [window for window in world.windows if event.window in (None, window.index) and _takes(window, event.do)]


def _takes(window: Window, action: str) -> bool:
    window.refresh()
    if action in _FOR_X and window.real is None:
        return False
    return not window.destroyed and (window.movable or action not in _MOVES)


class Cue:
    """An event, and how it has fared."""

    def __init__(self, entry: int, event: "Event") -> None:
        self.entry = entry
        self.event = event
        self.first = event.after_frame or event.nth or 1
        self.came = False
        self.took_effect = False
        self.obstacle: str | None = None  # why it cannot be played at all

    @property
    def fails_a_surface(self) -> bool:
        return self.event.result is not None and commands.creates_surface(self.event.before or "")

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

    @property
    def minds_deferral(self) -> bool:
        """Whether an event depends on when, or in what order, surfaces are created."""
        return any(cue.fails_a_surface or cue.event.window is not None for cue in self._cues)

    def surfaces_are_deferred(self, loader: str) -> None:
        """The loader has told the program that its surface exists, and creates it only now, at its first use."""
        cause = f"Vulkan loader {loader} creates a driver's surface at its first use"
        remedy = "use direct mode, or a loader before 1.4.310"
        notices = []
        for cue in self._cues:
            if cue.fails_a_surface:
                cue.obstacle = f"{cause}, too late to fail the program's call; {remedy}"
                notices.append(f"event {cue.entry} cannot be played: {cue.obstacle}")
        if numbered := next((cue for cue in self._cues if cue.event.window is not None), None):
            order = "so windows count in order of first use, not of creation"
            notices.append(f"event {numbered.entry} may reach the wrong window: {cause}, {order}; {remedy}")
        with self._world.changed:
            for message in notices:
                self._world.events.write("notice", message=message)
                log.error(message)

    def before_call(self, command: str) -> int | None:
        """Count a call, by its canonical name. Gives the result that it must fail with, if any."""
        cues = self._call_cues.get(command)
        if cues is None:
            return None
        with self._world.changed:
            count = self._calls[command] = self._calls[command] + 1
        forced = None
        for cue in cues:
            if cue.is_due(count) and cue.obstacle is None:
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
        if cue.obstacle is not None:
            return cue.obstacle
        if cue.came:
            lacking = "device" if cue.event.do == "lose-device" else "X window" if cue.event.do in _FOR_X else "window"
            return f"there was no {lacking} for it to act on"
        if cue.event.before is None:
            return f"the number of frames shown was {self._world.events.frame}"
        return f"the number of such calls was {self._calls[commands.canonical(cue.event.before)]}"

    def _fire(self, cue: Cue) -> None:
        event, world = cue.event, self._world
        fields = {"entry": cue.entry, "do": event.do, **event.arguments()}
        if event.before is not None:
            fields["before"] = event.before
        with world.changed:
            windows = targets(world, event)
            if event.do in _WINDOW_ACTIONS:
                fields["windows"] = [window.index for window in windows]
            world.events.write("action", **fields)
            perform(world, event)
            if event.seconds is not None and windows:
                host.start_thread(lambda: self._map_when_idle(cue, windows))
            if event.before is None:
                for window in windows:
                    window.queued()  # the news comes back with the frame, so the program's next call sees it
            world.changed.notify_all()
        found = self._lose_devices() if event.do == "lose-device" else bool(windows) or event.do not in _WINDOW_ACTIONS
        cue.came = True
        cue.took_effect |= found

    def _map_when_idle(self, cue: Cue, windows: list[Window]) -> None:
        """A program that waits for its window makes no calls, so only real time can end the wait."""
        world = self._world

        def hidden() -> list[Window]:
            return [window for window in windows if not window.mapped and window in world.windows]

        def has_moved_on() -> bool:
            return world.events.frame != frame or not hidden()

        with world.changed:
            while hidden():
                frame = world.events.frame
                if not world.changed.wait_for(has_moved_on, cue.event.seconds):
                    world.events.write("action", entry=cue.entry, do="map", windows=[each.index for each in hidden()])
                    for window in hidden():
                        window.set_mapped(True)
