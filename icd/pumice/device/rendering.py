"""A render pass instance, as dynamic rendering describes it. Every subpass of a render pass becomes one."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Final, NamedTuple

from pumice import formats, settings
from pumice.abi import vk
from pumice.abi.errors import VulkanError
from pumice.device.views import ImageView
from pumice.render import passes
from pumice.render.layouts import DEPTH_SLOT, STENCIL_SLOT
from pumice.render.passes import Area, Target

# Packed draws, or something that reads indirect ones when the pass runs.
Draws = Sequence[bytes | Callable[[], bytes]]
ALL_VIEWS: Final = -1
_ASPECTS: Final = {DEPTH_SLOT: vk.IMAGE_ASPECT_DEPTH_BIT, STENCIL_SLOT: vk.IMAGE_ASPECT_STENCIL_BIT}


class ClearValue(NamedTuple):
    """A VkClearValue's 16 bytes."""

    raw: bytes

    def texel(self, slot: int, format_: formats.Format) -> bytes:
        code = "f" if not format_.is_integer else "i" if format_.is_signed else "I"
        values = memoryview(self.raw).cast(code).tolist()  # type: ignore[call-overload]
        if slot == STENCIL_SLOT:
            values = [values[1] & 255, 0, 0, 0]
        return format_.encode(values)


class Attachment(NamedTuple):
    """One aspect. `cleared_views` has a bit for each view that starts cleared; without multiview, bit 0."""

    slot: int
    view: ImageView
    clear: ClearValue
    cleared_views: int
    stores: bool
    resolve: ImageView | None = None
    resolve_mode: int = 0

    def target(self, view: int, first: bool, last: bool) -> Target:
        aspect = _ASPECTS.get(self.slot, vk.IMAGE_ASPECT_COLOR_BIT)
        plane = self.view.plane(aspect)
        format_ = formats.get(plane.format)
        resolve = self.resolve.plane(aspect) if last and self.resolve and self.resolve_mode else None
        if format_.block > 1 or format_.size not in (1, 2, 4, 8, 16):
            raise VulkanError(f"VK_FORMAT_{format_.name} cannot be rendered to")
        if resolve and formats.get(resolve.format).size != format_.size:
            raise VulkanError(f"an attachment of VK_FORMAT_{format_.name} is resolved to one of another format")
        clear = self.clear.texel(self.slot, format_) if first and self.cleared_views >> view & 1 else None
        mode = vk.RESOLVE_MODE_SAMPLE_ZERO_BIT if plane.samples == 1 else self.resolve_mode
        return Target(self.slot, plane, clear, self.stores or not last, resolve, mode)


def has_slot(view: ImageView, slot: int) -> bool:
    format_ = formats.get(view.format)
    return {DEPTH_SLOT: format_.has_depth, STENCIL_SLOT: format_.has_stencil}.get(slot, True)


class Rendering(NamedTuple):
    attachments: Sequence[Attachment]
    area: Area
    view_mask: int

    def step(
        self, draws: Draws, *, first: bool, last: bool, samples: int = 1, ordered: bool = False
    ) -> Callable[[], None]:
        """Render a stretch of the instance. Only its `first` clears, and only its `last` resolves or discards."""
        views = [view for view in range(32) if self.view_mask >> view & 1] or [0]
        area = self.area._replace(layers=1) if self.view_mask else self.area
        dumps = last and settings.current().attachments
        attachments = [each._replace(stores=True) for each in self.attachments] if dumps else self.attachments
        targets = [[attachment.target(view, first, last) for attachment in attachments] for view in views]

        def render() -> None:
            packed = b"".join([each if isinstance(each, bytes) else each() for each in draws])
            for view, own in zip(views, targets, strict=True):
                place = area._replace(first_layer=area.first_layer + view)
                passes.run(own, place, packed, view=view, samples=samples, ordered=ordered)
            if dumps and self.attachments:
                from pumice.device import attachment_dump

                attachment_dump.write(dumps, targets[0], views if self.view_mask else range(area.layers))

        return render

    def clearing(self, attachments: Sequence[Attachment], area: Area) -> Callable[[], None]:
        kept = [each._replace(stores=True, resolve=None) for each in attachments]
        return Rendering(kept, area, self.view_mask).step((), first=True, last=False)
