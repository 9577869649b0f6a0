"""The few libxcb calls that presenting needs. The libraries are the host's, since the connection is."""

import ctypes
import functools
import os
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import POINTER, c_char_p, c_int, c_int16, c_uint8, c_uint16, c_uint32, c_void_p
from typing import Any, NamedTuple

from pumice.abi import native
from pumice.abi.errors import VulkanError

Z_PIXMAP = 2
CONFIG_WIDTH_AND_HEIGHT = 4 | 8
GC_GRAPHICS_EXPOSURES = 1 << 16

# A cookie is a struct of one unsigned int, which the x86-64 ABI passes and returns as that int.
_COOKIE = c_uint32
_REPLY = (c_void_p, [_COOKIE, POINTER(c_void_p)])

# Each function's result, and its parameters after the connection.
_CORE: dict[str, tuple[Any, list[Any]]] = {
    "xcb_connect": (c_void_p, [c_void_p]),  # of a display's name, in place of the connection
    "xcb_disconnect": (None, []),
    "xcb_connection_has_error": (c_int, []),
    "xcb_get_setup": (c_void_p, []),
    "xcb_flush": (c_int, []),
    "xcb_generate_id": (c_uint32, []),
    "xcb_get_file_descriptor": (c_int, []),
    "xcb_get_maximum_request_length": (c_uint32, []),
    "xcb_discard_reply": (None, [_COOKIE]),
    "xcb_request_check": (c_void_p, [_COOKIE]),
    "xcb_wait_for_reply": _REPLY,
    "xcb_get_geometry": (_COOKIE, [c_uint32]),
    "xcb_get_window_attributes": (_COOKIE, [c_uint32]),
    "xcb_get_input_focus": (_COOKIE, []),
    "xcb_query_extension": (_COOKIE, [c_uint16, c_char_p]),
    "xcb_intern_atom": (_COOKIE, [c_uint8, c_uint16, c_char_p]),
    "xcb_get_property": (_COOKIE, [c_uint8, *[c_uint32] * 5]),
    "xcb_change_property_checked": (_COOKIE, [c_uint8, c_uint32, c_uint32, c_uint32, c_uint8, c_uint32, c_void_p]),
    "xcb_map_window_checked": (_COOKIE, [c_uint32]),
    "xcb_unmap_window_checked": (_COOKIE, [c_uint32]),
    "xcb_configure_window_checked": (_COOKIE, [c_uint32, c_uint16, c_void_p]),
    "xcb_create_gc_checked": (_COOKIE, [c_uint32, c_uint32, c_uint32, c_void_p]),
    "xcb_free_gc_checked": (_COOKIE, [c_uint32]),
    "xcb_put_image_checked": (
        _COOKIE,
        [c_uint8, c_uint32, c_uint32, c_uint16, c_uint16, c_int16, c_int16, c_uint8, c_uint8, c_uint32, c_void_p],
    ),
}
_SHM: dict[str, tuple[Any, list[Any]]] = {
    "xcb_shm_query_version": (_COOKIE, []),
    "xcb_shm_attach_fd_checked": (_COOKIE, [c_uint32, c_int, c_uint8]),
    "xcb_shm_detach_checked": (_COOKIE, [c_uint32]),
    "xcb_shm_put_image_checked": (
        _COOKIE,
        [c_uint32, c_uint32, *[c_uint16] * 6, c_int16, c_int16, c_uint8, c_uint8, c_uint8, c_uint32, c_uint32],
    ),
}
_AF_UNIX = 1
_libc = ctypes.CDLL(None, handle=native.dlopen(None))  # a reply goes back to the allocator that it came from
_libc.free.argtypes = [c_void_p]
_libc.free.restype = None


def _load(name: str, functions: dict[str, tuple[Any, list[Any]]]) -> ctypes.CDLL:
    try:
        library = ctypes.CDLL(name, handle=native.dlopen(name))
    except OSError as error:
        raise VulkanError(f"X surfaces need {name}: {error}") from None
    for symbol, (result, parameters) in functions.items():
        function = getattr(library, symbol)
        function.restype, function.argtypes = result, [c_void_p, *parameters]
    return library


@functools.cache
def _core() -> ctypes.CDLL:
    return _load("libxcb.so.1", _CORE)


@functools.cache
def _shm() -> ctypes.CDLL | None:
    try:
        return _load("libxcb-shm.so.0", _SHM)
    except VulkanError:
        return None


