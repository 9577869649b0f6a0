"""Swapchains on headless surfaces: what is offered, acquiring, presenting, retiring, and going out of date."""

import time

import numpy as np
import pytest

from harness import FOREVER, ffi, struct, vk
from pumice.display import records
from wsi.support import (
    BLUE,
    CONTROLLED,
    GREEN,
    IN_USE,
    INIT_FAILED,
    INVALID,
    MODE_LOST,
    OUT_OF_DATE,
    RED,
    SIZE,
    SUBOPTIMAL,
    SUCCESS,
    SURFACE_LOST,
    after,
    before,
    noise,
    on_cue,
    pair,
    result_of,
    with_id,
)

FORMATS = [vk.FORMAT_B8G8R8A8_UNORM, vk.FORMAT_B8G8R8A8_SRGB, vk.FORMAT_R8G8B8A8_UNORM, vk.FORMAT_R8G8B8A8_SRGB]
MODES = [
    vk.PRESENT_MODE_IMMEDIATE_KHR,
    vk.PRESENT_MODE_MAILBOX_KHR,
    vk.PRESENT_MODE_FIFO_KHR,
    vk.PRESENT_MODE_FIFO_RELAXED_KHR,
]
CREATE = "VkSwapchainCreateInfoKHR-"


def test_a_headless_surface_leaves_its_size_to_the_swapchain(play):
    app = play(mode="validated")
    surface = app.headless()
    assert app.vkGetPhysicalDeviceSurfaceSupportKHR(0, surface)
    assert [each.format for each in app.vkGetPhysicalDeviceSurfaceFormatsKHR(surface)] == FORMATS
    assert app.vkGetPhysicalDeviceSurfacePresentModesKHR(surface) == MODES
    assert app.swapchain(surface, (33, 7)).show() == SUCCESS
    offer = app.capabilities(surface)
    assert pair(offer.currentExtent) == (0xFFFFFFFF, 0xFFFFFFFF)
    assert offer.supportedUsageFlags & vk.IMAGE_USAGE_COLOR_ATTACHMENT_BIT
    assert (
        [pair(each.extent) for each in app.vkGetPhysicalDevicePresentRectanglesKHR(surface)] == app.sizes() == [(33, 7)]
    )


def test_short_arrays_give_incomplete(play):
    app = play()
    surface, count = app.headless(), ffi.new("uint32_t *")
    for query, args, kind in (
        (app.raw.vkGetPhysicalDeviceSurfaceFormatsKHR, (app.physical_device, surface), "VkSurfaceFormatKHR"),
        (app.raw.vkGetPhysicalDeviceSurfacePresentModesKHR, (app.physical_device, surface), "VkPresentModeKHR"),
        (app.raw.vkGetSwapchainImagesKHR, (app.device, app.swapchain(surface)), "VkImage"),
    ):
        count[0] = 2
        assert (query(*args, count, ffi.new(kind + "[2]")), count[0]) == (vk.INCOMPLETE, 2)


@pytest.mark.parametrize(("image_format", "present_mode"), list(zip(FORMATS, MODES, strict=True)))
def test_every_frame_is_shown_exactly_in_each_format_and_mode(play, image_format, present_mode):
    app = play(mode="validated")
    chain = app.swapchain(app.headless(), (37, 21), imageFormat=image_format, presentMode=present_mode)
    pictures = [noise((37, 21), seed) for seed in range(7)]
    for picture in pictures:
        assert chain.show(picture) == SUCCESS
        app.vkQueueWaitIdle()
    np.testing.assert_array_equal(app.frames(), pictures)
    assert app.rules() == []


def test_held_images_go_in_any_order_and_come_back_unchanged(play):
    app = play()
    chain = app.swapchain(app.headless())
    red, green, blue = (chain.hold(colour) for colour in (RED, GREEN, BLUE))
    assert [chain.present(image) for image in (blue, red, green)] == [SUCCESS] * 3
    assert chain.acquire() == (SUCCESS, blue)
    assert chain.present(blue) == SUCCESS
    assert app.colours() == [BLUE, RED, GREEN, BLUE]


def test_with_no_image_free_an_acquire_is_not_ready_or_times_out(play):
    app = play()
    chain = app.swapchain(app.headless())
    assert sorted(chain.hold() for _ in chain.images) == [0, 1, 2]
    assert chain.acquire(0) == (vk.NOT_READY, None)
    start = time.monotonic()
    assert chain.acquire(20_000_000) == (vk.TIMEOUT, None)
    assert time.monotonic() - start >= 0.02
    assert app.rules() == []


