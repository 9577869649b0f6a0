"""xcb and xlib surfaces, on a real X server."""

import numpy as np
import pytest

from harness import vk
from wsi.support import IN_USE, OUT_OF_DATE, SIZE, SUCCESS, SURFACE_LOST, after, noise, pair, result_of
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
