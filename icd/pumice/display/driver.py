"""The choices that the specification leaves to a driver, which a scenario can make differently."""

from collections.abc import Sequence
from typing import NamedTuple

from pumice.abi import vk

MAX_IMAGES = 64
IMAGE_ORDERS = ("oldest", "newest", "shuffled")
FORMAT_ORDERS = ("usual", "rgba-first", "reversed")
MISMATCHES = ("out-of-date", "suboptimal")

SurfaceFormat = tuple[int, int]  # a format and its colour space
_RGBA = (vk.FORMAT_R8G8B8A8_UNORM, vk.FORMAT_R8G8B8A8_SRGB)


class Driver(NamedTuple):
    """How swapchains behave. With `min_images` left out, each kind of surface has its own."""

    min_images: int | None = None
    max_images: int = MAX_IMAGES
    extra_images: int = 0
    image_order: str = "oldest"
    format_order: str = "usual"
    mismatch: str = "out-of-date"


def pick_image(driver: Driver, free: int, acquired: int) -> int:
    """The place of the next image among the `free` ones, oldest first, after so many have been `acquired`."""
    if driver.image_order == "shuffled":
        scrambled = (acquired + 1) * 0x9E3779B1 & 0xFFFFFFFF
        return scrambled * free >> 32
    return free - 1 if driver.image_order == "newest" else 0


def order_formats(driver: Driver, formats: Sequence[SurfaceFormat]) -> list[SurfaceFormat]:
    if driver.format_order == "rgba-first":
        return sorted(formats, key=lambda entry: entry[0] not in _RGBA)
    return list(reversed(formats) if driver.format_order == "reversed" else formats)
