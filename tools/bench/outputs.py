"""A scene's output: decoding it, saving it as a picture, and deciding whether two drivers agree."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

LEVEL_TOLERANCE = 8  # of 255, in any channel
FLOAT_TOLERANCE = 1e-3  # of the largest magnitude in the same column
ALLOWED_PIXEL_SHARE = 0.01


@dataclass(frozen=True)
class Output:
    data: bytes
    format: str
    width: int
    height: int

    @property
    def is_picture(self) -> bool:
        return self.format != "float"

    def values(self) -> NDArray[np.float32]:
        """Rows of numbers, or for a picture rows of RGBA in levels from 0 to 255."""
        if not self.is_picture:
            return np.frombuffer(self.data, np.float32).reshape(self.height, self.width)
        if self.format == "rgba16f":
            levels = np.frombuffer(self.data, np.float16).astype(np.float32).clip(0, 1) * 255
        elif self.format == "rgb10a2":
            words = np.frombuffer(self.data, np.uint32)[:, None]
            maxima = np.array([1023, 1023, 1023, 3])
            levels = (words >> np.array([0, 10, 20, 30]) & maxima) * (255 / maxima)
        else:
            levels = np.frombuffer(self.data, np.uint8)
        pixels: NDArray[np.float32] = levels.astype(np.float32).reshape(self.height, self.width, 4)
        return pixels[..., [2, 1, 0, 3]] if self.format == "bgra8" else pixels

    def save(self, stem: Path) -> None:
        """Writes the raw bytes and a PNG. Numbers are drawn as shades of grey."""
        stem.parent.mkdir(parents=True, exist_ok=True)
        stem.with_name(f"{stem.name}.raw").write_bytes(self.data)
        values = np.nan_to_num(self.values())
        levels = values[..., :3] if self.is_picture else 127.5 + 127.5 * values / (np.abs(values).max() or 1)
        Image.fromarray(levels.round().astype(np.uint8)).save(stem.with_name(f"{stem.name}.png"), compress_level=1)


def differing_share(output: Output, reference: Output) -> float:
    """The share of pixels or numbers that are outside the tolerance. NaN is always outside."""
    expected = reference.values()
    error = np.abs(output.values() - expected)
    if reference.is_picture:
        close = (error <= LEVEL_TOLERANCE).all(axis=-1)
    else:
        close = error <= FLOAT_TOLERANCE * np.abs(expected).max(axis=0)
    return 1 - float(np.mean(close))


def agrees(share: float, reference: Output) -> bool:
    """Pictures may differ along edges, where drivers round differently. Numbers may not differ anywhere."""
    return share < ALLOWED_PIXEL_SHARE if reference.is_picture else share == 0
