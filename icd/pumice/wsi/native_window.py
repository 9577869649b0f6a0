"""The memory behind an `ANativeWindow`: its handle, and the buffer that the CPU locks and posts."""

import errno

from pumice import log
from pumice.abi.errors import VulkanError
from pumice.abi.native import Block
from pumice.display.android import BUFFER_FORMATS, Geometry, Rect, WindowError
from pumice.display.displays import Size
from pumice.wsi.picture import Pixels, View
from pumice.wsi.stage import Stage

_STRIDE_ALIGNMENT = 16  # pixels. Rows are padded as on a phone, so code that takes width for stride shows it.
_HANDLE_BASE = 0x414E_0000_0000

_windows: dict[int, "NativeWindow"] = {}


class Buffer:
    def __init__(self, geometry: Geometry) -> None:
        self.geometry = geometry
        width, height = geometry.size
        self.stride = -(-width // _STRIDE_ALIGNMENT) * _STRIDE_ALIGNMENT
        self._layout, pixel_bytes = BUFFER_FORMATS[geometry.format]
        self._pitch = self.stride * pixel_bytes
        self.block = Block(self._pitch * height)

    def pixels(self) -> Pixels:
        size = self.geometry.size
        return Pixels(self.block.view()[: self._pitch * size[1]], size, self._pitch, self._layout)


class NativeWindow:
    """Handles are never reused, so a stale pointer is recognised and not taken for a newer window."""

    _made = 0

    def __init__(self, stage: Stage, size: Size) -> None:
        self.stage = stage
        self._buffer: Buffer | None = None  # one buffer, so what lies outside a dirty rectangle is kept for free
        with stage.world.changed:
            self.model = stage.world.create_android_window(size)
            NativeWindow._made += 1
            self.handle = _HANDLE_BASE + 64 * NativeWindow._made
            _windows[self.handle] = self

    def acquire(self) -> None:
        with self.stage.world.changed:
            self.model.references += 1

    def release(self) -> None:
        with self.stage.world.changed:
            released = self.stage.world.release_android_window(self.model)
        if not released:
            log.error("ANativeWindow_release: the only reference left belongs to a VkSurfaceKHR; it is kept")
        self.collect()

    def collect(self) -> None:
        if not self.model.references:
            _windows.pop(self.handle, None)
            self.stage.windows_closed()

    def lock(self, dirty: Rect | None) -> tuple[Buffer, Rect]:
        with self.stage.world.changed:
            geometry, dirty = self.model.lock(dirty)
            if self._buffer is None or self._buffer.geometry != geometry:
                try:
                    self._buffer = Buffer(geometry)
                except (MemoryError, VulkanError):
                    self.model.locked = None
                    raise WindowError(errno.ENOSYS) from None
            return self._buffer, dirty

    def post(self) -> None:
        stage, window = self.stage, self.model
        with stage.world.changed:
            window.unlock()
            if not window.visible:
                stage.world.events.write("present", window=window.index, result="VK_SUCCESS", shown=False)
                return
            view = View(window.size, window.buffer_transform)
            frame = stage.record_frame(window.index, view.size, result="VK_SUCCESS")
        if frame and (frames := stage.frames) and self._buffer is not None:
            frames.take(frame, window.index, self._buffer.pixels(), view)
        stage.after_present([frame] if frame else [])


def find_window(handle: int) -> NativeWindow | None:
    window = _windows.get(handle)
    return window if window is not None and window.model.references else None
