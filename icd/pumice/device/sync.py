"""Fences, semaphores and events: plain state that `Device.wait` looks at."""

from pumice.abi.handles import Object
from pumice.device.device import Device


class Fence(Object):
    def __init__(self, device: Device, signaled: bool = False) -> None:
        self.device = device
        self.signaled = signaled
        self.promised = signaled  # signalled, or submitted and so bound to be

    def signal(self) -> None:
        self.signaled = self.promised = True
        self.device.notify()

    def reset(self) -> None:
        self.signaled = self.promised = False


class Semaphore(Object):
    """A binary wait never blocks: its signal was submitted earlier, and the one queue runs in order."""

    def __init__(self, device: Device, timeline: bool = False, value: int = 0) -> None:
        self.device = device
        self.timeline = timeline
        self.value = value
        self.promised = False  # in submission order: a signal has come, and no wait for it yet

    def signal(self, value: int = 0) -> None:
        """Signal from the host."""
        self.promised = True
        self.reach(value)
        self.device.notify()

    def reach(self, value: int) -> None:
        if self.timeline and value > self.value:
            self.value = value

    def wait(self, value: int) -> None:
        if self.timeline and self.value < value:
            self.device.wait(lambda: self.value >= value)


class Event(Object):
    def __init__(self, device: Device) -> None:
        self.device = device
        self.signaled = False

    def set(self) -> None:
        self.signaled = True
        self.device.notify()

    def reset(self) -> None:
        self.signaled = False

    def wait(self) -> None:
        self.device.wait(lambda: self.signaled)
