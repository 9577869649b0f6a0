"""Where each format keeps its channels, and what its numbers mean."""

from __future__ import annotations

from typing import Final, NamedTuple

from pumice.abi import vk
from pumice.abi.errors import Unsupported
from pumice.abi.format_table import FORMATS, FormatInfo

_CHANNELS: Final = {"R": 0, "G": 1, "B": 2, "A": 3, "D": 0, "S": 0}
_DEPTH_PLANES: Final = {16: vk.FORMAT_D16_UNORM, 24: vk.FORMAT_X8_D24_UNORM_PACK32, 32: vk.FORMAT_D32_SFLOAT}
_KNOWN: Final = (
    range(vk.FORMAT_ASTC_12x12_SRGB_BLOCK + 1),
    range(vk.FORMAT_G8B8G8R8_422_UNORM, vk.FORMAT_G16_B16_R16_3PLANE_444_UNORM + 1),
    range(vk.FORMAT_G8_B8R8_2PLANE_444_UNORM, vk.FORMAT_G16_B16R16_2PLANE_444_UNORM + 1),
    (vk.FORMAT_A4R4G4B4_UNORM_PACK16, vk.FORMAT_A4B4G4R4_UNORM_PACK16),
    (vk.FORMAT_A1B5G5R5_UNORM_PACK16, vk.FORMAT_A8_UNORM),
)
WIDE_INTEGERS: Final = (vk.FORMAT_R64_UINT, vk.FORMAT_R64_SINT)  # whose two halves stand as red and green


class Component(NamedTuple):
    """One channel's bits. They never span two 32-bit words."""

    channel: int  # 0 to 3 for R, G, B and A; depth and stencil are 0
    word: int
    shift: int
    bits: int
    numeric: str  # as in the format's name: UNORM, SINT, SRGB...


class Format:
    """A format. One with both depth and stencil is never in memory as such: use its planes."""

    def __init__(self, info: FormatInfo) -> None:
        self.value = info.value
        self.name = info.name
        self.size = info.block_size  # bytes of a texel, or of a compressed block
        self.words = (self.size + 3) // 4
        self.block, self.block_height, _ = info.block_extent  # texels across and down a block
        self.planes = 3 if "3PLANE" in info.name else 2 if "2PLANE" in info.name else 1
        self.is_ycbcr = self.planes > 1 or "_422_" in info.name  # never read as such: see `ycbcr.parts`
        self.is_padded = _is_padded(info)
        self.is_compressed = info.compressed is not None
        self.compatibility_class = info.compatibility_class
        bits = {name: width for name, width, _ in info.components}
        self.channels = "".join([name for name in "RGBADS" if name in bits])
        self.components = _lay_out(info)
        self.numeric = self.components[0].numeric
        self.is_integer = self.numeric in ("UINT", "SINT")
        self.is_signed = self.numeric in ("SNORM", "SSCALED", "SINT", "SFLOAT")
        self.is_normalized = self.numeric in ("UNORM", "SNORM", "SRGB")
        self.is_scaled = self.numeric in ("USCALED", "SSCALED")
        self.is_srgb = self.numeric == "SRGB"
        self.has_shared_exponent = self.value == vk.FORMAT_E5B9G9R9_UFLOAT_PACK32
        self.has_depth = "D" in bits
        self.has_stencil = "S" in bits
        self.depth_plane = _DEPTH_PLANES[bits["D"]] if self.has_depth else 0
        self.stencil_plane = vk.FORMAT_S8_UINT if self.has_stencil else 0

    def __repr__(self) -> str:
        return self.name

    def blocks(self, width: int, height: int) -> tuple[int, int]:
        """How many blocks cover so many texels, across and down."""
        return -(-width // self.block), -(-height // self.block_height)

    @property
    def is_four_bytes(self) -> bool:
        """Whether a texel is four UNORM or sRGB bytes, which integer arithmetic can filter."""
        return self.numeric in ("UNORM", "SRGB") and [part.bits for part in self.components] == [8] * 4

    def write_mask(self, rgba_bits: int) -> tuple[int, ...]:
        """For each word, the bits that the channels in a `VkColorComponentFlags` occupy."""
        masks = [0] * self.words
        for part in self.components:
            if rgba_bits >> part.channel & 1:
                masks[part.word] |= ((1 << part.bits) - 1) << part.shift
        return tuple(masks)


def _is_padded(info: FormatInfo) -> bool:
    """Whether each channel is the high bits of a 16-bit word."""
    return "10X6" in info.name or "12X4" in info.name


def _lay_out(info: FormatInfo) -> tuple[Component, ...]:
    """A packed format's name starts at the highest bits; any other's at the lowest address."""
    if info.value in WIDE_INTEGERS:
        return tuple(Component(half, half, 0, 32, info.components[0][2]) for half in range(2))
    parts, position, padded = [], 0, _is_padded(info)
    for name, bits, numeric in reversed(info.components) if info.packed and not padded else info.components:
        position += 16 - bits if padded else 0
        linear_alpha = name == "A" and numeric == "SRGB"
        parts.append(Component(_CHANNELS[name], *divmod(position, 32), bits, "UNORM" if linear_alpha else numeric))
        position += bits
    return tuple(sorted(parts))


_found: dict[int, Format] = {}


def find(vk_format: int) -> Format | None:
    """The format, or None if Pumice can do nothing with it. Every thread gets the same object."""
    if vk_format in _found:
        return _found[vk_format]
    info = FORMATS.get(vk_format)
    if info is None or not any(vk_format in known for known in _KNOWN):
        return None
    too_wide = any(bits > 32 for _, bits, _ in info.components) and vk_format not in WIDE_INTEGERS
    if too_wide or vk_format == vk.FORMAT_D16_UNORM_S8_UINT:
        return None
    return _found.setdefault(vk_format, Format(info))


def get(vk_format: int) -> Format:
    found = find(vk_format)
    if found is None:
        name = f"VK_FORMAT_{FORMATS[vk_format].name}" if vk_format in FORMATS else f"format {vk_format}"
        raise Unsupported(f"{name} is not supported", result=vk.ERROR_FORMAT_NOT_SUPPORTED)
    return found
