"""The page on which to review a pytest run's golden mismatches."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from PIL import Image

from pumice.testing.markup import Markup, data_url, element, page
from pumice.testing.pictures import PictureError, as_image, encode_image, read_picture

_LONGEST_SIDE = 4096  # larger pictures are shrunk, or the page would not open
_STAGE = (1100, 640)  # what a small picture is enlarged to fill, by a whole factor
_MOST_ZOOM = 32
_SCRIPT = """
for (const slider of document.querySelectorAll("input[type=range]")) {
    const stage = slider.previousElementSibling;
    const show = () => stage.style.setProperty("--split", slider.value + "%");
    slider.oninput = show;
    stage.onpointerdown = stage.onpointermove = event => {
        if (!event.buttons) return;
        slider.value = 100 * (event.clientX - stage.getBoundingClientRect().left) / stage.clientWidth;
        show();
    };
}
for (const copy of document.querySelectorAll("img[data-of]")) copy.src = document.getElementById(copy.dataset.of).src;
"""


class Mismatch(NamedTuple):
    test: str
    message: str
    files: Mapping[str, str]  # by kind: expected, actual, difference


class _Picture(NamedTuple):
    url: str
    size: tuple[int, int]


def format_review(mismatches: Sequence[Mismatch]) -> str:
    ordered = sorted(mismatches, key=lambda mismatch: mismatch.test)
    links = (element("li", element("a", each.test, href=f"#m{number}")) for number, each in enumerate(ordered))
    count = "1 picture does not match its golden" if len(ordered) == 1 else f"{len(ordered)} pictures do not match"
    return page(
        "Pumice golden images",
        element("h1", "Pumice golden images"),
        element("p", f"{count}.", class_="summary"),
        element("ol", *links),
        *(_section(f"m{number}", mismatch) for number, mismatch in enumerate(ordered)),
        script=_SCRIPT,
    )


def _section(key: str, mismatch: Mismatch) -> Markup:
    pictures = dict(_load(mismatch.files))
    figures = (
        element(
            "figure",
            element("img", src=picture.url, alt=kind, id=f"{key}-{kind}"),
            element("figcaption", "{}, {}x{}".format(kind, *picture.size)),
        )
        for kind, picture in pictures.items()
    )
    return element(
        "details",
        element("summary", element("strong", mismatch.test)),
        element("pre", mismatch.message),
        *([_slider(key, pictures)] if {"expected", "actual"} <= set(pictures) else []),
        element("div", *figures, class_="pictures"),
        id=key,
        open="",
    )


def _load(files: Mapping[str, str]) -> Iterator[tuple[str, _Picture]]:
    for kind, file in files.items():
        try:
            image = as_image(read_picture(Path(file)))
        except (OSError, PictureError):  # a later test has removed it, or it was left on another machine
            continue
        size = image.size
        image.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE), Image.Resampling.BOX, None)
        yield kind, _Picture(data_url("image/png", encode_image(image)), size)


def _slider(key: str, pictures: Mapping[str, _Picture]) -> Markup:
    """Both pictures from one corner and at one scale, the golden on the left of the split."""
    sizes = {kind: pictures[kind].size for kind in ("expected", "actual")}
    width, height = map(max, zip(*sizes.values(), strict=True))
    zoom = max(1, min(_STAGE[0] // width, _STAGE[1] // height, _MOST_ZOOM))
    layers = (
        element(
            "div",
            element("img", alt=kind, style=f"width: {size[0] / width:%}", **{"data-of": f"{key}-{kind}"}),
            class_=kind,
        )
        for kind, size in sizes.items()
    )
    return element(
        "div",
        element("div", element("span", "expected"), element("span", "actual"), class_="sides"),
        element("div", *layers, class_="stage", style=f"aspect-ratio: {width} / {height}"),
        element("input", type="range", step="any", **{"aria-label": "How much of the expected picture to show"}),
        class_="slider",
        style=f"width: {max(width * zoom, 160)}px",
    )
