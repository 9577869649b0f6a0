"""Pictures as numpy arrays: reading and writing them, and a lazy list of frames."""

import os
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import overload

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image

Pixels = NDArray[np.uint8]


def as_pixels(picture: ArrayLike | Image.Image) -> Pixels:
    """An array of shape (height, width, channels): grey, grey and alpha, RGB or RGBA."""
    if isinstance(picture, Image.Image) and picture.mode not in ("L", "LA", "RGB", "RGBA"):
        picture = picture.convert("RGBA" if picture.has_transparency_data else "RGB")
    pixels = np.asarray(picture)
    if pixels.ndim == 2:
        pixels = pixels[..., None]
    if pixels.dtype != np.uint8 or pixels.ndim != 3 or not 1 <= pixels.shape[2] <= 4 or not pixels.size:
        found = f"{pixels.dtype} of shape {pixels.shape}"
        raise ValueError(f"a picture is a uint8 array of shape (height, width, 1 to 4), not {found}")
    return pixels


def read_picture(path: str | os.PathLike[str]) -> Pixels:
    with Image.open(path) as image:
        return as_pixels(image).copy()


def write_picture(pixels: Pixels, path: Path) -> None:
    """Write a PNG whole or not at all, so that a parallel reader never sees half of it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".pumice-") as scratch:
        draft = Path(scratch, "draft.png")
        Image.fromarray(pixels[..., 0] if pixels.shape[2] == 1 else pixels).save(draft)
        draft.replace(path)


class Frames(Sequence[Pixels]):
    """Frames in present order. Each is read from its file when it is asked for."""

    def __init__(self, paths: Sequence[Path], owner: object = None) -> None:
        self.paths = list(paths)
        self._owner = owner  # a temporary folder, which must outlive the list

    def __len__(self) -> int:
        return len(self.paths)

    @overload
    def __getitem__(self, index: int) -> Pixels: ...

    @overload
    def __getitem__(self, index: slice) -> "Frames": ...

    def __getitem__(self, index: int | slice) -> "Pixels | Frames":
        if isinstance(index, slice):
            return Frames(self.paths[index], self._owner)
        if not -len(self) <= index < len(self):
            raise IndexError(f"there is no frame at index {index}: the run left {len(self)}")
        return read_picture(self.paths[index])

    def __repr__(self) -> str:
        return f"<{len(self)} frames>"
