"""Texel conversions against their definitions, and block decoding against Pillow's."""

import struct

import numpy as np
import pytest
from PIL import Image

from images.lanes import apply
from images.reference import to_linear
from pumice import formats, jit
from pumice.abi import vk
from pumice.abi.errors import Unsupported
from pumice.formats import blocks, clears, codec

RANDOM = np.random.default_rng(2)


def named(name):
    return formats.get(getattr(vk, f"FORMAT_{name}"))


def unpack(texel, words):
    return np.stack(apply(lambda *values: codec.unpack(texel, values), *words.T), axis=1)


def clear(texel, channels):
    routine = jit.routine("clears", (texel,), lambda: clears.generate(texel))
    value, words = np.array(channels, np.int32 if texel.is_integer else np.float32), np.zeros(4, np.uint32)
    routine(value.ctypes.data, words.ctypes.data)
    return words.tobytes()[: texel.size]


def pack(texel, channels):
    return np.stack(apply(lambda *values: codec.pack(texel, values), *channels.T), axis=1).view(np.uint32)


@pytest.mark.parametrize(
    ("name", "data", "channels"),
    [
        ("B8G8R8A8_UNORM", bytes([0, 51, 255, 102]), [1, 0.2, 0, 0.4]),
        ("R8G8_SNORM", bytes([0x81, 0x7F]), [-1, 1, 0, 1]),
        ("R5G6B5_UNORM_PACK16", struct.pack("<H", 0xF800), [1, 0, 0, 1]),
        ("A4R4G4B4_UNORM_PACK16", struct.pack("<H", 0x3F06), [1, 0, 0.4, 0.2]),
        ("A2B10G10R10_UINT_PACK32", struct.pack("<I", 5 | 6 << 10 | 7 << 20 | 2 << 30), [5, 6, 7, 2]),
        ("R16G16B16_SINT", struct.pack("<3h", -5, 6, -32768), [-5, 6, -32768, 1]),
        ("R16G16B16A16_SFLOAT", struct.pack("<4e", 0.5, -2, 65504, 2**-24), [0.5, -2, 65504, 2**-24]),
        ("R32G32B32_SFLOAT", struct.pack("<3f", 1.5, -2, 3), [1.5, -2, 3, 1]),
        ("B10G11R11_UFLOAT_PACK32", struct.pack("<I", 15 << 6 | 1 << 11 | (16 << 5 | 16) << 22), [1, 2**-20, 3, 1]),
        ("E5B9G9R9_UFLOAT_PACK32", struct.pack("<I", 256 | 128 << 9 | 1 << 18 | 16 << 27), [1, 0.5, 2**-8, 1]),
        ("X8_D24_UNORM_PACK32", struct.pack("<I", 0xFFFFFF), [1, 0, 0, 1]),
    ],
)
def test_known_texels(name, data, channels):
    texel = named(name)
    with_junk = np.frombuffer(data.ljust(4 * texel.words, b"\xa5"), np.uint32)[None]
    np.testing.assert_allclose(unpack(texel, with_junk)[0], channels, rtol=2e-7)
    values = np.array([channels], np.int32 if texel.is_integer else np.float32)
    assert pack(texel, values).tobytes() == data.ljust(4 * texel.words, b"\0")
    assert clear(texel, channels) == data


@pytest.mark.parametrize(
    "name",
    [
        "R8G8B8A8_UNORM",
        "R8G8B8A8_SRGB",
        "R16G16_UNORM",
        "R5G5B5A1_UNORM_PACK16",
        "B4G4R4A4_UNORM_PACK16",
        "A2R10G10B10_UNORM_PACK32",
        "A2B10G10R10_SINT_PACK32",
        "R8G8B8A8_SINT",
        "R32G32_UINT",
        "D16_UNORM",
        "X8_D24_UNORM_PACK32",
    ],
)
def test_unpacking_then_packing_changes_nothing(name):
    texel = named(name)
    words = RANDOM.integers(0, 1 << 32, (100_000, texel.words), np.uint32) & np.uint32(texel.write_mask(15))
    assert (pack(texel, unpack(texel, words)) == words).all()


