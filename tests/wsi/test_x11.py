"""xcb and xlib surfaces, on a real X server."""

import time
from contextlib import closing

import numpy as np
import pytest

from harness import ffi, vk
from pumice.display import records
from wsi.support import (
    IN_USE,
    OUT_OF_DATE,
    SIZE,
    SUBOPTIMAL,
    SUCCESS,
    SURFACE_LOST,
    after,
    noise,
    on_cue,
    pair,
    result_of,
)
from wsi.x_server import XWindow, xvfb


@pytest.mark.parametrize("kind", ["xcb", "xlib"])
@pytest.mark.parametrize("image_format", [vk.FORMAT_B8G8R8A8_UNORM, vk.FORMAT_R8G8B8A8_SRGB])
def test_the_window_shows_each_picture(x_window, play, kind, image_format):
    app = play(mode="validated")
    x_window.resize((37, 21))
    chain = app.swapchain(x_window.surface(app, kind), imageFormat=image_format)
    for seed in range(4):
        assert chain.show(noise((37, 21), seed)) == SUCCESS
        np.testing.assert_array_equal(app.frames()[-1], noise((37, 21), seed))
        np.testing.assert_array_equal(x_window.picture(), noise((37, 21), seed))


@pytest.mark.parametrize("shared", [True, False])
def test_a_large_picture_arrives_with_or_without_shared_memory(play, cleanup, shared):
    size = (1024, 700)
    window = XWindow(cleanup.enter_context(xvfb("+extension" if shared else "-extension", "MIT-SHM")), size)
    cleanup.callback(window.close)
    app = play(select="99")
    chain = app.swapchain(window.surface(app))
    chain.show(noise(size))
    app.vkQueueWaitIdle()
    np.testing.assert_array_equal(window.picture(), noise(size))
    with open("/proc/self/maps") as maps:
        assert ("pumice-x11" in maps.read()) == shared


@pytest.mark.parametrize(("depth", "bits"), [(15, (5, 5, 5)), (16, (5, 6, 5)), (30, (10, 10, 10))])
@pytest.mark.parametrize("shared", [True, False])
def test_a_screen_of_another_depth_shows_the_nearest_colours(play, cleanup, depth, bits, shared):
    server = xvfb("+extension" if shared else "-extension", "MIT-SHM", depth=depth)
    window, picture = XWindow(cleanup.enter_context(server), (37, 21)), noise((37, 21))
    cleanup.callback(window.close)
    app = play(mode="validated")
    assert app.vkGetPhysicalDeviceXcbPresentationSupportKHR(0, window.connection, window.visual)
    assert app.swapchain(window.surface(app)).show(picture) == SUCCESS
    np.testing.assert_array_equal(app.frames()[-1], picture)
    np.testing.assert_array_equal(window.picture(), np.rint(picture / 255 * (2 ** np.array(bits) - 1)))


def test_only_true_colour_windows_are_supported(x_window, play, cleanup):
    shallow = XWindow(cleanup.enter_context(xvfb(depth=8)), SIZE)
    cleanup.callback(shallow.close)
    app = play()
    for window, supported in ((x_window, True), (shallow, False)):
        assert app.vkGetPhysicalDeviceXcbPresentationSupportKHR(0, window.connection, window.visual) == supported
        assert app.vkGetPhysicalDeviceXlibPresentationSupportKHR(0, window.display, window.visual) == supported
        assert app.vkGetPhysicalDeviceSurfaceSupportKHR(0, window.surface(app)) == supported


@pytest.mark.parametrize("scripted", [False, True])
def test_a_real_or_scripted_resize_reaches_both_window_and_swapchain(x_window, play, mode, scripted):
    app = play(*[after(1, "resize", size=(50, 60))] * scripted, mode=mode)
    surface = x_window.surface(app)
    chain = app.swapchain(surface)
    assert chain.show() == SUCCESS
    if not scripted:
        x_window.resize((50, 60))
    assert (chain.show(), x_window.size()) == (OUT_OF_DATE, (50, 60))
    assert app.swapchain(surface, old=chain).show(noise((50, 60))) == SUCCESS
    assert app.sizes() == [SIZE, (50, 60)]
    np.testing.assert_array_equal(x_window.picture(), noise((50, 60)))
    x_window.resize((9, 9))
    assert pair(app.capabilities(surface).currentExtent) == (9, 9)


def test_a_pre_rotated_picture_is_turned_upright_in_the_window(x_window, play):
    app = play(after(1, "rotate", degrees=270))
    surface, picture = x_window.surface(app), noise(SIZE[::-1])
    chain = app.swapchain(surface)
    chain.show()
    turn = app.capabilities(surface).currentTransform
    assert app.swapchain(surface, SIZE, old=chain, preTransform=turn).show(np.rot90(picture)) == SUCCESS
    app.vkQueueWaitIdle()
    np.testing.assert_array_equal(x_window.picture(), picture)


