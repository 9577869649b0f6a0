"""X windows, reached through xcb for both kinds of surface: their size, and putting pictures in them."""

import ctypes
import mmap
import os

from pumice.abi import native, vk
from pumice.display.displays import Size
from pumice.render.plane import Plane
from pumice.render.transfer.blit import blit
from pumice.wsi import picture, xcb
from pumice.wsi.picture import Pixels, View

_TRUE_COLOR_DEPTHS = (24, 32)
# Bytes go to the screen as they are, so a blit must not decode them.
_AS_UNORM = {vk.FORMAT_B8G8R8A8_SRGB: vk.FORMAT_B8G8R8A8_UNORM, vk.FORMAT_R8G8B8A8_SRGB: vk.FORMAT_R8G8B8A8_UNORM}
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
        self._private: native.Block | None = None
        self._last_put: int | None = None  # a request whose reply means that the server has read the segment

    def show(self, plane: Plane, view: View) -> None:
        width, height = view.size
        self._await_server()
        address = self._stage_of(4 * width * height)
        self._convert(Plane(vk.FORMAT_B8G8R8A8_UNORM, address, 4 * width, 0, 0, 1, width, height, 1), plane, view)
        if self._shared is not None:
            place = (width, height, 0, 0, width, height, 0, 0)
            layout = (self._window.depth, xcb.Z_PIXMAP, False, self._segment, 0)
            self._x.send("shm_put_image", self._window.id, self._context, *place, *layout)
            self._last_put = self._x.call("get_input_focus")
        else:
            self._put_in_bands(address, view.size)
        self._x.call("flush")

    def close(self) -> None:
        self._await_server()
        self._unshare()
        self._x.send("free_gc", self._context)
        self._x.call("flush")

    def _stage_of(self, size: int) -> int:
        """The address of memory from which a picture of so many bytes can be sent."""
        if self._may_share and (self._shared is None or len(self._shared) < size):
            self._share(size)
        if self._shared is not None:
            return ctypes.addressof(ctypes.c_char.from_buffer(self._shared))
        if self._private is None or self._private.size < size:
            self._private = native.Block(size)
        return self._private.address

    def _convert(self, target: Plane, source: Plane, view: View) -> None:
        """Store the picture as the server does: blue first, in rows with no padding."""
        pixels, staged = Pixels.of(source), native.view(target.address, target.row_pitch * target.height)
        if not view.is_plain(pixels):
            staged[:] = picture.render(pixels, view).tobytes("raw", "BGRX")
        else:
            ends = ((0, 0, 0), (*view.size, 1))
            blit(target, ends, source._replace(format=_AS_UNORM.get(source.format, source.format)), ends, linear=False)
        if self._window.depth == 32:  # such a window has alpha, and the picture is opaque
            staged[3::4] = b"\xff" * (len(staged) // 4)

    def _put_in_bands(self, address: int, size: Size) -> None:
        width, height = size
        limit = min(4 * self._x.call("get_maximum_request_length"), _MAX_REQUEST)
        step = max(1, (limit - _PUT_IMAGE_HEADER) // (4 * width))
        for top in range(0, height, step):
            rows = min(step, height - top)
            place = (width, rows, 0, top, 0, self._window.depth)
            data = (4 * width * rows, address + 4 * width * top)
            self._x.send("put_image", xcb.Z_PIXMAP, self._window.id, self._context, *place, *data)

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
