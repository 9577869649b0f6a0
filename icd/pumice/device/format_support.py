"""What can be done with each format, and which images can be made."""

from __future__ import annotations

from functools import cache
from typing import Final, NamedTuple

from pumice import formats
from pumice.abi import vk
from pumice.device import limits, offer
from pumice.device.offer import FormatFeatures
from pumice.formats import Format, ycbcr
from pumice.formats.format import WIDE_INTEGERS

UNSUPPORTED_FLAGS: Final = (
    vk.IMAGE_CREATE_SPARSE_BINDING_BIT
    | vk.IMAGE_CREATE_SPARSE_RESIDENCY_BIT
    | vk.IMAGE_CREATE_SPARSE_ALIASED_BIT
    | vk.IMAGE_CREATE_PROTECTED_BIT
)

_COPY: Final = (
    vk.FORMAT_FEATURE_2_TRANSFER_SRC_BIT
    | vk.FORMAT_FEATURE_2_TRANSFER_DST_BIT
    | vk.FORMAT_FEATURE_2_HOST_IMAGE_TRANSFER_BIT
)
_READ: Final = _COPY | vk.FORMAT_FEATURE_2_SAMPLED_IMAGE_BIT | vk.FORMAT_FEATURE_2_BLIT_SRC_BIT
_CONVERT: Final = (
    vk.FORMAT_FEATURE_2_SAMPLED_IMAGE_BIT
    | vk.FORMAT_FEATURE_2_SAMPLED_IMAGE_FILTER_LINEAR_BIT
    | vk.FORMAT_FEATURE_2_SAMPLED_IMAGE_YCBCR_CONVERSION_LINEAR_FILTER_BIT
    | vk.FORMAT_FEATURE_2_MIDPOINT_CHROMA_SAMPLES_BIT
    | vk.FORMAT_FEATURE_2_COSITED_CHROMA_SAMPLES_BIT
)
_FILTER: Final = (
    vk.FORMAT_FEATURE_2_SAMPLED_IMAGE_FILTER_LINEAR_BIT | vk.FORMAT_FEATURE_2_SAMPLED_IMAGE_FILTER_MINMAX_BIT
)
_WITHOUT_FORMAT: Final = (
    vk.FORMAT_FEATURE_2_STORAGE_READ_WITHOUT_FORMAT_BIT | vk.FORMAT_FEATURE_2_STORAGE_WRITE_WITHOUT_FORMAT_BIT
)
_ATTACHMENT: Final = vk.FORMAT_FEATURE_2_COLOR_ATTACHMENT_BIT | vk.FORMAT_FEATURE_2_DEPTH_STENCIL_ATTACHMENT_BIT
_ATOMIC_FORMATS: Final = (vk.FORMAT_R32_UINT, vk.FORMAT_R32_SINT, vk.FORMAT_R32_SFLOAT)

# Each usage needs one of these features.
_NEEDS: Final = {
    vk.IMAGE_USAGE_TRANSFER_SRC_BIT: vk.FORMAT_FEATURE_2_TRANSFER_SRC_BIT,
    vk.IMAGE_USAGE_TRANSFER_DST_BIT: vk.FORMAT_FEATURE_2_TRANSFER_DST_BIT,
    vk.IMAGE_USAGE_HOST_TRANSFER_BIT: vk.FORMAT_FEATURE_2_HOST_IMAGE_TRANSFER_BIT,
    vk.IMAGE_USAGE_SAMPLED_BIT: vk.FORMAT_FEATURE_2_SAMPLED_IMAGE_BIT,
    vk.IMAGE_USAGE_STORAGE_BIT: vk.FORMAT_FEATURE_2_STORAGE_IMAGE_BIT,
    vk.IMAGE_USAGE_COLOR_ATTACHMENT_BIT: vk.FORMAT_FEATURE_2_COLOR_ATTACHMENT_BIT,
    vk.IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT: vk.FORMAT_FEATURE_2_DEPTH_STENCIL_ATTACHMENT_BIT,
    vk.IMAGE_USAGE_TRANSIENT_ATTACHMENT_BIT: _ATTACHMENT,
    vk.IMAGE_USAGE_INPUT_ATTACHMENT_BIT: _ATTACHMENT,
    vk.IMAGE_USAGE_ATTACHMENT_FEEDBACK_LOOP_BIT_EXT: _ATTACHMENT,
}


