"""What a viewer sees of a presented image: decoded, turned upright and scaled.

Pillow and numpy are imported only when there is work for them. Scaling is integer arithmetic, so that it gives the
same bytes on every CPU.
"""

from typing import TYPE_CHECKING, Any, NamedTuple

from pumice.abi import native, vk
from pumice.display.displays import Size
from pumice.display.windows import IDENTITY, SRGB
from pumice.render.plane import Plane
from pumice.wsi import hdr

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray
    from PIL.Image import Image

Region = tuple[int, int, int, int]  # x, y, width, height

BYTE_ORDERS = {
    vk.FORMAT_B8G8R8A8_UNORM: "BGRX",
    vk.FORMAT_B8G8R8A8_SRGB: "BGRX",
    vk.FORMAT_R8G8B8A8_UNORM: "RGBX",
    vk.FORMAT_R8G8B8A8_SRGB: "RGBX",
    vk.FORMAT_R8G8B8_UNORM: "RGB",
}
# The word's type, then the shift and width of red, green and blue.
_PACKED = {
    vk.FORMAT_R5G6B5_UNORM_PACK16: ("<u2", ((11, 5), (5, 6), (0, 5))),
    vk.FORMAT_A2B10G10R10_UNORM_PACK32: ("<u4", ((0, 10), (10, 10), (20, 10))),
    vk.FORMAT_A2R10G10B10_UNORM_PACK32: ("<u4", ((20, 10), (10, 10), (0, 10))),
}
# What the program did to its image: mirrored it or not, then turned it clockwise by so many degrees.
_TRANSFORMS = {
    vk.SURFACE_TRANSFORM_ROTATE_90_BIT_KHR: (False, 90),
    vk.SURFACE_TRANSFORM_ROTATE_180_BIT_KHR: (False, 180),
    vk.SURFACE_TRANSFORM_ROTATE_270_BIT_KHR: (False, 270),
    vk.SURFACE_TRANSFORM_HORIZONTAL_MIRROR_BIT_KHR: (True, 0),
    vk.SURFACE_TRANSFORM_HORIZONTAL_MIRROR_ROTATE_90_BIT_KHR: (True, 90),
    vk.SURFACE_TRANSFORM_HORIZONTAL_MIRROR_ROTATE_180_BIT_KHR: (True, 180),
    vk.SURFACE_TRANSFORM_HORIZONTAL_MIRROR_ROTATE_270_BIT_KHR: (True, 270),
}
_WEIGHT_BITS = 8
_BAND_PIXELS = 1 << 18  # scaled at a time, which bounds the temporary arrays


class Pixels(NamedTuple):
    data: bytes | memoryview
    size: Size
    pitch: int
    format: int

    @classmethod
    def of(cls, plane: Plane) -> "Pixels":
        data = native.view(plane.address, plane.row_pitch * plane.height)
        return cls(data, (plane.width, plane.height), plane.row_pitch, plane.format)


class View(NamedTuple):
    """How pixels are shown. With `regions`, the first is scaled into the second, over black."""

    size: Size
    transform: int = IDENTITY
    regions: tuple[Region, Region] | None = None
    color_space: int = SRGB
    metadata: hdr.Metadata | None = None

    def is_plain(self, pixels: Pixels) -> bool:
        """Whether the viewer sees the very numbers, each in its place."""
        in_place = self.size == pixels.size and self.transform not in _TRANSFORMS and self.regions is None
        return in_place and self.color_space == SRGB


def render(pixels: Pixels, view: View) -> "NDArray[Any]":
    """The opaque RGB picture on the screen. It may share the image's memory."""
    return _arrange(_colors(pixels, view.color_space), view)


def encode_png(pixels: Pixels, view: View) -> bytes:
    from PIL import Image

    if view.color_space != SRGB:
        from pumice import png

        return png.encode(render(pixels, view), hdr.labels(view.color_space, view.metadata))
    if view.is_plain(pixels) and pixels.format in BYTE_ORDERS:  # the usual case, which needs no numpy
        return compress(
            Image.frombytes("RGB", pixels.size, pixels.data, "raw", BYTE_ORDERS[pixels.format], pixels.pitch)
        )
    return compress(Image.fromarray(render(pixels, view)))


def compress(picture: "Image") -> bytes:
    import io
    import zlib

    file = io.BytesIO()
    # Run-length matching is several times faster than zlib's hash search, whose choices can vary with the CPU.
    picture.save(file, "PNG", compress_type=zlib.Z_RLE)
    return file.getvalue()


