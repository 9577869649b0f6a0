"""Windows, the surfaces on them, and what each kind of window offers a swapchain."""

from typing import NamedTuple, Protocol

from pumice.abi import vk
from pumice.abi.errors import SurfaceLost
from pumice.display.displays import MAX_SIDE, Mode, Size, VirtualDisplay
from pumice.display.driver import MAX_IMAGES, Driver, SurfaceFormat, order_formats

IDENTITY = vk.SURFACE_TRANSFORM_IDENTITY_BIT_KHR
ROTATIONS = {
    0: IDENTITY,
    90: vk.SURFACE_TRANSFORM_ROTATE_90_BIT_KHR,
    180: vk.SURFACE_TRANSFORM_ROTATE_180_BIT_KHR,
    270: vk.SURFACE_TRANSFORM_ROTATE_270_BIT_KHR,
}
QUARTER_TURNS = (
    vk.SURFACE_TRANSFORM_ROTATE_90_BIT_KHR
    | vk.SURFACE_TRANSFORM_ROTATE_270_BIT_KHR
    | vk.SURFACE_TRANSFORM_HORIZONTAL_MIRROR_ROTATE_90_BIT_KHR
    | vk.SURFACE_TRANSFORM_HORIZONTAL_MIRROR_ROTATE_270_BIT_KHR
)
IMAGE_USAGE = (
    vk.IMAGE_USAGE_TRANSFER_SRC_BIT
    | vk.IMAGE_USAGE_TRANSFER_DST_BIT
    | vk.IMAGE_USAGE_SAMPLED_BIT
    | vk.IMAGE_USAGE_STORAGE_BIT
    | vk.IMAGE_USAGE_COLOR_ATTACHMENT_BIT
    | vk.IMAGE_USAGE_INPUT_ATTACHMENT_BIT
)
ANY_SIZE = (0xFFFFFFFF, 0xFFFFFFFF)
SRGB = vk.COLOR_SPACE_SRGB_NONLINEAR_KHR


def upright(extent: Size, transform: int) -> Size:
    """The size of an image once the transform that the program applied to it is undone."""
    return (extent[1], extent[0]) if transform & QUARTER_TURNS else extent


class Capabilities(NamedTuple):
    current_extent: Size
    min_extent: Size
    max_extent: Size
    current_transform: int
    transforms: int
    min_images: int = 2
    composite_alpha: int = vk.COMPOSITE_ALPHA_OPAQUE_BIT_KHR | vk.COMPOSITE_ALPHA_INHERIT_BIT_KHR
    max_images: int = MAX_IMAGES

    def allows(self, extent: Size) -> bool:
        return all(
            low <= side <= high for low, side, high in zip(self.min_extent, extent, self.max_extent, strict=True)
        )


class NativeWindow(Protocol):
    """A real window that a virtual one stands for."""

    def size(self) -> Size | None:
        """None once the window is gone."""

    def resize(self, size: Size) -> None: ...

    def exists(self) -> bool:
        """This and `set_mapped` work after the surface, and the program's connection, have gone."""

    def set_mapped(self, mapped: bool) -> None: ...


class Producer(Protocol):
    """A swapchain, as its surface and window see it."""

    index: int

    def drop_exclusive(self, cause: str) -> None: ...

    def orphan(self) -> None: ...

    def destroy(self) -> None: ...