def _is_writable(texel: Format) -> bool:
    """For colour formats. A texel that is not a power of two in size cannot be stored in one piece."""
    return not (texel.is_compressed or texel.has_shared_exponent or texel.is_padded) and texel.size in (1, 2, 4, 8, 16)


def is_convertible(texel: Format) -> bool:
    """Whether the format is sampled through a Y'CbCr conversion."""
    return texel.is_ycbcr or (texel.is_padded and len(texel.components) == 4)


@cache
def image_features(vk_format: int, tiling: int) -> int:
    """A `VkFormatFeatureFlags2`."""
    texel = formats.find(vk_format)
    if texel is None or texel.is_scaled or tiling not in (vk.IMAGE_TILING_OPTIMAL, vk.IMAGE_TILING_LINEAR):
        return 0
    if is_convertible(texel):
        return _COPY | _CONVERT | (vk.FORMAT_FEATURE_2_DISJOINT_BIT if texel.planes > 1 else 0)
    if vk_format in WIDE_INTEGERS:
        return _COPY | vk.FORMAT_FEATURE_2_STORAGE_IMAGE_BIT | vk.FORMAT_FEATURE_2_STORAGE_IMAGE_ATOMIC_BIT
    features = _READ if texel.is_integer and not texel.has_depth else _READ | _FILTER
    if texel.has_depth or texel.has_stencil:
        features |= vk.FORMAT_FEATURE_2_DEPTH_STENCIL_ATTACHMENT_BIT | vk.FORMAT_FEATURE_2_BLIT_DST_BIT
        if texel.has_depth:
            features |= vk.FORMAT_FEATURE_2_SAMPLED_IMAGE_DEPTH_COMPARISON_BIT
        return features if tiling == vk.IMAGE_TILING_OPTIMAL else 0
    if _is_writable(texel):
        features |= vk.FORMAT_FEATURE_2_COLOR_ATTACHMENT_BIT | vk.FORMAT_FEATURE_2_BLIT_DST_BIT
        if not texel.is_integer:
            features |= vk.FORMAT_FEATURE_2_COLOR_ATTACHMENT_BLEND_BIT
        if not texel.is_srgb:
            features |= vk.FORMAT_FEATURE_2_STORAGE_IMAGE_BIT | _WITHOUT_FORMAT
    if vk_format in _ATOMIC_FORMATS:
        features |= vk.FORMAT_FEATURE_2_STORAGE_IMAGE_ATOMIC_BIT
    return features


@cache
def buffer_features(vk_format: int) -> int:
    """A `VkFormatFeatureFlags2`."""
    texel = formats.find(vk_format)
    if texel is None or texel.is_compressed or texel.has_depth or texel.has_stencil or texel.is_srgb:
        return 0
    if texel.is_ycbcr or texel.is_padded:
        return 0
    if vk_format in WIDE_INTEGERS:
        return vk.FORMAT_FEATURE_2_STORAGE_TEXEL_BUFFER_BIT | vk.FORMAT_FEATURE_2_STORAGE_TEXEL_BUFFER_ATOMIC_BIT
    features = vk.FORMAT_FEATURE_2_VERTEX_BUFFER_BIT
    if not texel.is_scaled:
        features |= vk.FORMAT_FEATURE_2_UNIFORM_TEXEL_BUFFER_BIT
        if _is_writable(texel):
            features |= vk.FORMAT_FEATURE_2_STORAGE_TEXEL_BUFFER_BIT | _WITHOUT_FORMAT
    if vk_format in _ATOMIC_FORMATS:
        features |= vk.FORMAT_FEATURE_2_STORAGE_TEXEL_BUFFER_ATOMIC_BIT
    return features


