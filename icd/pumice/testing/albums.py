"""A folder of frames for people to look at: as one animated PNG, or as a contact sheet."""

import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from PIL import Image, ImageDraw

from pumice.settings import FrameSelection
from pumice.testing.pictures import PictureError, as_image, read_picture, read_size

MAX_PIXELS = 1 << 29  # in an album: it is held in memory while it is encoded
_BACKGROUND, _INK = (24, 26, 32), (210, 214, 222)
_MARGIN, _CAPTION = 8, 16
_FRAME_NAME = re.compile(r"run(?P<run>\d+)-frame(?P<frame>\d+)-w(?P<window>\d+)\.png")
_Result = TypeVar("_Result")


class AlbumError(ValueError):
    """The frames cannot be made into an album. The message is fit for a user."""


def find_frames(folder: Path, selection: FrameSelection, *, run: int | None, window: int | None) -> dict[Path, str]:
    """The chosen frames in order, each with a caption.

    Of Pumice's own frames that is one run, by default the newest. Other PNGs are numbered in order of their names.
    """
    paths = sorted((path for path in folder.iterdir() if path.suffix.lower() == ".png"), key=_natural_order)
    if dumps := {path: match for path in paths if (match := _FRAME_NAME.fullmatch(path.name))}:
        run = run or max(int(match["run"]) for match in dumps.values())
        numbers = {
            path: int(match["frame"])
            for path, match in dumps.items()
            if int(match["run"]) == run and window in (None, int(match["window"]))
        }
        captions = {path: f"frame {number}" for path, number in numbers.items()}
    else:
        numbers = {path: number for number, path in enumerate(paths, 1)}
        captions = {path: path.stem for path in paths}
    last = max(numbers.values(), default=0) if selection.last else None
    chosen = {path: captions[path] for path, number in numbers.items() if selection.wants(number) or number == last}
    if not chosen:
        raise AlbumError(f"{folder} has no PNG frames" + (" among those chosen" if paths else ""))
    return chosen


def write_animation(paths: Sequence[Path], output: Path, *, fps: float, width: int | None) -> None:
    """Frames of different sizes keep their scale to each other, centred on a canvas that fits them all."""
    full = _bounds(paths)
    scale = width / full[0] if width else 1
    size = _scaled(full, scale)
    _check_size(len(paths) * size[0] * size[1])
    pages = [_page(path, scale, size) for path in paths]
    pages[0].save(output, "PNG", save_all=True, append_images=pages[1:], duration=1000 / fps, loop=0)


def write_contact_sheet(frames: dict[Path, str], output: Path, *, columns: int | None, width: int) -> None:
    full = _bounds(list(frames))
    scale = min(1, width / full[0])
    cell = _scaled(full, scale)
    columns = min(columns or math.ceil(math.sqrt(len(frames))), len(frames))
    step = (max(cell[0], 120) + _MARGIN, cell[1] + _CAPTION + _MARGIN)
    size = (columns * step[0] + _MARGIN, math.ceil(len(frames) / columns) * step[1] + _MARGIN)
    _check_size(size[0] * size[1])
    sheet = Image.new("RGB", size, _BACKGROUND)
    pen = ImageDraw.Draw(sheet)
    for index, (path, caption) in enumerate(frames.items()):
        x, y = _MARGIN + index % columns * step[0], _MARGIN + index // columns * step[1]
        sheet.paste(_page(path, scale, cell), (x, y))
        label = "{}  {}x{}".format(caption.encode("ascii", "replace").decode(), *_bounds([path]))
        pen.text((x, y + cell[1] + 3), label, fill=_INK)
    sheet.save(output, "PNG")


def _natural_order(path: Path) -> list[str]:
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", path.name)]


def _read(reader: Callable[[Path], _Result], path: Path) -> _Result:
    try:
        return reader(path)
    except PictureError as error:
        raise AlbumError(f"{path} cannot be read: {error}") from None


def _bounds(paths: Sequence[Path]) -> tuple[int, int]:
    sizes = [_read(read_size, path) for path in paths]
    return max(width for width, _ in sizes), max(height for _, height in sizes)


def _scaled(size: tuple[int, int], scale: float) -> tuple[int, int]:
    return max(1, round(size[0] * scale)), max(1, round(size[1] * scale))


def _page(path: Path, scale: float, size: tuple[int, int]) -> Image.Image:
    image = as_image(_read(read_picture, path)).convert("RGB")
    picture = image.resize(_scaled(image.size, scale), Image.Resampling.LANCZOS)
    page = Image.new("RGB", size, _BACKGROUND)
    page.paste(picture, ((size[0] - picture.width) // 2, (size[1] - picture.height) // 2))
    return page


def _check_size(pixels: int) -> None:
    if pixels > MAX_PIXELS:
        raise AlbumError(f"{pixels} pixels are more than the limit of {MAX_PIXELS}: use --select or a smaller --width")
