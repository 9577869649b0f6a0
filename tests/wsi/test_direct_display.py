"""VK_KHR_display and VK_NV_acquire_winrt_display, through the Khronos loader and in direct mode."""

import numpy as np
import pytest

from harness import Gpu, ffi, struct, text, vk
from pumice.display import records
from pumice.display.scenario import Display
from wsi.support import (
    BLUE,
    GREEN,
    IN_USE,
    INIT_FAILED,
    INSTANCE_EXTENSIONS,
    INVALID,
    RED,
    SIZE,
    SUCCESS,
    SURFACE_LOST,
    Swapchain,
    after,
    noise,
    on_cue,
    pair,
    result_of,
)

TWO = [Display("desk", (800, 600), "compositor"), Display("headset", SIZE)]


def acquired(app, index=1):
    display = app.vkGetWinrtDisplayNV(index)
    app.vkAcquireWinrtDisplayNV(display)
    return display


def test_displays_planes_and_modes_are_listed_alike_in_both_forms(play, mode):
    app = play(displays=TWO, mode=mode)
    displays = app.vkGetPhysicalDeviceDisplayPropertiesKHR()
    handles = [each.display for each in displays]
    assert [(text(each.displayName), pair(each.physicalResolution)) for each in displays] == [
        ("desk", (800, 600)),
        ("headset", SIZE),
    ]
    assert [each.displayProperties.display for each in app.vkGetPhysicalDeviceDisplayProperties2KHR()] == handles
    assert [app.vkGetWinrtDisplayNV(index) for index in range(3)] == [*handles, vk.NULL_HANDLE]
    assert [each.currentDisplay for each in app.vkGetPhysicalDeviceDisplayPlanePropertiesKHR()] == handles
    assert [
        each.displayPlaneProperties.currentDisplay for each in app.vkGetPhysicalDeviceDisplayPlaneProperties2KHR()
    ] == handles
    assert [app.vkGetDisplayPlaneSupportedDisplaysKHR(plane) for plane in range(3)] == [handles[:1], handles[1:], []]
    assert set(app.rules()) == {"vkGetDisplayPlaneSupportedDisplaysKHR-planeIndex-01249"}
    modes = app.vkGetDisplayModePropertiesKHR(handles[0])
    assert [(pair(each.parameters.visibleRegion), each.parameters.refreshRate) for each in modes] == [
        ((800, 600), 60_000),
        ((640, 480), 60_000),
    ]
    assert app.vkGetDisplayModeProperties2KHR(handles[0])[1].displayModeProperties.displayMode == modes[1].displayMode
    assert pair(app.vkGetDisplayPlaneCapabilitiesKHR(modes[1].displayMode, 0).maxDstExtent) == (640, 480)
    assert pair(app.vkGetDisplayPlaneCapabilities2KHR({"mode": modes[0].displayMode}).capabilities.maxDstExtent) == (
        800,
        600,
    )


def test_the_default_display_can_be_acquired_before_there_is_a_device(play, mode):
    play()
    with Gpu(direct=mode == "direct", validate=False, instance_extensions=INSTANCE_EXTENSIONS, device=False) as gpu:
        (display,) = gpu.vkGetPhysicalDeviceDisplayPropertiesKHR()
        assert pair(display.physicalResolution) == (1920, 1080)
        assert gpu.vkAcquireWinrtDisplayNV(gpu.vkGetWinrtDisplayNV(0)) == SUCCESS


def test_an_acquired_display_shows_frames_stretched_to_a_created_mode(play, mode):
    app = play(displays=TWO, mode=mode)
    display = acquired(app)
    chain = app.swapchain(app.on_display(1))
    assert chain.show(noise(SIZE)) == SUCCESS
    small = app.vkCreateDisplayModeKHR(display, {"parameters": ((20, 10), 90_000)})
    surface = app.on_display(1, (4, 4), small)
    assert result_of(app.swapchain, surface) == IN_USE
    assert app.swapchain(surface, old=chain).show(GREEN) == SUCCESS
    first, second = app.frames()
    np.testing.assert_array_equal(first, noise(SIZE))
    np.testing.assert_array_equal(second, np.full((10, 20, 3), GREEN))


