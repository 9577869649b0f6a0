"""Android surfaces and libandroid.so, in direct mode."""

import ctypes
from errno import EINVAL, ENODEV, ENOSYS

import numpy as np
import pytest

from harness import text, vk
from wsi.support import (
    BLUE,
    GREEN,
    IN_USE,
    OUT_OF_DATE,
    RED,
    SIZE,
    SUBOPTIMAL,
    SUCCESS,
    SURFACE_LOST,
    AndroidWindow,
    WindowBuffer,
    after,
    libandroid,
    noise,
    on_cue,
    pair,
    result_of,
)

FORMATS = [
    vk.FORMAT_R8G8B8A8_UNORM,
    vk.FORMAT_R8G8B8A8_SRGB,
    vk.FORMAT_R5G6B5_UNORM_PACK16,
    vk.FORMAT_R16G16B16A16_SFLOAT,
    vk.FORMAT_A2B10G10R10_UNORM_PACK32,
]
TURNED = SIZE[::-1]


def lock(window, dirty=None, kind=np.uint8):
    """Gives the status, the buffer's pixels, and the dirty rectangle as it came back."""
    buffer, rect = WindowBuffer(), dirty and (ctypes.c_int32 * 4)(*dirty)
    if status := window.lock(ctypes.byref(buffer), rect):
        return status, None, None
    size = 2 if buffer.format == 4 else 4
    memory = (ctypes.c_char * (buffer.stride * buffer.height * size)).from_address(buffer.bits)
    return (
        0,
        np.frombuffer(memory, kind).reshape(buffer.height, buffer.stride, -1)[:, : buffer.width],
        rect and tuple(rect),
    )


def bilinear(picture, size):
    for axis, target in ((1, size[0]), (0, size[1])):
        count = picture.shape[axis]
        centres = (np.arange(target) + 0.5) * count / target - 0.5
        picture = np.apply_along_axis(lambda line, x=centres: np.interp(x, np.arange(len(line)), line), axis, picture)
    return picture


def test_only_direct_mode_offers_the_extension(play, mode):
    app = play(mode=mode)
    names = [text(each.extensionName) for each in app.vkEnumerateInstanceExtensionProperties(None)]
    assert ("VK_KHR_android_surface" in names) == (mode == "direct")


def test_what_a_surface_offers(play):
    app = play()
    surface = app.android(AndroidWindow((5000, 100)))
    offer = app.capabilities(surface)
    assert [pair(offer.minImageExtent), pair(offer.currentExtent), pair(offer.maxImageExtent)] == [
        (1, 1),
        (5000, 100),
        (5000, 4096),
    ]
    assert (offer.minImageCount, offer.maxImageCount, offer.maxImageArrayLayers) == (3, 64, 1)
    assert (offer.supportedTransforms, offer.supportedUsageFlags) == (0x1FF, 0x9F)
    assert offer.supportedCompositeAlpha == vk.COMPOSITE_ALPHA_INHERIT_BIT_KHR
    assert [each.format for each in app.vkGetPhysicalDeviceSurfaceFormatsKHR(surface)] == FORMATS
    assert app.vkGetPhysicalDeviceSurfacePresentModesKHR(surface) == [
        vk.PRESENT_MODE_MAILBOX_KHR,
        vk.PRESENT_MODE_FIFO_KHR,
    ]
    assert app.vkGetPhysicalDeviceSurfaceSupportKHR(0, surface)


def test_every_format_is_shown(play):
    app = play()
    surface, chain = app.android(AndroidWindow()), None
    for image_format in FORMATS:
        chain = app.swapchain(surface, old=chain, imageFormat=image_format)
        assert chain.show((255, 85, 0)) == SUCCESS
    assert app.colours() == [(255, 85, 0), (255, 156, 0), (255, 85, 0), (255, 85, 0), (255, 85, 0)]


def test_a_window_has_one_surface_which_holds_one_reference(play):
    app = play()
    window = AndroidWindow()
    surface = app.android(window)
    assert (result_of(app.android, window), window.references()) == (IN_USE, 2)
    app.swapchain(surface).destroy()
    assert (result_of(app.android, window), lock(window)[0]) == (IN_USE, -EINVAL)
    app.vkDestroySurfaceKHR(surface)
    window.acquire()
    assert window.references() == 2
    surface = app.android(window)
    for _ in range(3):  # once too often: the surface's reference is safe
        window.release()
    chain = app.swapchain(surface)
    assert (chain.show(), window.references()) == (SUCCESS, 1)
    chain.destroy()
    app.vkDestroySurfaceKHR(surface)
    assert (window.references(), window.getWidth()) == (0, -EINVAL)


def test_a_null_window_is_in_use_and_a_broken_rule(play):
    app = play()
    assert result_of(app.android, None) == IN_USE
    assert app.rules() == ["VkAndroidSurfaceCreateInfoKHR-window-01248"]
    assert [AndroidWindow(size).handle for size in ((0, 5), (-1, 5), (5, 16385))] == [None] * 3


