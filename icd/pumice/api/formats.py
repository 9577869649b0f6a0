"""Formats: what each can be used for, and the limits of images made with it."""

from __future__ import annotations

from typing import Final

from pumice.abi import vk
from pumice.abi.boundary import entry_point
from pumice.abi.structs import Pointer, find
from pumice.device import format_support, limits
from pumice.device.format_support import ImageLimits
from pumice.device.instance import PhysicalDevice

_FIRST_FLAGS: Final = 0x7FFFFFFF  # the bits of VkFormatFeatureFlags2 that VkFormatFeatureFlags has too


def _write_features(out: Pointer, vk_format: int, mask: int) -> None:
    found = format_support.offered_features(vk_format)
    out.linearTilingFeatures, out.optimalTilingFeatures, out.bufferFeatures = (each & mask for each in found)


@entry_point
def vkGetPhysicalDeviceFormatProperties(physical_device: PhysicalDevice, vk_format: int, out: Pointer) -> None:
    _write_features(out, vk_format, _FIRST_FLAGS)


@entry_point
def vkGetPhysicalDeviceFormatProperties2(physical_device: PhysicalDevice, vk_format: int, out: Pointer) -> None:
    _write_features(out.formatProperties, vk_format, _FIRST_FLAGS)
    if wide := find(out, vk.STRUCTURE_TYPE_FORMAT_PROPERTIES_3):
        _write_features(wide, vk_format, -1)


def _write_limits(out: Pointer, found: ImageLimits | None) -> int:
    extent, out.maxMipLevels, out.maxArrayLayers, out.sampleCounts = found or ImageLimits((0, 0, 0), 0, 0, 0)
    out.maxExtent = extent
    out.maxResourceSize = limits.MAX_ALLOCATION_SIZE if found else 0
    return vk.SUCCESS if found else vk.ERROR_FORMAT_NOT_SUPPORTED


@entry_point
def vkGetPhysicalDeviceImageFormatProperties(
    physical_device: PhysicalDevice, vk_format: int, image_type: int, tiling: int, usage: int, flags: int, out: Pointer
) -> int:
    return _write_limits(out, format_support.image_limits(vk_format, image_type, tiling, usage, flags))


@entry_point
def vkGetPhysicalDeviceImageFormatProperties2(physical_device: PhysicalDevice, info: Pointer, out: Pointer) -> int:
    stencil = find(info, vk.STRUCTURE_TYPE_IMAGE_STENCIL_USAGE_CREATE_INFO)
    usage = info.usage | (stencil.stencilUsage if stencil else 0)
    found = format_support.image_limits(info.format, info.type, info.tiling, usage, info.flags)
    external = find(info, vk.STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_IMAGE_FORMAT_INFO)
    shared = physical_device.offer.memory_sharing(external.handleType if external else 0)
    if external and external.handleType and not shared.features:
        found = None
    if sharing := find(out, vk.STRUCTURE_TYPE_EXTERNAL_IMAGE_FORMAT_PROPERTIES):
        sharing.externalMemoryProperties = shared
    if host_copy := find(out, vk.STRUCTURE_TYPE_HOST_IMAGE_COPY_DEVICE_PERFORMANCE_QUERY):
        host_copy.optimalDeviceAccess = host_copy.identicalMemoryLayout = True
    if ycbcr := find(out, vk.STRUCTURE_TYPE_SAMPLER_YCBCR_CONVERSION_IMAGE_FORMAT_PROPERTIES):
        ycbcr.combinedImageSamplerDescriptorCount = 1
    return _write_limits(out.imageFormatProperties, found)


@entry_point
def vkGetPhysicalDeviceSparseImageFormatProperties(
    physical_device: PhysicalDevice,
    vk_format: int,
    image_type: int,
    samples: int,
    usage: int,
    tiling: int,
    count: Pointer,
    out: Pointer,
) -> None:
    count[0] = 0  # no format can be sparse


@entry_point
def vkGetPhysicalDeviceSparseImageFormatProperties2(
    physical_device: PhysicalDevice, info: Pointer, count: Pointer, out: Pointer
) -> None:
    count[0] = 0
