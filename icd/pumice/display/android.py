"""An `ANativeWindow`: reference counted, with one producer at a time, following Android 14's behaviour."""

import errno
import math
from typing import NamedTuple

from pumice.abi import vk
from pumice.abi.errors import NativeWindowInUse
from pumice.display.displays import MAX_SIDE, Size, VirtualDisplay
from pumice.display.windows import IDENTITY, Capabilities, Producer, Surface, Window

RGBA_8888, RGBX_8888, RGB_888, RGB_565, RGBA_FP16, RGBA_1010102 = 1, 2, 3, 4, 0x16, 0x2B

# The buffer formats that can be locked: how their pixels are laid out, and the bytes in each.
BUFFER_FORMATS = {
    RGBA_8888: (vk.FORMAT_R8G8B8A8_UNORM, 4),
    RGBX_8888: (vk.FORMAT_R8G8B8A8_UNORM, 4),
    RGB_888: (vk.FORMAT_R8G8B8_UNORM, 3),
    RGB_565: (vk.FORMAT_R5G6B5_UNORM_PACK16, 2),
    RGBA_FP16: (vk.FORMAT_R16G16B16A16_SFLOAT, 8),
    RGBA_1010102: (vk.FORMAT_A2B10G10R10_UNORM_PACK32, 4),
}
_SURFACE_FORMATS = {
    vk.FORMAT_R8G8B8A8_UNORM: RGBA_8888,
    vk.FORMAT_R8G8B8A8_SRGB: RGBA_8888,
    vk.FORMAT_R5G6B5_UNORM_PACK16: RGB_565,
    vk.FORMAT_R16G16B16A16_SFLOAT: RGBA_FP16,
    vk.FORMAT_A2B10G10R10_UNORM_PACK32: RGBA_1010102,
}
_ALL_TRANSFORMS = 2 * vk.SURFACE_TRANSFORM_INHERIT_BIT_KHR - 1
# By ANativeWindowTransform, which is what the compositor does: the transform of Vulkan's that it undoes.
_BUFFER_TRANSFORMS = (
    IDENTITY,
    vk.SURFACE_TRANSFORM_HORIZONTAL_MIRROR_BIT_KHR,
    vk.SURFACE_TRANSFORM_HORIZONTAL_MIRROR_ROTATE_180_BIT_KHR,
    vk.SURFACE_TRANSFORM_ROTATE_180_BIT_KHR,
    vk.SURFACE_TRANSFORM_ROTATE_270_BIT_KHR,
    vk.SURFACE_TRANSFORM_HORIZONTAL_MIRROR_ROTATE_90_BIT_KHR,
    vk.SURFACE_TRANSFORM_HORIZONTAL_MIRROR_ROTATE_270_BIT_KHR,
    vk.SURFACE_TRANSFORM_ROTATE_90_BIT_KHR,
)
DATA_SPACE_UNKNOWN, DATA_SPACE_SRGB = 0, 0x08810000
_CONSUMER_LIMIT = 4096
_MIN_IMAGES = 3

Rect = tuple[int, int, int, int]  # left, top, right, bottom


class WindowError(Exception):
    """A failed `ANativeWindow_*` call, which returns `status`."""

    def __init__(self, code: int) -> None:
        self.status = -code


class Geometry(NamedTuple):
    size: Size
    format: int


