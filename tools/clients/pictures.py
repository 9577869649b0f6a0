"""When two drivers' pictures count as the same."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from tools.clients.running import Finding

Picture = NDArray[np.uint8]

LEVELS = 8
MOST_OFF = 0.01


def load(path: Path, mode: str = "RGB") -> Picture:
    with Image.open(path) as image:
        return np.asarray(image.convert(mode))


def share_off(picture: Picture, reference: Picture) -> float:
    """The share of pixels with a channel that is off by more than LEVELS."""
    if picture.shape != reference.shape:
        return 1.0
    return float((np.abs(picture.astype(np.int16) - reference).max(axis=-1) > LEVELS).mean())


def is_blank(picture: Picture) -> bool:
    return bool((picture == picture[0, 0]).all())


def compare(name: str, picture: Picture, reference: Picture) -> Finding:
    if is_blank(reference):
        return Finding(name, "the peer's picture is blank", good=False)
    share = share_off(picture, reference)
    return Finding(name, f"{share:.3%} of pixels are off by more than {LEVELS} levels", share < MOST_OFF)
