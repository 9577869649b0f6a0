"""Buffers and images whose contents are numpy arrays."""

from typing import NamedTuple

import numpy as np

from harness.structs import ffi, struct
from pumice.abi import vk
from pumice.abi.format_table import FORMATS

_BUFFER_USAGE = (vk.BUFFER_USAGE_INDIRECT_BUFFER_BIT << 1) - 1  # every usage of Vulkan 1.0
_USAGE_BY_FEATURE = {
    vk.FORMAT_FEATURE_SAMPLED_IMAGE_BIT: vk.IMAGE_USAGE_SAMPLED_BIT,
    vk.FORMAT_FEATURE_STORAGE_IMAGE_BIT: vk.IMAGE_USAGE_STORAGE_BIT,
    vk.FORMAT_FEATURE_COLOR_ATTACHMENT_BIT: vk.IMAGE_USAGE_COLOR_ATTACHMENT_BIT | vk.IMAGE_USAGE_INPUT_ATTACHMENT_BIT,
    vk.FORMAT_FEATURE_DEPTH_STENCIL_ATTACHMENT_BIT: vk.IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT,
}
_ASPECTS = {"D": vk.IMAGE_ASPECT_DEPTH_BIT, "S": vk.IMAGE_ASPECT_STENCIL_BIT}
_KINDS = {"SFLOAT": "f", "SINT": "i", "SNORM": "i", "SSCALED": "i"}


def _allocate(gpu, requirements, flags=0):
    chain = [struct("VkMemoryAllocateFlagsInfo", flags=flags)] if flags else []
    return gpu.vkAllocateMemory({"pNext": chain, "allocationSize": requirements.size})


class Buffer:
    """`array` is the mapped memory. `data` is an array, bytes, or a size in bytes."""

    def __init__(self, gpu, data, more_usage=0):
        data = np.zeros(data, np.uint8) if isinstance(data, int) else data
        data = np.frombuffer(data, np.uint8) if isinstance(data, bytes) else np.asarray(data)
        addressed = gpu.all_features
        usage = _BUFFER_USAGE | more_usage | vk.BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT * addressed
        self.handle = gpu.vkCreateBuffer({"size": data.nbytes, "usage": usage})
        requirements = gpu.vkGetBufferMemoryRequirements(self.handle)
        self.memory = _allocate(gpu, requirements, vk.MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT * addressed)
        gpu.vkBindBufferMemory(self.handle, self.memory, 0)
        mapped = gpu.vkMapMemory(self.memory, 0, vk.WHOLE_SIZE, 0)
        self.array = np.frombuffer(ffi.buffer(mapped, data.nbytes), data.dtype).reshape(data.shape)
        self.array[...] = data

    def read(self):
        return self.array.copy()