def test_an_endless_acquire_is_refused_once_too_many_images_are_held(play):
    app = play()
    chain = app.swapchain(app.headless())
    assert [chain.acquire()[0] for _ in range(3)] == [SUCCESS, SUCCESS, INVALID]
    assert chain.acquire(0)[0] == SUCCESS
    assert chain.acquire() == (INVALID, None)
    assert app.rules() == ["vkAcquireNextImageKHR-surface-07783"] * 2


def test_an_image_whose_present_is_held_up_signals_its_fence_only_afterwards(play):
    app = play()
    chain = app.swapchain(app.headless(), minImageCount=2)
    first, _ = chain.hold(GREEN), chain.hold()
    gate = app.vkCreateSemaphore({"pNext": [struct("VkSemaphoreTypeCreateInfo", semaphoreType=1)]})
    value = struct("VkTimelineSemaphoreSubmitInfo", pWaitSemaphoreValues=[1])
    app.vkQueueSubmit(1, {"pNext": [value], "pWaitSemaphores": [gate], "pWaitDstStageMask": [1]}, None)
    assert chain.present(first) == SUCCESS
    fence = app.vkCreateFence({})
    assert chain.raw_acquire(0, None, fence) == (SUCCESS, first)
    assert app.vkGetFenceStatus(fence) == vk.NOT_READY
    app.vkSignalSemaphore({"semaphore": gate, "value": 1})
    assert app.vkWaitForFences(1, [fence], True, 10**10) == SUCCESS
    assert app.colours() == [GREEN]


def test_an_acquire_with_unfit_semaphore_or_fence_changes_nothing(play):
    app = play()
    chain = app.swapchain(app.headless())
    timeline = app.vkCreateSemaphore({"pNext": [struct("VkSemaphoreTypeCreateInfo", semaphoreType=1)]})
    assert chain.raw_acquire(0, chain.acquired) == (SUCCESS, 0)
    for semaphore, fence in (
        (None, None),
        (chain.acquired, None),
        (timeline, None),
        (None, app.vkCreateFence({"flags": 1})),
    ):
        assert chain.raw_acquire(0, semaphore, fence) == (INVALID, None)
    assert [rule[-5:] for rule in app.rules()] == ["01780", "01286", "01779", "03265", "01287", "10066"]
    assert chain.acquire(0) == (SUCCESS, 1)


def test_presenting_an_image_that_is_not_held_or_a_swapchain_twice_shows_nothing(play):
    app = play()
    chain = app.swapchain(app.headless())
    first, second = chain.hold(GREEN), chain.hold()
    assert [chain.present(2), chain.present(0xFFFFFFFF)] == [INVALID, INVALID]
    assert app.present((chain, first), (chain, second))[0] == INVALID
    assert app.rules() == ["VkPresentInfoKHR-pImageIndices-01430"] * 2 + ["VkPresentInfoKHR-pSwapchain-09231"]
    assert chain.present(first) == SUCCESS
    assert app.colours() == [GREEN]


def test_retired_swapchains_cannot_acquire_but_present_what_they_hold(play):
    app = play()
    surface = app.headless()
    first = app.swapchain(surface)
    red = first.hold(RED)
    assert result_of(app.swapchain, surface) == IN_USE
    second = app.swapchain(surface, old=first)
    green = second.hold(GREEN)
    third = app.swapchain(surface, old=second)
    assert [first.present(red), second.present(green), third.show(BLUE)] == [SUCCESS] * 3
    assert first.acquire() == (OUT_OF_DATE, None)
    assert result_of(app.swapchain, surface, old=first) == INIT_FAILED
    assert result_of(app.swapchain, app.headless(), old=third) == INIT_FAILED
    assert app.rules() == ["vkAcquireNextImageKHR-swapchain-01285", *[CREATE + "oldSwapchain-01933"] * 2]
    assert third.show(RED) == SUCCESS
    assert app.colours() == [RED, GREEN, BLUE, RED]