def test_an_unowned_display_needs_no_acquiring_and_satisfies_the_validation_layer(play):
    app = play(displays=[Display(size=SIZE)], mode="validated")
    (display,) = app.vkGetPhysicalDeviceDisplayPropertiesKHR()
    app.vkGetPhysicalDeviceDisplayPlanePropertiesKHR()
    (native,) = app.vkGetDisplayModePropertiesKHR(display.display)
    assert app.swapchain(app.on_display(0, SIZE, native.displayMode)).show(GREEN) == SUCCESS
    assert app.colours() == [GREEN]


def test_modes_that_the_display_cannot_show_are_refused(play, mode):
    app = play(displays=TWO, mode=mode)
    display = app.vkGetWinrtDisplayNV(1)
    for parameters in (((41, 24), 60_000), (SIZE, 10**6), ((0, 1), 1), ((1, 0), 1), ((1, 1), 0)):
        assert result_of(app.vkCreateDisplayModeKHR, display, {"parameters": parameters}) == INIT_FAILED
    assert [rule[-5:] for rule in app.rules()] == ["01990", "01991", "01992"]


def test_a_surface_that_the_plane_cannot_show_names_its_rule(play):
    app = play(displays=TWO)
    faults = [{"planeIndex": 2}, {"planeStackIndex": 1}, {"alphaMode": 2, "globalAlpha": 2}, {"transform": 2}]
    for members in (*faults, {"imageExtent": (99999, 1)}):
        assert result_of(app.on_display, 1, **members) == INVALID
    assert [rule[-5:] for rule in app.rules()] == ["01252", "01253", "01254", "01255", "06740", "01256"]


def test_on_the_compositors_display_a_surface_can_be_made_but_no_swapchain(play, mode):
    app = play(on_cue(1, "release-display", display="desk"), displays=TWO, mode=mode)
    surface = app.on_display(0)
    assert [result_of(acquired, app, 0), result_of(app.swapchain, surface)] == [INIT_FAILED, INIT_FAILED]
    app.cue()
    acquired(app, 0)
    assert app.swapchain(surface).show() == SUCCESS
    assert [(each.display, each.owner) for each in app.records(records.Ownership)] == [
        ("desk", "none"),
        ("desk", "direct"),
    ]


def test_a_display_belongs_to_one_instance_until_it_releases_or_is_destroyed(play, mode):
    app = play(displays=TWO, mode=mode)
    mine = app.vkGetWinrtDisplayNV(1)
    with app.another() as other:
        theirs = acquired(other)
        assert acquired(other) == theirs
        app.vkReleaseDisplayEXT(mine)
        assert [result_of(acquired, app), result_of(app.swapchain, app.on_display(1))] == [INIT_FAILED, INIT_FAILED]
        other.vkReleaseDisplayEXT(theirs)
        assert result_of(app.vkAcquireWinrtDisplayNV, theirs) == INIT_FAILED
        assert app.rules() == ["vkAcquireWinrtDisplayNV-display-parent"]
        app.vkReleaseDisplayEXT(acquired(app))
        acquired(other)
    assert result_of(acquired, app) == SUCCESS


@pytest.mark.parametrize("how", ["release", "unplug", "claim-display"])
def test_losing_the_display_loses_the_surface_until_it_is_acquired_anew(play, mode, how):
    undo = "plug" if how == "unplug" else "release-display"
    events = [] if how == "release" else [after(1, how, display="headset"), on_cue(1, undo, display="headset")]
    app = play(*events, displays=TWO, mode=mode)
    display, surface = acquired(app), app.on_display(1)
    native = app.vkGetDisplayModePropertiesKHR(display)[0].displayMode
    chain = app.swapchain(surface)
    assert chain.show(RED) == SUCCESS
    if how == "release":
        app.vkReleaseDisplayEXT(display)
    else:
        assert result_of(app.vkAcquireWinrtDisplayNV, display) == INIT_FAILED
    assert len(app.vkGetPhysicalDeviceDisplayPropertiesKHR()) == (1 if how == "unplug" else 2)
    app.cue()
    app.vkAcquireWinrtDisplayNV(display)
    assert [chain.show(), result_of(app.capabilities, surface)] == [SURFACE_LOST, SURFACE_LOST]
    chain.destroy()
    assert app.swapchain(app.on_display(1, SIZE, native)).show(BLUE) == SUCCESS
    assert app.colours() == [RED, BLUE]