def test_images_are_stretched_bilinearly_and_a_resize_goes_unreported(play):
    app = play(after(1, "resize", size=(9, 50)))
    picture = noise((16, 16))
    chain = app.swapchain(app.android(AndroidWindow()), (16, 16))
    assert [chain.show(picture), chain.show(picture)] == [SUCCESS, SUCCESS]
    for frame, size in zip(app.frames(), (SIZE, (9, 50)), strict=True):
        np.testing.assert_allclose(frame, bilinear(picture.astype(float), size), atol=1.5)


def test_size_and_angle_are_learned_on_queueing_or_connecting(play):
    app = play(on_cue(1, "rotate", degrees=90), on_cue(2, "resize", size=(7, 7)), after(2, "rotate", degrees=180))
    window = AndroidWindow()
    surface = app.android(window)
    chain = app.swapchain(surface)

    def told():
        offer = app.capabilities(surface)
        return pair(offer.currentExtent), offer.currentTransform

    app.cue()
    assert (told(), window.getWidth()) == ((SIZE, 1), SIZE[1])
    chain.show()
    app.cue()
    assert told() == (TURNED, 2)
    chain = app.swapchain(surface, old=chain)
    assert told() == ((7, 7), 2)
    chain.show()
    window.setBuffersGeometry(3, 4, 0)
    assert told() == ((3, 4), 4)


def test_a_turned_phone_makes_every_identity_present_suboptimal_but_shown(play):
    app = play(after(1, "rotate", degrees=90))
    surface, picture = app.android(AndroidWindow()), noise(TURNED)
    chain = app.swapchain(surface)
    assert [chain.show(), chain.show(), chain.acquire()[0]] == [SUCCESS, SUBOPTIMAL, SUCCESS]
    for _ in range(2):
        chain = app.swapchain(surface, old=chain)
        assert chain.show(picture) == SUBOPTIMAL
    chain = app.swapchain(surface, SIZE, old=chain, preTransform=app.capabilities(surface).currentTransform)
    assert chain.show(np.rot90(picture, -1)) == SUCCESS
    assert app.sizes() == [SIZE] + [TURNED] * 4
    np.testing.assert_array_equal(app.frames()[2:], [picture] * 3)


@pytest.mark.parametrize("bit", range(9))
def test_the_viewer_sees_each_pre_transform_undone(play, bit):
    app = play()
    picture = noise(SIZE)
    drawn = picture if bit == 8 else np.rot90(picture[:, ::-1] if bit >= 4 else picture, -(bit % 4))
    chain = app.swapchain(app.android(AndroidWindow()), drawn.shape[1::-1], preTransform=1 << bit)
    assert chain.show(drawn) == (SUCCESS if bit in (0, 8) else SUBOPTIMAL)
    np.testing.assert_array_equal(app.frames(), [picture])


def test_a_retired_swapchain_is_out_of_date_and_its_frame_is_dropped(play):
    app = play()
    surface = app.android(AndroidWindow())
    old = app.swapchain(surface)
    held = old.hold()
    app.swapchain(surface, old=old)
    assert (old.present(held), old.acquire()) == (OUT_OF_DATE, (OUT_OF_DATE, None))
    assert (app.frames(), app.rules()) == ([], ["vkAcquireNextImageKHR-swapchain-01285"])


def test_after_the_window_is_destroyed_only_a_new_window_helps(play):
    app = play(on_cue(1, "destroy-window"))
    window = AndroidWindow()
    surface = app.android(window)
    chain = app.swapchain(surface)
    held = chain.hold()
    app.cue()
    assert [chain.show(), chain.present(held), chain.show()] == [SURFACE_LOST, SURFACE_LOST, OUT_OF_DATE]
    assert [result_of(app.swapchain, surface, SIZE, old=old) for old in (chain, None, None)] == [SURFACE_LOST] * 3
    assert result_of(app.capabilities, surface) == SURFACE_LOST
    assert result_of(app.vkGetPhysicalDeviceSurfacePresentModesKHR, surface) == SURFACE_LOST
    assert app.vkGetPhysicalDeviceSurfaceFormatsKHR(surface) and app.vkGetPhysicalDeviceSurfaceSupportKHR(0, surface)
    chain.destroy()
    app.vkDestroySurfaceKHR(surface)
    assert (result_of(app.android, window), window.references()) == (IN_USE, 1)
    assert app.swapchain(app.android(AndroidWindow())).show(BLUE) == SUCCESS
    assert (app.colours(), app.rules()) == ([BLUE], [])


