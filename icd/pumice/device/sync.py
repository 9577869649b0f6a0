"""Fences, semaphores and events. Each is one record, with a value that waits compare against."""

from pumice.device.device import Device
from pumice.jit import Stored
from pumice.stream import handles
from pumice.stream.handles import NativeObject
from pumice.stream.layouts import SYNC


class _Sync(NativeObject):
    kind = handles.SYNC

    def __init__(self, device: Device, value: int = 0, timeline: bool = False) -> None:
        self.device = device
        self.timeline = timeline
        self.record = Stored.new(SYNC, value=value, promised=value > 0 and not timeline, is_timeline=timeline)

    @property
    def signaled(self) -> bool:
        return self.record["value"] > 0

    @property
    def promised(self) -> bool:
        """In submission order: a signal has come, and no wait or reset since."""
        return bool(self.record["promised"])

    @promised.setter
    def promised(self, promised: bool) -> None:
        self.record["promised"] = promised

    def signal(self, value: int = 1) -> None:
        """Signal from the host."""
        self.promised = True
        if value > self.record["value"]:
            self.record["value"] = value
        self.device.notify()

    def reset(self) -> None:
        self.record["value"] = self.record["promised"] = 0


class Fence(_Sync):
    pass


class Semaphore(_Sync):
    pass


class Event(_Sync):
    pass
