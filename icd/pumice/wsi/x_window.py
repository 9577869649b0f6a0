"""An X window as the virtual display sees it: which one it is, its size, and minimising it."""

import os
import struct

from pumice.display.displays import Size
from pumice.wsi import xcb

# A server gives a closed client's window ids to the next, so each window is marked with a number of its own.
_MARK = b"_PUMICE_WINDOW"
_MARK_BYTES = 8
_CARDINAL = 6  # an atom that every server has
_REPLACE = 0
_NORMAL_STATE, _ICONIC_STATE = 1, 3


class XWindow:
    def __init__(self, connection: int, window: int) -> None:
        self.connection = xcb.Connection(connection)
        self.id = window
        self.visual = self.connection.visual_of(window)
        self._server = self.connection.server_address()
        self._mark = self._mark_on(self.connection) or self._make_mark()
        self.key = (self._server, window, self._mark)

    def size(self) -> Size | None:
        geometry = self.connection.reply(self.connection.call("get_geometry", self.id))
        if geometry is None:
            return None
        width, height = memoryview(geometry)[16:20].cast("H")
        return width, height

    def resize(self, size: Size) -> None:
        self.connection.send("configure_window", self.id, xcb.CONFIG_WIDTH_AND_HEIGHT, xcb.words(*size))

    def exists(self) -> bool:
        with xcb.connect(self._server) as own:
            return own is not None and self._mark_on(own) == self._mark

    def set_mapped(self, mapped: bool) -> None:
        """As a window manager would. Waiting on the program's connection could take the event that it sleeps for."""
        with xcb.connect(self._server) as own:
            if own is not None and self._mark_on(own) == self._mark:
                state, value = own.atom(b"WM_STATE"), xcb.words(_NORMAL_STATE if mapped else _ICONIC_STATE, 0)
                own.send("change_property", _REPLACE, self.id, state, state, 32, len(value), value)
                own.succeeds("map_window" if mapped else "unmap_window", self.id)

    def _mark_on(self, connection: xcb.Connection) -> bytes | None:
        cookie = connection.call("get_property", False, self.id, connection.atom(_MARK), _CARDINAL, 0, _MARK_BYTES // 4)
        reply = connection.reply(cookie)
        return reply[32:] if reply and struct.unpack_from("I", reply, 16) == (_MARK_BYTES,) else None

    def _make_mark(self) -> bytes:
        mark, name = os.urandom(_MARK_BYTES), self.connection.atom(_MARK)
        self.connection.succeeds("change_property", _REPLACE, self.id, name, _CARDINAL, 8, len(mark), mark)
        return mark
