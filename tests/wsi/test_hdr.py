"""HDR10 and scRGB swapchains, and the PNGs that they leave."""

import struct as binary

import numpy as np
import pytest

from harness import vk
from pumice import png
from pumice.testing.pictures import read_picture
from wsi.support import INIT_FAILED, SIZE, SUCCESS, after, result_of

HDR10, SCRGB = vk.COLOR_SPACE_HDR10_ST2084_EXT, vk.COLOR_SPACE_EXTENDED_SRGB_LINEAR_EXT
NAMES = {"instance": ["VK_EXT_swapchain_colorspace"], "device": ["VK_EXT_hdr_metadata"]}
TEN_BITS = (vk.FORMAT_A2B10G10R10_UNORM_PACK32, vk.FORMAT_A2R10G10B10_UNORM_PACK32)
HALVES = {"imageFormat": vk.FORMAT_R16G16B16A16_SFLOAT, "imageColorSpace": SCRGB}


def pq(nits):
    """SMPTE ST 2084."""
    light = (np.asarray(nits) / 10000) ** 0.1593017578125
    return ((0.8359375 + 18.8515625 * light) / (1 + 18.6875 * light)) ** 78.84375


def last_frame(app):
    app.vkQueueWaitIdle()
    path = max((app.folder / "frames").iterdir())
    return read_picture(path), dict(png.chunks(path.read_bytes()))


def test_the_formats_come_after_the_usual_ones_and_only_with_the_extension(play):
    def formats(app, surface):
        return [(each.format, each.colorSpace) for each in app.vkGetPhysicalDeviceSurfaceFormatsKHR(surface)]

    app = play(**NAMES)
    plain = app.another()
    added = [*((each, HDR10) for each in TEN_BITS), (vk.FORMAT_R16G16B16A16_SFLOAT, SCRGB)]
    assert formats(app, app.headless()) == formats(plain, plain.headless()) + added
    assert result_of(plain.swapchain, plain.headless(), **HALVES) == INIT_FAILED
    assert result_of(app.swapchain, app.headless(), imageColorSpace=HDR10) == INIT_FAILED
    plain.close()


@pytest.mark.parametrize("image_format", TEN_BITS)
def test_an_hdr10_frame_keeps_its_ten_bits_and_names_its_space_and_metadata(play, image_format):
    app = play(mode="validated", **NAMES)
    chain, levels = app.swapchain(app.headless(), imageFormat=image_format, imageColorSpace=HDR10), (1, 514, 1023)
    metadata = {"displayPrimaryRed": (0.708, 0.292), "whitePoint": (0.3127, 0.329), "maxLuminance": 1000}
    app.vkSetHdrMetadataEXT(1, [chain], metadata | {"minLuminance": 0.005, "maxContentLightLevel": 800})
    assert chain.show([255 * level / 1023 for level in levels]) == SUCCESS
    picture, chunks = last_frame(app)
    assert (picture.dtype, picture[3, 3].tolist()) == (np.uint16, [round(level * 65535 / 1023) for level in levels])
    assert (chunks[b"cICP"], chunks[b"tEXt"]) == (
        bytes([9, 16, 0, 1]),
        b"VkColorSpaceKHR\0VK_COLOR_SPACE_HDR10_ST2084_EXT",
    )
    assert binary.unpack(">8H2I", chunks[b"mDCV"]) == (35400, 14600, 0, 0, 0, 0, 15635, 16450, 10_000_000, 50)
    assert binary.unpack(">2I", chunks[b"cLLI"]) == (8_000_000, 0)


@pytest.mark.parametrize(
    ("linear", "nits"), [((1, 1, 1), (80, 80, 80)), ((12.5,) * 3, (1000,) * 3), ((2, -0.125, 0), (97.09, 1.860, 1.742))]
)
def test_an_scrgb_frame_keeps_what_is_brighter_than_white_or_outside_srgb(play, linear, nits):
    app = play(mode="validated", **NAMES)
    app.swapchain(app.headless(), **HALVES).show([255 * value for value in linear])
    picture, chunks = last_frame(app)
    np.testing.assert_allclose(picture[3, 3] / 65535, pq(nits), atol=1e-4)
    assert chunks[b"tEXt"].endswith(b"EXTENDED_SRGB_LINEAR_EXT")


def test_an_x_window_shows_it_in_srgb_and_a_turned_frame_keeps_its_depth(x_window, play):
    app = play(after(2, "rotate", degrees=90), **NAMES)  # which resizes the X window, and so wipes it
    surface = x_window.surface(app)
    chain = app.swapchain(surface, **HALVES)
    chain.show((255 * 4, 255 * 0.2159, 0))
    before, _ = last_frame(app)
    assert x_window.picture()[3, 3].tolist() == [255, 128, 0]
    chain.show((255 * 4, 255 * 0.2159, 0))
    turn = app.capabilities(surface).currentTransform
    app.swapchain(surface, SIZE, old=chain, preTransform=turn, **HALVES).show((255 * 4, 255 * 0.2159, 0))
    np.testing.assert_array_equal(last_frame(app)[0], np.rot90(before))
