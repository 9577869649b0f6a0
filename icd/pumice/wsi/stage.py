"""The process's virtual world, with the scenario, event log and frames folder that go with it."""

import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple

from pumice import log, settings
from pumice.abi import boundary, host
from pumice.abi.errors import InitializationFailed
from pumice.device.device import live_devices
from pumice.device.instance import Instance
from pumice.display.driver import Driver
from pumice.display.world import World
from pumice.settings import FrameSelection
from pumice.wsi import ending
from pumice.wsi.clock import VirtualClock

if TYPE_CHECKING:
    from pumice.display.director import Director
    from pumice.display.scenario import Scenario
    from pumice.wsi.frames import FrameWriter
    from pumice.wsi.observer import Observer

_SETTLE_SECONDS = 10.0


class Options(NamedTuple):
    scenario: "Scenario | str | None" = None
    frames: str | None = None
    select: FrameSelection = FrameSelection()
    events: str | None = None
    session: str | None = None
    max_frames: int | None = None
    fixed_fps: float | None = None

    @classmethod
    def from_settings(cls) -> "Options":
        chosen = settings.current()
        files = (chosen.scenario, chosen.frames, chosen.frame_select, chosen.events, chosen.session)
        return cls(*files, chosen.max_frames, chosen.fixed_fps)


class Stage:
    """Raises `InitializationFailed`, with a line for the user, if an option cannot be honoured."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.frames: FrameWriter | None = None
        self.director: Director | None = None
        self.observer: Observer | None = None
        self.unshown = 0  # presents that were accepted, and that a queue has yet to reach
        self.outdated = False  # the options ask for other displays than the world has
        self._instances: set[Instance] = set()
        self._closed = False
        self._clock: VirtualClock | None = None
        scenario = _load(options.scenario)
        self._displays = tuple(scenario.displays if scenario else ())
        self.world = World(self._displays)
        try:
            self._join_session()
            self._begin_run(scenario)
        except InitializationFailed:
            self.world.leave_session()
            raise

    @property
    def in_use(self) -> bool:
        """Whether the program may still hold one of the world's displays or windows."""
        return bool(self._instances or self.world.windows)

    def follow(self, options: Options) -> None:
        """Begin another run in the same world."""
        scenario = _load(options.scenario)
        if options.session != self.options.session or tuple(scenario.displays if scenario else ()) != self._displays:
            self.outdated = True
            log.error("the displays and PUMICE_SESSION stay as they are while an earlier instance uses them")
        self._end_run()
        self.options = options
        try:
            self._begin_run(scenario)
        except InitializationFailed:
            self.options = Options(session=options.session)
            raise

    def adopt(self, instance: Instance) -> None:
        """See to it that an instance's displays and windows are freed with it."""
        if instance not in self._instances:
            self._instances.add(instance)
            instance.on_destroy.append(lambda: self._forget(instance))

    def record_frame(self, window: int, size: tuple[int, int], **fields: object) -> int:
        """Count and log a frame that will be shown, under the lock. Past the limit it gives 0, and is not shown."""
        if self._is_full():
            return 0
        frame = self.world.events.next_frame()
        file = self.frames.plan(frame, window) if self.frames else {}
        self.world.events.write("present", window=window, **fields, shown=True, size=size, **file)
        return frame

    def after_present(self, frames: Sequence[int]) -> None:
        """The end of a call that presented, once those of its frames that are wanted are on disk."""
        if frames and self._clock is not None:
            self._clock.tick()
        for frame in frames:
            if director := self.director:
                director.after_frame(frame)
        if self.options.max_frames is None:
            return
        if self.options.max_frames in frames or ending.has_come():
            try:
                self.close()
            finally:
                ending.end_program()
        if not frames and self._is_full():
            threading.Event().wait()  # the thread that has the last frame is ending the program

    def broken_rule(self, vuid: str, message: str) -> None:
        with self.world.changed:
            self.world.events.broken_rule(vuid, message)

    def wake(self) -> None:
        with self.world.changed:
            self.world.changed.notify_all()

    def windows_closed(self) -> None:
        """Write the last frames of windows that are gone."""
        if self.frames is not None and self.options.select.last:
            with self.world.changed:
                live = {window.index for window in self.world.windows}
            self._write_last_frames(live)

    def settle(self) -> None:
        """Let accepted presents be shown, for as long as they keep coming: a queue may be waiting for the host."""
        with self.world.changed:
            while count := self.unshown:
                if not self.world.changed.wait_for(lambda: self.unshown < count, _SETTLE_SECONDS):
                    return

    def close(self) -> None:
        """End the run: write what is outstanding, and report. Objects that outlive this work on, unrecorded."""
        if not self._closed:
            self._closed = True
            self._end_run()
            with self.world.changed:
                self.world.leave_session()

    def disown(self) -> None:
        """In a forked child, which has neither the parent's threads nor the right to end its run."""
        self._closed = True
        self.frames = self.director = None
        self.world.changed._at_fork_reinit()  # type: ignore[attr-defined]
        self.world.events.close()

    def _is_full(self) -> bool:
        return self.options.max_frames is not None and self.world.events.frame >= self.options.max_frames

    def _join_session(self) -> None:
        if (session := self.options.session) is not None:
            from pumice.display.session import SessionError

            try:
                self.world.join_session(session)
            except SessionError as error:
                raise InitializationFailed(f"PUMICE_SESSION: cannot use the folder {session}: {error}") from None

    def _begin_run(self, scenario: "Scenario | None") -> None:
        events, frames = self.options.events, self.options.frames
        if self.options.max_frames is not None and ending.has_come():
            ending.end_program()
        self._clock = VirtualClock(self.options.fixed_fps) if self.options.fixed_fps else None
        self.world.driver = scenario.driver if scenario else Driver()
        try:
            with self.world.changed:
                self.world.events.begin(events)
        except OSError as error:
            raise InitializationFailed(f"PUMICE_EVENTS: cannot write to {events}: {error.strerror}") from None
        if frames is not None:
            from pumice.wsi.frames import FrameWriter

            try:
                self.frames = FrameWriter(frames, self.options.select)
            except OSError as error:
                self.world.events.close()
                message = f"PUMICE_FRAMES: cannot write to the folder {frames}: {error.strerror}"
                raise InitializationFailed(message) from None
        if scenario and scenario.events:
            from pumice.display import director

            self.director = director.Director(self.world, scenario.events, self._lose_devices)
        if self.director or self.world.events.enabled:
            from pumice.wsi import observer

            self.observer = observer.Observer(self.world, self.director)
            boundary.observe(self.observer)

    def _end_run(self) -> None:
        if self.observer is not None:
            boundary.observe(None)
        self.settle()
        if self.frames is not None:
            self._write_last_frames(set())
            self.frames.close()
        with self.world.changed:
            if self.director is not None:
                source = self.options.scenario
                self.director.report_unfired(source if isinstance(source, str) else "scenario")
            if self.observer is not None:
                self.world.events.write("census", calls=self.observer.census())
            self.world.events.close()
            self.frames = self.director = self.observer = None

    def _write_last_frames(self, live: set[int]) -> None:
        names = frames.finish_last_frames(live) if (frames := self.frames) else {}
        for window, name in names.items():
            with self.world.changed:
                self.world.events.write("dump", window=window, file=name)

    def _forget(self, instance: Instance) -> None:
        with self.world.changed:
            self._instances.discard(instance)
            self.world.forget_instance(instance)
        self.windows_closed()

    def _lose_devices(self) -> bool:
        self.settle()
        devices = list(live_devices())
        for device in devices:
            device.lose("the scenario lost the device")
        return bool(devices)


