"""ETC2, EAC and ASTC against two other decoders, on random blocks, and then through the API."""

import numpy as np
import pytest
import texture2ddecoder
from astc_encoder import ASTCConfig, ASTCContext, ASTCImage, ASTCProfile, ASTCSwizzle, ASTCType

from harness import Sampled, vk
from images.lanes import apply
from images.reference import to_linear
from pumice import formats
from pumice.formats import blocks

RANDOM = np.random.default_rng(3)
ASTC_SIZES = "4x4 5x4 5x5 6x5 6x6 8x5 8x6 8x8 10x5 10x6 10x8 10x10 12x10 12x12".split()
MAGENTA = [1, 0, 1, 1]


def named(name):
    return formats.get(getattr(vk, f"FORMAT_{name}_BLOCK"))


def decode(texel, words):
    """Every texel of a column of blocks, in an order that gives each lane another block."""
    area = texel.block * texel.block_height
    order = RANDOM.permutation(area * len(words)).astype(np.int32)
    channels = apply(lambda index, *block: blocks.decode(texel, block, index), order % area, *words[order // area].T)
    return np.stack(channels, axis=1)[np.argsort(order)]


def etc_reference(decoder, words, width, height):
    bgra = getattr(texture2ddecoder, f"decode_{decoder}")(words.tobytes(), width, height)
    return np.frombuffer(bgra, np.uint8).reshape(-1, 4)[:, [2, 1, 0, 3]]


@pytest.mark.parametrize(
    ("name", "decoder"),
    [("ETC2_R8G8B8_UNORM", "etc2"), ("ETC2_R8G8B8A1_UNORM", "etc2a1"), ("ETC2_R8G8B8A8_UNORM", "etc2a8")],
)
def test_etc2(name, decoder):
    words = RANDOM.integers(0, 1 << 32, (4000, named(name).words), np.uint32)
    expected = etc_reference(decoder, words, 4, 4 * len(words))
    if decoder == "etc2a1":  # the reference leaves the colour of a transparent texel, which must be black
        expected = expected * (expected[:, 3:] > 0)
    actual = (decode(named(name), words) * 255).round()
    assert (actual == expected[:, : actual.shape[1]]).all()


def test_eac_has_the_steps_of_etc2s_alpha_at_eight_times_the_precision():
    words = RANDOM.integers(0, 1 << 32, (4000, 4), np.uint32)
    base, multiplier = (np.repeat(words[:, 0] >> shift & ones, 16).astype(int) for shift, ones in ((0, 255), (12, 15)))
    unit_steps = words.copy()
    unit_steps[:, 0] = words[:, 0] & 0xFFFF0F00 | 0x1080
    step = etc_reference("etc2a8", unit_steps, 4, 4 * len(words))[:, 3].astype(int) - 128
    offset = step * np.maximum(8 * multiplier, 1)
    unsigned = decode(named("EAC_R11G11_UNORM"), np.roll(words, 2, axis=1))[:, 1]
    np.testing.assert_allclose(unsigned, (8 * base + 4 + offset).clip(0, 2047) / 2047, atol=1e-7)
    signed, centre = decode(named("EAC_R11_SNORM"), words[:, :2])[:, 0], base.astype(np.int8).clip(-127).astype(int)
    np.testing.assert_allclose(signed, (8 * centre + offset).clip(-1023, 1023) / 1023, atol=1e-7)


def astc_reference(texel, words, width, height, profile=ASTCProfile.LDR):
    """Arm's decoder, which gives NaN for the error colour."""
    context = ASTCContext(ASTCConfig(profile, texel.block, texel.block_height))
    image = ASTCImage(ASTCType.F32, width, height)
    context.decompress(words.tobytes(), image, ASTCSwizzle())
    values = np.frombuffer(image.data, np.float32).reshape(-1, 4)
    return np.where(np.isnan(values), MAGENTA, values)


def astc_blocks(texel, count):
    """Most random blocks are errors, so nearly all of those are dropped. Some are made void extents."""
    words = RANDOM.integers(0, 1 << 32, (16 * count, 4), np.uint32)
    words[::40, 0] = words[::40, 0] & 0xFFFFFE00 | 0x1FC
    words[::400, :2] = 0xFFFFFDFC, 0xFFFFFFFF
    texels = astc_reference(texel, words, texel.block, texel.block_height * len(words)).reshape(len(words), -1, 4)
    errors = (texels == MAGENTA).all(axis=(1, 2))
    return np.concatenate([words[~errors][: count // 2], words])[:count]


@pytest.mark.parametrize("size", ASTC_SIZES)
def test_astc(size):
    texel = named(f"ASTC_{size}_UNORM")
    words = astc_blocks(texel, 2000)
    expected = astc_reference(texel, words, texel.block, texel.block_height * len(words))
    assert 0.2 < (expected == MAGENTA).all(axis=1).mean() < 0.8
    assert (decode(texel, words) == expected).all()


def test_astc_in_srgb():
    texel = named("ASTC_6x5_SRGB")
    words = astc_blocks(texel, 2000)
    encoded = astc_reference(texel, words, 6, 5 * len(words), ASTCProfile.LDR_SRGB)
    levels, actual = (encoded * 256).astype(int).clip(0, 255) / 255, decode(texel, words)
    np.testing.assert_allclose(actual[:, :3], to_linear(levels[:, :3]), rtol=2e-4)
    # Decoders differ on whether alpha's endpoints are widened as sRGB's are. The conformance tests say that they are.
    np.testing.assert_allclose(actual[:, 3], levels[:, 3], atol=1.01 / 255)


@pytest.mark.parametrize("name", ["ETC2_R8G8B8A8_UNORM", "ASTC_5x5_UNORM", "ASTC_10x6_UNORM"])
def test_an_image_that_ends_inside_its_blocks_is_sampled_and_blitted(gpu, name):
    texel, (width, height) = named(name), (23, 14)
    words = astc_blocks(named("ASTC_4x4_UNORM"), 400)[: np.prod(texel.blocks(width, height))]
    if name.startswith("ASTC"):
        expected = astc_reference(texel, words, width, height).reshape(height, width, 4)
    else:
        expected = etc_reference("etc2a8", words, width, height).reshape(height, width, 4) / 255
    image, target = (
        gpu.image((width, height), texel.value, words),
        gpu.image((width, height), vk.FORMAT_R32G32B32A32_SFLOAT),
    )
    shader = """
        layout(binding = 0) uniform sampler2D source;
        layout(binding = 1, rgba32f) uniform image2D target;
        void main() {
            ivec2 at = ivec2(gl_GlobalInvocationID);
            imageStore(target, at, textureLod(source, vec2(at + 1) / textureSize(source, 0), 0));
        }"""
    linear = Sampled(image, {"magFilter": vk.FILTER_LINEAR, "minFilter": vk.FILTER_LINEAR})
    stored, sampled = gpu.compute(shader, linear, target, groups=(width, height))
    assert stored.tobytes() == words.tobytes()
    corners = [np.roll(expected, (-down, -across), (0, 1)) for down in (0, 1) for across in (0, 1)]
    np.testing.assert_allclose(sampled, np.mean(corners, axis=0), atol=1e-5)

    side = (vk.IMAGE_ASPECT_COLOR_BIT, 0, 0, 1), [(0, 0, 0), (width, height, 1)]
    with gpu.commands() as commands:
        general = vk.IMAGE_LAYOUT_GENERAL
        commands.vkCmdBlitImage(image, general, target, general, 1, [(*side, *side)], vk.FILTER_NEAREST)
    np.testing.assert_allclose(target.read(), expected, atol=1e-6)
