"""Compares a picture with a golden PNG, and leaves the evidence when they differ."""

import os
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image

from pumice.testing import difference
from pumice.testing.pictures import (
    NotFetched,
    PictureError,
    Pixels,
    as_pixels,
    is_level,
    read_exact,
    read_picture,
    write_picture,
)

_EVIDENCE = ("expected", "actual", "difference")


class GoldenMismatch(AssertionError):
    """A picture is not its golden, or has none."""

    evidence: dict[str, str] = {}  # the files of the pictures that show it, by kind


def assert_golden(
    picture: ArrayLike | Image.Image,
    golden: str | os.PathLike[str],
    *,
    tolerance: float = 0,
    max_pixels: int = 0,
    update: bool = False,
    failures: str | os.PathLike[str] | None = None,
) -> None:
    """Raise `GoldenMismatch` if more than `max_pixels` pixels have a channel that is off by more than `tolerance`.

    With `update`, a golden that is missing or does not match is written instead. Otherwise the expected, actual and
    difference pictures go to the folder `failures`, or to a new temporary one.
    """
    __tracebackhide__ = True
    if not (tolerance >= 0 and max_pixels >= 0):
        raise ValueError("tolerance and max_pixels cannot be negative")
    actual, path = as_pixels(picture), Path(golden)
    problem: str | None
    try:
        problem, evidence = _compare(actual, path, tolerance, max_pixels)
    except (PictureError, OSError) as error:
        problem, evidence = f"the golden image {path} cannot be read: {error}", {"actual": actual}
        update = update and not isinstance(error, NotFetched)  # nobody has seen whether that one differs
    if failures is not None:
        for kind in _EVIDENCE:
            Path(failures, f"{path.stem}.{kind}.png").unlink(missing_ok=True)
    if problem is None:
        return
    if update:
        write_picture(actual, path)
        return
    folder = Path(failures or tempfile.mkdtemp(prefix="pumice-golden-"))
    files = {kind: str(folder / f"{path.stem}.{kind}.png") for kind in evidence}
    for kind, pixels in evidence.items():
        write_picture(pixels, Path(files[kind]))
    mismatch = GoldenMismatch("\n".join([problem, *(f"  {kind + ':':12}{file}" for kind, file in files.items())]))
    mismatch.evidence = files
    raise mismatch


def _compare(actual: Pixels, path: Path, tolerance: float, max_pixels: int) -> tuple[str | None, dict[str, Pixels]]:
    """What is wrong, if anything, and the pictures that show it."""
    try:
        expected = read_exact(path)
    except FileNotFoundError:
        return f"there is no golden image at {path}", {"actual": actual}
    if is_level(actual) and (expected.dtype, expected.shape) != (actual.dtype, actual.shape):
        expected = read_picture(path)
    both = {"expected": expected, "actual": actual}
    if expected.shape[:2] != actual.shape[:2]:
        return f"the picture is {_size(actual)}, but {path} is {_size(expected)}", both
    if not difference.comparable(actual, expected):
        return f"the picture has {_form(actual)}, but {path} has {_form(expected)}", both
    found = difference.measure(actual, expected, tolerance)
    beyond = found.beyond
    count = np.count_nonzero(beyond)
    if count <= max_pixels:
        return None, {}
    rows, columns = np.flatnonzero(beyond.any(axis=1)), np.flatnonzero(beyond.any(axis=0))
    problem = (
        f"{count} of {beyond.size} pixels ({count / beyond.size:.2%}) differ from {path}"
        + (f" by more than {tolerance}" if tolerance else "")
        + f", by up to {found.largest:g}"
        + (f" of {np.iinfo(actual.dtype).max}" if is_level(actual) else "")
        + f", within x {columns[0]}-{columns[-1]} and y {rows[0]}-{rows[-1]}"
    )
    return problem, both | {"difference": found.marked(expected)}


def _size(pixels: Pixels) -> str:
    return f"{pixels.shape[1]}x{pixels.shape[0]}"


def _form(pixels: Pixels) -> str:
    return f"{pixels.shape[2]} channel{'s' * (pixels.shape[2] > 1)} of {pixels.dtype}"
