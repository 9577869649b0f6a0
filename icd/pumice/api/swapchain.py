"""Swapchains: creating, acquiring, presenting, waiting for presents, and full-screen exclusivity."""

from typing import Any

from pumice.abi import vk
from pumice.abi.boundary import entry_point
from pumice.abi.errors import IncompatibleDisplay, InitializationFailed, NativeWindowInUse, VulkanError
from pumice.abi.handles import objects
from pumice.abi.structs import Pointer, enumerate_into, find, objects_at
from pumice.device.device import Device
from pumice.device.queue import Queue
from pumice.device.sync import Fence, Semaphore
from pumice.display.chain import PRESENT_PRIORITY, ChainRequest
from pumice.display.windows import IMAGE_USAGE, PlaneSurface
from pumice.display.world import CREATE_INFO
from pumice.wsi import forced
from pumice.wsi.hdr import Metadata
from pumice.wsi.picture import Region
from pumice.wsi.present import Placement, Target, present
from pumice.wsi.surface import Surface, find_surface
from pumice.wsi.swapchain import FOREVER, ImageSet, Swapchain

# The same rules have other numbers for vkAcquireNextImage2KHR.
_ACQUIRE_RULES = {
    "retired": ("vkAcquireNextImageKHR-swapchain-01285", "VkAcquireNextImageInfoKHR-swapchain-01675"),
    "nothing": ("vkAcquireNextImageKHR-semaphore-01780", "VkAcquireNextImageInfoKHR-semaphore-01782"),
    "timeline": ("vkAcquireNextImageKHR-semaphore-03265", "VkAcquireNextImageInfoKHR-semaphore-03266"),
    "semaphore": ("vkAcquireNextImageKHR-semaphore-01286", "VkAcquireNextImageInfoKHR-semaphore-01288"),
    "busy semaphore": ("vkAcquireNextImageKHR-semaphore-01779", "VkAcquireNextImageInfoKHR-semaphore-01781"),
    "fence": ("vkAcquireNextImageKHR-fence-01287", "VkAcquireNextImageInfoKHR-fence-01289"),
    "busy fence": ("vkAcquireNextImageKHR-fence-10066", "VkAcquireNextImageInfoKHR-fence-10067"),
    "endless": ("vkAcquireNextImageKHR-surface-07783", "vkAcquireNextImage2KHR-surface-07784"),
}


def _create(device: Device, info: Pointer, shared: ImageSet | None = None) -> Swapchain:
    surface = find_surface(device.instance, info.surface)
    old: Swapchain | None = objects[info.oldSwapchain]
    failure = vk.ERROR_DEVICE_LOST if device.lost else forced.result()
    if failure is not None:
        if old is not None:
            old.retire()
        raise VulkanError(result=failure)
    _check_images(surface, info)
    exclusive = find(info, vk.STRUCTURE_TYPE_SURFACE_FULL_SCREEN_EXCLUSIVE_INFO_EXT)
    mode = exclusive.fullScreenExclusive if exclusive else vk.FULL_SCREEN_EXCLUSIVE_DEFAULT_EXT
    request = ChainRequest(
        (info.imageExtent.width, info.imageExtent.height),
        info.imageFormat,
        info.minImageCount,
        info.preTransform,
        info.presentMode,
        mode == vk.FULL_SCREEN_EXCLUSIVE_APPLICATION_CONTROLLED_EXT,
        info.imageColorSpace,
        info.compositeAlpha != vk.COMPOSITE_ALPHA_OPAQUE_BIT_KHR,
        _other_modes(surface, info),
    )
    mutable = info.flags & vk.SWAPCHAIN_CREATE_MUTABLE_FORMAT_BIT_KHR
    flags = vk.IMAGE_CREATE_MUTABLE_FORMAT_BIT | vk.IMAGE_CREATE_EXTENDED_USAGE_BIT if mutable else 0
    return Swapchain(device, surface, request, old, shared or ImageSet(info.imageUsage, flags))