def test_a_cpu_post_is_a_frame_and_shuts_vulkan_out_for_good(play):
    app = play(after(1, "resize", size=(8, 6)))
    window = AndroidWindow()
    assert window.unlockAndPost() == -ENOSYS
    _, pixels, _ = lock(window)
    pixels[..., :3] = noise(SIZE)
    assert [lock(window)[0], window.unlockAndPost(), window.unlockAndPost()] == [-ENOSYS, 0, -ENOSYS]
    assert (result_of(app.android, window), window.references()) == (IN_USE, 1)
    assert lock(window)[1].shape == (6, 8, 4)
    np.testing.assert_array_equal(app.frames(), [noise(SIZE)])


def test_geometry_changes_the_buffer_but_not_the_window(play):
    app = play()
    window = AndroidWindow()
    assert window.setBuffersGeometry(4, 2, 4) == 0
    assert (window.getWidth(), window.getHeight(), window.getFormat()) == (*SIZE, 4)
    _, pixels, _ = lock(window, kind=np.uint16)
    assert pixels.shape == (2, 4, 1)
    pixels[:] = 0x07E0
    window.unlockAndPost()
    assert (window.setBuffersGeometry(4, 0, 2), window.getFormat()) == (-EINVAL, 2)
    assert (window.setBuffersGeometry(0, 0, 12345), window.getFormat(), lock(window)[0]) == (0, 12345, -ENOSYS)
    assert (window.setBuffersGeometry(0, 0, 0), window.getFormat(), lock(window)[1].shape) == (0, 1, (*TURNED, 4))
    assert (app.colours(), app.sizes()) == ([GREEN], [SIZE])


def test_a_dirty_rectangle_is_clipped_and_the_rest_is_kept(play):
    app = play()
    window = AndroidWindow()
    _, pixels, dirty = lock(window, (1, 1, 2, 2))
    assert dirty == (0, 0, *SIZE)
    pixels[..., :3] = RED
    window.unlockAndPost()
    _, pixels, dirty = lock(window, (30, -5, 99, 10))
    assert dirty == (30, 0, SIZE[0], 10)
    pixels[:10, 30:, :3] = BLUE
    window.unlockAndPost()
    window.setBuffersGeometry(0, 0, 2)
    assert lock(window, (1, 1, 2, 2))[2] == (0, 0, *SIZE)
    expected = np.full((*TURNED, 3), RED)
    expected[:10, 30:] = BLUE
    np.testing.assert_array_equal(app.frames()[1], expected)


def test_an_abandoned_window_has_no_device(play):
    app = play(on_cue(1, "destroy-window"))
    window = AndroidWindow()
    lock(window)
    app.cue()
    assert [window.unlockAndPost(), window.unlockAndPost()] == [-ENODEV, -ENOSYS]
    assert [window.getWidth(), window.getHeight(), window.getFormat(), lock(window)[0]] == [-ENODEV] * 4
    assert (window.setBuffersGeometry(0, 0, 4), window.getFormat(), app.frames()) == (0, 4, [])


@pytest.mark.parametrize("transform", range(8))
def test_a_buffers_transform_mirrors_and_then_turns_it_clockwise(play, transform):
    app, window, picture = play(), AndroidWindow((8, 8)), noise((8, 8))
    assert (window.setBuffersTransform(8), window.setBuffersTransform(transform)) == (-EINVAL, 0)
    lock(window)[1][..., :3] = picture
    window.unlockAndPost()
    mirrored = picture[:: -1 if transform & 2 else 1, :: -1 if transform & 1 else 1]
    np.testing.assert_array_equal(app.frames()[0], np.rot90(mirrored, -1 if transform & 4 else 0))


def test_hints_are_checked_and_the_data_space_is_remembered(play):
    app, window, display_p3, srgb = play(), AndroidWindow(), 143261696, 142671872
    rates = [window.setFrameRate(ctypes.c_float(rate), 1) for rate in (59.94, 0, -1, float("nan"))]
    assert rates == [0, 0, -EINVAL, -EINVAL]
    strategies = [window.setFrameRateWithChangeStrategy(ctypes.c_float(30), 0, strategy) for strategy in (1, 2)]
    assert (strategies, window.clearFrameRate()) == ([0, -EINVAL], 0)
    assert (window.setBuffersDataSpace(display_p3), window.getBuffersDataSpace()) == (0, display_p3)
    app.swapchain(app.android(window))
    assert (window.getBuffersDataSpace(), window.getBuffersDefaultDataSpace()) == (srgb, 0)


def test_a_window_stands_for_its_own_java_surface_and_cannot_be_parcelled(play):
    play()
    window, library = AndroidWindow(), libandroid()
    library.ANativeWindow_toSurface.restype = library.ANativeWindow_fromSurface.restype = ctypes.c_void_p
    surface = library.ANativeWindow_toSurface(None, ctypes.c_void_p(window.handle))
    assert (library.ANativeWindow_fromSurface(None, ctypes.c_void_p(surface)), window.references()) == (
        window.handle,
        2,
    )
    assert library.ANativeWindow_fromSurface(None, ctypes.c_void_p(64)) is None
    assert window.writeToParcel(None) == library.ANativeWindow_readFromParcel(None, None) == -ENOSYS
