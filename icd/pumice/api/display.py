"""Presenting straight to a display: listing displays, modes and planes, and acquiring a display."""

from pumice.abi import vk
from pumice.abi.boundary import entry_point
from pumice.abi.handles import objects
from pumice.abi.structs import Pointer, enumerate_into
from pumice.device.instance import Instance, PhysicalDevice
from pumice.display.displays import MAX_SIDE, Mode
from pumice.display.windows import IDENTITY
from pumice.wsi.direct_display import Display, DisplayMode, displays_of
from pumice.wsi.surface import Surface

_PIXELS_PER_MILLIMETRE = 96 / 25.4


def _plugged(physical_device: PhysicalDevice) -> list[Display]:
    return [display for display in displays_of(physical_device.instance) if display.model.plugged]


def _write_display(out: Pointer, display: Display) -> None:
    out.display = display.handle
    out.displayName = display.c_name
    out.physicalDimensions = [max(1, round(side / _PIXELS_PER_MILLIMETRE)) for side in display.model.size]
    out.physicalResolution = display.model.size
    out.supportedTransforms = IDENTITY
    out.planeReorderPossible = False
    out.persistentContent = False


def _write_plane(out: Pointer, display: Display) -> None:
    out.currentDisplay = display.handle if display.model.plugged else vk.NULL_HANDLE
    out.currentStackIndex = 0


def _write_mode(out: Pointer, mode: DisplayMode) -> None:
    out.displayMode = mode.handle
    out.parameters.visibleRegion, out.parameters.refreshRate = mode.mode


def _write_plane_capabilities(out: Pointer, mode: DisplayMode) -> None:
    width, height = mode.mode.size
    out.supportedAlpha = vk.DISPLAY_PLANE_ALPHA_OPAQUE_BIT_KHR
    out.minSrcPosition = out.minDstPosition = (0, 0)
    out.minSrcExtent = out.minDstExtent = (1, 1)
    out.maxSrcPosition = (MAX_SIDE - 1, MAX_SIDE - 1)
    out.maxSrcExtent = (MAX_SIDE, MAX_SIDE)
    out.maxDstPosition = (width - 1, height - 1)
    out.maxDstExtent = (width, height)


@entry_point
def vkGetPhysicalDeviceDisplayPropertiesKHR(physical_device: PhysicalDevice, count: Pointer, out: Pointer) -> int:
    return enumerate_into(count, out, _plugged(physical_device), _write_display)


@entry_point
def vkGetPhysicalDeviceDisplayProperties2KHR(physical_device: PhysicalDevice, count: Pointer, out: Pointer) -> int:
    displays = _plugged(physical_device)
    return enumerate_into(count, out, displays, lambda slot, each: _write_display(slot.displayProperties, each))


@entry_point
def vkGetPhysicalDeviceDisplayPlanePropertiesKHR(physical_device: PhysicalDevice, count: Pointer, out: Pointer) -> int:
    return enumerate_into(count, out, displays_of(physical_device.instance), _write_plane)


@entry_point
def vkGetPhysicalDeviceDisplayPlaneProperties2KHR(physical_device: PhysicalDevice, count: Pointer, out: Pointer) -> int:
    displays = displays_of(physical_device.instance)
    return enumerate_into(count, out, displays, lambda slot, each: _write_plane(slot.displayPlaneProperties, each))


@entry_point
def vkGetDisplayPlaneSupportedDisplaysKHR(
    physical_device: PhysicalDevice, plane: int, count: Pointer, out: Pointer
) -> int:
    displays = displays_of(physical_device.instance)
    if plane >= len(displays):
        message = f"planeIndex is {plane}, but the number of planes is {len(displays)}"
        displays[0].stage.broken_rule("VUID-vkGetDisplayPlaneSupportedDisplaysKHR-planeIndex-01249", message)
    return enumerate_into(count, out, [each.handle for each in _plugged(physical_device) if each.plane == plane])