class Surface:
    def __init__(self, window: "Window", instance: object, native: NativeWindow | None = None) -> None:
        self.window = window
        self.instance = instance
        self.native = native
        self.lost = False
        self.offers_hdr = False
        self.chains: list[Producer] = []

    def check(self) -> None:
        """Raise unless the surface still works."""
        self.window.refresh()
        if self.lost:
            raise SurfaceLost

    def check_formats(self) -> None:
        """As `check`, for the format and support queries."""
        if not self.window.answers_when_lost:
            self.check()

    def formats(self) -> list[SurfaceFormat]:
        window = self.window
        plain = order_formats(window.driver, [(each, SRGB) for each in window.formats])
        return plain + order_formats(window.driver, window.hdr_formats if self.offers_hdr else ())

    def capabilities(self) -> Capabilities:
        self.check()
        offer = self.current_capabilities()
        if offer not in self.window.told[-1:]:
            self.window.told = [*self.window.told[-1:], offer]
        return offer

    def current_capabilities(self) -> Capabilities:
        """As `capabilities`, without counting as something that the program was told."""
        offer, driver = self._offer(), self.window.driver
        least = min(driver.min_images or offer.min_images, driver.max_images)
        return offer._replace(min_images=least, max_images=driver.max_images)

    def earlier_capabilities(self) -> Capabilities | None:
        """The last answer from before the window changed. A layer's later query must not hide it."""
        now = self.current_capabilities()
        return next((offer for offer in reversed(self.window.told) if offer != now), None)

    def _offer(self) -> Capabilities:
        return self.window.capabilities()

    def display_size(self) -> Size:
        return self.window.display.size

    def fits(self, extent: Size, transform: int) -> bool:
        return self.window.fits(extent, transform)

    def view_size(self, extent: Size, transform: int) -> Size:
        """How large an image looks when it is shown."""
        return self.window.size or upright(extent, transform)

    def may_show(self) -> bool:
        return True

    def lose(self) -> None:
        self.lost = True
        for chain in self.chains:
            chain.drop_exclusive("surface lost")


class Window:
    """A desktop window, whose swapchain must match its size. A headless one has no size until it is given one."""

    formats: tuple[int, ...] = (
        vk.FORMAT_B8G8R8A8_UNORM,
        vk.FORMAT_B8G8R8A8_SRGB,
        vk.FORMAT_R8G8B8A8_UNORM,
        vk.FORMAT_R8G8B8A8_SRGB,
    )
    hdr_formats: tuple[SurfaceFormat, ...] = (
        (vk.FORMAT_A2B10G10R10_UNORM_PACK32, vk.COLOR_SPACE_HDR10_ST2084_EXT),
        (vk.FORMAT_A2R10G10B10_UNORM_PACK32, vk.COLOR_SPACE_HDR10_ST2084_EXT),
        (vk.FORMAT_R16G16B16A16_SFLOAT, vk.COLOR_SPACE_EXTENDED_SRGB_LINEAR_EXT),
    )
    present_modes: tuple[int, ...] = (
        vk.PRESENT_MODE_IMMEDIATE_KHR,
        vk.PRESENT_MODE_MAILBOX_KHR,
        vk.PRESENT_MODE_FIFO_KHR,
        vk.PRESENT_MODE_FIFO_RELAXED_KHR,
    )
    answers_when_lost = False
    movable = True  # can be resized, minimised and rotated
    suboptimal_on_acquire = True
    shows_retired = True

    def __init__(self, kind: str, display: VirtualDisplay, size: Size | None = None) -> None:
        self.kind = kind
        self.display = display
        self.size = size  # while minimised, the size to come back to
        self.index = -1
        self.driver = Driver()
        self.real: NativeWindow | None = None
        self.mapped = True
        self.angle = 0
        self.focused = True
        self.minimized = False
        self.destroyed = False
        self.surfaces: list[Surface] = []
        self.chain: Producer | None = None  # the one swapchain that is not retired
        self.told: list[Capabilities] = []  # the last two different answers
        self.shown_size: Size | None = None
        self._native_size: Size | None = None

    @property
    def visible(self) -> bool:
        return not self.minimized and (self.size is None or 0 not in self.size)

    @property
    def transform(self) -> int:
        return ROTATIONS[self.angle]

    def capabilities(self) -> Capabilities:
        transforms = sum(ROTATIONS.values()) if self.angle else IDENTITY
        size = (0, 0) if self.minimized else self.size
        if size is None:
            return Capabilities(ANY_SIZE, (1, 1), (MAX_SIDE, MAX_SIDE), self.transform, transforms)
        return Capabilities(size, size, size, self.transform, transforms)

    def fits(self, extent: Size, transform: int) -> bool:
        """Whether a swapchain like this is up to date."""
        return self.visible and self.size in (None, extent, upright(extent, transform))

    def is_optimal(self, transform: int) -> bool:
        return transform == self.transform

    def refresh(self) -> None:
        """Follow the real window, if there is one. A scripted size stands until the real one changes."""
        native = self._native()
        if native is None:
            return
        size = native.size()
        if size is None:
            self.destroy()
        elif size != self._native_size:
            self.size = self._native_size = size

    def is_taken(self, old: Producer | None) -> bool:
        """Whether a swapchain other than `old` keeps a new one out."""
        return self.chain is not None and self.chain is not old

    def connect(self, surface: Surface) -> None:
        self.real = surface.native
        surface.lost = surface.lost or self.destroyed
        self.surfaces.append(surface)

    def disconnect(self, surface: Surface) -> None:
        self.surfaces.remove(surface)

    def swapchain_created(self, chain: Producer, image_format: int) -> None:
        self.chain = chain

    def queued(self) -> None:
        """A frame was handed to the window."""

    def present_failed(self, chain: Producer) -> None:
        """A present found the surface lost."""

    def resize(self, size: Size) -> None:
        self.refresh()
        self.size = size
        native = self._native()
        if native is not None and 0 not in size:
            native.resize(size)
            self._native_size = native.size()

    def minimize(self) -> None:
        self.size = self.size or self.shown_size
        self.minimized = True

    def restore(self) -> None:
        self.minimized = False

    def set_mapped(self, mapped: bool) -> None:
        """Minimise or restore as an X desktop does: the toolkit is told, and the surface stays as it is."""
        if self.real is not None and mapped != self.mapped:
            self.mapped = mapped
            self.real.set_mapped(mapped)

    def rotate(self, degrees: int) -> None:
        self.refresh()
        if (degrees - self.angle) % 180 and self.size is not None:
            self.resize((self.size[1], self.size[0]))
        self.angle = degrees

    def lose_focus(self) -> None:
        self.focused = False
        if self.chain is not None:
            self.chain.drop_exclusive("lose-focus")

    def gain_focus(self) -> None:
        self.focused = True

    def lose_surfaces(self) -> None:
        for surface in self.surfaces:
            surface.lose()

    def destroy(self) -> None:
        self.destroyed = True
        self.lose_surfaces()

    def _native(self) -> NativeWindow | None:
        return next((surface.native for surface in reversed(self.surfaces) if not surface.lost), None)