def screen_bytes(pixels: Pixels, view: View) -> bytes:
    """Blue, green, red and alpha, as an X server stores them."""
    import numpy as np

    colors = _colors(pixels, view.color_space)
    if view.color_space != SRGB:
        colors = hdr.srgb_of_signal(colors, view.color_space)
    return _arrange(np.dstack([colors[..., ::-1], _alpha(pixels)]), view).tobytes()


def _texels(pixels: Pixels, dtype: str, channels: int) -> "NDArray[Any]":
    import numpy as np

    width, height = pixels.size
    rows = np.frombuffer(pixels.data, np.uint8, height * pixels.pitch).reshape(height, -1)
    return rows.view(dtype)[:, : channels * width].reshape(height, width, channels)


def _floats(pixels: Pixels) -> "NDArray[Any]":
    import numpy as np

    with np.errstate(all="ignore"):
        return np.nan_to_num(_texels(pixels, "<f2", 4)).astype(np.float32)


def _colors(pixels: Pixels, color_space: int) -> "NDArray[Any]":
    """Red, green and blue: of 8 bits, or for high dynamic range a PQ signal of 16."""
    import numpy as np

    if order := BYTE_ORDERS.get(pixels.format):
        return _texels(pixels, "u1", len(order))[..., :3][..., :: 1 if order[0] == "R" else -1]
    if pixels.format in _PACKED:
        word, channels = _PACKED[pixels.format]
        words, level = _texels(pixels, word, 1).astype(np.uint32), np.iinfo(np.uint8 if color_space == SRGB else "u2")
        tops = [(shift, (1 << bits) - 1) for shift, bits in channels]
        rgb = np.dstack([((words >> shift & top) * level.max + top // 2) // top for shift, top in tops])
        return rgb.astype(level.dtype)
    linear = _floats(pixels)[..., :3]
    return (linear.clip(0, 1) * 255 + 0.5).astype(np.uint8) if color_space == SRGB else hdr.signal_of_scrgb(linear)


def _alpha(pixels: Pixels) -> "NDArray[Any]":
    """Of the formats that an X window takes."""
    if pixels.format in BYTE_ORDERS:
        return _texels(pixels, "u1", 4)[..., 3]
    if pixels.format in _PACKED:
        return ((_texels(pixels, "<u4", 1) >> 30) * 85).astype("u1")
    return (_floats(pixels)[..., 3].clip(0, 1) * 255 + 0.5).astype("u1")


def _arrange(picture: "NDArray[Any]", view: View) -> "NDArray[Any]":
    """Turn, scale and place a picture."""
    import numpy as np

    if view.regions is not None:
        (x, y, width, height), (left, top, across, down) = view.regions
        screen = np.zeros((view.size[1], view.size[0], picture.shape[2]), picture.dtype)
        if width and height and across and down:
            part = picture[y : y + height, x : x + width]
            screen[top : top + down, left : left + across] = _scale(part, (across, down))
        return screen
    mirrored, degrees = _TRANSFORMS.get(view.transform, (False, 0))
    picture = np.rot90(picture, degrees // 90)  # anticlockwise
    return _scale(picture[:, ::-1] if mirrored else picture, view.size)


def _taps(source: int, target: int) -> tuple["NDArray[np.int64]", "NDArray[np.int64]", "NDArray[np.uint32]"]:
    """For each target pixel, the two source pixels around its centre, and the weight of the second."""
    import numpy as np

    one = 1 << _WEIGHT_BITS
    centres = ((2 * np.arange(target, dtype=np.int64) + 1) * source * one + target) // (2 * target) - one // 2
    centres = centres.clip(0, (source - 1) * one)
    first = centres >> _WEIGHT_BITS
    return first, np.minimum(first + 1, source - 1), (centres % one).astype(np.uint32)


def _scale(source: "NDArray[Any]", size: Size) -> "NDArray[Any]":
    """Bilinear as a GPU samples it. Pillow's own filter of that name also blurs when it shrinks."""
    import numpy as np

    height, width, channels = source.shape
    if (width, height) == size:
        return source
    one = 1 << _WEIGHT_BITS
    left, right, across = _taps(width, size[0])
    upper, lower, down = _taps(height, size[1])
    result = np.empty((size[1], size[0], channels), source.dtype)
    step = max(1, _BAND_PIXELS // max(size[0], width))
    for top in range(0, size[1], step):
        band = slice(top, top + step)
        weight = down[band, None, None]
        rows = source[upper[band]] * (one - weight) + source[lower[band]] * weight
        mixed = rows.take(left, axis=1) * (one - across[:, None]) + rows.take(right, axis=1) * across[:, None]
        result[band] = (mixed + one * one // 2) >> 2 * _WEIGHT_BITS
    return result
