"""A logical device: what it was created with, and whether it is lost."""

import os
from collections.abc import Callable, Iterable, Sequence

from pumice import log, settings
from pumice.abi import host
from pumice.abi.errors import DeviceLost, FeatureNotPresent
from pumice.abi.handles import Object, register_dispatchable
from pumice.device.instance import PhysicalDevice, require_extensions
from pumice.device.queue import Queue
from pumice.jit import Stored, lookup
from pumice.render.jobs import watchdog, workers
from pumice.render.layouts import OFFERED
from pumice.render.passes import Target
from pumice.stream.rendering import DUMPS
from pumice.stream.waiting import DISPATCHABLE, FOREVER

_EXIT_GRACE = 2.0  # seconds that work in flight may still take when the process exits

_live: list["Device"] = []


def live_devices() -> list["Device"]:
    return list(_live)


class Device(Object):
    def __init__(self, physical_device: PhysicalDevice, extensions: Iterable[str], wanted: Iterable[str]) -> None:
        self.physical_device = physical_device
        self.instance = physical_device.instance
        self.extensions = require_extensions(extensions, physical_device.extensions)
        self.features = frozenset(wanted)
        if missing := self.features - physical_device.offer.features:
            raise FeatureNotPresent(f"not supported: {', '.join(sorted(missing))}")
        self.on_lost: list[Callable[[], object]] = []
        self.on_destroy: list[Callable[[], object]] = []
        OFFERED["point_size"] = int(physical_device.offer.limits["pointSizeRange"][1])
        self.queue = Queue(self)
        for each in (self, self.queue):
            Stored(DISPATCHABLE, register_dispatchable(each))["queue"] = self.queue.record.pointer
        self.queue.execution["device"] = self.handle
        _live.append(self)

    @property
    def lost(self) -> bool:
        return bool(self.queue.execution["lost"])

    def check(self) -> None:
        if self.lost:
            raise DeviceLost

    def lose(self, message: str = "") -> None:
        """Lose the device for good. Queued work is dropped, and every wait, now or later, gives DEVICE_LOST."""
        if self.lost:
            return
        if message:
            log.error(f"device lost: {message}")
        self.queue.execution["lost"] = 1
        self.notify()
        for callback in list(self.on_lost):
            callback()

    def notify(self) -> None:
        self.queue.notify()

    def wait(self, ready: Callable[[], object], timeout_ns: int = FOREVER) -> bool:
        """Sleep until `ready()`, which is false if the time ran out first."""
        done = self.queue.sleep_until(lambda: self.lost or ready(), timeout_ns / 1e9)
        self.check()
        return done

    def dump_attachments(self, targets: Sequence[Target], layers: Sequence[int]) -> None:
        from pumice.device import attachment_dump  # which needs numpy and Pillow

        if folder := settings.current().attachments:
            attachment_dump.write(folder, targets, layers)

    def destroy(self) -> None:
        self.queue.stop()
        while self.on_destroy:
            self.on_destroy.pop()()
        if self in _live:
            _live.remove(self)


def _follow(chosen: settings.Settings) -> None:
    """Generated code has its own copies of the settings that it needs."""
    lookup.retarget(chosen.cpu)
    workers.configure(chosen.threads)
    DUMPS["wanted"] = bool(chosen.attachments)
    if chosen.profile:
        watchdog.profile()


def _come_to_rest() -> bool:
    for device in live_devices():
        if not device.queue.drain(_EXIT_GRACE):
            device.lose()
            device.queue.abandon()
    return not any(device.lost for device in live_devices())


def _forget_inherited_devices() -> None:
    """A forked child has none of its parent's threads, so a wait on one of these devices could never end."""
    while _live:
        queue = _live.pop().queue
        queue.execution["lost"] = 1
        queue.forget_thread()


settings.follow(_follow)
host.before_exit(_come_to_rest)
os.register_at_fork(after_in_child=_forget_inherited_devices)
