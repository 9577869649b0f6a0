"""Samplers. Each has a native record, whose address descriptors hold."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Final

from pumice import formats
from pumice.abi import vk
from pumice.abi.errors import Unsupported
from pumice.abi.handles import Object
from pumice.device import format_support, limits
from pumice.formats.ycbcr import Conversion
from pumice.jit import Stored
from pumice.shader.texture import records
from pumice.shader.texture.records import SamplerState
from pumice.stream import handles
from pumice.stream.handles import NativeObject
from pumice.stream.layouts import OPAQUE

_FLOAT_ONE: Final = 0x3F800000
_BORDERS: Final = {
    vk.BORDER_COLOR_FLOAT_TRANSPARENT_BLACK: (0, 0, 0, 0),
    vk.BORDER_COLOR_INT_TRANSPARENT_BLACK: (0, 0, 0, 0),
    vk.BORDER_COLOR_FLOAT_OPAQUE_BLACK: (0, 0, 0, _FLOAT_ONE),
    vk.BORDER_COLOR_INT_OPAQUE_BLACK: (0, 0, 0, 1),
    vk.BORDER_COLOR_FLOAT_OPAQUE_WHITE: (_FLOAT_ONE,) * 4,
    vk.BORDER_COLOR_INT_OPAQUE_WHITE: (1, 1, 1, 1),
}
_CUSTOM_BORDERS: Final = (vk.BORDER_COLOR_FLOAT_CUSTOM_EXT, vk.BORDER_COLOR_INT_CUSTOM_EXT)


class YcbcrConversion(Object):
    """A sampler and the views that it reads have equal conversions, so only the view's is used."""

    def __init__(self, conversion: Conversion) -> None:
        if conversion.model > vk.SAMPLER_YCBCR_MODEL_CONVERSION_YCBCR_2020:
            raise Unsupported(f"Y'CbCr model {conversion.model} is not supported")
        if not format_support.is_convertible(formats.get(conversion.format)):
            raise Unsupported(f"VK_FORMAT_{formats.get(conversion.format).name} has no Y'CbCr conversion")
        self.conversion = conversion


class Sampler(NativeObject):
    kind = handles.SAMPLER

    def __init__(
        self,
        state: SamplerState,
        *,
        bias: float = 0.0,
        min_lod: float = 0.0,
        max_lod: float = vk.LOD_CLAMP_NONE,
        anisotropy: float = 1.0,
        border: int = vk.BORDER_COLOR_FLOAT_TRANSPARENT_BLACK,
        custom_border: Sequence[int] = (0, 0, 0, 0),
    ) -> None:
        """`state.mipmapped` and `state.anisotropic` are worked out here, from the numbers."""
        if max(state.address_modes) > vk.SAMPLER_ADDRESS_MODE_MIRROR_CLAMP_TO_EDGE:
            raise Unsupported(f"sampler address mode {max(state.address_modes)} is not supported")
        if vk.SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER not in state.address_modes:
            border = vk.BORDER_COLOR_FLOAT_TRANSPARENT_BLACK
        colour = custom_border if border in _CUSTOM_BORDERS else _BORDERS.get(border)
        if colour is None:
            raise Unsupported(f"border colour {border} is not supported")
        if max_lod <= 0:  # such a sampler only ever magnifies
            state = state._replace(min_linear=state.mag_linear)
        self.state = state._replace(
            mipmapped=max_lod > (0 if state.mip_linear else 0.5),
            anisotropic=anisotropy > 1 and (state.mag_linear or state.min_linear) and not state.unnormalized,
        )
        record = records.SAMPLER.pack(
            key=records.samplers.key(self.state),
            bias=bias,
            min_lod=min_lod,
            max_lod=max_lod,
            anisotropy=min(anisotropy, limits.MAX_SAMPLER_ANISOTROPY),
            border=colour,
        )
        self.address = records.samplers.record_for(self, record)
        self.record = Stored(OPAQUE, self.address)
