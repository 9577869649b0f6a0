"""Images: how their texels are laid out, and the memory that holds them.

Depth comes before stencil and luma before chroma, a plane's levels follow one another, and a level holds its layers,
each with its samples.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, Final, NamedTuple

from pumice import formats
from pumice.abi import native, vk
from pumice.abi.errors import OutOfDeviceMemory, Unsupported, VulkanError
from pumice.device import format_support, limits
from pumice.formats import Format, ycbcr
from pumice.jit import Stored
from pumice.render.plane import Plane
from pumice.stream import handles
from pumice.stream.handles import NativeObject
from pumice.stream.layouts import IMAGE

if TYPE_CHECKING:
    from numpy.typing import NDArray

PLANE_ASPECTS: Final = (vk.IMAGE_ASPECT_PLANE_0_BIT, vk.IMAGE_ASPECT_PLANE_1_BIT, vk.IMAGE_ASPECT_PLANE_2_BIT)
_ATTACHMENT_USAGE: Final = vk.IMAGE_USAGE_COLOR_ATTACHMENT_BIT | vk.IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT
_CACHE_LINE: Final = 64
_NUMPY_KINDS: Final = {"SNORM": "i", "SINT": "i", "SFLOAT": "f"}


class Level(NamedTuple):
    """One mip level of one plane."""

    offset: int
    row_pitch: int
    sample_pitch: int
    width: int
    height: int
    layers: int  # or depth slices


class Image(NativeObject):
    kind = handles.IMAGE
    record = Stored.new(IMAGE)  # until it is bound
    padding = 0  # in its memory requirements

    def __init__(
        self,
        format: int,
        extent: tuple[int, int, int],
        *,
        type: int = vk.IMAGE_TYPE_2D,
        levels: int = 1,
        layers: int = 1,
        samples: int = 1,
        usage: int = 0,
        flags: int = 0,
        tiling: int = vk.IMAGE_TILING_OPTIMAL,
    ) -> None:
        self.format = format
        self.extent = extent
        self.type = type
        self.levels = levels
        self.layers = layers
        self.samples = samples
        self.usage = usage
        self.flags = flags
        self.tiling = tiling
        self.address = 0  # until it is bound
        self.memory: object = None  # whatever keeps the address mapped
        self.size = 0
        described = formats.get(format)
        self._check(described)
        planes = {
            vk.IMAGE_ASPECT_DEPTH_BIT: described.depth_plane,
            vk.IMAGE_ASPECT_STENCIL_BIT: described.stencil_plane,
        }
        extents = dict.fromkeys((*planes, vk.IMAGE_ASPECT_COLOR_BIT), extent)
        if described.planes > 1:
            for aspect, part in zip(PLANE_ASPECTS, ycbcr.parts(described), strict=False):
                planes[aspect], extents[aspect] = part.format, (*part.size(*extent[:2]), 1)
        self.plane_formats = {aspect: formats.get(plane) for aspect, plane in planes.items() if plane} or {
            vk.IMAGE_ASPECT_COLOR_BIT: described
        }
        self.disjoint = described.planes > 1 and bool(flags & vk.IMAGE_CREATE_DISJOINT_BIT)
        self._levels: dict[int, list[Level]] = {}
        self.plane_sizes: dict[int, int] = {}
        for aspect, plane in self.plane_formats.items():
            before = self.size
            self._levels[aspect] = self._lay_out(plane, extents[aspect], 0 if self.disjoint else before)
            self.plane_sizes[aspect] = self.size - before
        self._bound_planes: dict[int, tuple[object, int]] = {}  # memory and address, if the image is disjoint

    def _check(self, described: Format) -> None:
        if not format_support.image_features(self.format, self.tiling):
            raise Unsupported(f"images of VK_FORMAT_{described.name} are not supported with this tiling")
        if self.flags & format_support.UNSUPPORTED_FLAGS:
            raise Unsupported("sparse and protected images are not supported")
        if described.is_ycbcr and (self.type, self.levels, self.samples) != (vk.IMAGE_TYPE_2D, 1, 1):
            raise Unsupported(f"an image of VK_FORMAT_{described.name} must be 2D, with one level and one sample")
        most = format_support.max_extent(self.type, self.flags)
        if not all(0 < side <= limit for side, limit in zip(self.extent, most, strict=True)):
            raise Unsupported(f"an image's extent of {self.extent} is empty, or past the limit of {most}")
        if not 0 < self.layers <= format_support.max_layers(self.type):
            raise Unsupported(f"an image of this type cannot have {self.layers} layers")
        if not 0 < self.levels <= max(self.extent).bit_length():
            raise Unsupported(f"an image of extent {self.extent} cannot have {self.levels} mip levels")
        # Wine 8 misreads which counts are offered, and makes an image of 8 to stand for textures that are not bound.
        counts = (4,) if self.usage & _ATTACHMENT_USAGE else (4, 8)
        if self.samples != 1 and (self.samples not in counts or (self.levels, self.type) != (1, vk.IMAGE_TYPE_2D)):
            raise Unsupported(f"{self.samples} samples are not supported: only 1, or 4 for a 2D image of one level")

    def _lay_out(self, plane: Format, extent: tuple[int, int, int], start: int) -> list[Level]:
        levels, earlier = [], self.size - start
        for level in range(self.levels):
            width, height, depth = (max(side >> level, 1) for side in extent)
            across, down = plane.blocks(width, height)
            row_pitch = across * plane.size
            if self.tiling == vk.IMAGE_TILING_OPTIMAL:
                row_pitch += -row_pitch % math.lcm(16, plane.size)
                # Rows a large power of two apart compete for a few sets of the CPU's cache.
                if row_pitch % 1024 == 0 and height > 1:
                    row_pitch += math.lcm(_CACHE_LINE, plane.size)
            sample_pitch = row_pitch * down
            levels.append(Level(self.size - earlier, row_pitch, sample_pitch, width, height, depth * self.layers))
            self.size += sample_pitch * self.samples * depth * self.layers
            self.size += -self.size % _CACHE_LINE
        return levels

    def check_size(self) -> None:
        """Generated code reaches texels by 32-bit offsets."""
        if self.size > limits.MAX_ALLOCATION_SIZE:
            raise OutOfDeviceMemory(f"an image of {self.size} bytes is past the limit of {limits.MAX_ALLOCATION_SIZE}")

    def bind(self, memory: object, address: int, available: int, aspect: int = 0) -> None:
        """Put the image at an address that has `available` bytes after it, and that `memory` keeps mapped.

        A disjoint image is bound one `aspect` at a time.
        """
        self.check_size()
        if self.address or aspect in self._bound_planes:  # its views already hold the old address
            raise VulkanError("an image was bound to memory twice")
        size = self.size_of(aspect)
        if available < size:
            raise OutOfDeviceMemory(f"an image of {size} bytes was bound where {max(available, 0)} are left")
        if not self.disjoint:
            self.memory, self.address = memory, address
        else:
            self._bound_planes[aspect] = memory, address
            if len(self._bound_planes) < len(self.plane_formats):
                return
            self.memory, self.address = self._bound_planes, self.address_of(PLANE_ASPECTS[0])
        self.replace_record(self._describe())

    def size_of(self, aspect: int) -> int:
        """The bytes that one binding needs."""
        if self.disjoint and aspect not in self.plane_sizes:
            raise VulkanError(f"a disjoint image has memory for each plane, and aspect {aspect:#x} is none of them")
        return self.plane_sizes[aspect] if self.disjoint else self.size

    def address_of(self, aspect: int) -> int:
        """Where the offsets of an aspect's levels count from."""
        return self._bound_planes[aspect][1] if self.disjoint else self.address

    def _describe(self) -> Stored:
        planes: list[bytes] = []
        for aspect, format_ in self.plane_formats.items():
            features = format_support.image_features(format_.value, vk.IMAGE_TILING_OPTIMAL)
            writable = bool(features & vk.FORMAT_FEATURE_2_BLIT_DST_BIT)
            planes += [self.plane(aspect, level).packed(writable=writable) for level in range(self.levels)]
        return Stored.new(
            IMAGE,
            b"".join(planes),
            is_volume=self.type == vk.IMAGE_TYPE_3D,
            levels=self.levels,
            plane_count=len(self.plane_formats),
            aspects=list(self.plane_formats),
        )

    def allocate(self) -> Image:
        """Give the image memory of its own, as a swapchain does."""
        self.check_size()
        block = native.Block(self.size)
        self.bind(block, block.address, self.size)
        return self

    def aspects(self, mask: int) -> list[int]:
        """The image's aspects that are in a mask."""
        return [aspect for aspect in self.plane_formats if aspect & mask]

    def level(self, aspect: int, level: int) -> Level:
        if aspect not in self._levels or level >= self.levels:
            raise VulkanError(f"the image has no mip level {level} of aspect {aspect:#x}")
        return self._levels[aspect][level]

    def plane(self, aspect: int = vk.IMAGE_ASPECT_COLOR_BIT, level: int = 0, first: int = 0, count: int = -1) -> Plane:
        """Layers of a level, or depth slices. A count past the end, or negative, means all that remain."""
        offset, row_pitch, sample_pitch, width, height, layers = self.level(aspect, level)
        if not self.address:
            raise VulkanError("an image was used before it was bound to memory")
        if not 0 <= first < layers:
            raise VulkanError(f"the image has no layer {first}")
        layer_pitch = sample_pitch * self.samples
        address = self.address_of(aspect) + offset + first * layer_pitch
        count = layers - first if count < 0 else min(count, layers - first)
        format_ = self.plane_formats[aspect].value
        return Plane(format_, address, row_pitch, layer_pitch, sample_pitch, self.samples, width, height, count)

    def array(
        self, aspect: int = vk.IMAGE_ASPECT_COLOR_BIT, level: int = 0, layer: int = 0, sample: int = 0
    ) -> NDArray[Any]:
        """One slice as a numpy array that shares the image's memory, indexed by row, column and component.

        Components are in memory order. A packed texel is one integer, and a compressed block is its bytes.
        """
        import numpy as np

        plane, texel = self.plane(aspect, level, layer, 1), self.plane_formats[aspect]
        if not 0 <= sample < self.samples:
            raise VulkanError(f"the image has no sample {sample}")
        widths = {part.bits for part in texel.components}
        if widths in ({8}, {16}, {32}):
            element = np.dtype(f"<{_NUMPY_KINDS.get(texel.numeric, 'u')}{widths.pop() // 8}")
        else:
            element = np.dtype(f"<u{1 if texel.is_compressed else texel.size}")
        shape = (*texel.blocks(plane.width, plane.height)[::-1], texel.size // element.itemsize)
        strides = (plane.row_pitch, texel.size, element.itemsize)
        return np.asarray(_Exposed(self, plane.address + sample * plane.sample_pitch, element.str, shape, strides))


class _Exposed:
    """Becomes an array's base, and so keeps the image's memory mapped for as long as the array lives."""

    def __init__(self, image: Image, address: int, kind: str, shape: tuple[int, ...], strides: tuple[int, ...]) -> None:
        self._memory = image.memory
        self.__array_interface__ = {
            "version": 3,
            "data": (address, False),
            "typestr": kind,
            "shape": shape,
            "strides": strides,
        }