def _check_images(surface: Surface, info: Pointer) -> None:
    """The rules on what the model does not look at. Only those that Pumice could not honour refuse the call."""

    def report(rule: str, message: str) -> None:
        surface.stage.broken_rule(CREATE_INFO + rule, message)

    if info.imageUsage & ~IMAGE_USAGE:
        report("presentMode-01427", f"the surface does not offer imageUsage {info.imageUsage & ~IMAGE_USAGE:#x}")
    if not info.compositeAlpha & surface.model.current_capabilities().composite_alpha:
        report("compositeAlpha-01280", f"the surface does not offer compositeAlpha {info.compositeAlpha:#x}")
    if scaling := find(info, vk.STRUCTURE_TYPE_SWAPCHAIN_PRESENT_SCALING_CREATE_INFO_KHR):
        for member, number in (
            ("scalingBehavior", "07770"),
            ("presentGravityX", "07772"),
            ("presentGravityY", "07774"),
        ):
            if getattr(scaling, member):
                rule = f"VUID-VkSwapchainPresentScalingCreateInfoKHR-{member}-{number}"
                surface.stage.broken_rule(rule, f"the surface offers no choice of {member}")
    if info.imageArrayLayers != 1:
        report("imageArrayLayers-01275", f"imageArrayLayers is {info.imageArrayLayers}, but the surface takes 1")
        raise InitializationFailed


def _other_modes(surface: Surface, info: Pointer) -> tuple[int, ...]:
    listed = find(info, vk.STRUCTURE_TYPE_SWAPCHAIN_PRESENT_MODES_CREATE_INFO_KHR)
    if not listed:
        return ()
    modes, prefix = (
        tuple(listed.pPresentModes[0 : listed.presentModeCount]),
        "VUID-VkSwapchainPresentModesCreateInfoKHR-",
    )
    if unknown := set(modes).difference(surface.model.window.present_modes):
        surface.stage.broken_rule(prefix + "None-07762", f"the surface does not offer present mode {min(unknown)}")
    if info.presentMode not in modes:
        surface.stage.broken_rule(prefix + "presentMode-07764", "pPresentModes leaves out presentMode")
    return modes


