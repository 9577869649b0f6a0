"""Fences, semaphores and events. Each is one record, with a value that waits compare against."""

from pumice.abi import native
from pumice.device.device import Device
from pumice.device.sharing import SharedBlock
from pumice.jit import I64, Stored
from pumice.stream import handles
from pumice.stream.handles import NativeObject
from pumice.stream.layouts import SYNC


class _Sync(NativeObject):
    kind = handles.SYNC
    _blocks: tuple[SharedBlock, ...] = ()  # those that the record points to

    def __init__(self, device: Device, value: int = 0, timeline: bool = False, *, exportable: bool = False) -> None:
        self.device = device
        self.timeline = timeline
        self.record = Stored.new(SYNC, promised=value > 0 and not timeline, is_timeline=timeline)
        self.record["payload"] = self.record["permanent"] = self.record.address_of("value")
        if exportable:
            self._share(SharedBlock.new(self._description, I64.size), temporary=False)
        self._value = value

    @property
    def _description(self) -> str:
        return "timeline " * self.timeline + type(self).__name__.lower()

    @property
    def _value(self) -> int:
        return native.U64[self.record["payload"] >> 3]

    @_value.setter
    def _value(self, value: int) -> None:
        native.U64[self.record["payload"] >> 3] = value

    @property
    def shared(self) -> SharedBlock | None:
        """Where the value is now, if others can reach it."""
        return next((block for block in self._blocks if block.address == self.record["payload"]), None)

    def _share(self, block: SharedBlock, *, temporary: bool) -> None:
        self.device.queue.record["shares"] = 1
        self.record["payload"] = block.address
        if not temporary:
            self.record["permanent"] = block.address
        before = self._blocks
        self._blocks = (block, *[each for each in before if each.address == self.record["permanent"]])
        handles.after_work_in_flight(lambda: before)

    def take(self, fd: int, *, temporary: bool) -> None:
        """Import a payload."""
        self._share(SharedBlock.imported(self._description, I64.size, fd), temporary=temporary)
        self.device.notify()

    @property
    def signaled(self) -> bool:
        return self._value > 0

    @property
    def promised(self) -> bool:
        """In submission order: a signal has come, and no wait or reset since. Of a shared one, nobody can tell."""
        return bool(self.record["promised"]) and not self.shared

    @promised.setter
    def promised(self, promised: bool) -> None:
        self.record["promised"] = promised

    def signal(self, value: int = 1) -> None:
        """Signal from the host."""
        self.promised = True
        if value > self._value:
            self._value = value
        self.device.notify()

    def reset(self) -> None:
        self._value = self.record["promised"] = 0


class Fence(_Sync):
    pass


class Semaphore(_Sync):
    pass


class Event(_Sync):
    pass