class PlaneWindow(Window):
    """A display's plane. It is a window so that it, too, has one swapchain at a time, and focus to lose."""

    movable = False

    def destroy(self) -> None:
        self.lose_surfaces()  # the plane is part of the display, and stays

    def is_taken(self, old: Producer | None) -> bool:
        """A swapchain that has lost the display has lost the plane too."""
        return super().is_taken(old) and any(self.chain in each.chains for each in self.surfaces if not each.lost)

    def lose_scanout(self, keep: object = None) -> None:
        for surface in self.surfaces:
            if surface.chains and surface.instance is not keep:  # one with no swapchain yet has nothing to lose
                surface.lose()


class PlaneSurface(Surface):
    """A display surface: it has its own image size, and fills a mode."""

    def __init__(self, window: PlaneWindow, instance: object, mode: Mode, extent: Size) -> None:
        super().__init__(window, instance)
        self.mode = mode
        self.extent = extent
        self.lost = not window.display.plugged

    def check(self) -> None:
        # Another process can acquire an unowned display at any time, and only asking finds that out.
        if self.chains and not self.lost and not self.may_show():
            self.lose()
        super().check()

    def _offer(self) -> Capabilities:
        return Capabilities(self.extent, self.extent, self.extent, IDENTITY, IDENTITY)

    def display_size(self) -> Size:
        return self.mode.size

    def fits(self, extent: Size, transform: int) -> bool:
        return True

    def view_size(self, extent: Size, transform: int) -> Size:
        return self.mode.size

    def may_show(self) -> bool:
        return self.window.display.open_to(self.instance)
