"""The device's one queue, as Python sees it: its record, its thread, and the work that only Python can do."""

from __future__ import annotations

import _thread
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Final, Protocol

from pumice import log, settings
from pumice.abi import host, native
from pumice.abi.errors import VulkanError
from pumice.abi.handles import Object
from pumice.device import supervisor
from pumice.jit import Stored
from pumice.render.jobs import watchdog, workers
from pumice.stream import batches, execution, handles, waiting
from pumice.stream.batches import BATCH, STEP, Step

_STOP_SECONDS: Final = 10.0
_ABORT_SECONDS: Final = 5.0  # for work to notice that it was cancelled
_ABORT_INTERVAL: Final = 0.02
_LONGEST_SLEEP: Final = 1e6  # seconds


class Owner(Protocol):
    @property
    def lost(self) -> bool: ...

    def check(self) -> None: ...

    def lose(self, message: str = "") -> None: ...


class Sync(Protocol):
    record: Stored


class Queue(Object):
    def __init__(self, device: Owner) -> None:
        self.device = device
        self.record = Stored.new(waiting.QUEUE, patience=int(min(settings.current().timeout * 1e9, 1 << 62)))
        self.record["interrupted"] = host.interruption_check()
        self.execution = self.record.part("execution")
        self.execution["queue"] = self.record.pointer
        self._work: deque[Sequence[Callable[[], object]]] = deque()
        self._lock = _thread.RLock()
        self._thread: native.Thread | None = None
        self._draws: native.Block | None = None

    def start(self) -> None:
        """Make what running anything needs. A device that never submits goes without."""
        with self._lock:
            if self._thread is not None:
                return
            try:
                self._draws = native.Block(execution.MEMORY_BYTES, huge_pages=False)
                request = self.execution.part("request")
                request["draws"], request["device"] = self._draws.address, self.execution["device"]
                request["attachments"] = self.execution.address_of("attachments")
                waiting.urge.load()  # now, since it may first be needed at exit
                supervisor.watch(self.record)
                self._thread = native.Thread(batches.serve.address, self.record.pointer, workers.STACK_BYTES)
                self.record["started"] = 1
            except Exception as error:
                self._fail(error)

    def submit(
        self,
        waits: Sequence[tuple[Sync, int]] = (),
        work: Sequence[Callable[[], object]] = (),
        signals: Sequence[tuple[Sync, int]] = (),
        fence: Sync | None = None,
    ) -> None:
        """Queue some Python work, as vkQueueSubmit does a command buffer."""
        self.device.check()

        def steps(kind: Step, points: Sequence[tuple[Sync, int]]) -> Iterator[bytes]:
            for each, value in points:
                record, payload = each.record, each.record["payload"]
                record["promised"] = kind is Step.SIGNAL
                if each is fence or record["is_timeline"]:
                    yield STEP.pack(kind=kind, target=payload, value=value)
                elif payload != record.address_of("value"):
                    yield STEP.pack(kind=Step.CONSUME if kind is Step.WAIT else kind, target=payload, value=1)
                    if kind is Step.WAIT:
                        record["payload"] = record["permanent"]

        ending = [*signals, (fence, 1)] if fence else signals
        listed = [*steps(Step.WAIT, waits), STEP.pack(kind=Step.CALL), *steps(Step.SIGNAL, ending)]
        batch = BATCH.pack(count=len(listed), may_block=True) + b"".join(listed)
        with self._lock:
            self._work.append(work)
            batches.enqueue.load()(self.record.pointer, native.malloc_copy(batch))
        self.device.check()

    def do_next_work(self) -> None:
        try:
            for step in self._work.popleft():
                self.device.check()
                step()
        except Exception as error:
            self._fail(error)

    def _fail(self, error: Exception) -> None:
        if isinstance(error, VulkanError):
            log.trace(error)
            self.device.lose(error.message or type(error).__name__)
        elif isinstance(error, MemoryError):
            self.device.lose("out of memory")
        else:
            log.exception("device lost", error)
            self.device.lose()

    def notify(self) -> None:
        """Make every wait look at its condition again."""
        waiting.notify.load()(self.record.pointer)

    def urge(self) -> None:
        """Have any work started now, since somebody is waiting for it."""
        if self._thread is not None:
            waiting.urge.load()(self.record.pointer)

    def sleep_until(self, ready: Callable[[], object], seconds: float) -> bool:
        """Sleep until `ready()`, which is false if the time ran out first."""
        deadline = time.monotonic() + seconds
        while True:
            epoch = self.record["epoch"]
            if ready():
                return True
            self.urge()
            if (remaining := deadline - time.monotonic()) <= 0:
                return False
            if waiting.doze.load()(self.record.pointer, epoch, int(min(remaining, _LONGEST_SLEEP) * 1e9)):
                raise VulkanError  # and the host gets what its signal handler raised

    def drain(self, seconds: float) -> bool:
        """Wait until nothing is left to run, whether the device is lost or not."""
        return self.sleep_until(lambda: self.record["completed"] == self.record["submitted"], seconds)

    def abandon(self) -> bool:
        """Cut short whatever a lost device is still running, and say whether it has stopped."""
        deadline = time.monotonic() + _ABORT_SECONDS
        while not self.drain(_ABORT_INTERVAL):
            if time.monotonic() > deadline:
                return False
            watchdog.abort(self.execution["device"])
        return True

    def stop(self) -> None:
        """End the thread. Work is left only after a loss or a program's mistake, and is abandoned."""
        if self._thread is None:
            return
        if not self.device.lost and not self.drain(_STOP_SECONDS):
            self.device.lose("the device was destroyed while its queue was busy")
        if not self.abandon():
            _stuck.append(self)
            return
        self.record["stopping"] = 1
        self.urge()
        self._thread.join()
        self._thread = self._draws = None
        self.record["started"] = 0
        supervisor.forget(self.record)
        handles.sweep()

    def forget_thread(self) -> None:
        """For a forked child, which has none of its parent's threads."""
        self._thread = None
        self.record["completed"] = self.record["submitted"]


_stuck: Final[list[Queue]] = []  # their threads are still running, and so need their memory
