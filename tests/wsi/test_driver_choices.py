"""A scenario's `[driver]` table: what the specification lets drivers do differently."""

import pytest

from harness import vk
from pumice.display.driver import Driver
from wsi.support import INIT_FAILED, OUT_OF_DATE, SIZE, SUBOPTIMAL, SUCCESS, after, result_of


def test_the_number_of_images(play):
    app = play(driver=Driver(min_images=3, max_images=6, extra_images=2), mode="validated")
    offer = app.capabilities(app.headless())
    assert (offer.minImageCount, offer.maxImageCount) == (3, 6)
    assert [len(app.swapchain(app.headless(), minImageCount=count).images) for count in (3, 5)] == [5, 6]


def test_more_images_than_the_surface_takes_are_refused(play):
    app = play(driver=Driver(max_images=2))
    assert result_of(app.swapchain, app.headless(), minImageCount=3) == INIT_FAILED


@pytest.mark.parametrize("order", ["oldest", "newest", "shuffled"])
def test_the_order_of_images(play, order):
    app = play(driver=Driver(image_order=order), mode="validated")
    chain, seen = app.swapchain(app.headless()), []
    for level in range(12):
        seen.append(chain.hold((level, 0, 0)))
        chain.present(seen[-1])
    assert [red for red, _, _ in app.colours()] == list(range(12))
    usual = {"oldest": [0, 1, 2] * 4, "newest": [2] * 12}
    assert seen == usual[order] if order in usual else (set(seen) == {0, 1, 2} and seen[:3] * 4 != seen)


@pytest.mark.parametrize(
    ("order", "first"), [("rgba-first", vk.FORMAT_R8G8B8A8_UNORM), ("reversed", vk.FORMAT_R8G8B8A8_SRGB)]
)
def test_the_order_of_formats(play, order, first):
    app = play(driver=Driver(format_order=order))
    formats = [each.format for each in app.vkGetPhysicalDeviceSurfaceFormatsKHR(app.headless())]
    assert (formats[0], len(set(formats))) == (first, 4)


def test_a_mismatch_is_suboptimal_and_still_shown_unless_there_is_no_window_to_see(play):
    events = (after(1, "resize", size=(20, 12)), after(2, "resize", size=SIZE), after(3, "minimize"))
    app = play(*events, driver=Driver(mismatch="suboptimal"))
    chain = app.swapchain(app.headless())
    assert [chain.show() for _ in range(4)] == [SUCCESS, SUBOPTIMAL, SUCCESS, OUT_OF_DATE]
    assert app.sizes() == [SIZE, (20, 12), SIZE]
