"""What Pillow cannot do with PNGs: colour of 16 bits, unfiltered drafts, and an exact array behind a picture."""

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
_NO_FILTER, _UP_FILTER = 0, 2
_ARRAY = b"npYA"  # by its letter case: optional, private, and to be dropped by whoever edits the picture
_CHUNK_BYTES = 1 << 24
_END_BYTES = 12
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


def _deflate(data: Any, *, stored: bool = False) -> bytes:
    # Run-length matching is several times faster than zlib's hash search, whose choices can vary with the CPU.
    packer = zlib.compressobj(0 if stored else 6, strategy=zlib.Z_RLE)
    return packer.compress(data) + packer.flush()


def encode(pixels: NDArray[Any], labels: Sequence[Chunk] = (), *, stored: bool = False) -> bytes:
    """A PNG of uint8 or uint16 pixels, indexed [y][x][channel]. A `stored` one is large, and quick to make."""
    height, width, channels = pixels.shape
    lines = np.ascontiguousarray(pixels, pixels.dtype.newbyteorder(">")).view(np.uint8).reshape(height, -1)
    rows = np.empty((height, 1 + lines.shape[1]), np.uint8)
    rows[:, 0], rows[:, 1:] = _NO_FILTER if stored else _UP_FILTER, lines
    if not stored:
        rows[1:, 1:] -= lines[:-1]
    header = _HEADER.pack(width, height, 8 * pixels.itemsize, _COLOR_TYPES[channels - 1], 0)
    body = _split(b"IDAT", _deflate(rows, stored=stored))
    return SIGNATURE + _pack([(b"IHDR", header), *labels, *body, (b"IEND", b"")])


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
