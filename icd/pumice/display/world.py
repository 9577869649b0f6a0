"""One process's displays and windows, and the making and ending of surfaces and swapchains on them."""

import threading
from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING

from pumice.abi.errors import InitializationFailed, NativeWindowInUse
from pumice.display.android import AndroidWindow
from pumice.display.chain import Chain, ChainRequest
from pumice.display.displays import DEFAULT_NAME, DEFAULT_SIZE, MAX_SIDE, Mode, Size, VirtualDisplay
from pumice.display.driver import Driver
from pumice.display.eventlog import EventLog
from pumice.display.session import open_lock
from pumice.display.windows import Capabilities, NativeWindow, PlaneSurface, PlaneWindow, Surface, Window, upright

if TYPE_CHECKING:
    from pumice.display.scenario import Display

CREATE_INFO = "VUID-VkSwapchainCreateInfoKHR-"


class World:
    """Hold `changed` to use anything in the model, and notify it after a change that could end someone's wait."""

    def __init__(self, displays: Sequence["Display"] = (), events: EventLog | None = None) -> None:
        self.driver = Driver()  # for the windows to come
        self.changed = threading.Condition()
        self.events = events or EventLog()
        self.displays = [
            VirtualDisplay(self.events, each.name, each.size, declared=True, compositor=each.owner == "compositor")
            for each in displays
        ] or [VirtualDisplay(self.events, DEFAULT_NAME, DEFAULT_SIZE, declared=False)]
        self.windows: list[Window] = []
        # Real windows outlive their surfaces, and so does what a scenario did to them. Each is kept until it is
        # found to be gone, or all the instances that have used it are.
        self._real_windows: dict[Hashable, tuple[Window, set[object]]] = {}
        self._windows_made = 0
        self._chains_made = 0

    def join_session(self, folder: str) -> None:
        for display in self.displays:
            display.lock = open_lock(folder, display.name)

    def leave_session(self) -> None:
        for display in self.displays:
            if display.lock is not None:
                display.lock.close()

    def create_android_window(self, size: Size) -> AndroidWindow:
        window = AndroidWindow(self.displays[0], size)
        self._add(window)
        return window

    def release_android_window(self, window: AndroidWindow) -> bool:
        """Drop one of the program's references. False if it has none: a surface's is not its to drop."""
        if window.references <= len(window.surfaces):
            return False
        window.references -= 1
        self._collect(window)
        return True

    def headless_surface(self, instance: object) -> Surface:
        return self._connect(Surface(self._add(Window("headless", self.displays[0])), instance))

    def native_surface(self, instance: object, kind: str, key: Hashable, native: NativeWindow) -> Surface:
        """A surface on a real window. Surfaces with equal keys share one window."""
        if key not in self._real_windows:
            self.forget_gone_windows()
            self._real_windows[key] = (self._add(Window(kind, self.displays[0])), set())
        window, users = self._real_windows[key]
        users.add(instance)
        surface = self._connect(Surface(window, instance, native))
        window.refresh()
        return surface

    def forget_gone_windows(self) -> None:
        """Nothing tells a driver that a real window without a surface has been destroyed, so ask."""
        for key, (window, _) in list(self._real_windows.items()):
            if not window.surfaces and window.real is not None and not window.real.exists():
                del self._real_windows[key]
                self._collect(window)

    def android_surface(self, instance: object, window: AndroidWindow | None) -> Surface:
        if window is None:
            self.events.broken_rule("VUID-VkAndroidSurfaceCreateInfoKHR-window-01248", "window is not an ANativeWindow")
            raise NativeWindowInUse
        return self._connect(Surface(window, instance))

    def plane_surface(self, instance: object, display: VirtualDisplay, mode: Mode, extent: Size) -> Surface:
        plane = display.plane
        if not isinstance(plane, PlaneWindow):
            plane = display.plane = PlaneWindow("display", display)
            self._add(plane)
        return self._connect(PlaneSurface(plane, instance, mode, extent))

    def destroy_surface(self, surface: Surface) -> bool:
        """False, with nothing done, if the surface still has a swapchain."""
        if surface.chains:
            message = f"swapchain {surface.chains[0].index} must be destroyed before its surface"
            self.events.broken_rule("VUID-vkDestroySurfaceKHR-surface-01266", message)
            return False
        surface.window.disconnect(surface)
        self._collect(surface.window)
        return True

    def forget_instance(self, instance: object) -> None:
        """Free whatever a destroyed instance still held."""
        for surface in [each for window in self.windows for each in window.surfaces if each.instance is instance]:
            for chain in surface.chains[:]:
                chain.destroy()
            self.destroy_surface(surface)
        for display in self.displays:
            display.release_direct(instance, "destroy")
        for key, (window, users) in list(self._real_windows.items()):
            users.discard(instance)
            if not users:
                del self._real_windows[key]
                self._collect(window)

    def create_chain(
        self,
        surface: Surface,
        request: ChainRequest,
        old: Chain | None,
        allocate: Callable[[Chain], None] | None = None,
    ) -> Chain:
        """Make a swapchain. `allocate` gives it images, and may fail. `old` retires unless a rule was broken."""
        window = surface.window
        window.refresh()
        self._check_old(surface, old)
        stale = False
        if not surface.lost:
            offers = [offer for offer in (surface.current_capabilities(), surface.earlier_capabilities()) if offer]
            self._check_request(surface, request, offers)
            stale = self._is_stale(surface, request, offers)
        try:
            self._check_room(surface, request, old)
            chain = Chain(self._chains_made, surface, request, self.events, stale=stale)
            if allocate is not None:
                allocate(chain)
            self._chains_made += 1
            surface.chains.append(chain)
            window.told = [offer for offer in window.told if offer == surface.current_capabilities()]
            self.events.write(
                "swapchain",
                swapchain=chain.index,
                window=window.index,
                size=request.extent,
                images=chain.image_count,
                application_controlled=request.application_controlled,
            )
            if old is not None and old.exclusive and request.application_controlled:
                window.display.pass_exclusive(chain)
            window.swapchain_created(chain, request.image_format)
            return chain
        finally:
            if old is not None:
                old.retire()

    def _check_old(self, surface: Surface, old: Chain | None) -> None:
        if old is not None and (old.retired or old.window is not surface.window):
            fault = "is already retired" if old.retired else "belongs to another window"
            self._refuse("oldSwapchain-01933", f"oldSwapchain (swapchain {old.index}) {fault}")

    def _check_request(self, surface: Surface, request: ChainRequest, offers: list[Capabilities]) -> None:
        """`offers` are the surface's capabilities, and any earlier ones that the program may have gone by."""
        capabilities = offers[0]
        if 0 in request.extent:
            shape = "{}x{}".format(*request.extent)
            self._refuse("imageExtent-01689", f"imageExtent is {shape}; wait until the window has a size")
        if (request.image_format, request.color_space) not in surface.formats():
            message = f"the surface does not offer format {request.image_format} in colour space {request.color_space}"
            self._refuse("imageFormat-01273", message)
        if request.present_mode not in surface.window.present_modes:
            self._refuse("presentMode-01281", f"the surface does not offer present mode {request.present_mode}")
        if request.min_images > capabilities.max_images:
            message = f"minImageCount is {request.min_images}, above the surface's {capabilities.max_images}"
            self._refuse("minImageCount-01272", message)
        if request.transform.bit_count() != 1 or not any(request.transform & offer.transforms for offer in offers):
            self._refuse("preTransform-01279", f"the surface does not offer preTransform {request.transform:#x}")
        if request.min_images < capabilities.min_images:  # real drivers round up, and programs rely on it
            message = f"minImageCount is {request.min_images}, below the surface's {capabilities.min_images}"
            self.events.broken_rule(CREATE_INFO + "presentMode-02839", message)

    def _is_stale(self, surface: Surface, request: ChainRequest, offers: list[Capabilities]) -> bool:
        """Whether the extent is wrong, but one that the window could have had. Real drivers carry on with those."""
        window, capabilities = surface.window, offers[0]
        extents = (request.extent, upright(request.extent, request.transform))
        if any(offer.allows(extent) for offer in (offers if window.movable else offers[:1]) for extent in extents):
            return False
        sizes = (*request.extent, *capabilities.min_extent, *capabilities.max_extent)
        message = "imageExtent is {}x{}, but the surface takes {}x{} to {}x{}".format(*sizes)
        follows_window = window.movable and capabilities.min_extent == capabilities.max_extent
        if not follows_window or max(request.extent) > MAX_SIDE:
            self._refuse("pNext-07781", message)
        self.events.broken_rule(CREATE_INFO + "pNext-07781", message)
        return True

    def _check_room(self, surface: Surface, request: ChainRequest, old: Chain | None) -> None:
        window = surface.window
        surface.check()
        if not surface.may_show():
            raise InitializationFailed
        if window.is_taken(old):
            raise NativeWindowInUse
        if request.application_controlled and window.display.declared:
            turned = upright(request.extent, window.transform)
            if surface.display_size() not in (request.extent, turned):
                sizes = "{}x{}, but the display is {}x{}".format(*request.extent, *surface.display_size())
                raise InitializationFailed(f"an application-controlled full-screen swapchain is {sizes}")

    def _refuse(self, rule: str, message: str) -> None:
        self.events.broken_rule(CREATE_INFO + rule, message)
        raise InitializationFailed

    def _add(self, window: Window) -> Window:
        window.index, window.driver = self._windows_made, self.driver
        self._windows_made += 1
        self.windows.append(window)
        self.events.write("window", window=window.index, kind=window.kind)
        return window

    def _connect(self, surface: Surface) -> Surface:
        surface.window.connect(surface)
        return surface

    def _collect(self, window: Window) -> None:
        """Forget a window that nothing refers to any more."""
        if window.surfaces or (isinstance(window, AndroidWindow) and window.references):
            return
        if any(window is real for real, _ in self._real_windows.values()):
            return
        self.windows.remove(window)
        if isinstance(window, PlaneWindow):
            window.display.plane = None
