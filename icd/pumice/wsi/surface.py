"""`VkSurfaceKHR`: a handle for one of the model's surfaces."""

from typing import TYPE_CHECKING

from pumice.abi.errors import SurfaceLost
from pumice.abi.handles import Object, objects, register, unregister
from pumice.abi.native import Block
from pumice.device.instance import Instance
from pumice.display import windows
from pumice.display.driver import SurfaceFormat
from pumice.wsi.stage import Stage

if TYPE_CHECKING:
    from pumice.wsi.native_window import NativeWindow
    from pumice.wsi.x_window import XWindow

# VkIcdWsiPlatform, from the loader's interface.
PLATFORMS = {"xcb": 3, "xlib": 4, "android": 5, "display": 8, "headless": 9}

live: dict[int, "Surface"] = {}


class Surface(Object):
    """The handle points to a `VkIcdSurfaceBase`, as the loader's own surface handles do."""

    def __init__(
        self,
        stage: Stage,
        instance: Instance,
        platform: str,
        model: windows.Surface,
        x_window: "XWindow | None" = None,
        android_window: "NativeWindow | None" = None,
    ) -> None:
        self.stage = stage
        self.instance = instance
        self.platform = PLATFORMS[platform]
        self.model = model
        model.offers_hdr = "VK_EXT_swapchain_colorspace" in instance.extensions
        self.x_window = x_window
        self._android_window = android_window
        self._base = Block(8)
        self._base.view()[0] = self.platform
        stage.adopt(instance)
        live[register(self, self._base.address)] = self
        instance.on_destroy.append(self._forget)

    def capabilities(self) -> windows.Capabilities:
        with self.stage.world.changed:
            return self.model.capabilities()

    def formats(self) -> list[SurfaceFormat]:
        with self.stage.world.changed:
            self.model.check_formats()
        return self.model.formats()

    def present_modes(self) -> tuple[int, ...]:
        self.check()
        return self.model.window.present_modes

    def supported(self) -> bool:
        with self.stage.world.changed:
            self.model.check_formats()
        if self.x_window is None:
            return True
        from pumice.wsi.x11 import is_presentable

        return is_presentable(self.x_window)

    def may_go_exclusive(self) -> bool:
        with self.stage.world.changed:
            return not self.model.window.display.in_direct_use

    def check(self) -> None:
        with self.stage.world.changed:
            self.model.check()

    def size(self) -> tuple[int, int] | None:
        """The size of the area that can be presented to, if there is one."""
        try:
            with self.stage.world.changed:
                self.model.check()
                extent = self.model.current_capabilities().current_extent
        except SurfaceLost:
            return None
        if extent == windows.ANY_SIZE:
            return self.model.window.shown_size or self.model.display_size()
        return extent

    def destroy(self) -> None:
        with self.stage.world.changed:
            if not self.stage.world.destroy_surface(self.model):
                return
        self.instance.on_destroy.remove(self._forget)
        self._forget()
        self.stage.windows_closed()

    def _forget(self) -> None:
        del live[self.handle]
        unregister(self)
        if self._android_window is not None:
            self._android_window.collect()


def is_foreign(instance: Instance, handle: int) -> bool:
    """For a platform that a driver lacks, a loader passes on a surface of its own."""
    return bool(handle) and not instance.direct and handle not in live


def find_surface(instance: Instance, handle: int) -> Surface:
    if is_foreign(instance, handle):
        raise SurfaceLost("Pumice cannot present to this kind of surface, as the support query says")
    surface: Surface = objects[handle]
    return surface
