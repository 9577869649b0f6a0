"""Puts pictures in X windows, through xcb for both kinds of surface."""

import ctypes
import mmap
import os

from pumice.abi import native, vk
from pumice.render.plane import Plane
from pumice.render.transfer.plans import blit_now
from pumice.wsi import picture, xcb
from pumice.wsi.picture import Pixels, View
from pumice.wsi.x_window import XWindow

# How the server stores a pixel, by its bits and its masks of red, green and blue.
_SCREEN_FORMATS: dict[tuple[int, ...], int] = {
    (32, 0xFF0000, 0xFF00, 0xFF): vk.FORMAT_B8G8R8A8_UNORM,
    (32, 0xFF, 0xFF00, 0xFF0000): vk.FORMAT_R8G8B8A8_UNORM,
    (32, 0x3FF00000, 0xFFC00, 0x3FF): vk.FORMAT_A2R10G10B10_UNORM_PACK32,
    (32, 0x3FF, 0xFFC00, 0x3FF00000): vk.FORMAT_A2B10G10R10_UNORM_PACK32,
    (16, 0xF800, 0x7E0, 0x1F): vk.FORMAT_R5G6B5_UNORM_PACK16,
    (16, 0x1F, 0x7E0, 0xF800): vk.FORMAT_B5G6R5_UNORM_PACK16,
    (16, 0x7C00, 0x3E0, 0x1F): vk.FORMAT_A1R5G5B5_UNORM_PACK16,
}
# Bytes go to the screen as they are, so a blit must not decode them.
_AS_UNORM = {vk.FORMAT_B8G8R8A8_SRGB: vk.FORMAT_B8G8R8A8_UNORM, vk.FORMAT_R8G8B8A8_SRGB: vk.FORMAT_R8G8B8A8_UNORM}
_PUT_IMAGE_HEADER = 32
_MAX_REQUEST = 1 << 20


def _screen_format(visual: xcb.Visual) -> int | None:
    return _SCREEN_FORMATS.get((visual.bits_per_pixel, *visual.masks))


def can_present(connection: int, visual: int) -> bool:
    """A visual that the server does not list gets the benefit of the doubt: programs pass 0 to mean any."""
    found = xcb.Connection(connection).visual(visual) if connection else None
    return found is None or _screen_format(found) is not None


def is_presentable(window: XWindow) -> bool:
    return window.visual is not None and _screen_format(window.visual) is not None


def _convert(target: Plane, source: Plane, view: View) -> None:
    pixels, (width, height) = Pixels.of(source), view.size
    if not view.is_plain(pixels):
        upright = native.Block(4 * width * height)
        upright.view()[:] = picture.screen_bytes(pixels, view)
        source = Plane(vk.FORMAT_B8G8R8A8_UNORM, upright.address, 4 * width, 0, 0, 1, width, height, 1)
    ends = ((0, 0, 0), (width, height, 1))
    blit_now(target, ends, source._replace(format=_AS_UNORM.get(source.format, source.format)), ends, linear=False)


def _make_opaque(staged: Plane, visual: xcb.Visual) -> None:
    """The bits that no colour uses are the window's alpha. They are all in a pixel's last byte."""
    alpha = ~sum(visual.masks) >> 24 & 0xFF
    last_bytes = native.view(staged.address, staged.row_pitch * staged.height)[3::4]
    last_bytes[:] = bytes(last_bytes).translate(bytes(byte | alpha for byte in range(256)))


class Painter:
    """Shows one swapchain's images, through shared memory if the server can reach ours.

    A picture is copied out and sent without waiting, so the server draws it while the next is rendered.
    """

    def __init__(self, window: XWindow, keeps_alpha: bool) -> None:
        self._window = window
        self._keeps_alpha = keeps_alpha
        self._x = window.connection
        self._context: int = self._x.call("generate_id")
        self._x.send("create_gc", self._context, window.id, xcb.GC_GRAPHICS_EXPOSURES, xcb.words(0))
        self._may_share = self._x.can_share_memory()
        self._segment = 0
        self._shared: mmap.mmap | None = None
        self._private: native.Block | None = None
        self._last_put: int | None = None  # a request whose reply means that the server has read the segment

    def show(self, plane: Plane, view: View) -> None:
        visual = self._window.visual
        if visual is None or (screen_format := _screen_format(visual)) is None:
            return
        width, height = view.size
        pitch = (width * visual.bits_per_pixel + visual.row_bits - 1 & -visual.row_bits) // 8
        self._await_server()
        staged = Plane(screen_format, self._stage_of(pitch * height), pitch, 0, 0, 1, width, height, 1)
        _convert(staged, plane, view)
        if visual.depth == 32 and not self._keeps_alpha:
            _make_opaque(staged, visual)
        if self._shared is not None:
            place = (width, height, 0, 0, width, height, 0, 0)
            layout = (visual.depth, xcb.Z_PIXMAP, False, self._segment, 0)
            self._x.send("shm_put_image", self._window.id, self._context, *place, *layout)
            self._last_put = self._x.call("get_input_focus")
        else:
            self._put_in_bands(staged, visual.depth)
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

    def _put_in_bands(self, staged: Plane, depth: int) -> None:
        limit = min(4 * self._x.call("get_maximum_request_length"), _MAX_REQUEST)
        step = max(1, (limit - _PUT_IMAGE_HEADER) // staged.row_pitch)
        for top in range(0, staged.height, step):
            rows = min(step, staged.height - top)
            place = (staged.width, rows, 0, top, 0, depth)
            data = (staged.row_pitch * rows, staged.address + staged.row_pitch * top)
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
