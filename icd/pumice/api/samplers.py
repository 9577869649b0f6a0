"""Samplers and Y'CbCr conversions."""

from __future__ import annotations

from pumice.abi import vk
from pumice.abi.boundary import entry_point
from pumice.abi.errors import Unsupported
from pumice.abi.handles import register, unregister
from pumice.abi.structs import Pointer, find
from pumice.device.device import Device
from pumice.device.sampler import Sampler, YcbcrConversion
from pumice.device.views import channels_of
from pumice.formats.ycbcr import Conversion
from pumice.shader.texture.records import SamplerState


@entry_point
def vkCreateSampler(device: Device, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    if max(info.magFilter, info.minFilter) > vk.FILTER_LINEAR:
        raise Unsupported("cubic filtering is not supported")
    reduction = find(info, vk.STRUCTURE_TYPE_SAMPLER_REDUCTION_MODE_CREATE_INFO)
    custom = find(info, vk.STRUCTURE_TYPE_SAMPLER_CUSTOM_BORDER_COLOR_CREATE_INFO_EXT)
    state = SamplerState(
        mag_linear=info.magFilter == vk.FILTER_LINEAR,
        min_linear=info.minFilter == vk.FILTER_LINEAR,
        mip_linear=info.mipmapMode == vk.SAMPLER_MIPMAP_MODE_LINEAR,
        address_modes=(info.addressModeU, info.addressModeV, info.addressModeW),
        compare=info.compareOp if info.compareEnable else vk.COMPARE_OP_NEVER,
        reduction=reduction.reductionMode if reduction else vk.SAMPLER_REDUCTION_MODE_WEIGHTED_AVERAGE,
        unnormalized=bool(info.unnormalizedCoordinates),
        seamless=not info.flags & vk.SAMPLER_CREATE_NON_SEAMLESS_CUBE_MAP_BIT_EXT,
    )
    sampler = Sampler(
        state,
        bias=info.mipLodBias,
        min_lod=info.minLod,
        max_lod=info.maxLod,
        anisotropy=info.maxAnisotropy if info.anisotropyEnable else 1.0,
        border=info.borderColor,
        custom_border=list(custom.customBorderColor.uint32) if custom else (0, 0, 0, 0),
    )
    out[0] = register(sampler)


@entry_point
def vkDestroySampler(device: Device, sampler: Sampler | None, allocator: Pointer) -> None:
    unregister(sampler)


@entry_point
def vkCreateSamplerYcbcrConversion(device: Device, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    components, cosited = info.components, vk.CHROMA_LOCATION_COSITED_EVEN
    conversion = Conversion(
        info.format,
        info.ycbcrModel,
        narrow=info.ycbcrRange == vk.SAMPLER_YCBCR_RANGE_ITU_NARROW,
        swizzle=channels_of((components.r, components.g, components.b, components.a)),
        cosited=(info.xChromaOffset == cosited, info.yChromaOffset == cosited),
    )
    out[0] = register(YcbcrConversion(conversion))


@entry_point
def vkDestroySamplerYcbcrConversion(device: Device, conversion: YcbcrConversion | None, allocator: Pointer) -> None:
    unregister(conversion)
