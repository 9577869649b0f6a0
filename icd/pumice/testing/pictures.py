"""Pictures as numpy arrays, read and written without loss, and a lazy list of them."""

import io
import os
import re
import tempfile
import weakref
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image, UnidentifiedImageError
from PIL.PngImagePlugin import PngImageFile

from pumice import png
from pumice.display.displays import MAX_SIDE

Pixels = NDArray[Any]

MAX_PIXELS = MAX_SIDE * MAX_SIDE
_TYPES = ("uint8", "uint16", "uint32", "int32", "float32")
_PLAIN_MODES = ("L", "LA", "RGB", "RGBA", "F", "I", "I;16", "I;16L", "I;16B", "I;16N")
_CONVERSIONS = {"1": "L", "La": "LA", "PA": "RGBA", "RGBa": "RGBA", "P": "RGB"}
_CONVERSIONS |= dict.fromkeys(("RGBX", "CMYK", "YCbCr", "HSV"), "RGB")
_LFS_POINTER = re.compile(rb"\W*version https://(git-lfs|hawser)", re.IGNORECASE)
_LFS_POINTER_BYTES = 200


class PictureError(ValueError):
    """A file that holds no picture. The message is the cause, fit for a user."""


class NotFetched(PictureError):
    """The file stands for a picture that is kept elsewhere."""


def is_level(pixels: Pixels) -> bool:
    """Whether the numbers are levels from black to white, which a PNG can hold as they are."""
    return pixels.dtype in (np.uint8, np.uint16)


def as_pixels(picture: ArrayLike | Image.Image) -> Pixels:
    """An array of shape (height, width, channels): grey, grey and alpha, RGB or RGBA."""
    pixels = _of_image(picture) if isinstance(picture, Image.Image) else np.asarray(picture)
    if pixels.ndim == 2:
        pixels = pixels[..., None]
    if pixels.dtype.name == "float16":
        pixels = pixels.astype(np.float32)
    if pixels.dtype.name not in _TYPES or pixels.ndim != 3 or not 1 <= pixels.shape[2] <= 4 or not pixels.size:
        found = f"{pixels.dtype} of shape {pixels.shape}"
        raise ValueError(f"a picture is an array of shape (height, width, 1 to 4) of {', '.join(_TYPES)}, not {found}")
    return pixels.astype(pixels.dtype.name, copy=False)  # in this machine's byte order


def _of_image(image: Image.Image) -> Pixels:
    if isinstance(image, PngImageFile) and image.tile and image.fp is not None and not image.tell():
        image.fp.seek(0)  # not yet decoded, and Pillow would drop half of each sample of 16-bit colour
        return _decode_png(image.fp.read())
    transparent = image.info.get("transparency")
    if image.mode == "P" and (transparent is not None or (image.palette and image.palette.mode == "RGBA")):
        return np.asarray(image.convert("RGBA"))
    return _with_transparency(_samples(image), transparent)


def _samples(image: Image.Image) -> Pixels:
    if image.mode not in (*_PLAIN_MODES, *_CONVERSIONS):
        raise ValueError(f"a Pillow image of mode {image.mode} cannot be compared: convert it to RGB")
    pixels = np.asarray(image.convert(_CONVERSIONS[image.mode]) if image.mode in _CONVERSIONS else image)
    if image.mode == "I" and pixels.size and pixels.min() >= 0 and pixels.max() <= 0xFFFF:
        pixels = pixels.astype(np.uint16)  # as older Pillows hold 16-bit grey
    return pixels.astype(pixels.dtype.name, copy=False)


def _with_transparency(pixels: Pixels, color: Any) -> Pixels:
    """Give a grey or RGB picture the alpha channel that its one transparent colour stands for."""
    pixels = np.atleast_3d(pixels)
    if color is None or not is_level(pixels) or pixels.shape[2] % 2 == 0:
        return pixels
    opaque = (pixels != np.array(color)).any(axis=2)
    return np.dstack([pixels, opaque.astype(pixels.dtype) * np.iinfo(pixels.dtype).max]).astype(pixels.dtype)


def _decode_png(data: bytes) -> Pixels:
    head = png.header(data)
    if head.width * head.height > MAX_PIXELS:
        raise ValueError(f"it is {head.width}x{head.height}, more pixels than the limit of {MAX_SIDE}x{MAX_SIDE}")
    with PngImageFile(io.BytesIO(data)) as image:  # `Image.open` refuses sizes that a swapchain can have
        if head.color_type == png.PALETTE:
            return np.asarray(image.convert("RGBA" if "transparency" in image.info else "RGB"))
        pixels = png.decode_deep(data) if head.depth == 16 else _samples(image)
    return _with_transparency(pixels, png.transparent_color(data))