def test_a_present_can_place_part_of_the_image_over_black(play, mode):
    app = play(displays=TWO, mode=mode)
    chain, picture = app.swapchain(app.on_display(1)), noise(SIZE)
    image, whole = chain.hold(picture), ((0, 0), SIZE)

    def place(source, target, persistent=False):
        placement = struct("VkDisplayPresentInfoKHR", srcRect=source, dstRect=target, persistent=persistent)
        return chain.present(image, extra=[placement])

    assert [place(((1, 0), SIZE), whole), place(whole, ((-1, 0), SIZE)), place(whole, whole, True)] == [INVALID] * 3
    assert [rule[-5:] for rule in app.rules()] == ["01257", "01258", "01259"]
    assert place(((2, 3), (10, 5)), ((20, 10), (10, 5))) == SUCCESS
    expected = np.zeros_like(picture)
    expected[10:15, 20:30] = picture[3:8, 2:12]
    np.testing.assert_array_equal(app.frames(), [expected])


def test_one_present_cannot_give_a_display_two_modes(play):
    app = play(displays=TWO)
    old = app.swapchain(app.on_display(1))
    held = old.hold()
    small = app.vkCreateDisplayModeKHR(acquired(app), {"parameters": ((20, 10), 60_000)})
    new = app.swapchain(app.on_display(1, (20, 10), small), old=old)
    assert app.present((old, held), (new, new.hold()))[0] == INVALID
    assert app.rules() == ["vkQueuePresentKHR-pSwapchains-01293"]


def test_shared_swapchains_are_all_or_nothing_and_share_their_images(play):
    """In direct mode only: older loaders give every swapchain the first one's surface."""
    displays = [Display("left", SIZE), Display("right", SIZE, "compositor")]
    app = play(on_cue(1, "release-display", display="right"), displays=displays)
    infos, handles = [app.swapchain_info(app.on_display(index)) for index in range(2)], ffi.new("VkSwapchainKHR[2]")
    for bad in (infos, [infos[0], app.swapchain_info(app.headless())], [infos[0], infos[0]]):
        assert result_of(app.vkCreateSharedSwapchainsKHR, 2, bad, handles) == vk.ERROR_INCOMPATIBLE_DISPLAY_KHR
    app.cue()
    app.vkCreateSharedSwapchainsKHR(2, infos, handles)
    left, right = (Swapchain(app, *each) for each in zip(handles, infos, strict=True))
    image = left.hold(GREEN)
    assert (left.images, right.acquire()) == (right.images, (SUCCESS, image))
    assert app.present((left, image), (right, image)) == (SUCCESS, [SUCCESS, SUCCESS])
    left.destroy()
    assert right.show(BLUE) == SUCCESS
    right.destroy()
    assert app.colours() == [GREEN, GREEN, BLUE]


def test_whoever_acquires_a_display_can_show_on_it_whoever_did_before(play, mode):
    first = play(displays=TWO, mode=mode)
    old = first.swapchain(first.on_display(1))
    assert old.show() == SUCCESS
    with first.another() as second:
        acquired(second)
        chain = second.swapchain(second.on_display(1))
        assert old.show() == SURFACE_LOST
        old.destroy()
        assert chain.show() == SUCCESS
        assert result_of(second.swapchain, second.on_display(1)) == vk.ERROR_NATIVE_WINDOW_IN_USE_KHR


def test_exclusivity_is_said_to_be_supported_only_while_it_can_be_taken(play):
    app = play()
    surface, answer = app.headless(), struct("VkSurfaceCapabilitiesFullScreenExclusiveEXT")
    chain = app.swapchain(surface, mode=vk.FULL_SCREEN_EXCLUSIVE_APPLICATION_CONTROLLED_EXT)
    display = acquired(app, 0)
    for supported in (False, True):
        app.vkGetPhysicalDeviceSurfaceCapabilities2KHR(
            {"surface": surface}, struct("VkSurfaceCapabilities2KHR", pNext=answer)
        )
        assert answer.fullScreenExclusiveSupported == supported == (chain.take() == SUCCESS)
        app.vkReleaseDisplayEXT(display)
