"""Image views and buffer views. Each has a native record, whose address descriptors hold."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Final

from pumice import formats
from pumice.abi import vk
from pumice.abi.errors import Unsupported, VulkanError
from pumice.device import format_support, limits
from pumice.device.image import Image
from pumice.device.memory import Buffer
from pumice.formats import ycbcr
from pumice.jit import Stored
from pumice.render.plane import PLANE, Plane
from pumice.shader.texture import records
from pumice.shader.texture.records import ViewState
from pumice.stream import handles
from pumice.stream.handles import NativeObject
from pumice.stream.layouts import IMAGE_VIEW, OPAQUE

_DEPTH_STENCIL: Final = (vk.IMAGE_ASPECT_DEPTH_BIT, vk.IMAGE_ASPECT_STENCIL_BIT)
_SWIZZLES: Final = {
    vk.COMPONENT_SWIZZLE_R: 0,
    vk.COMPONENT_SWIZZLE_G: 1,
    vk.COMPONENT_SWIZZLE_B: 2,
    vk.COMPONENT_SWIZZLE_A: 3,
    vk.COMPONENT_SWIZZLE_ZERO: records.ZERO,
    vk.COMPONENT_SWIZZLE_ONE: records.ONE,
}


def channels_of(swizzle: Sequence[int]) -> tuple[int, ...]:
    """A `VkComponentMapping` as the source of each channel."""
    return tuple([_SWIZZLES.get(source, channel) for channel, source in enumerate(swizzle)])


class ImageView(NativeObject):
    """Counts that reach past the image's end, as `VK_REMAINING_...` do, mean all that remain."""

    kind = handles.IMAGE_VIEW

    def __init__(
        self,
        image: Image,
        view_type: int,
        format: int,
        *,
        aspects: int = vk.IMAGE_ASPECT_COLOR_BIT,
        first_level: int = 0,
        levels: int = vk.REMAINING_MIP_LEVELS,
        first_layer: int = 0,
        layers: int = vk.REMAINING_ARRAY_LAYERS,
        swizzle: tuple[int, ...] = (vk.COMPONENT_SWIZZLE_IDENTITY,) * 4,
        conversion: ycbcr.Conversion | None = None,
        slices: tuple[int, int] | None = None,
    ) -> None:
        """`slices` are the first and the count of those of a 3D view that a storage descriptor is to see."""
        self.image = image
        self.view_type = view_type
        self.format = format
        self.aspects = aspects
        self.first_level = first_level
        volume = view_type == vk.IMAGE_VIEW_TYPE_3D
        self.first_layer = 0 if volume else first_layer
        self._requested_layers = -1 if volume else layers
        self._aspect = (image.aspects(aspects) or [*image.plane_formats])[0]
        whole = formats.get(image.format).is_ycbcr and format == image.format
        self._texel = None if whole else self._colour_format()
        base = self.plane(self._aspect)
        self.width, self.height, self.layers = base.width, base.height, base.layers
        # Neither a level's blocks nor a fixed number of depth slices halve from level to level as a view's would.
        irregular = self._views_blocks() or volume != (image.type == vk.IMAGE_TYPE_3D)
        self.levels = 1 if irregular else max(min(levels, image.levels - first_level), 1)
        if conversion and conversion.format != base.format and not (whole and conversion.format == format):
            raise VulkanError("a view and its Y'CbCr conversion differ in format")
        first, *others = ycbcr.parts(formats.get(format if whole else base.format))
        aspect_of = [*image.plane_formats] if whole else [self._aspect]
        linked = [
            self._record(aspect_of[part.plane], ViewState(part.format), part.size(self.width, self.height))
            for part in others
        ]
        state = ViewState(first.format, channels_of(swizzle), self.levels > 1, conversion)
        self.address = self._record(aspect_of[0], state, (self.width, self.height), linked)
        attached = (0 if self._aspect in _DEPTH_STENCIL else self._aspect, *_DEPTH_STENCIL)
        planes = [self.plane(each).packed() if each in image.plane_formats else bytes(PLANE.size) for each in attached]
        stored = self.address
        if slices and volume:
            part = image.plane(self._aspect, first_level, slices[0], slices[1] or 1)
            stored = self._record(self._aspect, state, (self.width, self.height), slices=(slices[0], part.layers))
        self.record = Stored.new(IMAGE_VIEW, sampled=self.address, stored=stored, planes=b"".join(planes))

    def _record(
        self,
        aspect: int,
        state: ViewState,
        size: tuple[int, int],
        parts: Sequence[int] = (),
        slices: tuple[int, int] | None = None,
    ) -> int:
        first, count = slices or (self.first_layer, self.layers)
        image, volume = self.image, self.view_type == vk.IMAGE_VIEW_TYPE_3D
        levels = range(1 if slices else self.levels)
        chain = [image.level(aspect, self.first_level + level) for level in levels]
        sizes = [(max(size[0] >> level, 1), max(size[1] >> level, 1)) for level in levels]
        record = records.VIEW.pack(
            offsets=[level.offset + first * level.sample_pitch * image.samples for level in chain],
            row_pitches=[level.row_pitch for level in chain],
            slice_pitches=[level.sample_pitch * image.samples for level in chain],
            key=records.views.key(state),
            address=image.address_of(aspect),
            size=(*size, count if volume else 1),
            layers=1 if volume else count,
            levels=len(levels),
            samples=image.samples,
            sample_pitch=chain[0].sample_pitch,
            texel_size=formats.get(state.format).size,
            window_levels=sum([min(each) >= records.WINDOW_SIDE for each in sizes]),
            scales=[256 * side for each in sizes for side in each],
            parts=parts,
        )
        return records.views.record_for(self, record)

    def _colour_format(self) -> formats.Format | None:
        """How a colour image's texels are read through this view. Depth and stencil are never reinterpreted."""
        stored = self.image.plane_formats[self._aspect]
        if stored.has_depth or stored.has_stencil:
            return None
        texel = formats.get(self.format)
        blocks_fit = (texel.block, texel.block_height) in ((1, 1), (stored.block, stored.block_height))
        if texel.size != stored.size or not blocks_fit or texel.has_depth or texel.has_stencil or texel.is_ycbcr:
            raise Unsupported(f"an image of VK_FORMAT_{stored.name} cannot be viewed as VK_FORMAT_{texel.name}")
        return texel

    def _views_blocks(self) -> bool:
        """Whether each texel of the view is a compressed block of the image."""
        return self._texel is not None and self._texel.block < self.image.plane_formats[self._aspect].block

    def plane(self, aspect: int) -> Plane:
        """The view's first level, for use as an attachment. The colour of a view of one plane is that plane."""
        aspect = self._aspect if aspect == vk.IMAGE_ASPECT_COLOR_BIT and self._texel else aspect
        plane = self.image.plane(aspect, self.first_level, self.first_layer, self._requested_layers or 1)
        if self._texel is None or self.format == plane.format:
            return plane
        if self._views_blocks():
            width, height = formats.get(plane.format).blocks(plane.width, plane.height)
            plane = plane._replace(width=width, height=height)
        return plane._replace(format=self.format)


class BufferView(NativeObject):
    kind = handles.BUFFER_VIEW

    def __init__(self, buffer: Buffer, format: int, offset: int, size: int) -> None:
        texel = formats.get(format)
        if not format_support.buffer_features(format) & ~vk.FORMAT_FEATURE_2_VERTEX_BUFFER_BIT:
            raise Unsupported(f"texel buffers of VK_FORMAT_{texel.name} are not supported")
        if not buffer.address:
            raise VulkanError("a buffer was viewed before it was bound to memory")
        self.buffer = buffer
        self.format = format
        address, size = buffer.range(offset, size)
        count = min(size // texel.size, limits.MAX_TEXEL_BUFFER_ELEMENTS)
        record = records.VIEW.pack(
            key=records.views.key(ViewState(format) if count else ViewState()),  # routines count on one texel at least
            address=address,
            size=(count, 1, 1),
            layers=1,
            levels=1,
            samples=1,
            texel_size=texel.size,
        )
        self.address = records.views.record_for(self, record)
        self.record = Stored(OPAQUE, self.address)
