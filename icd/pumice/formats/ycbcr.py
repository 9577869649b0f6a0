"""Y'CbCr formats as images of plain formats, and the conversion of what is sampled from those to RGB."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Final, NamedTuple

from pumice import jit
from pumice.abi import vk
from pumice.formats.format import Format, get
from pumice.jit import Value

_CR, _LUMA, _CB = range(3)  # the channels that hold them
# Plain formats by bits and number of channels.
_PLAIN: Final = {
    8: {1: vk.FORMAT_R8_UNORM, 2: vk.FORMAT_R8G8_UNORM, 4: vk.FORMAT_R8G8B8A8_UNORM},
    10: {
        1: vk.FORMAT_R10X6_UNORM_PACK16,
        2: vk.FORMAT_R10X6G10X6_UNORM_2PACK16,
        4: vk.FORMAT_R10X6G10X6B10X6A10X6_UNORM_4PACK16,
    },
    12: {
        1: vk.FORMAT_R12X4_UNORM_PACK16,
        2: vk.FORMAT_R12X4G12X4_UNORM_2PACK16,
        4: vk.FORMAT_R12X4G12X4B12X4A12X4_UNORM_4PACK16,
    },
    16: {1: vk.FORMAT_R16_UNORM, 2: vk.FORMAT_R16G16_UNORM, 4: vk.FORMAT_R16G16B16A16_UNORM},
}
# The shares of red and of blue in luma.
_MODELS: Final = {
    vk.SAMPLER_YCBCR_MODEL_CONVERSION_YCBCR_601: (0.299, 0.114),
    vk.SAMPLER_YCBCR_MODEL_CONVERSION_YCBCR_709: (0.2126, 0.0722),
    vk.SAMPLER_YCBCR_MODEL_CONVERSION_YCBCR_2020: (0.2627, 0.0593),
}


class Part(NamedTuple):
    """Some of a format's channels, as an image of a plain format."""

    plane: int
    format: int
    channels: tuple[int | None, ...]  # which of the whole format's each of its own is
    halved: tuple[bool, bool] = (False, False)  # across and down

    def size(self, width: int, height: int) -> tuple[int, int]:
        return -(-width >> self.halved[0]), -(-height >> self.halved[1])


@cache
def parts(format_: Format) -> tuple[Part, ...]:
    """The first has the image's full size. Where 4:2:2 is packed, two parts read one plane at different texel sizes."""
    if not format_.is_ycbcr:
        return (Part(0, format_.value, (0, 1, 2, 3)),)
    plain, halved = _PLAIN[format_.components[0].bits], ("_42" in format_.name, "_420" in format_.name)
    luma = Part(0, plain[1], (_LUMA,))
    if format_.planes == 3:
        return luma, Part(1, plain[1], (_CB,), halved), Part(2, plain[1], (_CR,), halved)
    if format_.planes == 2:
        return luma, Part(1, plain[2], (_CB, _CR), halved)
    if format_.name.startswith("G"):
        return Part(0, plain[2], (_LUMA,)), Part(0, plain[4], (None, _CB, None, _CR), halved)
    return Part(0, plain[2], (None, _LUMA)), Part(0, plain[4], (_CB, None, _CR), halved)


class Conversion(NamedTuple):
    format: int
    model: int
    narrow: bool
    swizzle: tuple[int, ...]
    cosited: tuple[bool, bool]  # whether chroma lies on the even luma samples, not between them

    def to_rgb(self, channels: Sequence[Value]) -> list[Value]:
        if self.model == vk.SAMPLER_YCBCR_MODEL_CONVERSION_RGB_IDENTITY:
            return list(channels)
        bits = get(self.format).components[0].bits
        level = 2.0 ** (bits - 8) / ((1 << bits) - 1)  # one 8-bit level
        cr, cb = (channels[each] - 128 * level for each in (_CR, _CB))
        luma = channels[_LUMA]
        if self.narrow:
            luma, cr, cb = (luma - 16 * level) / (219 * level), cr / (224 * level), cb / (224 * level)
        if self.model not in _MODELS:
            return [cr, luma, cb, channels[3]]
        red, blue = _MODELS[self.model]
        to_red, to_blue, green = 2 - 2 * red, 2 - 2 * blue, 1 - red - blue
        middle = jit.fma(cr, -red * to_red / green, jit.fma(cb, -blue * to_blue / green, luma))
        return [jit.fma(cr, to_red, luma), middle, jit.fma(cb, to_blue, luma), channels[3]]
