"""VK_EXT_full_screen_exclusive, through the Khronos loader and in direct mode."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import struct, vk
from pumice.display import records
from pumice.display.scenario import Display
from wsi.support import (
    BLUE,
    CONTROLLED,
    GREEN,
    INIT_FAILED,
    MODE_LOST,
    OUT_OF_DATE,
    RED,
    SIZE,
    SUCCESS,
    SURFACE_LOST,
    AndroidWindow,
    after,
    before,
    on_cue,
    result_of,
    with_id,
)

TAKE, RELEASE = "vkAcquireFullScreenExclusiveModeEXT", "vkReleaseFullScreenExclusiveModeEXT"
MONITOR = [Display("main", SIZE)]


def exclusive(app, surface=None):
    chain = app.swapchain(surface or app.headless(), mode=CONTROLLED)
    assert chain.take() == SUCCESS
    return chain


@pytest.mark.parametrize("kind", range(4))
def test_the_queries_answer_for_each_mode(play, mode, kind):
    app = play(mode=mode)
    surface = app.headless()
    info = {"pNext": [struct("VkSurfaceFullScreenExclusiveInfoEXT", fullScreenExclusive=kind)], "surface": surface}
    support = struct("VkSurfaceCapabilitiesFullScreenExclusiveEXT")
    app.vkGetPhysicalDeviceSurfaceCapabilities2KHR(info, struct("VkSurfaceCapabilities2KHR", pNext=[support]))
    assert support.fullScreenExclusiveSupported
    assert app.vkGetPhysicalDeviceSurfacePresentModes2EXT(info) == app.vkGetPhysicalDeviceSurfacePresentModesKHR(
        surface
    )
    assert app.vkGetDeviceGroupSurfacePresentModes2EXT(info) == vk.DEVICE_GROUP_PRESENT_MODE_LOCAL_BIT_KHR
    assert len(app.vkGetPhysicalDeviceSurfaceFormats2KHR(info)) == 4


@pytest.mark.parametrize("kind", [None, 0, 1, 2])
def test_other_modes_never_lose_exclusivity_and_cannot_ask_for_it(play, mode, kind):
    app = play(after(1, "lose-focus"), displays=[Display(size=(99, 99))], mode=mode)
    chain = app.swapchain(app.headless(), mode=kind)
    assert [chain.take(), chain.release(), chain.show(), chain.show()] == [INIT_FAILED, SUCCESS, SUCCESS, SUCCESS]
    assert app.rules() == [f"{TAKE}-swapchain-02675", f"{RELEASE}-swapchain-02678"]


@pytest.mark.parametrize(
    ("mode", "kind"),
    [(mode, kind) for mode in ("direct", "loader") for kind in ("headless", "xcb", "xlib", "display")]
    + [("direct", "android")],
)
def test_nothing_is_shown_without_exclusivity_on_any_surface(x_window, play, mode, kind):
    app = play(after(2, "lose-focus"), before(TAKE, "gain-focus", 4), displays=MONITOR, mode=mode)
    makers = {"headless": app.headless, "display": app.on_display, "android": lambda: app.android(AndroidWindow())}
    chain = app.swapchain(makers[kind]() if kind in makers else x_window.surface(app, kind), mode=CONTROLLED)
    assert [chain.release(), chain.show(), chain.wait(1)] == [SUCCESS, MODE_LOST, MODE_LOST]
    assert [chain.take(), chain.show(RED)] == [SUCCESS, SUCCESS]
    held = chain.hold()
    assert [chain.release(), chain.present(held), chain.show(), chain.wait(1)] == [SUCCESS, *[MODE_LOST] * 3]
    assert [chain.take(), chain.show(GREEN), chain.show(), chain.wait(1)] == [SUCCESS, SUCCESS, MODE_LOST, MODE_LOST]
    assert [chain.take(), chain.take(), chain.show(BLUE)] == [INIT_FAILED, SUCCESS, SUCCESS]
    assert (app.colours(), app.rules()) == ([RED, GREEN, BLUE], [])
    causes = [(each.frame, each.owner, each.cause) for each in app.records(records.Ownership)]
    assert causes[1:4] == [(1, "none", "release"), (1, "exclusive", "acquire"), (2, "none", "lose-focus")]


def test_losing_it_again_and_again_uses_up_no_image_or_semaphore(play, mode):
    app = play(before("vkQueuePresentKHR", "lose-focus", every=2), before(TAKE, "gain-focus", every=1), mode=mode)
    chain = exclusive(app)
    for _ in range(4 * len(chain.images)):
        assert [chain.show(RED), chain.take(), chain.show(GREEN)] == [MODE_LOST, SUCCESS, SUCCESS]
        chain.acquired, chain.drawn = chain.drawn, chain.acquired
    assert chain.show() == MODE_LOST
    assert [chain.take(), chain.raw_acquire(0, chain.drawn)[0]] == [SUCCESS, SUCCESS]  # the rejection consumed it
    assert (app.colours(), app.rules()) == ([GREEN] * 12, [])


@pytest.mark.parametrize("image", [0, 0xFFFFFFFF])
def test_presenting_after_a_failed_acquire_is_an_error_that_names_the_rule(play, mode, image):
    app = play(after(1, "lose-focus"), mode=mode)
    chain = exclusive(app)
    chain.show(GREEN)
    assert chain.raw_acquire(0, chain.acquired) == (MODE_LOST, None)
    chain.paint(0, RED, [chain.acquired], [chain.drawn])  # waits on a semaphore that nothing will signal
    assert chain.present(image, waits=[chain.drawn]) == MODE_LOST
    assert (app.colours(), app.rules()) == ([GREEN], ["VkPresentInfoKHR-pImageIndices-01430"])


def test_taking_it_twice_breaks_a_rule_unless_it_was_lost_unseen(play, mode):
    app = play(after(1, "lose-focus"), after(1, "gain-focus"), mode=mode)
    chain = exclusive(app)
    assert [chain.take(), chain.show(), chain.take(), chain.show()] == [INIT_FAILED, SUCCESS, SUCCESS, SUCCESS]
    assert app.rules() == [f"{TAKE}-swapchain-02676"]


def test_a_loss_is_reported_even_if_the_focus_is_back(play, mode):
    app = play(after(1, "lose-focus"), after(1, "gain-focus"), mode=mode)
    chain = exclusive(app)
    assert [chain.show(), chain.show()] == [SUCCESS, MODE_LOST]


def test_a_loss_wakes_blocked_calls(play, mode):
    app = play(on_cue(1, "lose-focus"), mode=mode)
    chain = exclusive(app)
    chain.show(extra=with_id(1))
    for _ in chain.images:
        chain.hold()
    with ThreadPoolExecutor() as pool:
        calls = [pool.submit(chain.wait, 2, 60 * 10**9), pool.submit(chain.raw_acquire, 60 * 10**9, chain.acquired)]
        with pytest.raises(TimeoutError):
            calls[1].result(0.05)
        app.cue()
        assert [call.result(30) for call in calls] == [MODE_LOST, (MODE_LOST, None)]


def test_a_replacement_inherits_it(play, mode):
    app = play(mode=mode)
    surface = app.headless()
    old = exclusive(app, surface)
    held = old.hold(RED)
    new = app.swapchain(surface, mode=CONTROLLED, old=old)
    assert [old.present(held), new.show(GREEN)] == [MODE_LOST, SUCCESS]
    assert [new.take(), old.take(), old.release()] == [INIT_FAILED, INIT_FAILED, SUCCESS]
    old.destroy()
    assert new.show(BLUE) == SUCCESS
    assert app.colours() == [GREEN, BLUE]
    assert [rule[-5:] for rule in app.rules()] == ["02676", "02674", "02677"]


def test_an_image_left_on_a_retired_swapchain_is_out_of_date_before_it_is_mode_lost(play, mode):
    app = play(on_cue(1, "resize", size=(8, 8)), mode=mode)
    surface = app.headless()
    old = exclusive(app, surface)
    held = old.hold()
    app.cue()
    assert [app.swapchain(surface, mode=CONTROLLED, old=old).show(), old.present(held)] == [SUCCESS, OUT_OF_DATE]


@pytest.mark.parametrize("ending", ["release", "destroy", "ordinary replacement", "failed replacement", "lost surface"])
def test_a_display_has_one_holder_until_it_lets_go(play, mode, ending):
    app = play(on_cue(1, "lose-surface", window=0), displays=MONITOR, mode=mode)
    surface = app.headless()
    holder, rival = exclusive(app, surface), app.swapchain(app.headless(), mode=CONTROLLED)
    assert [rival.take(), holder.show(RED), rival.show(GREEN)] == [INIT_FAILED, SUCCESS, MODE_LOST]
    if ending == "lost surface":
        app.cue()
        assert [holder.take(), holder.release()] == [SURFACE_LOST, SURFACE_LOST]
    elif ending == "failed replacement":
        assert result_of(app.swapchain, surface, (8, 8), mode=CONTROLLED, old=holder) == INIT_FAILED
    elif ending == "ordinary replacement":
        app.swapchain(surface, old=holder)
    else:
        getattr(holder, ending)()
    assert [rival.take(), rival.show(BLUE)] == [SUCCESS, SUCCESS]
    assert (app.colours(), app.rules()) == ([RED, BLUE], [])


def test_destroying_a_device_frees_the_display(play):
    app = play()
    with app.another() as other:
        exclusive(other)
        other.raw.vkDestroyDevice(other.device, None)  # with the swapchain still alive
        other.device = other.raw.device = 0
        other._created.clear()
        assert exclusive(app).show() == SUCCESS


def test_unplugging_or_the_compositor_takes_it_away(play, mode):
    moves = [
        after(1, "unplug", display="main"),
        on_cue(1, "plug", display="main"),
        after(2, "claim-display", display="main"),
    ]
    app = play(*moves, mode=mode)
    chain = exclusive(app)
    assert [chain.show(), chain.show(), chain.take(), chain.release()] == [SUCCESS, MODE_LOST, INIT_FAILED, SUCCESS]
    app.cue()
    assert [chain.take(), chain.show(), chain.show(), chain.take(), chain.show()] == [
        SUCCESS,
        SUCCESS,
        MODE_LOST,
        SUCCESS,
        SUCCESS,
    ]


def test_exclusivity_and_direct_use_shut_each_other_out(play, mode):
    app = play(mode=mode)
    chain, display = exclusive(app), app.vkGetWinrtDisplayNV(0)
    assert result_of(app.vkAcquireWinrtDisplayNV, display) == INIT_FAILED
    chain.release()
    app.vkAcquireWinrtDisplayNV(display)
    assert chain.take() == INIT_FAILED
    app.vkReleaseDisplayEXT(display)
    assert chain.take() == SUCCESS


def test_a_win32_monitor_struct_is_tolerated(play):
    app = play()
    monitor = struct("VkSurfaceFullScreenExclusiveInfoEXT")
    monitor.sType = vk.STRUCTURE_TYPE_SURFACE_FULL_SCREEN_EXCLUSIVE_WIN32_INFO_EXT
    links = [monitor, struct("VkSurfaceFullScreenExclusiveInfoEXT", fullScreenExclusive=CONTROLLED)]
    chain = app.swapchain(app.headless(), pNext=links)
    assert [chain.take(), chain.show()] == [SUCCESS, SUCCESS]
