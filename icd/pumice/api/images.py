"""Resource creation: images, their memory, and views."""

from __future__ import annotations

from pumice.abi import vk
from pumice.abi.boundary import entry_point
from pumice.abi.errors import VulkanError
from pumice.abi.handles import objects, register, unregister
from pumice.abi.structs import Pointer, find
from pumice.api.memory import bind_each, padding, write_requirements, write_requirements2
from pumice.device.device import Device
from pumice.device.image import Image
from pumice.device.memory import DeviceMemory
from pumice.device.views import BufferView, ImageView


def _describe(info: Pointer) -> Image:
    extent = info.extent
    image = Image(
        info.format,
        (extent.width, extent.height, extent.depth),
        type=info.imageType,
        levels=info.mipLevels,
        layers=info.arrayLayers,
        samples=info.samples,
        usage=info.usage,
        flags=info.flags,
        tiling=info.tiling,
    )
    image.padding = padding(info, vk.STRUCTURE_TYPE_EXTERNAL_MEMORY_IMAGE_CREATE_INFO)
    return image


@entry_point
def vkCreateImage(device: Device, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    image = _describe(info)
    image.check_size()
    out[0] = register(image)


@entry_point
def vkDestroyImage(device: Device, image: Image | None, allocator: Pointer) -> None:
    unregister(image)


@entry_point
def vkGetImageMemoryRequirements(device: Device, image: Image, out: Pointer) -> None:
    write_requirements(out, image.size + image.padding)


@entry_point
def vkGetImageMemoryRequirements2(device: Device, info: Pointer, out: Pointer) -> None:
    plane = find(info, vk.STRUCTURE_TYPE_IMAGE_PLANE_MEMORY_REQUIREMENTS_INFO)
    image = objects[info.image]
    write_requirements2(out, image.size_of(plane.planeAspect if plane else 0) + image.padding)


@entry_point
def vkGetDeviceImageMemoryRequirements(device: Device, info: Pointer, out: Pointer) -> None:
    image = _describe(info.pCreateInfo)
    write_requirements2(out, image.size_of(info.planeAspect) + image.padding)


@entry_point
def vkGetImageSparseMemoryRequirements(device: Device, image: Image, count: Pointer, out: Pointer) -> None:
    count[0] = 0  # no image is sparse


@entry_point
def vkGetImageSparseMemoryRequirements2(device: Device, info: Pointer, count: Pointer, out: Pointer) -> None:
    count[0] = 0


@entry_point
def vkGetDeviceImageSparseMemoryRequirements(device: Device, info: Pointer, count: Pointer, out: Pointer) -> None:
    count[0] = 0


@entry_point
def vkBindImageMemory(device: Device, image: Image, memory: DeviceMemory, offset: int) -> None:
    image.bind(memory, memory.address + offset, memory.size - offset)


def _bind(info: Pointer) -> None:
    image = objects[info.image]
    alias = find(info, vk.STRUCTURE_TYPE_BIND_IMAGE_MEMORY_SWAPCHAIN_INFO_KHR)
    if alias and alias.swapchain:
        original = objects[alias.swapchain].images[alias.imageIndex]
        image.bind(original.memory, original.address, original.size)
    else:
        memory, offset = objects[info.memory], info.memoryOffset
        plane = find(info, vk.STRUCTURE_TYPE_BIND_IMAGE_PLANE_MEMORY_INFO)
        image.bind(memory, memory.address + offset, memory.size - offset, plane.planeAspect if plane else 0)


@entry_point
def vkBindImageMemory2(device: Device, count: int, infos: Pointer) -> None:
    bind_each(count, infos, _bind)


@entry_point
def vkGetImageSubresourceLayout(device: Device, image: Image, subresource: Pointer, out: Pointer) -> None:
    level = image.level(subresource.aspectMask, subresource.mipLevel)
    layer_pitch = level.sample_pitch * image.samples
    out.offset = level.offset + subresource.arrayLayer * layer_pitch
    out.size = layer_pitch * level.layers // image.layers
    out.rowPitch = level.row_pitch
    out.arrayPitch = out.depthPitch = layer_pitch


@entry_point
def vkGetImageSubresourceLayout2(device: Device, image: Image, subresource: Pointer, out: Pointer) -> None:
    vkGetImageSubresourceLayout(device, image, subresource.imageSubresource, out.subresourceLayout)
    if copied := find(out, vk.STRUCTURE_TYPE_SUBRESOURCE_HOST_MEMCPY_SIZE):
        copied.size = out.subresourceLayout.size


@entry_point
def vkGetDeviceImageSubresourceLayout(device: Device, info: Pointer, out: Pointer) -> None:
    vkGetImageSubresourceLayout2(device, _describe(info.pCreateInfo), info.pSubresource, out)


@entry_point
def vkCreateImageView(device: Device, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    if not info.image:
        raise VulkanError("the image is VK_NULL_HANDLE")
    part, components = info.subresourceRange, info.components
    converted = find(info, vk.STRUCTURE_TYPE_SAMPLER_YCBCR_CONVERSION_INFO)
    sliced = find(info, vk.STRUCTURE_TYPE_IMAGE_VIEW_SLICED_CREATE_INFO_EXT)
    view = ImageView(
        objects[info.image],
        info.viewType,
        info.format,
        aspects=part.aspectMask,
        first_level=part.baseMipLevel,
        levels=part.levelCount,
        first_layer=part.baseArrayLayer,
        layers=part.layerCount,
        swizzle=(components.r, components.g, components.b, components.a),
        conversion=objects[converted.conversion].conversion if converted else None,
        slices=(sliced.sliceOffset, sliced.sliceCount) if sliced else None,
    )
    out[0] = register(view)


@entry_point
def vkDestroyImageView(device: Device, view: ImageView | None, allocator: Pointer) -> None:
    unregister(view)


@entry_point
def vkCreateBufferView(device: Device, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    out[0] = register(BufferView(objects[info.buffer], info.format, info.offset, info.range))


@entry_point
def vkDestroyBufferView(device: Device, view: BufferView | None, allocator: Pointer) -> None:
    unregister(view)
