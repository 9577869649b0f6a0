"""Samplers. Each has a native record, whose address descriptors hold."""

from __future__ import annotations

from typing import Final

from pumice.abi import vk
from pumice.abi.errors import Unsupported
from pumice.abi.handles import Object
from pumice.device import limits
from pumice.shader.texture import records
from pumice.shader.texture.records import SamplerState

_FLOAT_ONE: Final = 0x3F800000
_BORDERS: Final = {
    vk.BORDER_COLOR_FLOAT_TRANSPARENT_BLACK: (0, 0, 0, 0),
    vk.BORDER_COLOR_INT_TRANSPARENT_BLACK: (0, 0, 0, 0),
    vk.BORDER_COLOR_FLOAT_OPAQUE_BLACK: (0, 0, 0, _FLOAT_ONE),
    vk.BORDER_COLOR_INT_OPAQUE_BLACK: (0, 0, 0, 1),
    vk.BORDER_COLOR_FLOAT_OPAQUE_WHITE: (_FLOAT_ONE,) * 4,
    vk.BORDER_COLOR_INT_OPAQUE_WHITE: (1, 1, 1, 1),
}


class Sampler(Object):
    def __init__(
        self,
        state: SamplerState,
        *,
        bias: float = 0.0,
        min_lod: float = 0.0,
        max_lod: float = vk.LOD_CLAMP_NONE,
        anisotropy: float = 1.0,
        border: int = vk.BORDER_COLOR_FLOAT_TRANSPARENT_BLACK,
    ) -> None:
        """`state.mipmapped` and `state.anisotropic` are worked out here, from the numbers."""
        if max(state.address_modes) > vk.SAMPLER_ADDRESS_MODE_MIRROR_CLAMP_TO_EDGE:
            raise Unsupported(f"sampler address mode {max(state.address_modes)} is not supported")
        if vk.SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER not in state.address_modes:
            border = vk.BORDER_COLOR_FLOAT_TRANSPARENT_BLACK
        if border not in _BORDERS:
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
            border=_BORDERS[border],
        )
        self.address = records.samplers.record_for(self, record)
