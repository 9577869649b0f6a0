"""Compares a picture with a golden PNG, and leaves the evidence when they differ."""

import os
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image

from pumice.testing.pictures import Pixels, as_pixels, read_picture, write_picture

_EVIDENCE = ("expected", "actual", "difference")
_BEYOND_TOLERANCE, _WITHIN_TOLERANCE = (255, 0, 64), (255, 200, 0)


class GoldenMismatch(AssertionError):
    """A picture is not its golden, or has none."""


def assert_golden(
    picture: ArrayLike | Image.Image,
    golden: str | os.PathLike[str],
    *,
    tolerance: int = 0,
    max_pixels: int = 0,
    update: bool = False,
    failures: str | os.PathLike[str] | None = None,
) -> None:
    """Raise `GoldenMismatch` if more than `max_pixels` pixels have a channel that is off by more than `tolerance`.

    With `update`, a golden that is missing or does not match is written instead. Otherwise the expected, actual and
    difference pictures go to the folder `failures`, or to a new temporary one.
    """
    __tracebackhide__ = True
    if tolerance < 0 or max_pixels < 0:
        raise ValueError("tolerance and max_pixels cannot be negative")
    actual, path = as_pixels(picture), Path(golden)
    problem, evidence = _compare(actual, path, tolerance, max_pixels)
    if failures is not None:
        for kind in _EVIDENCE:
            Path(failures, f"{path.stem}.{kind}.png").unlink(missing_ok=True)
    if problem is None:
        return
    if update:
        write_picture(actual, path)
        return
    folder = Path(failures or tempfile.mkdtemp(prefix="pumice-golden-"))
    lines = [problem]
    for kind, pixels in evidence.items():
        file = folder / f"{path.stem}.{kind}.png"
        write_picture(pixels, file)
        lines.append(f"  {kind + ':':12}{file}")
    raise GoldenMismatch("\n".join(lines))


def _compare(actual: Pixels, path: Path, tolerance: int, max_pixels: int) -> tuple[str | None, dict[str, Pixels]]:
    """What is wrong, if anything, and the pictures that show it."""
    try:
        expected = read_picture(path)
    except FileNotFoundError:
        return f"there is no golden image at {path}", {"actual": actual}
    except (OSError, SyntaxError) as error:  # Pillow reports some broken PNGs as SyntaxError
        return f"the golden image {path} cannot be read: {error}", {"actual": actual}
    if expected.shape[:2] != actual.shape[:2]:
        problem = f"the picture is {_size(actual)}, but {path} is {_size(expected)}"
        return problem, {"expected": expected, "actual": actual}
    error_levels = np.abs(_rgba(actual) - _rgba(expected)).max(axis=2)
    rows, columns = np.nonzero(error_levels > tolerance)
    if len(rows) <= max_pixels:
        return None, {}
    problem = (
        f"{len(rows)} of {error_levels.size} pixels ({len(rows) / error_levels.size:.2%}) differ from {path}"
        + (f" by more than {tolerance}" if tolerance else "")
        + f", by up to {error_levels.max()} of 255"
        + f", within x {columns.min()}-{columns.max()} and y {rows.min()}-{rows.max()}"
    )
    return problem, {"expected": expected, "actual": actual, "difference": _mark(expected, error_levels, tolerance)}


def _size(pixels: Pixels) -> str:
    return f"{pixels.shape[1]}x{pixels.shape[0]}"


def _rgba(pixels: Pixels) -> NDArray[np.int16]:
    """The same pixels however they were stored: a PNG optimiser may drop an opaque alpha channel, or colour."""
    channels = pixels.shape[2]
    wide = np.full((*pixels.shape[:2], 4), 255, np.int16)
    wide[..., :3] = pixels[..., : 3 if channels >= 3 else 1]
    if channels % 2 == 0:
        wide[..., 3] = pixels[..., -1]
    return wide


def _mark(expected: Pixels, error_levels: NDArray[np.int16], tolerance: int) -> Pixels:
    """The golden in dim grey, with pixels beyond the tolerance in red and those within it in yellow."""
    grey = (_rgba(expected)[..., :3].sum(axis=2) // 8).astype(np.uint8)
    marked = np.repeat(grey[..., None], 3, axis=2)
    marked[error_levels > 0] = _WITHIN_TOLERANCE
    marked[error_levels > tolerance] = _BEYOND_TOLERANCE
    return marked