def _read(path: str | os.PathLike[str], decode: Callable[[bytes], Pixels]) -> Pixels:
    data = Path(path).read_bytes()
    if _LFS_POINTER.match(data[:_LFS_POINTER_BYTES].replace(b"\0", b"")):
        raise NotFetched("it is a Git LFS pointer, not the picture: run `git lfs pull`")
    try:
        if data.startswith(png.SIGNATURE):
            return np.require(as_pixels(decode(data)), requirements=("W", "O"))
        with Image.open(io.BytesIO(data)) as image:
            return as_pixels(image).copy()
    except UnidentifiedImageError:
        raise PictureError("it is not a picture" if data else "it is empty") from None
    except (OSError, SyntaxError, ValueError, EOFError, zlib.error, Image.DecompressionBombError) as error:
        raise PictureError(str(error)) from None


def read_picture(path: str | os.PathLike[str]) -> Pixels:
    """What a viewer shows, at the file's own depth. Raises `PictureError`, or `OSError` if there is no reading it."""
    return _read(path, _decode_png)


def read_exact(path: str | os.PathLike[str]) -> Pixels:
    """The numbers that the picture was made from, if it carries them, or else the picture."""
    return _read(path, lambda data: _decode_png(data) if (array := png.carried_array(data)) is None else array)


def read_size(path: Path) -> tuple[int, int]:
    try:
        with PngImageFile(path) as image:
            return image.size
    except (SyntaxError, OSError):
        return read_picture(path).shape[1::-1]


def as_image(pixels: Pixels) -> Image.Image:
    """The picture in 8 bits, to be looked at. Floats are shown from 0 to 1, and whole numbers from 0 to 255."""
    if not is_level(pixels) and pixels.shape[2] == 2:  # red and green
        pixels = np.dstack([pixels, np.zeros_like(pixels[..., 0])])
    if pixels.dtype == np.uint16:
        pixels = pixels >> 8
    elif pixels.dtype == np.float32:
        pixels = np.nan_to_num(pixels).clip(0, 1) * 255 + 0.5
    elif pixels.dtype != np.uint8:
        pixels = pixels[..., :3].clip(0, 255)
    pixels = pixels.astype(np.uint8, copy=False)
    return Image.fromarray(pixels[..., 0] if pixels.shape[2] == 1 else pixels)


def encode_image(image: Image.Image) -> bytes:
    file = io.BytesIO()
    image.save(file, "PNG")
    return file.getvalue()


def write_picture(pixels: Pixels, path: Path) -> None:
    """Write a PNG whole or not at all, so that a parallel reader never sees half of it."""
    data = png.encode(pixels) if pixels.dtype == np.uint16 else encode_image(as_image(pixels))
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".pumice-") as scratch:
        draft = Path(scratch, "draft.png")
        draft.write_bytes(data if is_level(pixels) else png.with_array(data, pixels))
        draft.replace(path)


_recorded: "weakref.WeakValueDictionary[int, Pixels]" = weakref.WeakValueDictionary()


def is_recorded(picture: object) -> bool:
    """Whether this is one of a recording's pictures, or a part of one."""
    return id(picture) in _recorded or id(getattr(picture, "base", None)) in _recorded


class Frames(Sequence[Pixels]):
    """Pictures in the order of their making. Each is read from its file when it is asked for."""

    def __init__(self, paths: Sequence[Path], owner: object = None, noun: str = "frame") -> None:
        self.paths = list(paths)
        self._owner = owner  # a temporary folder, which must outlive the list
        self._noun = noun

    def __len__(self) -> int:
        return len(self.paths)

    @overload
    def __getitem__(self, index: int) -> Pixels: ...

    @overload
    def __getitem__(self, index: slice) -> "Frames": ...

    def __getitem__(self, index: int | slice) -> "Pixels | Frames":
        if isinstance(index, slice):
            return Frames(self.paths[index], self._owner, self._noun)
        if not -len(self) <= index < len(self):
            raise IndexError(f"there is no {self._noun} at index {index}: the run left {len(self)}")
        pixels = read_exact(self.paths[index])
        _recorded[id(pixels)] = pixels
        return pixels

    def __repr__(self) -> str:
        return f"<{len(self)} {self._noun}s>"