class Image:
    """An image that stays in the GENERAL layout, with every usage that its format allows, and a view of all of it.

    `size` is (width,), (width, height) or (width, height, depth). Arrays are indexed [layer or z][y][x][channel],
    with the first axis left out for a plain 2D image. A packed or compressed format has one word or block as channel.
    """

    def __init__(self, gpu, size, format=vk.FORMAT_R8G8B8A8_UNORM, data=None, *, levels=1, layers=1, **options):
        self.gpu, self.format, self.extent, self.layers = gpu, format, (*size, 1, 1)[:3], layers
        self.samples = options.pop("samples", 1)
        self.aspects = sum(_ASPECTS.get(channel, 0) for channel, _, _ in FORMATS[format].components)
        self.aspects = self.aspects or vk.IMAGE_ASPECT_COLOR_BIT
        plain = [vk.IMAGE_VIEW_TYPE_1D, vk.IMAGE_VIEW_TYPE_2D, vk.IMAGE_VIEW_TYPE_3D]
        arrayed = [vk.IMAGE_VIEW_TYPE_1D_ARRAY, vk.IMAGE_VIEW_TYPE_2D_ARRAY]
        view_type = options.pop("view_type", (arrayed if layers > 1 else plain)[len(size) - 1])
        cube = view_type in (vk.IMAGE_VIEW_TYPE_CUBE, vk.IMAGE_VIEW_TYPE_CUBE_ARRAY)
        features = gpu.vkGetPhysicalDeviceFormatProperties(format).optimalTilingFeatures
        usage = sum(usage for feature, usage in _USAGE_BY_FEATURE.items() if features & feature)
        info = {
            "flags": vk.IMAGE_CREATE_CUBE_COMPATIBLE_BIT * cube,
            "imageType": len(size) - 1,
            "format": format,
            "extent": self.extent,
            "mipLevels": levels,
            "arrayLayers": layers,
            "samples": self.samples,
            "usage": usage | vk.IMAGE_USAGE_TRANSFER_SRC_BIT | vk.IMAGE_USAGE_TRANSFER_DST_BIT,
        }
        self.handle = gpu.vkCreateImage(info | options)
        self.memory = _allocate(gpu, gpu.vkGetImageMemoryRequirements(self.handle))
        gpu.vkBindImageMemory(self.handle, self.memory, 0)
        self.range = (self.aspects, 0, levels, 0, layers)
        view = {"image": self.handle, "viewType": view_type, "format": format, "subresourceRange": self.range}
        self.view = gpu.vkCreateImageView(view) if usage else None
        barrier = {"newLayout": vk.IMAGE_LAYOUT_GENERAL, "image": self.handle, "subresourceRange": self.range}
        with gpu.commands() as commands:
            stage = vk.PIPELINE_STAGE_ALL_COMMANDS_BIT
            commands.vkCmdPipelineBarrier(stage, stage, 0, 0, None, 0, None, 1, barrier)
        if data is not None:
            self.write(data)

    def _region(self, level, aspect):
        extent = [max(side >> level, 1) for side in self.extent]
        aspect = aspect or self.aspects & -self.aspects
        return {"imageSubresource": (aspect, level, 0, self.layers), "imageExtent": extent}, extent, aspect

    def _texel(self, aspect):
        info = FORMATS[self.format]
        _, bits, numeric = info.components[-1 if aspect == vk.IMAGE_ASPECT_STENCIL_BIT else 0]
        if info.compressed:
            return "u1", info.block_size
        if info.packed or bits == 24:
            return f"u{(info.packed or 32) // 8}", 1
        channels = len(info.components) if aspect == vk.IMAGE_ASPECT_COLOR_BIT else 1
        return f"{_KINDS.get(numeric, 'u')}{bits // 8}", channels

    def write(self, data, level=0, aspect=0):
        source = Buffer(self.gpu, data)
        with self.gpu.commands() as commands:
            commands.vkCmdCopyBufferToImage(source, self, vk.IMAGE_LAYOUT_GENERAL, 1, self._region(level, aspect)[0])

    def read(self, level=0, aspect=0):
        region, (width, height, depth), aspect = self._region(level, aspect)
        dtype, channels = self._texel(aspect)
        across, down, _ = FORMATS[self.format].block_extent
        shape = (depth * self.layers, -(-height // down), -(-width // across), channels)
        target = Buffer(self.gpu, np.zeros(shape, dtype))
        with self.gpu.commands() as commands:
            commands.vkCmdCopyImageToBuffer(self, vk.IMAGE_LAYOUT_GENERAL, target, 1, region)
        return target.read() if self.extent[2] * self.layers > 1 else target.read()[0]


class Uniform(NamedTuple):
    """Binds an array or Buffer as a uniform buffer. Without this it is a storage buffer."""

    data: object


class Sampled(NamedTuple):
    """Binds an Image with a sampler, given as VkSamplerCreateInfo members. Without this it is a storage image."""

    image: Image
    sampler: dict | None = None
    immutable: bool = False