def test_a_failed_creation_still_retires_and_a_null_old_swapchain_then_works(play):
    app = play(before("vkCreateSwapchainKHR", "fail", 2, result="VK_ERROR_OUT_OF_DEVICE_MEMORY"))
    surface = app.headless()
    old = app.swapchain(surface)
    assert result_of(app.swapchain, surface, old=old) == vk.ERROR_OUT_OF_DEVICE_MEMORY
    assert app.swapchain(surface).show() == SUCCESS
    assert old.acquire() == (OUT_OF_DATE, None)


@pytest.mark.parametrize(
    ("members", "rule"),
    [
        ({"imageExtent": (0, 5)}, "imageExtent-01689"),
        ({"imageExtent": (16385, 5)}, "pNext-07781"),
        ({"imageFormat": vk.FORMAT_D16_UNORM}, "imageFormat-01273"),
        ({"imageColorSpace": vk.COLOR_SPACE_HDR10_HLG_EXT}, "imageFormat-01273"),
        ({"presentMode": vk.PRESENT_MODE_SHARED_DEMAND_REFRESH_KHR}, "presentMode-01281"),
        ({"minImageCount": 0xFFFFFFFF}, "minImageCount-01272"),
        ({"imageArrayLayers": 2}, "imageArrayLayers-01275"),
        ({"preTransform": 2}, "preTransform-01279"),
    ],
)
def test_a_swapchain_that_breaks_a_rule_is_refused_and_the_old_one_lives(play, capfd, members, rule):
    app = play()
    surface = app.headless()
    old = app.swapchain(surface)
    assert result_of(app.swapchain, surface, old=old, **members) == INIT_FAILED
    assert old.show() == SUCCESS
    assert app.rules() == [CREATE + rule]
    (line,) = capfd.readouterr().err.splitlines()
    assert f"VUID-{CREATE}{rule}" in line


def test_a_resize_makes_the_swapchain_out_of_date_for_good(play):
    app = play(after(1, "resize", size=(20, 10)), on_cue(1, "resize", size=SIZE), after(2, "resize", size=(0, 9)))
    surface = app.headless()
    chain = app.swapchain(surface)
    held = chain.hold()
    assert [chain.show(), chain.show()] == [SUCCESS, OUT_OF_DATE]
    offer = app.capabilities(surface)
    assert pair(offer.minImageExtent) == pair(offer.currentExtent) == pair(offer.maxImageExtent) == (20, 10)
    app.cue()
    assert chain.present(held) == OUT_OF_DATE
    chain = app.swapchain(surface, old=chain)
    assert [chain.show(), chain.show()] == [SUCCESS, OUT_OF_DATE]
    assert app.sizes() == [SIZE, SIZE]


@pytest.mark.parametrize("action", [{"do": "resize", "size": (20, 10)}, {"do": "minimize"}])
def test_a_change_between_the_query_and_creation_gives_an_out_of_date_swapchain(play, mode, action):
    app = play(after(1, "resize", size=(30, 30)), before("vkCreateSwapchainKHR", nth=2, **action), mode=mode)
    surface = app.headless()
    chain = app.swapchain(surface)
    chain.show()
    assert app.swapchain(surface, old=chain).acquire() == (OUT_OF_DATE, None)
    assert app.rules() == []


def test_a_stale_extent_is_logged_and_suboptimal_until_the_window_changes(play):
    app = play(after(1, "resize", size=(20, 12)), after(3, "resize", size=(10, 6)))
    surface = app.headless()
    chain = app.swapchain(surface)
    chain.show()
    chain = app.swapchain(surface, (64, 48), old=app.swapchain(surface, old=chain))
    assert app.rules() == [CREATE + "pNext-07781"]
    assert [chain.show(), chain.show(), chain.show()] == [vk.SUBOPTIMAL_KHR] * 2 + [OUT_OF_DATE]
    assert app.sizes() == [SIZE, (20, 12), (20, 12)]


def test_a_minimised_window_is_zero_sized_and_restores_to_its_size(play):
    app = play(after(1, "minimize"), on_cue(1, "restore"))
    surface = app.headless()
    chain = app.swapchain(surface, (31, 17))
    assert [chain.show(), chain.show()] == [SUCCESS, OUT_OF_DATE]
    assert pair(app.capabilities(surface).maxImageExtent) == (0, 0)
    assert result_of(app.swapchain, surface, old=chain) == INIT_FAILED
    app.cue()
    assert app.swapchain(surface, old=chain).show() == SUCCESS
    assert (app.sizes(), app.rules()) == ([(31, 17)] * 2, [CREATE + "imageExtent-01689"])


