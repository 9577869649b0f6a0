"""VK_EXT_swapchain_maintenance1 and its surface half, under both names."""

import pytest

from harness import FOREVER, ffi, struct, vk
from wsi.support import BLUE, GREEN, OUT_OF_DATE, RED, SUCCESS, after, pair

FIFO, MAILBOX = vk.PRESENT_MODE_FIFO_KHR, vk.PRESENT_MODE_MAILBOX_KHR


@pytest.fixture(params=[("direct", "KHR"), ("validated", "EXT")])
def start(play, request):
    mode, suffix = request.param
    names = {"instance": [f"VK_{suffix}_surface_maintenance1"], "device": [f"VK_{suffix}_swapchain_maintenance1"]}

    def start_app(*events):
        feature = struct("VkPhysicalDeviceSwapchainMaintenance1FeaturesKHR", swapchainMaintenance1=True)
        app = play(*events, mode=mode, features=[feature], **names)
        command = getattr(app.raw, f"vkReleaseSwapchainImages{suffix}")
        app.release = lambda chain, *images: command(app.device, {"swapchain": chain, "pImageIndices": list(images)})
        return app

    return start_app


def with_fences(*fences):
    return [struct("VkSwapchainPresentFenceInfoKHR", pFences=list(fences))]


def test_a_surface_says_which_modes_go_together_and_that_it_does_not_scale(start):
    app = start()
    info = {"surface": app.headless(), "pNext": [struct("VkSurfacePresentModeKHR", presentMode=FIFO)]}
    compatible = struct("VkSurfacePresentModeCompatibilityKHR")
    scaling = struct("VkSurfacePresentScalingCapabilitiesKHR", supportedPresentScaling=7)
    out = struct("VkSurfaceCapabilities2KHR", pNext=[compatible, scaling])
    app.vkGetPhysicalDeviceSurfaceCapabilities2KHR(info, out)
    assert (compatible.presentModeCount, scaling.supportedPresentScaling) == (4, 0)
    assert pair(scaling.maxScaledImageExtent) == pair(out.surfaceCapabilities.maxImageExtent)
    compatible.presentModeCount, compatible.pPresentModes = 1, (modes := ffi.new("VkPresentModeKHR[]", [77, 77]))
    app.vkGetPhysicalDeviceSurfaceCapabilities2KHR(info, out)
    assert (compatible.presentModeCount, list(modes)) == (1, [FIFO, 77])


def test_each_presents_fence_is_signalled_even_if_it_is_rejected(start):
    app = start(after(1, "resize", size=(9, 9), window=1))
    first, second = app.swapchain(app.headless()), app.swapchain(app.headless())
    fences = [app.vkCreateFence({}) for _ in range(3)]
    targets = [(first, first.hold(GREEN)), (second, second.hold(BLUE))]
    assert first.show(RED, extra=with_fences(fences[0])) == SUCCESS
    assert app.present(*targets, extra=with_fences(*fences[1:])) == (OUT_OF_DATE, [SUCCESS, OUT_OF_DATE])
    assert app.vkWaitForFences(3, fences, True, FOREVER) == SUCCESS
    assert (app.colours(), app.rules()) == ([RED, GREEN], [])


def test_a_released_image_is_not_shown_and_comes_back_unchanged(start):
    app = start()
    chain = app.swapchain(app.headless())
    image = chain.hold(GREEN)
    app.vkQueueWaitIdle()
    assert app.release(chain, image) == SUCCESS
    assert [chain.show(RED), chain.show(RED), chain.acquire()] == [SUCCESS, SUCCESS, (SUCCESS, image)]
    chain.present(image)
    assert (app.colours(), app.rules()) == ([RED, RED, GREEN], [])


def test_the_mode_can_change_with_each_present_and_images_be_allocated_late(start):
    app = start()
    listed = [struct("VkSwapchainPresentModesCreateInfoKHR", pPresentModes=[FIFO, MAILBOX])]
    chain = app.swapchain(app.headless(), pNext=listed, flags=vk.SWAPCHAIN_CREATE_DEFERRED_MEMORY_ALLOCATION_BIT_KHR)
    for mode in (MAILBOX, FIFO):
        assert chain.show(extra=[struct("VkSwapchainPresentModeInfoKHR", pPresentModes=[mode])]) == SUCCESS
    assert (app.colours(), app.rules()) == ([RED, RED], [])


@pytest.mark.parametrize("start", [("direct", "KHR")], indirect=True)
def test_misuse_is_named_and_changes_nothing(start):
    app = start()
    scaling = [struct("VkSwapchainPresentScalingCreateInfoKHR", scalingBehavior=vk.PRESENT_SCALING_STRETCH_BIT_KHR)]
    chain = app.swapchain(app.headless(), pNext=scaling)
    image = chain.hold()
    assert app.release(chain, image, 99) == SUCCESS
    signalled = with_fences(app.vkCreateFence({"flags": vk.FENCE_CREATE_SIGNALED_BIT}))
    unlisted = [struct("VkSwapchainPresentModeInfoKHR", pPresentModes=[MAILBOX])]
    assert chain.present(image, extra=signalled + unlisted) == SUCCESS
    assert [rule[-5:] for rule in app.rules()] == ["07770", "07785", "07758", "07759", "07761"]
