"""`VkSwapchainKHR`: the model's swapchain, with images behind it.

The model answers every call at once, on the caller's thread. The pixels follow later, in order, on the queue's.
"""

import os
import threading
import time
from collections import deque
from typing import TYPE_CHECKING, NamedTuple

from pumice.abi import vk
from pumice.abi.handles import Object, register, unregister
from pumice.device.device import Device
from pumice.device.image import Image
from pumice.device.sync import Fence, Semaphore
from pumice.display.chain import MODE_LOST, Chain, ChainRequest
from pumice.render.plane import Plane
from pumice.wsi.hdr import Metadata
from pumice.wsi.picture import Pixels, View
from pumice.wsi.surface import Surface

if TYPE_CHECKING:
    from pumice.wsi.x11 import Painter

FOREVER = 2**64 - 1
# How long to wait for what only a misbehaving program, or a queue that waits for the host, keeps from happening.
_PATIENCE_SECONDS = 1.0
_BUSY_SECONDS = 60.0
_IDLE_SHARE = 0.01  # of one core


def _seconds(nanoseconds: int) -> float:
    return min(nanoseconds / 1e9, threading.TIMEOUT_MAX / 2)


class Showing(NamedTuple):
    """An accepted present that the queue has yet to reach."""

    frame: int
    image: int
    view: View
    present_id: int
    fences: list[Fence]  # of acquires that did not wait for it


class ImageSet:
    """Presentable images. Shared swapchains have one set between them, which lasts until the last of them goes."""

    def __init__(self, usage: int, flags: int) -> None:
        self.images: list[Image] = []
        self._usage = usage
        self._flags = flags
        self._users = 0

    def join(self, chain: Chain) -> None:
        if not self._users:
            image_format, extent = chain.request.image_format, (*chain.request.extent, 1)
            self.images = [
                Image(image_format, extent, usage=self._usage, flags=self._flags).allocate()
                for _ in range(chain.image_count)
            ]
            for image in self.images:
                register(image)
        self._users += 1

    def leave(self) -> None:
        self._users -= 1
        if not self._users:
            for image in self.images:
                unregister(image)