def test_a_turned_desktop_window_is_suboptimal_until_the_program_follows(play):
    app = play(after(1, "rotate", degrees=180))
    surface, picture = app.headless(), noise(SIZE)
    chain = app.swapchain(surface)
    chain.show(picture)
    result, image = chain.acquire()
    chain.paint(image, picture)
    assert (result, chain.present(image)) == (SUBOPTIMAL, SUBOPTIMAL)
    turn = app.capabilities(surface).currentTransform
    assert turn == vk.SURFACE_TRANSFORM_ROTATE_180_BIT_KHR
    assert app.swapchain(surface, old=chain, preTransform=turn).show(picture[::-1, ::-1]) == SUCCESS
    np.testing.assert_array_equal(app.frames(), [picture] * 3)


def test_a_lost_surface_stays_lost_and_spares_the_device(play, mode):
    app = play(after(1, "lose-surface"), mode=mode)
    surface = app.headless()
    chain = app.swapchain(surface)
    assert [chain.show(), chain.show(), chain.show()] == [SUCCESS, SURFACE_LOST, SURFACE_LOST]
    assert result_of(app.capabilities, surface) == SURFACE_LOST
    assert result_of(app.vkGetPhysicalDeviceSurfaceFormatsKHR, surface) == SURFACE_LOST
    assert result_of(app.vkGetPhysicalDeviceSurfacePresentModes2EXT, {"surface": surface}) == SURFACE_LOST
    assert result_of(app.swapchain, surface, SIZE, old=chain) == SURFACE_LOST
    assert app.swapchain(app.headless()).show(BLUE) == SUCCESS
    assert app.colours() == [RED, BLUE]


def test_each_swapchain_gets_its_own_result_and_the_call_the_gravest(play):
    turn, shrink = on_cue(1, "rotate", degrees=180, window=1), on_cue(1, "resize", size=(5, 5), window=3)
    app = play(turn, on_cue(1, "lose-focus", window=2), shrink, on_cue(1, "lose-surface", window=4))
    chains = [
        app.swapchain(app.headless(), mode=CONTROLLED if index == 2 else None, minImageCount=5) for index in range(5)
    ]
    assert chains[2].take() == SUCCESS
    held = [[chain.hold() for _ in range(5)] for chain in chains]
    app.cue()
    expected = [SUCCESS, SUBOPTIMAL, MODE_LOST, OUT_OF_DATE, SURFACE_LOST]
    for count in range(1, 6):
        targets = [(chain, images.pop()) for chain, images in zip(chains[:count], held, strict=False)]
        assert app.present(*targets) == (expected[count - 1], expected[:count])
    assert len(app.frames()) == 9


def test_a_present_that_runs_out_of_memory_changes_nothing(play):
    app = play(before("vkQueuePresentKHR", "fail", result="VK_ERROR_OUT_OF_HOST_MEMORY"))
    chain = app.swapchain(app.headless())
    assert chain.show(GREEN) == vk.ERROR_OUT_OF_HOST_MEMORY
    assert chain.raw_acquire(0, chain.drawn)[0] == INVALID  # the semaphore is still signalled
    assert chain.present(0, waits=[chain.drawn]) == SUCCESS
    assert app.colours() == [GREEN]


def test_after_device_loss_nothing_succeeds_and_nothing_blocks(play):
    app = play(after(2, "lose-device"))
    chain = app.swapchain(app.headless())
    held, fence = chain.hold(), app.vkCreateFence({})
    assert [chain.show(GREEN), chain.show(BLUE)] == [SUCCESS, SUCCESS]
    results = [chain.acquire()[0], chain.present(held), chain.wait(9), result_of(app.vkQueueSubmit, 0, None, None)]
    results += [result_of(app.vkWaitForFences, 1, [fence], True, FOREVER), result_of(app.vkDeviceWaitIdle)]
    assert results == [vk.ERROR_DEVICE_LOST] * 6
    assert app.colours() == [GREEN, BLUE]


def test_a_surface_is_not_destroyed_before_its_swapchain(play):
    app = play()
    surface = app.headless()
    chain = app.swapchain(surface)
    app.raw.vkDestroySurfaceKHR(app.instance, surface, None)
    assert chain.show(GREEN) == SUCCESS
    chain.destroy()  # with the frame possibly still in flight
    assert (app.rules(), app.colours()) == (["vkDestroySurfaceKHR-surface-01266"], [GREEN])


