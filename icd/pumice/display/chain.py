"""A swapchain without its pixels: which images the program holds, whether it is retired, and its exclusivity.

The display is infinitely fast, so an image can be acquired again as soon as it has been presented, and every result
follows from the order of calls alone.
"""

from typing import NamedTuple

from pumice.abi import vk
from pumice.abi.errors import InitializationFailed, SurfaceLost
from pumice.display.displays import Size
from pumice.display.driver import pick_image
from pumice.display.eventlog import EventLog
from pumice.display.windows import IDENTITY, SRGB, Surface

MODE_LOST = vk.ERROR_FULL_SCREEN_EXCLUSIVE_MODE_LOST_EXT

# A present to several swapchains returns the first of these that any of them gave.
PRESENT_PRIORITY = (
    vk.ERROR_DEVICE_LOST,
    vk.ERROR_SURFACE_LOST_KHR,
    vk.ERROR_OUT_OF_DATE_KHR,
    vk.ERROR_PRESENT_TIMING_QUEUE_FULL_EXT,
    MODE_LOST,
    vk.ERROR_VALIDATION_FAILED,
    vk.SUBOPTIMAL_KHR,
    vk.SUCCESS,
)


class ChainRequest(NamedTuple):
    extent: Size
    image_format: int
    min_images: int
    transform: int = IDENTITY
    present_mode: int = vk.PRESENT_MODE_FIFO_KHR
    application_controlled: bool = False
    color_space: int = SRGB
    keeps_alpha: bool = False
    other_modes: tuple[int, ...] = ()  # that a present may switch to


class Chain:
    def __init__(self, index: int, surface: Surface, request: ChainRequest, events: EventLog, *, stale: bool) -> None:
        """`stale` says that the extent was wrong from the start, which is tolerated until the window changes."""
        self.index = index
        self.surface = surface
        self.window = surface.window
        self.request = request
        offer = surface.current_capabilities()
        self._min_images = offer.min_images
        wanted = max(request.min_images, offer.min_images)
        self.image_count = min(wanted + self.window.driver.extra_images, offer.max_images)
        self.retired = False
        self.held: set[int] = set()
        self._free = list(range(self.image_count))  # the one that has been free for longest comes first
        self._acquired = 0
        self._tolerated_size = self.window.size if stale else None
        self._out_of_date = False
        self._orphaned = False
        self._events = events

    @property
    def exclusive(self) -> bool:
        return self.window.display.exclusive is self

    @property
    def can_progress(self) -> bool:
        """Whether the specification promises that an acquire will finish."""
        return len(self.held) <= self.image_count - self._min_images

    def status(self) -> int:
        """What a command on this swapchain reports now. Once seen, being out of date is for good."""
        if self._orphaned or (self.retired and not self.window.shows_retired):
            return vk.ERROR_OUT_OF_DATE_KHR
        try:
            self.surface.check()
        except SurfaceLost:
            return vk.ERROR_SURFACE_LOST_KHR
        fits = self.surface.fits(self.request.extent, self.request.transform)
        if self._out_of_date or not (fits or self._tolerates_mismatch()):
            self._out_of_date = True
            return vk.ERROR_OUT_OF_DATE_KHR
        if self.request.application_controlled and not self.exclusive:
            return MODE_LOST
        return vk.SUCCESS if fits and self.window.is_optimal(self.request.transform) else vk.SUBOPTIMAL_KHR

    def acquire_image(self) -> tuple[int, int | None]:
        """The result, and the image if there is one."""
        status = self.status()
        if status < 0:
            return status, None
        if not self._free:
            return vk.NOT_READY, None
        image = self._free.pop(pick_image(self.window.driver, len(self._free), self._acquired))
        self._acquired += 1
        self.held.add(image)
        return status if self.window.suboptimal_on_acquire else vk.SUCCESS, image

    def present(self, image: int, rejection: int | None = None) -> int:
        """Take an image back, whether or not it can be shown. `rejection` is a scripted error."""
        status = self.status() if rejection is None else rejection
        if image not in self.held:
            message = f"image {image} of swapchain {self.index} was presented, but is not acquired"
            self._events.broken_rule("VUID-VkPresentInfoKHR-pImageIndices-01430", message)
            return status if status < 0 else vk.ERROR_VALIDATION_FAILED
        self._take_back(image)
        if status >= 0:
            self.window.queued()
            self.window.shown_size = self.view_size()
        elif status == vk.ERROR_SURFACE_LOST_KHR and rejection is None:
            self.window.present_failed(self)
        return status

    def release_images(self, images: list[int]) -> None:
        """Take images back unshown: all of them, or none if one is not held."""
        if len(set(images)) == len(images) and self.held.issuperset(images):
            for image in images:
                self._take_back(image)
        else:
            message = f"images {images} of swapchain {self.index} were released, but {sorted(self.held)} are acquired"
            self._events.broken_rule("VUID-VkReleaseSwapchainImagesInfoKHR-pImageIndices-07785", message)

    def view_size(self) -> Size:
        return self.surface.view_size(self.request.extent, self.request.transform)

    def acquire_exclusive(self) -> None:
        prefix = "VUID-vkAcquireFullScreenExclusiveModeEXT-swapchain-"
        if not self._may_control(prefix + "02674", prefix + "02675"):
            raise InitializationFailed
        self.surface.check()
        if self.exclusive:
            self._events.broken_rule(prefix + "02676", f"swapchain {self.index} already has exclusivity")
            raise InitializationFailed
        if not self.window.focused:
            raise InitializationFailed
        self.window.display.acquire_exclusive(self)

    def release_exclusive(self) -> None:
        prefix = "VUID-vkReleaseFullScreenExclusiveModeEXT-swapchain-"
        if self._may_control(prefix + "02677", prefix + "02678"):
            self.surface.check()
            self.drop_exclusive("release")

    def drop_exclusive(self, cause: str) -> None:
        self.window.display.release_exclusive(self, cause)

    def retire(self) -> None:
        self.retired = True
        self._leave_window("retire")

    def orphan(self) -> None:
        """Retire behind the program's back, as Android does. Passing it as oldSwapchain later breaks no rule."""
        self._orphaned = True
        self._leave_window("retire")

    def destroy(self) -> None:
        self.retired = True
        self._leave_window("destroy")
        self.surface.chains.remove(self)

    def _take_back(self, image: int) -> None:
        self.held.remove(image)
        self._free.append(image)

    def _tolerates_mismatch(self) -> bool:
        window = self.window
        return window.visible and (window.driver.mismatch == "suboptimal" or window.size == self._tolerated_size)

    def _leave_window(self, cause: str) -> None:
        self.drop_exclusive(cause)
        if self.window.chain is self:
            self.window.chain = None

    def _may_control(self, retired_rule: str, mode_rule: str) -> bool:
        if self.retired:
            self._events.broken_rule(retired_rule, f"swapchain {self.index} is retired")
        if not self.request.application_controlled:
            mode = "VK_FULL_SCREEN_EXCLUSIVE_APPLICATION_CONTROLLED_EXT"
            self._events.broken_rule(mode_rule, f"swapchain {self.index} was not created with {mode}")
        return self.request.application_controlled and not self.retired