@entry_point
def vkGetDisplayModePropertiesKHR(
    physical_device: PhysicalDevice, display: Display, count: Pointer, out: Pointer
) -> int:
    return enumerate_into(count, out, display.builtin_modes, _write_mode)


@entry_point
def vkGetDisplayModeProperties2KHR(
    physical_device: PhysicalDevice, display: Display, count: Pointer, out: Pointer
) -> int:
    modes = display.builtin_modes
    return enumerate_into(count, out, modes, lambda slot, each: _write_mode(slot.displayModeProperties, each))


@entry_point
def vkCreateDisplayModeKHR(
    physical_device: PhysicalDevice, display: Display, info: Pointer, allocator: Pointer, out: Pointer
) -> None:
    region = info.parameters.visibleRegion
    out[0] = display.create_mode(Mode((region.width, region.height), info.parameters.refreshRate)).handle


@entry_point
def vkGetDisplayPlaneCapabilitiesKHR(
    physical_device: PhysicalDevice, mode: DisplayMode, plane: int, out: Pointer
) -> None:
    _write_plane_capabilities(out, mode)


@entry_point
def vkGetDisplayPlaneCapabilities2KHR(physical_device: PhysicalDevice, info: Pointer, out: Pointer) -> None:
    _write_plane_capabilities(out.capabilities, objects[info.mode])


@entry_point
def vkCreateDisplayPlaneSurfaceKHR(instance: Instance, info: Pointer, allocator: Pointer, out: Pointer) -> int:
    mode: DisplayMode = objects[info.displayMode]
    display, extent = mode.display, (info.imageExtent.width, info.imageExtent.height)
    global_alpha = info.alphaMode == vk.DISPLAY_PLANE_ALPHA_GLOBAL_BIT_KHR
    rules = (
        ("planeIndex-01252", info.planeIndex < len(displays_of(instance)), "there is no such plane"),
        ("planeReorderPossible-01253", info.planeStackIndex == 0, "planeStackIndex must be 0"),
        ("alphaMode-01254", not global_alpha or 0 <= info.globalAlpha <= 1, "globalAlpha is not from 0 to 1"),
        ("alphaMode-01255", info.alphaMode == vk.DISPLAY_PLANE_ALPHA_OPAQUE_BIT_KHR, "the plane is only opaque"),
        ("width-01256", max(extent) <= MAX_SIDE, f"imageExtent is larger than {MAX_SIDE}"),
        ("transform-06740", info.transform == IDENTITY, "the display has only the identity transform"),
    )
    broken = [(rule, message) for rule, holds, message in rules if not holds]
    for rule, message in broken:
        display.stage.broken_rule(f"VUID-VkDisplaySurfaceCreateInfoKHR-{rule}", message)
    if broken:
        return vk.ERROR_VALIDATION_FAILED
    world = display.stage.world
    with world.changed:
        model = world.plane_surface(instance, display.model, mode.mode, extent)
        out[0] = Surface(display.stage, instance, "display", model).handle
    return vk.SUCCESS


@entry_point
def vkGetWinrtDisplayNV(physical_device: PhysicalDevice, relative_id: int, out: Pointer) -> None:
    out[0] = next((each.handle for each in _plugged(physical_device) if each.plane == relative_id), vk.NULL_HANDLE)


@entry_point
def vkAcquireWinrtDisplayNV(physical_device: PhysicalDevice, handle: int) -> int:
    displays = displays_of(physical_device.instance)
    display = next((each for each in displays if each.handle == handle), None)
    if display is None:
        rule = "parent" if handle else "parameter"
        message = "display is not one of this physical device's displays"
        displays[0].stage.broken_rule(f"VUID-vkAcquireWinrtDisplayNV-display-{rule}", message)
        return vk.ERROR_INITIALIZATION_FAILED
    display.acquire()
    return vk.SUCCESS


@entry_point
def vkReleaseDisplayEXT(physical_device: PhysicalDevice, handle: int) -> None:
    for display in displays_of(physical_device.instance):
        if display.handle == handle:
            display.release()