class AndroidWindow(Window):
    formats = tuple(_SURFACE_FORMATS)
    hdr_formats = ()
    present_modes = (vk.PRESENT_MODE_MAILBOX_KHR, vk.PRESENT_MODE_FIFO_KHR)
    answers_when_lost = True
    suboptimal_on_acquire = False
    shows_retired = False
    size: Size

    def __init__(self, display: VirtualDisplay, size: Size) -> None:
        super().__init__("android", display, size)
        self.references = 1
        self.producer: str | None = None  # "vulkan" or "cpu"
        self.locked: Geometry | None = None
        self.buffer_transform = IDENTITY  # of what the CPU posts
        self.data_space = DATA_SPACE_UNKNOWN
        self._posted: Geometry | None = None
        self._requested_size: Size | None = None
        self._requested_format = 0
        self._had_swapchain = False
        # The producer's side hears of the consumer's size and angle only when it connects or queues a frame.
        self._known = (size, IDENTITY)

    def capabilities(self) -> Capabilities:
        size, transform = self._known
        current = self._requested_size or size
        low, high = (1, 1), (max(_CONSUMER_LIMIT, current[0]), max(_CONSUMER_LIMIT, current[1]))
        if not self.visible:
            current = low = high = (0, 0)
        alpha = vk.COMPOSITE_ALPHA_INHERIT_BIT_KHR
        return Capabilities(current, low, high, transform, _ALL_TRANSFORMS, _MIN_IMAGES, alpha)

    def fits(self, extent: Size, transform: int) -> bool:
        return self.visible

    def is_optimal(self, transform: int) -> bool:
        return super().is_optimal(IDENTITY if transform == vk.SURFACE_TRANSFORM_INHERIT_BIT_KHR else transform)

    def connect(self, surface: Surface) -> None:
        if self.producer is not None or self.destroyed:
            raise NativeWindowInUse
        super().connect(surface)
        self.producer = "vulkan"
        self.references += 1
        self._had_swapchain = False
        self.queued()

    def disconnect(self, surface: Surface) -> None:
        super().disconnect(surface)
        self.producer = None
        self.references -= 1
        self._requested_format = 0
        self.buffer_transform, self.data_space = IDENTITY, DATA_SPACE_UNKNOWN

    def swapchain_created(self, chain: Producer, image_format: int) -> None:
        super().swapchain_created(chain, image_format)
        self._requested_format = _SURFACE_FORMATS[image_format]
        self.data_space = DATA_SPACE_SRGB
        if self._had_swapchain:
            self.queued()  # each swapchain after the first reconnects
        self._had_swapchain = True

    def queued(self) -> None:
        if 0 not in self.size:
            self._known = (self.size, self.transform)

    def present_failed(self, chain: Producer) -> None:
        chain.orphan()

    def resize(self, size: Size) -> None:
        was_visible = self.visible
        super().resize(size)
        if not was_visible:
            self.queued()

    def restore(self) -> None:
        super().restore()
        self.queued()

    def consumer_size(self) -> Size:
        self._check_alive()
        return (0, 0) if self.minimized else self.size

    def buffer_format(self) -> int:
        if not self._requested_format:
            self._check_alive()
        return self._requested_format or RGBA_8888

    def set_geometry(self, width: int, height: int, buffer_format: int) -> None:
        self._requested_format = buffer_format
        if (width == 0) != (height == 0) or min(width, height) < 0 or max(width, height) > MAX_SIDE:
            raise WindowError(errno.EINVAL)
        self._requested_size = (width, height) if width else None

    def set_transform(self, transform: int) -> None:
        if not 0 <= transform < len(_BUFFER_TRANSFORMS):
            raise WindowError(errno.EINVAL)
        self.buffer_transform = _BUFFER_TRANSFORMS[transform]

    def default_data_space(self) -> int:
        self._check_alive()
        return DATA_SPACE_UNKNOWN

    def vote_for_frame_rate(self, rate: float, compatibility: int, strategy: int) -> None:
        """A hint, which a display that never waits for a refresh has no use for."""
        if not 0 <= rate < math.inf or compatibility not in (0, 1) or strategy not in (0, 1):
            raise WindowError(errno.EINVAL)

    def lock(self, dirty: Rect | None) -> tuple[Geometry, Rect]:
        """Connect the CPU, for good. Gives the buffer's geometry, and the part of it that must be redrawn."""
        if self.locked is not None:
            raise WindowError(errno.ENOSYS)
        self._check_alive()
        if self.producer == "vulkan":
            raise WindowError(errno.EINVAL)
        self.producer = "cpu"
        self.queued()
        geometry = Geometry(self._requested_size or self._known[0], self.buffer_format())
        if geometry.format not in BUFFER_FORMATS:
            raise WindowError(errno.ENOSYS)
        self.locked = geometry
        width, height = geometry.size
        if dirty is None or geometry != self._posted:
            return geometry, (0, 0, width, height)
        left, top, right, bottom = max(dirty[0], 0), max(dirty[1], 0), min(dirty[2], width), min(dirty[3], height)
        return geometry, (left, top, right, bottom) if left < right and top < bottom else (0, 0, 0, 0)

    def unlock(self) -> Geometry:
        geometry, self.locked = self.locked, None
        if geometry is None:
            raise WindowError(errno.ENOSYS)
        self._check_alive()
        self._posted = geometry
        self.queued()
        return geometry

    def _check_alive(self) -> None:
        if self.destroyed:
            raise WindowError(errno.ENODEV)