class Swapchain(Object):
    def __init__(
        self, device: Device, surface: Surface, request: ChainRequest, old: "Swapchain | None", image_set: ImageSet
    ) -> None:
        self.device = device
        self.surface = surface
        self.stage = surface.stage
        self.image_set = image_set
        self.last_present_id = 0
        self.hdr_metadata: Metadata | None = None
        self._shown_id = 0
        self._written_frame = 0
        self._unshown: deque[Showing] = deque()
        self._changed = self.stage.world.changed
        self._painter: Painter | None = None
        self._painting = threading.Lock()
        self._destroyed = False
        self._process = os.getpid()
        try:
            with self._changed:
                self.model: Chain = self.stage.world.create_chain(
                    surface.model, request, old.model if old else None, image_set.join
                )
        finally:
            self.stage.wake()
        self.images = image_set.images
        register(self)
        device.on_lost.append(self._abandon)
        device.on_destroy.append(self._release)

    def acquire_image(self, timeout: int, semaphore: Semaphore | None, fence: Fence | None) -> tuple[int, int | None]:
        """The result, and the image if there is one."""
        with self._changed:
            result, image = self.model.acquire_image()
            if result == vk.NOT_READY and timeout:
                self._changed.wait_for(self._can_answer, _seconds(timeout))
                result, image = self.model.acquire_image()
                result = vk.TIMEOUT if result == vk.NOT_READY else result
            if image is None:
                return vk.ERROR_DEVICE_LOST if self.device.lost else result, None
            # Waiting here is what keeps a program that uses no fences from running ever further ahead.
            self._changed.wait_for(lambda: self._reader_of(image) is None, min(_seconds(timeout), _PATIENCE_SECONDS))
            if fence is not None and (reader := self._reader_of(image)) is not None:
                fence.promised = True
                reader.fences.append(fence)
                fence = None
        # A semaphore need not wait for the image: whatever waits on it is behind the image's present in the queue.
        for each in (semaphore, fence):
            if each is not None:
                each.signal()
        return result, image

    def release_images(self, images: list[int]) -> None:
        with self._changed:
            self.model.release_images(images)
            self._changed.notify_all()

    def refuse_endless_wait(self, vuid: str) -> int | None:
        """The error for an acquire without a timeout, if the program holds too many images to be promised another."""
        with self._changed:
            if self.model.can_progress or self.model.status() < 0:
                return None
            held, count = len(self.model.held), self.model.image_count
            self.stage.broken_rule(vuid, f"the timeout is infinite while {held} of {count} images are acquired")
            if held == count:
                self._changed.wait_for(self._can_answer, _PATIENCE_SECONDS)  # another thread may yet bring news
            return self.refusal()

    def refusal(self) -> int:
        """The result of an acquire that broke a rule: the error that it would have had anyway, if there is one."""
        with self._changed:
            status = self._status()
        return status if status < 0 else vk.ERROR_VALIDATION_FAILED

    def expect(self, frame: int, image: int, view: View, present_id: int) -> None:
        """Note an accepted present, for `show_next`. The caller holds the world's lock."""
        if self.device.lost:
            return
        self._unshown.append(Showing(frame, image, view, present_id, []))
        self.stage.unshown += 1
        self.last_present_id = max(self.last_present_id, present_id)

    def show_next(self) -> None:
        """Runs on the queue's thread."""
        with self._changed:
            if not self._unshown:
                return
            showing = self._unshown[0]
        plane = self.images[showing.image].plane()
        if (frames := self.stage.frames) and frames.wants(showing.frame):
            frames.take(showing.frame, self.model.window.index, Pixels.of(plane), showing.view)
            with self._changed:  # before painting, for which the presenting thread may hold Xlib's lock
                self._written_frame = showing.frame
                self._changed.notify_all()
        if self.surface.x_window is not None:
            self._paint(plane, showing.view)
        with self._changed:
            if self._unshown:
                self._unshown.popleft()
                self.stage.unshown -= 1
            self._shown_id = max(self._shown_id, showing.present_id)
            self._changed.notify_all()
        for fence in showing.fences:
            fence.signal()

    def wait_until_written(self, frame: int) -> None:
        """If the frame is wanted. A queue that is doing nothing must be waiting for the caller, who is then let go."""
        if not ((frames := self.stage.frames) and frames.wants(frame)):
            return
        deadline = time.monotonic() + _BUSY_SECONDS
        with self._changed:
            while time.monotonic() < deadline:
                worked = time.process_time()
                if self._changed.wait_for(lambda: self._written_frame == frame or not self._unshown, _PATIENCE_SECONDS):
                    return
                if time.process_time() - worked < _IDLE_SHARE * _PATIENCE_SECONDS:
                    return

    def wait_for_present(self, present_id: int, timeout: int) -> int:
        def failure() -> int:
            status = self._status()
            # Going out of date does not hold back a frame that was accepted before.
            on_its_way = status == vk.ERROR_OUT_OF_DATE_KHR and present_id <= self.last_present_id
            return vk.SUCCESS if on_its_way else min(status, vk.SUCCESS)

        with self._changed:
            if self._changed.wait_for(lambda: failure() or self._shown_id >= present_id, _seconds(timeout)):
                return failure()
            return vk.TIMEOUT

    def acquire_exclusive(self) -> None:
        with self._changed:
            self.model.acquire_exclusive()

    def release_exclusive(self) -> None:
        with self._changed:
            self.model.release_exclusive()
            self._changed.notify_all()

    def note_scripted(self, result: int) -> None:
        """A program that is told it has lost exclusivity must be able to take it again."""
        if result == MODE_LOST:
            with self._changed:
                self.model.drop_exclusive("fail")
                self._changed.notify_all()

    def retire(self) -> None:
        with self._changed:
            self.model.retire()
            self._changed.notify_all()

    def destroy(self) -> None:
        self.device.on_lost.remove(self._abandon)
        self.device.on_destroy.remove(self._release)
        self._release()

    def _release(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self._unshown or self.device.lost, _BUSY_SECONDS)
            self._abandon()
            if self.model in self.surface.model.chains:
                self.model.destroy()
        if self._process == os.getpid():  # a forked child may have inherited the lock from a thread that it lacks
            with self._painting:
                self._destroyed = True
                if self._painter is not None:
                    self._painter.close()
        self.image_set.leave()
        unregister(self)

    def _abandon(self) -> None:
        with self._changed:
            self.stage.unshown -= len(self._unshown)
            self._unshown.clear()
            self._changed.notify_all()

    def _status(self) -> int:
        status = vk.ERROR_DEVICE_LOST if self.device.lost else self.model.status()
        return vk.ERROR_OUT_OF_DATE_KHR if status >= 0 and self.model.retired else status

    def _can_answer(self) -> bool:
        return self._status() < 0 or len(self.model.held) < self.model.image_count

    def _reader_of(self, image: int) -> Showing | None:
        return next((showing for showing in reversed(self._unshown) if showing.image == image), None)

    def _paint(self, plane: Plane, view: View) -> None:
        from pumice.wsi.x11 import Painter

        with self._painting:
            if self._destroyed or self.surface.x_window is None:
                return
            self._painter = self._painter or Painter(self.surface.x_window, self.model.request.keeps_alpha)
            self._painter.show(plane, view)