def _load(source: "Scenario | str | None") -> "Scenario | None":
    if not isinstance(source, str):
        return source
    from pumice.display.scenario import ScenarioError
    from pumice.display.scenario_file import load

    try:
        return load(source)
    except ScenarioError as error:
        raise InitializationFailed(str(error)) from None


_current: Stage | None = None
_pinned = False
_switching = threading.RLock()


def _replace(options: Options | None) -> None:
    global _current
    old, _current = _current, None
    if old is not None:
        old.close()
    if options is not None:
        _current = Stage(options)


def configure() -> None:
    """Follow the settings. While they stay the same so does the run, and counts go on across instances."""
    with _switching:
        if _pinned and _current is not None:
            return
        options = Options.from_settings()
        if _current is not None and _current.in_use:
            if _current.options != options:
                _current.follow(options)
        elif _current is None or _current.outdated or _current.options != options:
            _replace(options)


def current() -> Stage:
    with _switching:
        if _current is None:
            configure()
        assert _current is not None
        return _current


def _pin(options: Options | None) -> None:
    global _pinned
    with _switching:
        _pinned = False
        _replace(options)
        _pinned = options is not None


@contextmanager
def staged(
    scenario: "Scenario | str | os.PathLike[str] | None" = None,
    frames: str | os.PathLike[str] | None = None,
    events: str | os.PathLike[str] | None = None,
    select: FrameSelection | None = None,
    session: str | os.PathLike[str] | None = None,
) -> Iterator[None]:
    """For a Python host: give the driver a fresh world for the length of a block, whatever the environment says."""
    from pumice.abi import remote

    folder, file, shared = (None if path is None else os.path.abspath(path) for path in (frames, events, session))
    source = os.fspath(scenario) if isinstance(scenario, os.PathLike) else scenario
    remote.call(_pin, Options(source, folder, select or FrameSelection(), file, shared))
    try:
        yield
    finally:
        remote.call(_pin, None)


def _settle_at_exit() -> None:
    """Devices allow work in flight only a moment at exit, and another thread's frame may be on its way to disk."""
    if _current is not None and _current.frames is not None:
        _current.settle()


def _close_at_exit() -> None:
    if _current is not None:
        _current.close()


def _start_afresh_in_child() -> None:
    global _current, _pinned, _switching
    inherited, _current, _pinned, _switching = _current, None, False, threading.RLock()
    if inherited is not None:
        inherited.disown()
        if inherited.observer is not None:
            boundary.observe(None)


os.register_at_fork(after_in_child=_start_afresh_in_child)
host.before_exit(_settle_at_exit)
host.at_exit(_close_at_exit)