def test_waiting_for_a_present(play, mode):
    app = play(after(3, "resize", size=(5, 5)), mode=mode)
    chain = app.swapchain(app.headless())
    assert chain.wait(1, 0) == vk.TIMEOUT
    chain.show(extra=with_id(1))
    chain.show(extra=with_id(5))
    assert [chain.wait(5), chain.wait(3, 0), chain.wait(6, 1_000_000)] == [SUCCESS, SUCCESS, vk.TIMEOUT]
    chain.show(extra=with_id(6))
    assert [chain.wait(6), chain.wait(7)] == [SUCCESS, OUT_OF_DATE]


def test_a_mutable_swapchain_can_be_drawn_through_an_srgb_view(play):
    app = play(mode="validated")
    views = struct("VkImageFormatListCreateInfo", pViewFormats=FORMATS[2:])
    chain = app.swapchain(app.headless(), flags=vk.SWAPCHAIN_CREATE_MUTABLE_FORMAT_BIT_KHR, pNext=[views])
    image = chain.hold()
    view = {"image": chain.images[image], "viewType": 1, "format": FORMATS[3], "subresourceRange": (1, 0, 1, 0, 1)}
    layout = vk.IMAGE_LAYOUT_PRESENT_SRC_KHR
    target = {"format": FORMATS[3], "samples": 1, "loadOp": vk.ATTACHMENT_LOAD_OP_CLEAR, "finalLayout": layout}
    subpass = {"pColorAttachments": [(0, vk.IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL)]}
    render_pass = app.vkCreateRenderPass({"pAttachments": [target], "pSubpasses": [subpass]})
    shape = {"width": SIZE[0], "height": SIZE[1], "layers": 1}
    framebuffer = app.vkCreateFramebuffer(
        {"renderPass": render_pass, "pAttachments": [app.vkCreateImageView(view)]} | shape
    )
    begin = {"renderPass": render_pass, "framebuffer": framebuffer, "renderArea": ((0, 0), SIZE)}
    with app.commands() as commands:
        commands.vkCmdBeginRenderPass(begin | {"pClearValues": [{"color": {"float32": (0.2, 0, 1, 1)}}]}, 0)
        commands.vkCmdEndRenderPass()
    chain.present(image)
    assert app.colours() == [(round(255 * (1.055 * 0.2 ** (1 / 2.4) - 0.055)), 0, 255)]


def test_the_device_group_commands_and_an_image_bound_to_a_swapchain(play):
    app = play(mode="validated")
    surface = app.headless()
    local = vk.DEVICE_GROUP_PRESENT_MODE_LOCAL_BIT_KHR
    group = app.vkGetDeviceGroupPresentCapabilitiesKHR()
    assert (list(group.presentMask)[:2], group.modes) == ([1, 0], local)
    assert app.vkGetDeviceGroupSurfacePresentModesKHR(surface) == local
    chain, fence = app.swapchain(surface), app.vkCreateFence({})
    image = app.vkAcquireNextImage2KHR({"swapchain": chain, "timeout": FOREVER, "fence": fence, "deviceMask": 1})
    app.vkWaitForFences(1, [fence], True, FOREVER)
    info = {"pNext": [struct("VkImageSwapchainCreateInfoKHR", swapchain=chain)], "imageType": 1, "extent": (*SIZE, 1)}
    info |= {"format": FORMATS[2], "mipLevels": 1, "arrayLayers": 1, "samples": 1, "usage": chain.info["imageUsage"]}
    alias = chain.images[image] = app.vkCreateImage(info)
    binding = struct("VkBindImageMemorySwapchainInfoKHR", swapchain=chain, imageIndex=image)
    app.vkBindImageMemory2(1, {"pNext": [binding], "image": alias})
    chain.paint(image, noise(SIZE))
    assert chain.present(image, extra=[struct("VkDeviceGroupPresentInfoKHR", pDeviceMasks=[1], mode=local)]) == SUCCESS
    np.testing.assert_array_equal(app.frames(), [noise(SIZE)])
    assert [record.file for record in app.records(records.Present)] == ["run001-frame0000001-w0.png"]
