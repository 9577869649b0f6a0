"""Copies, clears, blits and resolves, through the Vulkan API."""

import numpy as np
import pytest

from harness import Gpu, VkError, vk
from images.reference import to_linear

RANDOM = np.random.default_rng(4)
GENERAL, COLOR = vk.IMAGE_LAYOUT_GENERAL, vk.IMAGE_ASPECT_COLOR_BIT


def noise(*shape):
    return RANDOM.integers(0, 256, shape, np.uint8)


def blit(gpu, source, source_ends, target, target_ends, filter, source_level=0, target_level=0):
    region = {
        "srcSubresource": (COLOR, source_level, 0, source.layers),
        "srcOffsets": source_ends,
        "dstSubresource": (COLOR, target_level, 0, target.layers),
        "dstOffsets": target_ends,
    }
    with gpu.commands() as commands:
        commands.vkCmdBlitImage(source, GENERAL, target, GENERAL, 1, region, filter)


def stretch(texels, axis, size):
    """A linear filter along one axis, clamped to the edges."""
    centres = (np.arange(size) + 0.5) * texels.shape[axis] / size - 0.5
    return np.apply_along_axis(lambda line: np.interp(centres, np.arange(len(line)), line), axis, texels)


@pytest.mark.parametrize("size", [100, 3_000_004])
def test_buffers_are_copied_filled_and_updated(gpu, size):
    data = noise(size)
    source, copied, filled = gpu.buffer(data), gpu.buffer(size), gpu.buffer(size + 2)
    with gpu.commands() as commands:
        commands.vkCmdCopyBuffer(source, copied, 1, {"srcOffset": 3, "dstOffset": 5, "size": size - 6})
        commands.vkCmdFillBuffer(filled, 8, vk.WHOLE_SIZE, 0x04030201)
        commands.vkCmdUpdateBuffer(filled, 0, 4, b"abcd")
    assert copied.array.tobytes() == bytes(5) + data[3:-3].tobytes() + bytes(1)
    assert filled.array.tobytes() == b"abcd" + bytes(4) + b"\1\2\3\4" * (size // 4 - 2) + bytes(2)


def test_a_large_image_survives_the_round_trip(gpu):
    data = noise(3, 500, 512, 4)
    assert (gpu.image((512, 500), data=data, layers=3).read() == data).all()


def test_layers_are_copied_into_depth_slices(gpu):
    data = noise(3, 20, 30, 4)
    layers, volume = gpu.image((30, 20), data=data, layers=3), gpu.image((16, 16, 4), data=np.zeros(4096, np.uint8))
    region = {
        "srcSubresource": (COLOR, 0, 1, 2),
        "srcOffset": (5, 6, 0),
        "dstSubresource": (COLOR, 0, 0, 1),
        "dstOffset": (1, 2, 1),
        "extent": (10, 11, 2),
    }
    with gpu.commands() as commands:
        commands.vkCmdCopyImage(layers, GENERAL, volume, GENERAL, 1, region)
    expected = np.zeros((4, 16, 16, 4), np.uint8)
    expected[1:3, 2:13, 1:11] = data[1:, 6:17, 5:15]
    assert (volume.read() == expected).all()


def test_depth_and_stencil_are_cleared_apart(gpu):
    image = gpu.image((9, 20), vk.FORMAT_D32_SFLOAT_S8_UINT)
    with gpu.commands() as commands:
        commands.vkCmdClearDepthStencilImage(image, GENERAL, [(0.25, 7)], 1, [image.range])
        commands.vkCmdClearDepthStencilImage(image, GENERAL, [(1, 9)], 1, [(vk.IMAGE_ASPECT_STENCIL_BIT, 0, 1, 0, 1)])
    assert (image.read(aspect=vk.IMAGE_ASPECT_DEPTH_BIT) == 0.25).all()
    assert (image.read(aspect=vk.IMAGE_ASPECT_STENCIL_BIT) == 9).all()


@pytest.mark.parametrize("format", [vk.FORMAT_R8G8B8A8_UNORM, vk.FORMAT_R8_UNORM])
@pytest.mark.parametrize("size", [(84, 10), (10, 4), (37, 21)])
def test_a_mip_level_is_the_filtered_level_before(gpu, format, size):
    (width, height), channels = size, 1 if format == vk.FORMAT_R8_UNORM else 4
    data = noise(2, height, width, channels)
    image = gpu.image(size, format, data, levels=2, layers=2)
    half = [(0, 0, 0), (width // 2, height // 2, 1)]
    blit(gpu, image, [(0, 0, 0), (*size, 1)], image, half, vk.FILTER_LINEAR, target_level=1)
    assert np.abs(image.read(1) - stretch(stretch(data, 1, height // 2), 2, width // 2)).max() <= 0.501


def test_an_srgb_mip_level_is_averaged_in_linear_light(gpu):
    data = noise(2, 1024, 4)
    data[:, :512] = np.arange(256).repeat(2)[:, None]
    image = gpu.image((1024, 2), vk.FORMAT_B8G8R8A8_SRGB, data, levels=2)
    blit(gpu, image, [(0, 0, 0), (1024, 2, 1)], image, [(0, 0, 0), (512, 1, 1)], vk.FILTER_LINEAR, target_level=1)
    result = image.read(1)[0]
    assert (result[:256] == np.arange(256)[:, None]).all()
    expected = to_linear(data / 255).reshape(2, 512, 2, 4).mean(axis=(0, 2))[:, :3]
    assert (to_linear((result[:, :3] - 0.65) / 255) < expected).all()
    assert (to_linear((result[:, :3] + 0.65) / 255) > expected).all()


def test_a_blit_flips_and_converts_within_its_region(gpu):
    data = noise(5, 7, 4)
    source = gpu.image((7, 5), vk.FORMAT_B8G8R8A8_UNORM, data)
    target = gpu.image((20, 6), vk.FORMAT_R32G32B32A32_SFLOAT, np.zeros((6, 20, 4), np.float32))
    blit(gpu, source, [(0, 5, 0), (7, 0, 1)], target, [(16, 1, 0), (2, 6, 1)], vk.FILTER_NEAREST)
    expected = np.zeros((6, 20, 4))
    expected[1:, 2:16] = data[::-1, ::-1, [2, 1, 0, 3]].repeat(2, axis=1) / 255
    np.testing.assert_allclose(target.read(), expected, atol=1e-6)


def test_a_volume_is_filtered_along_all_three_axes(gpu):
    data = RANDOM.random((3, 4, 5, 1), np.float32)
    source, target = gpu.image((5, 4, 3), vk.FORMAT_R32_SFLOAT, data), gpu.image((19, 3, 7), vk.FORMAT_R32_SFLOAT)
    blit(gpu, source, [(0, 0, 0), (5, 4, 3)], target, [(0, 0, 0), (19, 3, 7)], vk.FILTER_LINEAR)
    np.testing.assert_allclose(target.read(), stretch(stretch(stretch(data, 0, 7), 1, 3), 2, 19), atol=1e-5)


def test_a_cleared_multisampled_image_resolves_to_its_colour(gpu):
    source, target = gpu.image((21, 3), samples=4), gpu.image((21, 3), data=np.zeros(252, np.uint8))
    layer = (COLOR, 0, 0, 1)
    with gpu.commands() as commands:
        commands.vkCmdClearColorImage(source, GENERAL, {"float32": [1, 0.2, 0, 0.4]}, 1, [source.range])
    with gpu.commands() as commands:
        region = {"srcSubresource": layer, "dstSubresource": layer, "extent": (20, 3, 1)}
        commands.vkCmdResolveImage(source, GENERAL, target, GENERAL, 1, region)
    assert target.read().tolist() == [[[255, 51, 0, 102]] * 20 + [[0] * 4]] * 3


def test_a_region_outside_its_buffer_is_refused(capfd):
    with Gpu(validate=False) as gpu:
        image, small, commands = gpu.image((8, 8)), gpu.buffer(255), gpu.begin()
        region = {"imageSubresource": (COLOR, 0, 0, 1), "imageExtent": (8, 8, 1)}
        commands.vkCmdCopyImageToBuffer(image, GENERAL, small, 1, region)
        with pytest.raises(VkError):
            commands.vkEndCommandBuffer()
    assert "256 bytes at offset 0 do not fit in a buffer of 255" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("size", "options", "cause"),
    [
        ((8, 8), {"format": vk.FORMAT_ASTC_4x4_SFLOAT_BLOCK}, "VK_FORMAT_ASTC_4x4_SFLOAT_BLOCK is not supported"),
        ((8, 8), {"samples": 8}, "8 samples are not supported"),
        ((20000, 8), {}, "past the limit"),
        ((16384, 16384), {"layers": 3}, "past the limit"),
    ],
)
def test_an_impossible_image_is_refused_by_its_cause(capfd, size, options, cause):
    with Gpu(validate=False) as gpu, pytest.raises(VkError):
        gpu.image(size, **options)
    assert cause in capfd.readouterr().err
