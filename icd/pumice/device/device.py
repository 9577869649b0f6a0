"""A logical device: what it was created with, whether it is lost, and the one place where its waits sleep."""

import os
import time
from collections.abc import Callable, Iterable

from pumice import log
from pumice.abi import host
from pumice.abi.errors import DeviceLost, FeatureNotPresent
from pumice.abi.handles import Object
from pumice.device import features
from pumice.device.instance import PhysicalDevice, require_extensions
from pumice.device.queue import Queue

FOREVER = (1 << 64) - 1
_EXIT_GRACE = 2.0  # seconds that work in flight may still take when the process exits
_EXIT_DEADLINE = 5.0  # and then to notice that it was cancelled
_ABORT_INTERVAL = 0.02

_live: list["Device"] = []


def live_devices() -> list["Device"]:
    return list(_live)


class Device(Object):
    def __init__(self, physical_device: PhysicalDevice, extensions: Iterable[str], wanted: Iterable[str]) -> None:
        self.physical_device = physical_device
        self.instance = physical_device.instance
        self.extensions = require_extensions(extensions, physical_device.extensions)
        self.features = frozenset(wanted)
        if missing := self.features - features.SUPPORTED:
            raise FeatureNotPresent(f"not supported: {', '.join(sorted(missing))}")
        self.lost = False
        self.on_lost: list[Callable[[], object]] = []
        self.on_destroy: list[Callable[[], object]] = []
        self._sleepers: set[host.Gate] = set()
        self.queue = Queue(self)
        _live.append(self)

    def check(self) -> None:
        if self.lost:
            raise DeviceLost

    def lose(self, message: str = "") -> None:
        """Lose the device for good. Queued work is dropped, and every wait, now or later, raises DeviceLost."""
        if self.lost:
            return
        if message:
            log.error(f"device lost: {message}")
        self.lost = True
        self.notify()
        for callback in list(self.on_lost):
            callback()

    def notify(self) -> None:
        """Make every wait look at its condition again."""
        sleepers = self._sleepers
        while sleepers:
            try:
                sleepers.pop().open()
            except KeyError:  # another thread took the last one
                return

    def wait(self, ready: Callable[[], object], timeout_ns: int = FOREVER) -> bool:
        """Sleep until `ready()`, which is false if the time ran out first."""
        done = self.sleep_until(lambda: self.lost or ready(), timeout_ns / 1e9)
        self.check()
        return done

    def sleep_until(self, ready: Callable[[], object], seconds: float) -> bool:
        """Like `wait`, but indifferent to device loss."""
        deadline = time.monotonic() + seconds
        while not ready():
            remaining = deadline - time.monotonic()
            if remaining <= 0:
                return False
            gate = host.Gate()
            self._sleepers.add(gate)
            try:
                if not ready():  # a change between the first look and joining the sleepers would go unnoticed
                    gate.wait(remaining)
            finally:
                self._sleepers.discard(gate)
        return True

    def destroy(self) -> None:
        self.queue.stop()
        while self.on_destroy:
            self.on_destroy.pop()()
        if self in _live:
            _live.remove(self)


def _come_to_rest() -> bool:
    for device in live_devices():
        if not device.queue.drain(_EXIT_GRACE):
            device.lose()
            deadline = time.monotonic() + _EXIT_DEADLINE
            while not device.queue.drain(_ABORT_INTERVAL) and time.monotonic() < deadline:
                from pumice.render import watchdog

                watchdog.abort()  # again and again: the command buffer may go on to another job
    return not any(device.lost for device in live_devices())


def _forget_inherited_devices() -> None:
    """A forked child has none of its parent's threads, so a wait on one of these devices could never end."""
    while _live:
        device = _live.pop()
        device.lost = True
        device.queue.forget_thread()


host.before_exit(_come_to_rest)
os.register_at_fork(after_in_child=_forget_inherited_devices)
