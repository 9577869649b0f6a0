"""The device's one queue: a thread that runs submissions in order."""

from __future__ import annotations

import _thread
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from pumice import log
from pumice.abi import host, native
from pumice.abi.errors import VulkanError
from pumice.abi.handles import Object

if TYPE_CHECKING:
    from pumice.device.device import Device
    from pumice.device.sync import Fence, Semaphore

    _Points = Sequence[tuple[Semaphore, int]]
    _Submission = tuple[_Points, Sequence[Callable[[], object]], _Points, Fence | None]

_STOP_SECONDS = 10.0


class Queue(Object):
    def __init__(self, device: Device) -> None:
        self.device = device
        self._pending: list[_Submission] = []  # the first is running
        self._submitting = _thread.allocate_lock()
        self._work_arrived = _thread.allocate_lock()  # held while there is nothing new
        self._running = False
        self._stopping = False

    def submit(
        self,
        waits: _Points = (),
        work: Sequence[Callable[[], object]] = (),
        signals: _Points = (),
        fence: Fence | None = None,
    ) -> None:
        self.device.check()
        with self._submitting:
            if not self._running:
                host.start_thread(partial(self._serve, native.Callback(lambda _: self._run_first())))
                self._running = True
            for semaphore, _ in waits:
                semaphore.promised = False
            for semaphore, _ in signals:
                semaphore.promised = True
            if fence is not None:
                fence.promised = True
            self._pending.append((waits, work, signals, fence))
            self._wake()

    def wait_idle(self) -> None:
        self.device.wait(lambda: not self._pending)

    def drain(self, seconds: float) -> bool:
        """Wait until the thread is doing nothing, whether the device is lost or not."""
        return self.device.sleep_until(lambda: not self._pending, seconds)

    def stop(self) -> None:
        """End the thread. Work is left only after a loss or a program's mistake, and is abandoned."""
        if not self.device.lost and not self.drain(_STOP_SECONDS):
            self.device.lose("the device was destroyed while its queue was busy")
        with self._submitting:
            self._stopping = True
            self._wake()
        self.device.sleep_until(lambda: not self._running, _STOP_SECONDS)

    def forget_thread(self) -> None:
        """In a forked child."""
        self._running, self._pending, self._submitting = False, [], _thread.allocate_lock()

    def _wake(self) -> None:
        if self._work_arrived.locked():
            self._work_arrived.release()

    def _serve(self, run_first: native.Callback) -> None:
        while self._pending or not self._stopping:
            if self._pending:
                run_first.pointer(0)
            else:
                self._work_arrived.acquire()
        self._running = False
        self.device.notify()

    def _run_first(self) -> None:
        device = self.device
        waits, work, signals, fence = self._pending[0]
        try:
            for semaphore, value in waits:
                semaphore.wait(value)
            for step in work:
                device.check()
                step()
            device.check()
            for semaphore, value in signals:
                semaphore.reach(value)
            if fence is not None:
                fence.signaled = True
        except VulkanError as error:
            log.trace(error)
            device.lose(error.message or type(error).__name__)
        except MemoryError:
            device.lose("out of memory")
        except Exception as error:
            log.exception("device lost", error)
            device.lose()
        finally:
            del self._pending[0]
            device.notify()
