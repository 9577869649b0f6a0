"""How two pictures of one size differ, whichever way each is stored."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pumice.testing.pictures import Pixels, as_image, is_level

_SAME, _WITHIN, _BEYOND = range(3)
_COLORS = {_WITHIN: (255, 200, 0), _BEYOND: (255, 0, 64)}
_BAND_PIXELS = 1 << 20  # compared at a time, which bounds the temporary arrays


class Difference(NamedTuple):
    grades: NDArray[np.uint8]  # for each pixel: the same, within the tolerance, or beyond it
    largest: float  # in the units of the actual picture

    @property
    def beyond(self) -> NDArray[np.bool_]:
        return self.grades == _BEYOND

    def marked(self, expected: Pixels) -> Pixels:
        """The golden in dim grey, with pixels beyond the tolerance in red and those within it in yellow."""
        picture = np.repeat(np.asarray(as_image(expected).convert("L"))[..., None] // 3, 3, axis=2)
        for grade, color in _COLORS.items():
            picture[self.grades == grade] = color
        return picture


def comparable(actual: Pixels, expected: Pixels) -> bool:
    """A PNG optimiser may drop an opaque alpha channel, colour or depth. Other numbers have only one form."""
    same_form = (actual.dtype, actual.shape[2]) == (expected.dtype, expected.shape[2])
    return same_form or (is_level(actual) and is_level(expected))


def measure(actual: Pixels, expected: Pixels, tolerance: float) -> Difference:
    grades, largest = np.zeros(actual.shape[:2], np.uint8), 0.0
    step = max(1, _BAND_PIXELS // actual.shape[1])
    for top in range(0, len(actual), step):
        band = slice(top, top + step)
        if actual.dtype != expected.dtype or not np.array_equal(actual[band], expected[band]):
            errors = _errors(actual[band], expected[band])
            grades[band] = (errors > 0).astype(np.uint8) + (errors > tolerance)
            largest = max(largest, float(errors.max()))
    return Difference(grades, largest)


def _errors(actual: Pixels, expected: Pixels) -> NDArray[Any]:
    if is_level(actual):
        return np.abs(_deep_rgba(actual) - _deep_rgba(expected)).max(axis=2) / _step(actual)
    with np.errstate(invalid="ignore"):
        errors = np.nan_to_num(np.abs(actual.astype(np.float64) - expected), nan=np.inf, posinf=np.inf)
    errors[(actual == expected) | (np.isnan(actual) & np.isnan(expected))] = 0
    return errors.max(axis=2)


def _step(pixels: Pixels) -> int:
    """One of the picture's levels, in those of 16 bits."""
    return 0xFFFF // int(np.iinfo(pixels.dtype).max)


def _deep_rgba(pixels: Pixels) -> NDArray[np.int32]:
    channels = pixels.shape[2]
    wide = np.full((*pixels.shape[:2], 4), np.iinfo(pixels.dtype).max, np.int32)
    wide[..., :3] = pixels[..., : 3 if channels >= 3 else 1]
    if channels % 2 == 0:
        wide[..., 3] = pixels[..., -1]
    return wide * _step(pixels)
