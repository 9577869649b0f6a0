"""A private Xvfb, and windows on it."""

import ctypes
import os
import subprocess
from contextlib import contextmanager
from ctypes import c_char_p, c_int, c_uint, c_ulong, c_void_p

import numpy as np

_Z_PIXMAP = 2
_TRUE_COLOR = 4
_COLORS = 1 << 1 | 1 << 3 | 1 << 13  # CWBackPixel, CWBorderPixel and CWColormap
_VIEWABLE = 2


@contextmanager
def xvfb(*options, depth=24):
    """Gives the display's name."""
    reader, writer = os.pipe()
    command = ["Xvfb", "-displayfd", str(writer), "-noreset", "-nolisten", "tcp", "-screen", "0", f"1280x1024x{depth}"]
    with subprocess.Popen([*command, *options], pass_fds=[writer], stderr=subprocess.DEVNULL) as server:
        try:
            os.close(writer)
            with open(reader) as pipe:
                number = pipe.readline().strip()
            assert number, "Xvfb did not start"
            yield f":{number}"
        finally:
            server.terminate()


class _XImage(ctypes.Structure):
    _fields_ = (
        *(("header", c_int * 4), ("data", c_void_p), ("layout", c_int * 5)),
        *(("bytes_per_line", c_int), ("bits_per_pixel", c_int), ("masks", c_ulong * 3)),
    )


class XWindow:
    def __init__(self, display_name, size, alpha=False):
        self._xlib = ctypes.CDLL("libX11.so.6")
        self._xlib.XOpenDisplay.restype = c_void_p
        self.display = self._xlib.XOpenDisplay(c_char_p(display_name.encode()))
        assert self.display
        root = c_ulong(self._call("XDefaultRootWindow"))
        visual, depth = c_void_p(self._call("XDefaultVisual", 0)), 0
        if alpha:
            info = (c_void_p * 8)()  # an XVisualInfo, which starts with its visual
            assert self._call("XMatchVisualInfo", 0, 32, _TRUE_COLOR, info) & 0xFFFFFFFF
            visual, depth = c_void_p(info[0]), 32
        attributes = (c_ulong * 14)()  # an XSetWindowAttributes, of which only the colour map is not zero
        attributes[12] = self._call("XCreateColormap", root, visual, 0)
        self.id = self._call("XCreateWindow", root, 0, 0, *size, 0, depth, 1, visual, c_ulong(_COLORS), attributes)
        self.visual = self._xlib.XVisualIDFromVisual(visual)
        self._request("XMapWindow")
        bridge = ctypes.CDLL("libX11-xcb.so.1").XGetXCBConnection
        bridge.restype = c_void_p
        self.connection = bridge(c_void_p(self.display))

    def _call(self, name, *args):
        function = getattr(self._xlib, name)
        function.restype = c_ulong
        return function(c_void_p(self.display), *args)

    def _request(self, name, *args):
        result = self._call(name, c_ulong(self.id), *args)
        self._call("XSync", 0)
        return result

    def surface(self, app, kind="xcb"):
        if kind == "xcb":
            return app.vkCreateXcbSurfaceKHR({"connection": self.connection, "window": self.id})
        return app.vkCreateXlibSurfaceKHR({"dpy": self.display, "window": self.id})

    def resize(self, size):
        self._request("XResizeWindow", *size)

    def size(self):
        root, numbers = c_ulong(), [c_uint() for _ in range(6)]
        self._request("XGetGeometry", ctypes.byref(root), *map(ctypes.byref, numbers))
        return numbers[2].value, numbers[3].value

    def keep_screen(self):
        """Cover the screen with no background, so that the picture in a window above stays when that is destroyed."""
        self._request("XSetWindowBackgroundPixmap", c_ulong(0))
        self.resize((1280, 1024))

    def is_mapped(self):
        attributes = (c_int * 34)()  # an XWindowAttributes
        self._request("XGetWindowAttributes", attributes)
        return attributes[23] == _VIEWABLE

    def picture(self, size=None, alpha=False):
        """Red, green, blue and perhaps alpha, each with as many bits as the screen has."""
        width, height = size or self.size()
        image = _XImage.from_address(self._request("XGetImage", 0, 0, width, height, c_ulong(-1), _Z_PIXMAP))
        data = ctypes.string_at(image.data, image.bytes_per_line * height)
        words = np.frombuffer(data, f"<u{image.bits_per_pixel // 8}").reshape(height, -1)[:, :width]
        rgb = np.dstack([(words & mask) // (mask & -mask) for mask in [*image.masks, *[0xFF000000] * alpha]])
        return rgb.astype(np.uint8) if rgb.max() < 256 else rgb

    def destroy(self):
        self._request("XDestroyWindow")

    def close(self):
        self._call("XCloseDisplay")
