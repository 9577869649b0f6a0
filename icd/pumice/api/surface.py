"""Surfaces: making them on each platform, and asking what they offer."""

from pumice.abi import vk
from pumice.abi.boundary import entry_point
from pumice.abi.errors import SurfaceLost
from pumice.abi.native import address_of
from pumice.abi.structs import Pointer, enumerate_into, ffi, find
from pumice.device.device import Device
from pumice.device.instance import Instance, PhysicalDevice
from pumice.display.driver import SurfaceFormat
from pumice.display.windows import IMAGE_USAGE, Window
from pumice.wsi import stage
from pumice.wsi import surface as surfaces
from pumice.wsi.surface import Surface, find_surface, is_foreign


@entry_point
def vkCreateHeadlessSurfaceEXT(instance: Instance, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    home = stage.current()
    with home.world.changed:
        out[0] = Surface(home, instance, "headless", home.world.headless_surface(instance)).handle


@entry_point
def vkCreateXcbSurfaceKHR(instance: Instance, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    out[0] = _x_surface(instance, "xcb", address_of(info.connection), info.window).handle


@entry_point
def vkCreateXlibSurfaceKHR(instance: Instance, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    from pumice.wsi.xcb import connection_of_display

    out[0] = _x_surface(instance, "xlib", connection_of_display(address_of(info.dpy)), info.window).handle


def _x_surface(instance: Instance, platform: str, connection: int, window_id: int) -> Surface:
    from pumice.wsi.x_window import XWindow

    home, window = stage.current(), XWindow(connection, window_id)
    with home.world.changed:
        model = home.world.native_surface(instance, platform, window.key, window)
        return Surface(home, instance, platform, model, x_window=window)


@entry_point
def vkCreateAndroidSurfaceKHR(instance: Instance, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    from pumice.wsi.native_window import find_window

    window = find_window(info.window)
    home = window.stage if window else stage.current()
    with home.world.changed:
        model = home.world.android_surface(instance, window.model if window else None)
        out[0] = Surface(home, instance, "android", model, android_window=window).handle


@entry_point
def vkDestroySurfaceKHR(instance: Instance, surface: Surface | None, allocator: Pointer) -> None:
    if surface is not None:
        surface.destroy()


@entry_point
def vkGetPhysicalDeviceXcbPresentationSupportKHR(
    physical_device: PhysicalDevice, family: int, connection: Pointer, visual: int
) -> int:
    from pumice.wsi.x11 import can_present

    return can_present(address_of(connection), visual)


@entry_point
def vkGetPhysicalDeviceXlibPresentationSupportKHR(
    physical_device: PhysicalDevice, family: int, display: Pointer, visual: int
) -> int:
    from pumice.wsi.x11 import can_present
    from pumice.wsi.xcb import connection_of_display

    return can_present(connection_of_display(address_of(display)), visual)


@entry_point
def vkGetPhysicalDeviceSurfaceSupportKHR(
    physical_device: PhysicalDevice, family: int, surface: int, out: Pointer
) -> None:
    instance = physical_device.instance
    out[0] = not is_foreign(instance, surface) and find_surface(instance, surface).supported()


@entry_point
def vkGetPhysicalDeviceSurfaceCapabilitiesKHR(physical_device: PhysicalDevice, surface: int, out: Pointer) -> None:
    _write_capabilities(out[0], find_surface(physical_device.instance, surface))


@entry_point
def vkGetPhysicalDeviceSurfaceCapabilities2KHR(physical_device: PhysicalDevice, info: Pointer, out: Pointer) -> None:
    surface = find_surface(physical_device.instance, info.surface)
    _write_capabilities(out.surfaceCapabilities, surface)
    if exclusive := find(out, vk.STRUCTURE_TYPE_SURFACE_CAPABILITIES_FULL_SCREEN_EXCLUSIVE_EXT):
        exclusive.fullScreenExclusiveSupported = surface.may_go_exclusive()
    if scaling := find(out, vk.STRUCTURE_TYPE_SURFACE_PRESENT_SCALING_CAPABILITIES_KHR):
        scaling.supportedPresentScaling = scaling.supportedPresentGravityX = scaling.supportedPresentGravityY = 0
        scaling.minScaledImageExtent = out.surfaceCapabilities.minImageExtent
        scaling.maxScaledImageExtent = out.surfaceCapabilities.maxImageExtent
    if compatible := find(out, vk.STRUCTURE_TYPE_SURFACE_PRESENT_MODE_COMPATIBILITY_KHR):
        count = ffi.addressof(compatible, "presentModeCount")
        enumerate_into(count, compatible.pPresentModes, _compatible_modes(surface, info))


def _compatible_modes(surface: Surface, info: Pointer) -> list[int]:
    """All of them, since none waits for a refresh. The one asked about comes first, to be in even a short array."""
    asked, modes = find(info, vk.STRUCTURE_TYPE_SURFACE_PRESENT_MODE_KHR), surface.model.window.present_modes
    if not asked:
        message = "compatible modes were asked for with no VkSurfacePresentModeKHR"
        surface.stage.broken_rule("VUID-vkGetPhysicalDeviceSurfaceCapabilities2KHR-pNext-07776", message)
    elif asked.presentMode not in modes:
        message = f"the surface does not offer present mode {asked.presentMode}"
        surface.stage.broken_rule("VUID-VkSurfacePresentModeKHR-presentMode-07780", message)
    else:
        return sorted(modes, key=lambda mode: mode != asked.presentMode)
    return []


def _write_capabilities(out: Pointer, surface: Surface) -> None:
    capabilities = surface.capabilities()
    out.minImageCount = capabilities.min_images
    out.maxImageCount = capabilities.max_images
    out.currentExtent = capabilities.current_extent
    out.minImageExtent = capabilities.min_extent
    out.maxImageExtent = capabilities.max_extent
    out.maxImageArrayLayers = 1
    out.supportedTransforms = capabilities.transforms
    out.currentTransform = capabilities.current_transform
    out.supportedCompositeAlpha = capabilities.composite_alpha
    out.supportedUsageFlags = IMAGE_USAGE


def _write_format(out: Pointer, entry: SurfaceFormat) -> None:
    out.format, out.colorSpace = entry


@entry_point
def vkGetPhysicalDeviceSurfaceFormatsKHR(
    physical_device: PhysicalDevice, surface: int, count: Pointer, out: Pointer
) -> int:
    return enumerate_into(count, out, find_surface(physical_device.instance, surface).formats(), _write_format)


@entry_point
def vkGetPhysicalDeviceSurfaceFormats2KHR(
    physical_device: PhysicalDevice, info: Pointer, count: Pointer, out: Pointer
) -> int:
    formats = find_surface(physical_device.instance, info.surface).formats()
    return enumerate_into(count, out, formats, lambda slot, each: _write_format(slot.surfaceFormat, each))


@entry_point
def vkGetPhysicalDeviceSurfacePresentModesKHR(
    physical_device: PhysicalDevice, surface: int, count: Pointer, out: Pointer
) -> int:
    return enumerate_into(count, out, find_surface(physical_device.instance, surface).present_modes())


@entry_point
def vkGetPhysicalDeviceSurfacePresentModes2EXT(
    physical_device: PhysicalDevice, info: Pointer, count: Pointer, out: Pointer
) -> int:
    return enumerate_into(count, out, _present_modes(physical_device.instance, info.surface))


@entry_point
def vkGetDeviceGroupSurfacePresentModesKHR(device: Device, surface: int, out: Pointer) -> None:
    find_surface(device.instance, surface).check()
    out[0] = vk.DEVICE_GROUP_PRESENT_MODE_LOCAL_BIT_KHR


@entry_point
def vkGetDeviceGroupSurfacePresentModes2EXT(device: Device, info: Pointer, out: Pointer) -> None:
    _present_modes(device.instance, info.surface)
    out[0] = vk.DEVICE_GROUP_PRESENT_MODE_LOCAL_BIT_KHR


def _present_modes(instance: Instance, handle: int) -> tuple[int, ...]:
    """A Linux loader does not know the two `2EXT` queries, so passes on its own surface handle instead of ours.

    Only the platform can be read from that. It decides the modes; the surface is known to be lost if all of that
    platform's are.
    """
    if not is_foreign(instance, handle):
        return find_surface(instance, handle).present_modes()
    platform = ffi.cast("VkIcdSurfaceBase *", handle).platform
    candidates = [
        each for each in list(surfaces.live.values()) if (each.instance, each.platform) == (instance, platform)
    ]
    if candidates and all(each.size() is None for each in candidates):
        raise SurfaceLost
    return Window.present_modes


@entry_point
def vkGetDeviceGroupPresentCapabilitiesKHR(device: Device, out: Pointer) -> None:
    out.presentMask = [1] + [0] * (vk.MAX_DEVICE_GROUP_SIZE - 1)
    out.modes = vk.DEVICE_GROUP_PRESENT_MODE_LOCAL_BIT_KHR


@entry_point
def vkGetPhysicalDevicePresentRectanglesKHR(
    physical_device: PhysicalDevice, surface: int, count: Pointer, out: Pointer
) -> int:
    instance = physical_device.instance
    size = None if is_foreign(instance, surface) else find_surface(instance, surface).size()
    return enumerate_into(count, out, [] if size is None else [{"offset": (0, 0), "extent": size}])