@entry_point
def vkCreateSwapchainKHR(device: Device, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    out[0] = _create(device, info).handle


@entry_point
def vkCreateSharedSwapchainsKHR(device: Device, count: int, infos: Pointer, allocator: Pointer, out: Pointer) -> None:
    made: list[Swapchain] = []
    try:
        for index in range(count):
            info = infos + index
            if not isinstance(find_surface(device.instance, info.surface).model, PlaneSurface):
                raise IncompatibleDisplay("shared swapchains need display surfaces")
            if _image_shape(info) != _image_shape(infos):
                raise IncompatibleDisplay("shared swapchains must agree in format, extent, usage and minImageCount")
            made.append(_create(device, info, made[0].image_set if made else None))
    except VulkanError as error:
        for swapchain in made:
            swapchain.destroy()
        if isinstance(error, InitializationFailed | NativeWindowInUse):
            raise IncompatibleDisplay(error.message) from None
        raise
    for index, swapchain in enumerate(made):
        out[index] = swapchain.handle


def _image_shape(info: Pointer) -> tuple[int, ...]:
    return info.imageFormat, info.imageExtent.width, info.imageExtent.height, info.imageUsage, info.minImageCount


@entry_point
def vkDestroySwapchainKHR(device: Device, swapchain: Swapchain | None, allocator: Pointer) -> None:
    if swapchain is not None:
        swapchain.destroy()


@entry_point
def vkGetSwapchainImagesKHR(device: Device, swapchain: Swapchain, count: Pointer, out: Pointer) -> int:
    return enumerate_into(count, out, [image.handle for image in swapchain.images])


@entry_point
def vkAcquireNextImageKHR(
    device: Device, swapchain: Swapchain, timeout: int, semaphore: Semaphore | None, fence: Fence | None, out: Pointer
) -> int:
    return _acquire(swapchain, timeout, semaphore, fence, out, form=0)


@entry_point
def vkAcquireNextImage2KHR(device: Device, info: Pointer, out: Pointer) -> int:
    return _acquire(objects[info.swapchain], info.timeout, objects[info.semaphore], objects[info.fence], out, form=1)


def _acquire(
    swapchain: Swapchain, timeout: int, semaphore: Semaphore | None, fence: Fence | None, out: Pointer, form: int
) -> int:
    swapchain.device.check()
    scripted = forced.result()
    if scripted is not None and scripted != vk.SUBOPTIMAL_KHR:
        swapchain.note_scripted(scripted)
        return scripted
    faults = _acquire_faults(swapchain, semaphore, fence)
    for rule, message in faults:
        swapchain.stage.broken_rule("VUID-" + _ACQUIRE_RULES[rule][form], message)
    if faults:
        return swapchain.refusal()
    if timeout == FOREVER and (error := swapchain.refuse_endless_wait("VUID-" + _ACQUIRE_RULES["endless"][form])):
        return error
    result, image = swapchain.acquire_image(timeout, semaphore, fence)
    if image is None:
        return result
    out[0] = image
    return scripted or result


def _acquire_faults(swapchain: Swapchain, semaphore: Semaphore | None, fence: Fence | None) -> list[tuple[str, str]]:
    faults = []
    if swapchain.model.retired:
        faults.append(("retired", f"swapchain {swapchain.model.index} is retired"))
    if semaphore is None and fence is None:
        faults.append(("nothing", "there is neither a semaphore nor a fence to signal"))
    # Whether an earlier signal has run yet is a matter of timing, so both rules that it could break are named.
    if semaphore is not None and semaphore.timeline:
        faults.append(("timeline", "the semaphore is a timeline semaphore"))
    elif semaphore is not None and semaphore.promised:
        message = "the semaphore is signalled, or about to be, and nothing has waited on it"
        faults += [("semaphore", message), ("busy semaphore", message)]
    if fence is not None and fence.promised:
        message = "the fence is signalled, or about to be"
        faults += [("fence", message), ("busy fence", message)]
    return faults


def _region(rect: Pointer) -> Region:
    return rect.offset.x, rect.offset.y, rect.extent.width, rect.extent.height


def _for_each_swapchain(info: Pointer, structure_type: int, member: str, missing: int | None) -> list[Any]:
    """The array of a struct that extends VkPresentInfoKHR, made as long as the list of swapchains."""
    extra = find(info, structure_type)
    values = list(getattr(extra, member)[0 : extra.swapchainCount]) if extra and getattr(extra, member) else []
    return (values + [missing] * info.swapchainCount)[: info.swapchainCount]


@entry_point
def vkQueuePresentKHR(queue: Queue, info: Pointer) -> int:
    ids = _for_each_swapchain(info, vk.STRUCTURE_TYPE_PRESENT_ID_KHR, "pPresentIds", 0)
    fences = _for_each_swapchain(info, vk.STRUCTURE_TYPE_SWAPCHAIN_PRESENT_FENCE_INFO_KHR, "pFences", vk.NULL_HANDLE)
    modes = _for_each_swapchain(info, vk.STRUCTURE_TYPE_SWAPCHAIN_PRESENT_MODE_INFO_KHR, "pPresentModes", None)
    targets = [
        Target(swapchain, info.pImageIndices[index], ids[index], objects[fences[index]], modes[index])
        for index, swapchain in enumerate(objects_at(info.pSwapchains, info.swapchainCount))
    ]
    extra = find(info, vk.STRUCTURE_TYPE_DISPLAY_PRESENT_INFO_KHR)
    placement = Placement(_region(extra.srcRect), _region(extra.dstRect), bool(extra.persistent)) if extra else None
    waits = objects_at(info.pWaitSemaphores, info.waitSemaphoreCount)
    results = present(queue, waits, targets, placement, forced.result())
    if info.pResults:
        info.pResults[0 : len(results)] = results
    return next((result for result in PRESENT_PRIORITY if result in results), min(results, default=vk.SUCCESS))


@entry_point
def vkReleaseSwapchainImagesKHR(device: Device, info: Pointer) -> None:
    objects[info.swapchain].release_images([info.pImageIndices[index] for index in range(info.imageIndexCount)])


@entry_point
def vkSetHdrMetadataEXT(device: Device, count: int, swapchains: Pointer, metadata: Pointer) -> None:
    for index, swapchain in enumerate(objects_at(swapchains, count)):
        given = metadata[index]
        corners = (given.displayPrimaryRed, given.displayPrimaryGreen, given.displayPrimaryBlue, given.whitePoint)
        swapchain.hdr_metadata = Metadata(
            tuple(part for corner in corners for part in (corner.x, corner.y)),
            (given.maxLuminance, given.minLuminance),
            (given.maxContentLightLevel, given.maxFrameAverageLightLevel),
        )


@entry_point
def vkWaitForPresentKHR(device: Device, swapchain: Swapchain, present_id: int, timeout: int) -> int:
    scripted = forced.result()
    if scripted is not None and scripted != vk.SUBOPTIMAL_KHR:
        swapchain.note_scripted(scripted)
        return scripted
    if swapchain.model.retired:
        message = f"swapchain {swapchain.model.index} is retired"
        swapchain.stage.broken_rule("VUID-vkWaitForPresentKHR-swapchain-04997", message)
    return swapchain.wait_for_present(present_id, timeout) or scripted or vk.SUCCESS


@entry_point
def vkAcquireFullScreenExclusiveModeEXT(device: Device, swapchain: Swapchain) -> None:
    swapchain.acquire_exclusive()


@entry_point
def vkReleaseFullScreenExclusiveModeEXT(device: Device, swapchain: Swapchain) -> None:
    swapchain.release_exclusive()
