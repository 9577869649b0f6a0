"""X windows, reached through xcb for both kinds of surface: their size, and putting pictures in them."""

import mmap
import os

from pumice.display.displays import Size
from pumice.wsi import picture, xcb
from pumice.wsi.picture import Pixels, View

_TRUE_COLOR_DEPTHS = (24, 32)
_PUT_IMAGE_HEADER = 32
_MAX_REQUEST = 1 << 20


def can_present(connection: int, visual: int) -> bool:
    """A visual that the server does not list gets the benefit of the doubt: programs pass 0 to mean any."""
    return not connection or xcb.Connection(connection).visual_depth(visual) in (0, *_TRUE_COLOR_DEPTHS)


class XWindow:
    def __init__(self, connection: int, window: int) -> None:
        self.connection = xcb.Connection(connection)
        self.id = window
        self.key = (self.connection.server_address(), window)
        self.depth = 0

    @property
    def presentable(self) -> bool:
        return self.depth in _TRUE_COLOR_DEPTHS

    def size(self) -> Size | None:
        geometry = self.connection.reply(self.connection.call("get_geometry", self.id))
        if geometry is None:
            return None
        self.depth = geometry[1]
        width, height = memoryview(geometry)[16:20].cast("H")
        return width, height

    def resize(self, size: Size) -> None:
        self.connection.send("configure_window", self.id, xcb.CONFIG_WIDTH_AND_HEIGHT, xcb.words(*size))


class Painter:
    """Shows one swapchain's images, through shared memory if the server can reach ours.

    A picture is copied out and sent without waiting, so the server draws it while the next is rendered.
    """

    def __init__(self, window: XWindow) -> None:
        self._window = window
        self._x = window.connection
        self._context: int = self._x.call("generate_id")
        self._x.send("create_gc", self._context, window.id, xcb.GC_GRAPHICS_EXPOSURES, xcb.words(0))
        self._may_share = self._x.can_share_memory()
        self._segment = 0
        self._shared: mmap.mmap | None = None
        self._last_put: int | None = None  # a request whose reply means that the server has read the segment

    def show(self, pixels: Pixels, view: View) -> None:
        data, pitch = self._native_bytes(pixels, view)
        self._await_server()
        if self._may_share and (self._shared is None or len(self._shared) < len(data)):
            self._share(len(data))
        if self._shared is not None:
            self._shared[: len(data)] = data
            place = (pitch // 4, view.size[1], 0, 0, *view.size, 0, 0)
            layout = (self._window.depth, xcb.Z_PIXMAP, False, self._segment, 0)
            self._x.send("shm_put_image", self._window.id, self._context, *place, *layout)
            self._last_put = self._x.call("get_input_focus")
        else:
            self._put_in_bands(memoryview(data), pitch, view.size)
        self._x.call("flush")

    def close(self) -> None:
        self._await_server()
        self._unshare()
        self._x.send("free_gc", self._context)
        self._x.call("flush")

    def _native_bytes(self, pixels: Pixels, view: View) -> tuple[bytes | bytearray | memoryview, int]:
        """The picture as the server stores it, and its row pitch."""
        if not view.is_plain(pixels):
            return picture.render(pixels, view).convert("RGBA").tobytes("raw", "BGRA"), 4 * view.size[0]
        swapped, has_alpha = picture.BYTE_ORDERS[pixels.format] == "RGBX", self._window.depth == 32
        if not (swapped or has_alpha):
            return pixels.data, pixels.pitch
        data = bytearray(pixels.data)
        if swapped:
            data[0::4], data[2::4] = data[2::4], data[0::4]
        if has_alpha:
            data[3::4] = b"\xff" * (len(data) // 4)
        return data, pixels.pitch

    def _put_in_bands(self, data: memoryview, pitch: int, size: Size) -> None:
        width, height = size
        limit = min(4 * self._x.call("get_maximum_request_length"), _MAX_REQUEST)
        step = max(1, (limit - _PUT_IMAGE_HEADER) // (4 * width))
        for top in range(0, height, step):
            rows = range(top, min(top + step, height))
            band = b"".join([data[row * pitch : row * pitch + 4 * width] for row in rows])
            place = (width, len(rows), 0, top, 0, self._window.depth)
            self._x.send("put_image", xcb.Z_PIXMAP, self._window.id, self._context, *place, len(band), band)

    def _await_server(self) -> None:
        if self._last_put is not None:
            self._x.reply(self._last_put)
            self._last_put = None

    def _share(self, size: int) -> None:
        self._unshare()
        try:
            with open(os.memfd_create("pumice-x11"), "r+b", buffering=0) as file:
                file.truncate(size)
                self._shared = mmap.mmap(file.fileno(), size)
                self._segment = self._x.call("generate_id")
                # xcb closes the descriptor that it is given.
                self._may_share = self._x.succeeds("shm_attach_fd", self._segment, os.dup(file.fileno()), True)
        except OSError:
            self._may_share = False
        if not self._may_share:
            self._unshare()

    def _unshare(self) -> None:
        if self._shared is not None:
            self._x.send("shm_detach", self._segment)
            self._shared.close()
            self._shared = None
