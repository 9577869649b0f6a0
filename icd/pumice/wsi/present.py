"""One `vkQueuePresentKHR`: asks each swapchain, logs the answers, and hands the accepted images to the queue."""

from collections.abc import Sequence
from typing import NamedTuple

from pumice.abi import registry, vk
from pumice.device.queue import Queue
from pumice.device.sync import Fence, Semaphore
from pumice.display.displays import Mode, VirtualDisplay
from pumice.display.windows import PlaneSurface
from pumice.wsi.picture import Region, View
from pumice.wsi.swapchain import Swapchain

# After these the present counts as queued, so its semaphores are waited on. After any other error nothing has changed.
_REJECTIONS = (vk.ERROR_OUT_OF_DATE_KHR, vk.ERROR_SURFACE_LOST_KHR, vk.ERROR_FULL_SCREEN_EXCLUSIVE_MODE_LOST_EXT)


class Target(NamedTuple):
    swapchain: Swapchain
    image: int
    present_id: int = 0
    fence: Fence | None = None
    mode: int | None = None


class Placement(NamedTuple):
    """`VkDisplayPresentInfoKHR`."""

    source: Region
    destination: Region
    persistent: bool


def present(
    queue: Queue,
    waits: Sequence[Semaphore],
    targets: Sequence[Target],
    placement: Placement | None,
    scripted: int | None,
) -> list[int]:
    """Each swapchain's result."""
    refusal = None
    if queue.device.lost:
        refusal = vk.ERROR_DEVICE_LOST
    elif scripted is not None and scripted < 0 and scripted not in _REJECTIONS:
        refusal = scripted
    elif not _is_valid(targets, placement):
        refusal = vk.ERROR_VALIDATION_FAILED
    answers = [_offer(target, placement, refusal, scripted) for target in targets]
    results = [result for result, _ in answers]
    shown = [(target.swapchain, frame) for target, (_, frame) in zip(targets, answers, strict=True) if frame]
    if shown or any(result in _REJECTIONS for result in results):
        queue.submit(
            waits=[(semaphore, 0) for semaphore in waits], work=[swapchain.show_next for swapchain, _ in shown]
        )
        for target in targets:
            if target.fence is not None:
                queue.submit(fence=target.fence)
    for swapchain, frame in shown:
        swapchain.wait_until_written(frame)
    for stage in dict.fromkeys(target.swapchain.stage for target in targets):
        stage.after_present([frame for swapchain, frame in shown if swapchain.stage is stage])
    return results


def _offer(target: Target, placement: Placement | None, refusal: int | None, scripted: int | None) -> tuple[int, int]:
    """The result, and the frame's number, or 0 if it is not shown."""
    swapchain, image, present_id = target[:3]
    stage, model = swapchain.stage, swapchain.model
    with stage.world.changed:
        if refusal is not None:
            result = refusal
        elif scripted is not None and scripted < 0:
            swapchain.note_scripted(scripted)
            result = model.present(image, scripted)
        else:
            result = model.present(image)
            result = scripted if result == vk.SUCCESS and scripted else result
        stage.world.changed.notify_all()
        fields = {"swapchain": model.index, "image": image, "result": registry.RESULT_NAMES[result]}
        if result < 0:
            stage.world.events.write("present", window=model.window.index, **fields, shown=False)
            return result, 0
        if 0 < present_id <= swapchain.last_present_id:
            message = f"presentId {present_id} is not above the last one, {swapchain.last_present_id}"
            stage.broken_rule("VUID-VkPresentIdKHR-presentIds-04999", message)
        regions = placement[:2] if placement and isinstance(model.surface, PlaneSurface) else None
        view = View(
            model.view_size(), model.request.transform, regions, model.request.color_space, swapchain.hdr_metadata
        )
        frame = stage.record_frame(model.window.index, view.size, **fields)
        if frame:
            swapchain.expect(frame, image, view, present_id)
        return result, frame


def _report_slips(target: Target) -> None:
    """Broken rules that change nothing about the present."""
    stage = target.swapchain.stage
    if target.fence is not None and target.fence.promised:
        for number in ("07758", "07759"):  # which of the two is a matter of timing
            rule = f"VUID-VkSwapchainPresentFenceInfoKHR-pFences-{number}"
            stage.broken_rule(rule, "a present's fence is signalled, or about to be")
    request = target.swapchain.model.request
    if target.mode not in (None, request.present_mode, *request.other_modes):
        message = f"present mode {target.mode} was not listed when the swapchain was created"
        stage.broken_rule("VUID-VkSwapchainPresentModeInfoKHR-pPresentModes-07761", message)


def _inside(region: Region, size: tuple[int, int]) -> bool:
    x, y, width, height = region
    return x >= 0 and y >= 0 and x + width <= size[0] and y + height <= size[1]


def _is_valid(targets: Sequence[Target], placement: Placement | None) -> bool:
    faults = []
    if len({target.swapchain for target in targets}) < len(targets):
        faults.append(("VkPresentInfoKHR-pSwapchain-09231", "one swapchain is listed twice"))
    modes: dict[VirtualDisplay, Mode] = {}
    for target in targets:
        _report_slips(target)
        swapchain = target.swapchain
        surface = swapchain.model.surface
        if not isinstance(surface, PlaneSurface):
            continue
        if modes.setdefault(surface.window.display, surface.mode) != surface.mode:
            faults.append(("vkQueuePresentKHR-pSwapchains-01293", "one display is given two modes"))
        if placement and not _inside(placement.source, swapchain.model.request.extent):
            faults.append(("VkDisplayPresentInfoKHR-srcRect-01257", "srcRect reaches outside the image"))
        if placement and not _inside(placement.destination, surface.mode.size):
            faults.append(("VkDisplayPresentInfoKHR-dstRect-01258", "dstRect reaches outside the display mode"))
        if placement and placement.persistent:
            faults.append(("VkDisplayPresentInfoKHR-persistentContent-01259", "the display has no persistent content"))
    for rule, message in faults:
        targets[0].swapchain.stage.broken_rule("VUID-" + rule, message)
    return not faults