@pytest.mark.parametrize(
    "name",
    [
        "R8G8B8A8_UNORM",
        "R8G8B8A8_SNORM",
        "R16G16_SFLOAT",
        "R5G6B5_UNORM_PACK16",
        "B10G11R11_UFLOAT_PACK32",
        "E5B9G9R9_UFLOAT_PACK32",
    ],
)
def test_a_clear_and_a_shader_store_the_same_bytes(name):
    texel = named(name)
    values = (np.exp2(RANDOM.uniform(-26, 18, (2000, 4))) * RANDOM.choice([1, 1, 1, -1], (2000, 4))).astype(np.float32)
    values[:3] = [[np.inf], [-np.inf], [np.nan]]
    cleared = b"".join(clear(texel, row).ljust(4, b"\0") for row in values.tolist())
    assert pack(texel, values).tobytes() == cleared


def test_srgb_follows_its_curve():
    texel = named("R8_SRGB")
    decoded = unpack(texel, np.arange(256, dtype=np.uint32)[:, None])[:, 0]
    np.testing.assert_allclose(decoded, to_linear(np.arange(256) / 255), rtol=1.3e-4)
    assert decoded[255] == 1
    levels = np.linspace(0, 255, 100_000)
    encoded = pack(texel, np.float32(to_linear(levels / 255))[:, None].repeat(4, axis=1))[:, 0]
    assert np.abs(encoded - levels).max() < 0.54


def test_write_masks():
    assert named("B8G8R8A8_UNORM").write_mask(vk.COLOR_COMPONENT_R_BIT | vk.COLOR_COMPONENT_A_BIT) == (0xFFFF0000,)
    assert named("R16G16B16A16_SFLOAT").write_mask(vk.COLOR_COMPONENT_B_BIT) == (0, 0xFFFF)


def test_an_unsupported_format_is_refused_by_name():
    with pytest.raises(Unsupported, match="VK_FORMAT_ASTC_4x4_SFLOAT_BLOCK"):
        formats.get(vk.FORMAT_ASTC_4x4_SFLOAT_BLOCK)


@pytest.mark.parametrize(
    ("name", "mode", "decoder", "tolerance"),
    [
        ("BC1_RGBA_UNORM_BLOCK", "RGBA", (1, "DXT1"), 1),
        ("BC2_UNORM_BLOCK", "RGBA", (2, "DXT3"), 1),
        ("BC3_UNORM_BLOCK", "RGBA", (3, "DXT5"), 1),
        ("BC4_UNORM_BLOCK", "L", (4, "BC4"), 1),
        ("BC5_UNORM_BLOCK", "RGB", (5, "BC5"), 1),
        ("BC6H_UFLOAT_BLOCK", "RGB", (6, "BC6H"), 1.3),
        ("BC7_UNORM_BLOCK", "RGBA", (7, "BC7"), 0.001),
    ],
)
def test_blocks_decode_as_pillow_decodes_them(name, mode, decoder, tolerance):
    texel, count = named(name), 8000
    words = RANDOM.integers(0, 1 << 32, (count, texel.words), np.uint32)
    if name.startswith("BC7"):  # every mode as often as any other
        words[:, 0] = (words[:, 0] | 1) << RANDOM.integers(0, 8, count, np.uint32)
    expected = np.asarray(Image.frombytes(mode, (4, 4 * count), words.tobytes(), "bcn", decoder)).reshape(
        16 * count, -1
    )
    order = RANDOM.permutation(16 * count).astype(np.int32)  # so that lanes differ in mode
    channels = apply(lambda index, *block: blocks.decode(texel, block, index), order % 16, *words[order // 16].T)
    actual = np.stack(channels, axis=1).clip(0, 1) * 255
    assert np.abs(actual - expected[order, : len(channels)]).max() <= tolerance