def test_a_window_has_one_swapchain_whichever_surface_it_is_made_on(x_window, play, mode):
    app = play(after(1, "lose-surface"), mode=mode)
    chain = app.swapchain(x_window.surface(app, "xcb"))
    assert result_of(app.swapchain, x_window.surface(app, "xlib")) == IN_USE
    assert [chain.show(), chain.show()] == [SUCCESS, SURFACE_LOST]
    assert app.swapchain(x_window.surface(app, "xlib"), old=chain).show() == SUCCESS


def test_a_destroyed_window_loses_its_surface_and_raises_no_x_error(x_window, play):
    app = play()
    chain = app.swapchain(x_window.surface(app, "xlib"))
    held = chain.hold()
    chain.show()
    x_window.destroy()
    assert [chain.present(held), chain.show()] == [SURFACE_LOST, SURFACE_LOST]


@pytest.mark.parametrize("size", [SIZE, (80, 48)])
@pytest.mark.parametrize(
    ("composite", "alpha"), [(vk.COMPOSITE_ALPHA_INHERIT_BIT_KHR, 7), (vk.COMPOSITE_ALPHA_OPAQUE_BIT_KHR, 255)]
)
def test_a_window_with_alpha_inherits_the_pictures_even_stretched(x_display, play, cleanup, size, composite, alpha):
    window = cleanup.enter_context(closing(XWindow(x_display, SIZE, alpha=True)))
    app = play()
    app.swapchain(window.surface(app), size, compositeAlpha=composite).show(np.full((*size[::-1], 3), 5, np.uint8))
    app.vkQueueWaitIdle()
    assert (window.picture(alpha=True) == (5, 5, 5, alpha)).all()


def test_a_program_that_first_asks_for_a_size_that_the_window_no_longer_has_carries_on(x_window, play):
    app = play()
    surface = x_window.surface(app)
    app.capabilities(surface)
    chain = app.swapchain(surface, (640, 480))
    assert (chain.show(), app.rules()) == (SUBOPTIMAL, ["VkSwapchainCreateInfoKHR-pNext-07781"])
    assert (app.swapchain(surface, old=chain).show(), app.sizes()) == (SUCCESS, [SIZE, SIZE])


@pytest.mark.parametrize("layer", ["loader", "validated"])
def test_a_layers_query_does_not_hide_the_one_before_a_resize(x_window, play, layer):
    app = play(mode=layer)
    info = app.swapchain_info(x_window.surface(app))
    x_window.resize((50, 60))
    out = ffi.new("VkSwapchainKHR *")
    assert app.raw.vkCreateSwapchainKHR(app.device, info, None, out) == SUCCESS
    app.messages.clear()  # the layer has its own opinion of the race
    fence, index = app.vkCreateFence({}), ffi.new("uint32_t *")
    assert (app.raw.vkAcquireNextImageKHR(app.device, out[0], 0, None, fence, index), app.rules()) == (OUT_OF_DATE, [])
    app.vkDestroySwapchainKHR(out[0])


def test_unmapping_leaves_the_surface_as_it_is_and_can_end_by_itself(x_window, play):
    app = play(after(1, "unmap"), after(2, "map"), after(3, "unmap", seconds=0.01))
    surface = x_window.surface(app)
    chain = app.swapchain(surface)
    assert (chain.show(), x_window.is_mapped(), pair(app.capabilities(surface).currentExtent)) == (SUCCESS, False, SIZE)
    assert (chain.show(), x_window.is_mapped(), chain.show()) == (SUCCESS, True, SUCCESS)
    deadline = time.monotonic() + 60
    while not x_window.is_mapped() and time.monotonic() < deadline:
        time.sleep(0.01)
    assert [action.do for action in app.records(records.Action)] == ["unmap", "map"] * 2


def test_a_window_outlives_its_surface_but_is_not_remembered_once_it_is_gone(play, cleanup):
    server = cleanup.enter_context(xvfb())
    app = play(after(1, "minimize"), on_cue(1, "lose-focus"), on_cue(2, "lose-focus"))
    with closing(XWindow(server, SIZE)) as first:
        surface = first.surface(app)
        chain = app.swapchain(surface)
        chain.show()
        chain.destroy()
        app.vkDestroySurfaceKHR(surface)
        app.cue()
        surface = first.surface(app)
        assert pair(app.capabilities(surface).currentExtent) == (0, 0)
        app.vkDestroySurfaceKHR(surface)
        first.destroy()
        app.cue()
    with closing(XWindow(server, SIZE)) as second:
        surface = second.surface(app)
        assert pair(app.capabilities(surface).currentExtent) == SIZE
        app.vkDestroySurfaceKHR(surface)
    assert [action.windows for action in app.records(records.Action)] == [(0,), (0,), ()]


def test_a_new_window_with_an_old_id_is_a_new_window(play, cleanup):
    server, ids = cleanup.enter_context(xvfb()), []
    app = play(on_cue(1, "destroy-window"))
    while len(set(ids)) == len(ids):  # the server gives an id again once it has seen its client go
        with closing(XWindow(server, SIZE)) as window:
            surface = window.surface(app)
            assert pair(app.capabilities(surface).currentExtent) == SIZE
            app.cue()
            app.vkDestroySurfaceKHR(surface)
            ids.append(window.id)
    assert [window.window for window in app.records(records.WindowCreated)] == list(range(len(ids)))
