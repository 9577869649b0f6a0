"""What Pillow cannot do with PNGs: colour of 16 bits, quick uncompressed ones, and an exact array behind one."""

import functools
import io
import struct
import zlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

SIGNATURE = b"\x89PNG\r\n\x1a\n"
GREY, RGB, PALETTE, GREY_ALPHA, RGBA = 0, 2, 3, 4, 6

Chunk = tuple[bytes, bytes]  # its type, and its data

_HEADER = struct.Struct(">IIBBxxB")
_COLOR_TYPES = (GREY, GREY_ALPHA, RGB, RGBA)  # by the number of channels
_UP_FILTER = 2
_ZLIB_HEADER, _BLOCK, _CHECKSUM = b"\x78\x01", struct.Struct("<?HH"), struct.Struct(">I")
_ARRAY = b"npYA"  # by its letter case: optional, private, and to be dropped by whoever edits the picture
_CHUNK_BYTES = 1 << 24
_END, _END_BYTES = (b"IEND", b""), 12
_ARRAY_HEADER_BYTES, _WIDEST_TEXEL = 256, 16


class Header(NamedTuple):
    width: int
    height: int
    depth: int
    color_type: int
    interlace: int


def _pack(chunks: Sequence[Chunk]) -> bytes:
    parts = []
    for kind, data in chunks:
        parts += [struct.pack(">I", len(data)), kind, data, struct.pack(">I", zlib.crc32(data, zlib.crc32(kind)))]
    return b"".join(parts)


def _split(kind: bytes, data: bytes) -> list[Chunk]:
    return [(kind, data[start : start + _CHUNK_BYTES]) for start in range(0, len(data), _CHUNK_BYTES)]


def _start(pixels: NDArray[Any], labels: Sequence[Chunk]) -> bytes:
    height, width, channels = pixels.shape
    header = _HEADER.pack(width, height, 8 * pixels.itemsize, _COLOR_TYPES[channels - 1], 0)
    return SIGNATURE + _pack([(b"IHDR", header), *labels])


def encode(pixels: NDArray[Any], labels: Sequence[Chunk] = ()) -> bytes:
    """A PNG of uint8 or uint16 pixels, indexed [y][x][channel]."""
    lines = np.ascontiguousarray(pixels, pixels.dtype.newbyteorder(">")).view(np.uint8).reshape(len(pixels), -1)
    rows = np.empty((len(lines), 1 + lines.shape[1]), np.uint8)
    rows[:, 0], rows[:, 1:] = _UP_FILTER, lines
    rows[1:, 1:] -= lines[:-1]
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    return _start(pixels, labels) + _pack([*_split(b"IDAT", packer.compress(rows.data) + packer.flush()), _END])


class Uncompressed:
    """A PNG that is filled in place, time after time, with 8-bit pixels of one shape. Each row is a stored block."""

    def __init__(self, like: NDArray[Any]) -> None:
        line = 1 + like[0].size  # with its filter, which is none
        body = len(like) * (_BLOCK.size + line)
        stream = _ZLIB_HEADER + bytes(body + _CHECKSUM.size)
        start = _start(like, ())
        self._file = bytearray(start + _pack([(b"IDAT", stream), _END]))
        self._chunk = memoryview(self._file)[len(start) + 4 : -_END_BYTES]  # its type, its data and its CRC
        blocks = np.frombuffer(self._chunk, np.uint8, body, 4 + len(_ZLIB_HEADER)).reshape(len(like), -1)
        blocks[:, : _BLOCK.size] = list(_BLOCK.pack(False, line, line ^ 0xFFFF))
        blocks[-1, 0] = True  # the last
        self._lines = blocks[:, _BLOCK.size :]
        self.pixels = self._lines[:, 1:].reshape(like.shape)

    def fill(self, pixels: NDArray[Any]) -> bytearray:
        for channel in range(pixels.shape[2]):  # much faster than all at once, if they are in another order
            self.pixels[..., channel] = pixels[..., channel]
        adler = functools.reduce(lambda so_far, line: zlib.adler32(line, so_far), self._lines, 1)
        _CHECKSUM.pack_into(self._chunk, -2 * _CHECKSUM.size, adler)
        _CHECKSUM.pack_into(self._chunk, -_CHECKSUM.size, zlib.crc32(self._chunk[: -_CHECKSUM.size]))
        return self._file


def chunks(data: bytes) -> Iterator[Chunk]:
    """Raises ValueError if the file is cut short."""
    place, kind = len(SIGNATURE), b""
    while kind != b"IEND":
        length, kind = int.from_bytes(data[place : place + 4]), data[place + 4 : place + 8]
        place += length + 12
        if place > len(data):
            raise ValueError("the file is cut short")
        yield kind, data[place - 4 - length : place - 4]


def _content(data: bytes, wanted: bytes) -> bytes:
    return b"".join(content for kind, content in chunks(data) if kind == wanted)


def header(data: bytes) -> Header:
    kind, content = next(chunks(data))
    if kind != b"IHDR" or len(content) != _HEADER.size:
        raise ValueError("the PNG has no header")
    return Header(*_HEADER.unpack(content))


def decode_deep(data: bytes) -> NDArray[np.uint16]:
    """The pixels of a PNG of 16 bits. Pillow keeps one byte of each colour sample, so it is asked for each in turn."""
    head, stream = header(data), _content(data, b"IDAT")

    def unpack(mode: str, layout: str) -> NDArray[np.uint8]:
        return np.asarray(Image.frombytes(mode, head[:2], stream, "zip", layout, head.interlace))

    if head.color_type in (GREY, GREY_ALPHA):
        mode = "LA" if head.color_type == GREY else "RGBA"  # any mode with as many bytes to a pixel
        return unpack(mode, mode).view(">u2").astype(np.uint16)
    mode = "RGB" if head.color_type == RGB else "RGBA"
    pixels = unpack(mode, f"{mode};16B").astype(np.uint16)
    pixels <<= 8
    pixels |= unpack(mode, f"{mode};16L")
    return pixels


def transparent_color(data: bytes) -> list[int] | None:
    """The colour that a grey or RGB picture declares transparent, in the levels of 8 bits or 16 that it decodes to."""
    head, content = header(data), _content(data, b"tRNS")
    if head.color_type not in (GREY, RGB) or len(content) != (2 if head.color_type == GREY else 6):
        return None
    scale = 1 if head.depth == 16 else 255 // ((1 << head.depth) - 1)
    return [level * scale for (level,) in struct.iter_unpack(">H", content)]


def with_array(data: bytes, array: NDArray[Any]) -> bytes:
    """The same picture, carrying the numbers that it only approximates."""
    file = io.BytesIO()
    np.save(file, np.ascontiguousarray(array))
    return data[:-_END_BYTES] + _pack(_split(_ARRAY, zlib.compress(file.getbuffer(), 1))) + data[-_END_BYTES:]


def carried_array(data: bytes) -> NDArray[Any] | None:
    head, content = header(data), _content(data, _ARRAY)
    if not content:
        return None
    limit = _ARRAY_HEADER_BYTES + head.width * head.height * _WIDEST_TEXEL
    array: NDArray[Any] = np.load(io.BytesIO(zlib.decompressobj().decompress(content, limit)))
    if array.ndim != 3 or array.shape[:2] != (head.height, head.width):
        raise ValueError("the array in it is not of the picture's size")
    return array