@functools.cache
def _xlib_bridge() -> ctypes.CDLL:
    return _load("libX11-xcb.so.1", {"XGetXCBConnection": (c_void_p, [])})


def connection_of_display(display: int) -> int:
    """The xcb connection under an Xlib `Display *`."""
    return int(_xlib_bridge().XGetXCBConnection(display))


def words(*values: int) -> Any:
    return (c_uint32 * len(values))(*values)


class Visual(NamedTuple):
    depth: int
    bits_per_pixel: int
    row_bits: int  # a row's length is a multiple of this
    masks: tuple[int, ...]  # of red, green and blue


class Connection:
    """Requests are all of the checked kind, so no error of ours reaches the program's events."""

    def __init__(self, address: int) -> None:
        self._address = address
        self._library = _core()
        self._process = os.getpid()

    def call(self, name: str, *args: object) -> Any:
        if self._process != os.getpid():  # a forked child would take its parent's replies, so every request fails
            return 0
        library = _shm() if name.startswith("shm_") else self._library
        return getattr(library, "xcb_" + name)(self._address, *args)

    def send(self, request: str, *args: object) -> None:
        """A request whose failure does not matter."""
        self.call("discard_reply", self.call(request + "_checked", *args))

    def succeeds(self, request: str, *args: object) -> bool:
        error = self.call("request_check", self.call(request + "_checked", *args))
        _libc.free(error)
        return not error

    def reply(self, cookie: int) -> bytes | None:
        """None on an error."""
        error = c_void_p()
        address = self.call("wait_for_reply", cookie, ctypes.byref(error))
        data = ctypes.string_at(address, 32 + 4 * c_uint32.from_address(address + 4).value) if address else None
        _libc.free(address)
        _libc.free(error)
        return data

    def atom(self, name: bytes) -> int:
        reply = self.reply(self.call("intern_atom", False, len(name), name))
        return int.from_bytes(reply[8:12], "little") if reply else 0

    def visual(self, number: int) -> Visual | None:
        """From the setup record that the X protocol sends on connecting."""
        address = self.call("get_setup")
        if not address:
            return None
        setup = ctypes.string_at(address, 8 + 4 * c_uint16.from_address(address + 6).value)
        vendor_length, _, screens, formats = struct.unpack_from("HHBB", setup, 24)
        place = 40 + vendor_length + -vendor_length % 4
        layouts = {setup[start]: setup[start + 1 : start + 3] for start in range(place, place + 8 * formats, 8)}
        place += 8 * formats
        for _ in range(screens):
            place += 40
            for _ in range(setup[place - 1]):
                depth, visuals = struct.unpack_from("BxH", setup, place)
                place += 8 + 24 * visuals
                for found, *masks in struct.iter_unpack("I4x3I4x", setup[place - 24 * visuals : place]):
                    if found == number:
                        bits_per_pixel, row_bits = layouts[depth]
                        return Visual(depth, bits_per_pixel, row_bits, tuple(masks))
        return None

    def visual_of(self, window: int) -> Visual | None:
        attributes = self.reply(self.call("get_window_attributes", window))
        return self.visual(struct.unpack_from("I", attributes, 8)[0]) if attributes else None

    def server_address(self) -> bytes:
        """The socket address of the server, which tells one server's windows from another's."""
        address, length = ctypes.create_string_buffer(128), c_uint32(128)
        failed = _libc.getpeername(self.call("get_file_descriptor"), address, ctypes.byref(length))
        return b"" if failed else address.raw[: length.value]

    def can_share_memory(self) -> bool:
        """Ask in this order: xcb closes a connection that passes a file over TCP or uses a missing extension."""
        if int.from_bytes(self.server_address()[:2], "little") != _AF_UNIX or _shm() is None:
            return False
        extension = self.reply(self.call("query_extension", len(b"MIT-SHM"), b"MIT-SHM"))
        if extension is None or not extension[8]:
            return False
        version = self.reply(self.call("shm_query_version"))
        return version is not None and tuple(memoryview(version)[8:12].cast("H")) >= (1, 2)


@contextmanager
def connect(server: bytes) -> Iterator[Connection | None]:
    """A connection of the driver's own to the server with this address, or None if that cannot be reached."""
    local = re.search(rb"/\.X11-unix/X(\d+)", server)
    connection = Connection(_core().xcb_connect(b":" + local[1] if local else None, None))  # None means $DISPLAY
    try:
        reached = not connection.call("connection_has_error") and (local or connection.server_address() == server)
        yield connection if reached else None
    finally:
        connection.call("disconnect")