def offered_features(vk_format: int) -> FormatFeatures:
    linear, optimal = (image_features(vk_format, each) for each in (vk.IMAGE_TILING_LINEAR, vk.IMAGE_TILING_OPTIMAL))
    return offer.current().format_features_among(vk_format, FormatFeatures(linear, optimal, buffer_features(vk_format)))


def _offered_image_features(vk_format: int, tiling: int) -> int:
    found = offered_features(vk_format)
    return {vk.IMAGE_TILING_LINEAR: found.linear, vk.IMAGE_TILING_OPTIMAL: found.optimal}.get(tiling, 0)


def max_extent(image_type: int, flags: int) -> tuple[int, int, int]:
    if image_type == vk.IMAGE_TYPE_1D:
        return limits.MAX_IMAGE_DIMENSION_1D, 1, 1
    if image_type == vk.IMAGE_TYPE_3D:
        return (limits.MAX_IMAGE_DIMENSION_3D,) * 3
    cube = flags & vk.IMAGE_CREATE_CUBE_COMPATIBLE_BIT
    side = limits.MAX_IMAGE_DIMENSION_CUBE if cube else limits.MAX_IMAGE_DIMENSION_2D
    return side, side, 1


def max_layers(image_type: int) -> int:
    return 1 if image_type == vk.IMAGE_TYPE_3D else limits.MAX_IMAGE_ARRAY_LAYERS


class ImageLimits(NamedTuple):
    extent: tuple[int, int, int]
    levels: int
    layers: int
    sample_counts: int


@cache
def _features_of_views(texel: Format, tiling: int, block_views: bool) -> int:
    """What any format that may view the image can do."""
    features = 0
    for part in ycbcr.parts(texel) if texel.planes > 1 else ():
        features |= _features_of_views(formats.get(part.format), tiling, False)
    for other in filter(None, map(formats.find, range(vk.FORMAT_ASTC_12x12_SRGB_BLOCK + 1))):
        colour = not (other.has_depth or other.has_stencil or other.is_compressed)
        by_block = block_views and colour and other.size == texel.size
        if by_block or other.compatibility_class == texel.compatibility_class:
            features |= image_features(other.value, tiling)
    return features


def image_limits(vk_format: int, image_type: int, tiling: int, usage: int, flags: int) -> ImageLimits | None:
    """The largest such image, or None if there can be none."""
    features = _offered_image_features(vk_format, tiling)
    if not features or flags & UNSUPPORTED_FLAGS:
        return None
    texel = formats.get(vk_format)
    usable = features
    if flags & vk.IMAGE_CREATE_EXTENDED_USAGE_BIT:
        usable |= _features_of_views(texel, tiling, bool(flags & vk.IMAGE_CREATE_BLOCK_TEXEL_VIEW_COMPATIBLE_BIT))
    if usage & ~sum(_NEEDS) or any(usage & bit and not usable & needed for bit, needed in _NEEDS.items()):
        return None
    if texel.is_compressed and image_type == vk.IMAGE_TYPE_1D:
        return None
    if (texel.has_depth or texel.has_stencil) and image_type == vk.IMAGE_TYPE_3D:
        return None
    if flags & vk.IMAGE_CREATE_DISJOINT_BIT and texel.planes == 1 and not flags & vk.IMAGE_CREATE_ALIAS_BIT:
        return None
    if is_convertible(texel):
        found = ImageLimits(max_extent(image_type, flags), 1, max_layers(image_type), vk.SAMPLE_COUNT_1_BIT)
        return found if image_type == vk.IMAGE_TYPE_2D else None
    multisampled = (
        image_type == vk.IMAGE_TYPE_2D
        and tiling == vk.IMAGE_TILING_OPTIMAL
        and features & _ATTACHMENT
        and not flags & vk.IMAGE_CREATE_CUBE_COMPATIBLE_BIT
    )
    extent = max_extent(image_type, flags)
    sample_counts = offer.current().limits["framebufferColorSampleCounts"] if multisampled else vk.SAMPLE_COUNT_1_BIT
    return ImageLimits(extent, extent[0].bit_length(), max_layers(image_type), sample_counts)
