"""What a viewer sees of a presented image: decoded, turned upright and scaled.

Pillow and numpy are imported only when there is work for them. Scaling is integer arithmetic, so that it gives the
same bytes on every CPU.
"""

from typing import TYPE_CHECKING, NamedTuple

from pumice.abi import native, vk
from pumice.display.displays import Size
from pumice.display.windows import IDENTITY
from pumice.render.plane import Plane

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

    def copy(self) -> "Pixels":
        return self._replace(data=bytes(self.data))


class View(NamedTuple):
    """How pixels are shown. With `regions`, the first is scaled into the second, over black."""

    size: Size
    transform: int = IDENTITY
    regions: tuple[Region, Region] | None = None

    def is_plain(self, pixels: Pixels) -> bool:
        return self.size == pixels.size and self.transform not in _TRANSFORMS and self.regions is None


def render(pixels: Pixels, view: View) -> "Image":
    """The opaque RGB picture on the screen."""
    from PIL import Image

    picture = _decode(pixels)
    if view.regions is not None:
        (x, y, width, height), (left, top, *size) = view.regions
        screen = Image.new("RGB", view.size)
        if width and height and all(size):
            screen.paste(_scale(picture.crop((x, y, x + width, y + height)), (size[0], size[1])), (left, top))
        return screen
    mirrored, degrees = _TRANSFORMS.get(view.transform, (False, 0))
    if degrees:
        picture = picture.transpose(Image.Transpose[f"ROTATE_{degrees}"])  # Pillow turns anticlockwise
    if mirrored:
        picture = picture.transpose(Image.Transpose.FLIP_LEFT_RIGHT)
    return _scale(picture, view.size)


def encode_png(picture: "Image") -> bytes:
    import io
    import zlib

    file = io.BytesIO()
    # Run-length matching is several times faster than zlib's hash search, whose choices can vary with the CPU.
    picture.save(file, "PNG", compress_type=zlib.Z_RLE)
    return file.getvalue()


def _decode(pixels: Pixels) -> "Image":
    from PIL import Image

    if pixels.format in BYTE_ORDERS:
        return Image.frombytes("RGB", pixels.size, pixels.data, "raw", BYTE_ORDERS[pixels.format], pixels.pitch)

    import numpy as np

    width, height = pixels.size
    rows = np.frombuffer(pixels.data, np.uint8, height * pixels.pitch).reshape(height, -1)
    if pixels.format in _PACKED:
        word, channels = _PACKED[pixels.format]
        words = rows.view(word)[:, :width].astype(np.uint32)
        tops = [(shift, (1 << bits) - 1) for shift, bits in channels]
        rgb = np.dstack([((words >> shift & top) * 255 + top // 2) // top for shift, top in tops])
    else:
        halves = rows.view("<f2")[:, : 4 * width].reshape(height, width, 4)[..., :3]
        with np.errstate(all="ignore"):
            rgb = np.nan_to_num(halves.astype(np.float32)).clip(0, 1) * 255 + 0.5
    return Image.fromarray(rgb.astype(np.uint8))


def _taps(source: int, target: int) -> tuple["NDArray[np.int64]", "NDArray[np.int64]", "NDArray[np.uint32]"]:
    """For each target pixel, the two source pixels around its centre, and the weight of the second."""
    import numpy as np

    one = 1 << _WEIGHT_BITS
    centres = ((2 * np.arange(target, dtype=np.int64) + 1) * source * one + target) // (2 * target) - one // 2
    centres = centres.clip(0, (source - 1) * one)
    first = centres >> _WEIGHT_BITS
    return first, np.minimum(first + 1, source - 1), (centres % one).astype(np.uint32)


def _scale(picture: "Image", size: Size) -> "Image":
    """Bilinear as a GPU samples it. Pillow's own filter of that name also blurs when it shrinks."""
    if picture.size == size:
        return picture

    import numpy as np
    from PIL import Image

    one = 1 << _WEIGHT_BITS
    source = np.asarray(picture)
    left, right, across = _taps(picture.width, size[0])
    upper, lower, down = _taps(picture.height, size[1])
    result = np.empty((size[1], size[0], 3), np.uint8)
    step = max(1, _BAND_PIXELS // max(size[0], picture.width))
    for top in range(0, size[1], step):
        band = slice(top, top + step)
        weight = down[band, None, None]
        rows = source[upper[band]] * (one - weight) + source[lower[band]] * weight
        mixed = rows.take(left, axis=1) * (one - across[:, None]) + rows.take(right, axis=1) * across[:, None]
        result[band] = (mixed + one * one // 2) >> 2 * _WEIGHT_BITS
    return Image.fromarray(result)
