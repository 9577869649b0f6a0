"""Render pass and framebuffer objects, and how a subpass turns into dynamic rendering."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from pumice import formats
from pumice.abi import vk
from pumice.abi.handles import Object
from pumice.device.rendering import Attachment, ClearValue, Rendering, has_slot
from pumice.device.views import ImageView
from pumice.render.layouts import DEPTH_SLOT, STENCIL_SLOT
from pumice.render.passes import Area

UNUSED = vk.ATTACHMENT_UNUSED


class Description(NamedTuple):
    format: int
    load: int
    store: int
    stencil_load: int
    stencil_store: int


class Subpass(NamedTuple):
    inputs: Sequence[int]
    colors: Sequence[int]
    resolves: Sequence[int]  # as long as `colors`
    depth_stencil: int
    view_mask: int = 0
    depth_stencil_resolve: int = UNUSED
    depth_resolve_mode: int = 0
    stencil_resolve_mode: int = 0

    def uses(self, attachment: int) -> bool:
        return attachment in (
            *self.inputs,
            *self.colors,
            *self.resolves,
            self.depth_stencil,
            self.depth_stencil_resolve,
        )


class RenderPass(Object):
    def __init__(self, attachments: Sequence[Description], subpasses: Sequence[Subpass]) -> None:
        self.attachments = attachments
        self.subpasses = subpasses

    def format(self, attachment: int) -> int:
        return 0 if attachment == UNUSED else self.attachments[attachment].format


class Framebuffer(Object):
    def __init__(self, views: Sequence[ImageView], layers: int) -> None:
        self.views = views
        self.layers = layers


class PassInstance:
    """A render pass between its begin and its end."""

    def __init__(
        self, render_pass: RenderPass, views: Sequence[ImageView], clears: Sequence[ClearValue], area: Area
    ) -> None:
        self._pass = render_pass
        self._views = views
        self._clears = [*clears, *[ClearValue(bytes(16))] * len(views)]
        self._area = area
        self._next = 0

    def _attachment(self, index: int, slot: int, number: int) -> Attachment:
        description, subpasses = self._pass.attachments[index], self._pass.subpasses
        load, store = description[3:] if slot == STENCIL_SLOT else description[1:3]
        seen = 0
        for earlier in subpasses[:number]:
            seen |= (earlier.view_mask or 1) if earlier.uses(index) else 0
        stores = store == vk.ATTACHMENT_STORE_OP_STORE or any(later.uses(index) for later in subpasses[number + 1 :])
        cleared = (subpasses[number].view_mask or 1) & ~seen if load == vk.ATTACHMENT_LOAD_OP_CLEAR else 0
        return Attachment(slot, self._views[index], self._clears[index], cleared, stores)

    def _slots(self, index: int) -> list[int]:
        format_ = formats.get(self._views[index].format)
        return [
            slot for slot, has in ((DEPTH_SLOT, format_.has_depth), (STENCIL_SLOT, format_.has_stencil)) if has
        ] or [0]

    def next_subpass(self) -> tuple[list[Attachment], Rendering]:
        """The attachments to clear in memory beforehand, and the subpass itself."""
        number = self._next
        self._next += 1
        subpass = self._pass.subpasses[number]
        depth_stencil = (subpass.depth_stencil, subpass.depth_stencil_resolve)
        uses = [(slot, *pair, None) for slot, pair in enumerate(zip(subpass.colors, subpass.resolves, strict=True))]
        attachments = []
        for slot, index, resolve, mode in (
            *uses,
            (DEPTH_SLOT, *depth_stencil, subpass.depth_resolve_mode),
            (STENCIL_SLOT, *depth_stencil, subpass.stencil_resolve_mode),
        ):
            if index == UNUSED or not has_slot(self._views[index], slot):
                continue
            attachment = self._attachment(index, slot, number)
            if index in subpass.inputs:
                attachment = attachment._replace(cleared_views=0)
            if resolve != UNUSED and has_slot(self._views[resolve], slot):
                if mode is None:
                    is_integer = formats.get(self._views[index].format).is_integer
                    mode = vk.RESOLVE_MODE_SAMPLE_ZERO_BIT if is_integer else vk.RESOLVE_MODE_AVERAGE_BIT
                attachment = attachment._replace(resolve=self._views[resolve], resolve_mode=mode)
            attachments.append(attachment)
        # Shaders read input attachments from memory, and a resolve may leave an aspect alone.
        in_memory = {*subpass.inputs, subpass.depth_stencil_resolve} - {UNUSED}
        cleared = [self._attachment(index, slot, number) for index in sorted(in_memory) for slot in self._slots(index)]
        return [each for each in cleared if each.cleared_views], Rendering(attachments, self._area, subpass.view_mask)
