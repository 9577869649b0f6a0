"""What tells one texture routine from another: the shader's operation, the view's state and the sampler's."""

from __future__ import annotations

from typing import Final, NamedTuple

from pumice import formats
from pumice.abi import vk
from pumice.shader.texture.records import SamplerState, ViewState

SAMPLE, GATHER, QUERY_LOD, FETCH, WRITE = range(1, 6)
IMPLICIT, EXPLICIT, GRADIENTS = range(3)  # where the LOD comes from; a fetch that is given none reads level 0
_FIELD_BITS: Final = (3, 2, 1, 1, 1, 2, 1, 1, 1, 1, 2, 2)


class Operation(NamedTuple):
    """The part that is known when a shader is compiled. It is packed, not numbered, because cached code holds it."""

    kind: int
    axes: int  # of the image: 2 for a cube
    cube: int = False
    arrayed: int = False
    multisampled: int = False
    lod: int = IMPLICIT
    bias: int = False
    min_lod: int = False
    compare: int = False
    offset: int = False
    component: int = 0
    registers: int = 0  # the width in which vectors are passed, since a process may change its target CPU

    def to_bits(self) -> int:
        bits = 0
        for field, width in zip(reversed(self), reversed(_FIELD_BITS), strict=True):
            bits = bits << width | field
        return bits

    @staticmethod
    def from_bits(bits: int) -> Operation:
        fields = []
        for width in _FIELD_BITS:
            fields.append(bits & ((1 << width) - 1))
            bits >>= width
        return Operation(*fields)

    def operands(self) -> dict[str, int]:
        """How many vectors of each sort the routine takes, in order, after (view, sampler, result, mask)."""
        directions = self.axes + self.cube
        return {
            "position": directions,
            "layer": self.arrayed,
            "lod": self.lod == EXPLICIT,
            "along_x": directions * (self.lod == GRADIENTS),
            "along_y": directions * (self.lod == GRADIENTS),
            "bias": self.bias,
            "min_lod": self.min_lod,
            "reference": self.compare,
            "offset": self.axes * self.offset,
            "sample": self.multisampled,
            "texel": 4 * (self.kind == WRITE),
        }


class Variant(NamedTuple):
    operation: Operation
    view: ViewState
    sampler: SamplerState

    def simplified(self) -> Variant:
        """Without the state that cannot affect the result, so that more combinations share a routine."""
        operation, view, sampler = self
        if view.format == vk.FORMAT_UNDEFINED:
            return Variant(Operation(FETCH, 0), ViewState(), SamplerState())
        flat = operation.axes == 2 and not operation.cube
        if operation.kind != SAMPLE or operation.compare or not flat:  # no valid shader asks to convert these
            view = view._replace(conversion=None)
        if operation.kind == WRITE:
            return Variant(operation, ViewState(view.format), SamplerState())
        if operation.kind == FETCH:
            mipmapped = view.mipmapped and operation.lod == EXPLICIT
            return Variant(operation, view._replace(mipmapped=mipmapped), SamplerState())
        sampler = sampler._replace(anisotropic=sampler.anisotropic and flat and operation.lod != EXPLICIT)
        if operation.kind == QUERY_LOD:
            sampler = SamplerState(mip_linear=sampler.mip_linear, anisotropic=sampler.anisotropic)
            return Variant(operation, ViewState(vk.FORMAT_R8_UNORM), sampler)
        seamless = sampler.seamless or not operation.cube
        sampler = sampler._replace(
            seamless=seamless,
            address_modes=() if operation.cube and seamless else sampler.address_modes[: operation.axes],
            compare=sampler.compare if operation.compare else vk.COMPARE_OP_NEVER,
            unnormalized=sampler.unnormalized and not operation.cube,
        )
        if operation.kind == GATHER:
            sampler = SamplerState(address_modes=sampler.address_modes, compare=sampler.compare, seamless=seamless)
        elif formats.get(view.format).is_integer:
            sampler = sampler._replace(mag_linear=False, min_linear=False, mip_linear=False, anisotropic=False)
        mipmapped = view.mipmapped and sampler.mipmapped
        sampler = sampler._replace(mipmapped=mipmapped, mip_linear=mipmapped and sampler.mip_linear)
        return Variant(operation, view._replace(mipmapped=mipmapped), sampler)
