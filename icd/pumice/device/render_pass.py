"""Render pass and framebuffer objects. Each subpass is worked out once, as dynamic rendering would describe it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from pumice import formats
from pumice.abi import vk
from pumice.abi.errors import VulkanError
from pumice.jit import Stored
from pumice.render.layouts import DEPTH_SLOT, STENCIL_SLOT
from pumice.stream import handles
from pumice.stream.handles import NativeObject
from pumice.stream.layouts import ATTACHMENT_INFO, FRAMEBUFFER, RENDER_PASS, SUBPASS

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


class _Attachment(NamedTuple):
    """An ATTACHMENT_INFO."""

    slot: int
    view: int
    cleared_views: int
    stores: bool
    resolve_view: int = 0
    resolve_mode: int = 0


def _packed(attachments: Sequence[_Attachment], view_mask: int, *, only_clears: bool = False) -> bytes:
    head = SUBPASS.pack(view_mask=view_mask, attachment_count=len(attachments), only_clears=only_clears)
    return head + b"".join([ATTACHMENT_INFO.pack(**each._asdict()) for each in attachments])


class RenderPass(NativeObject):
    kind = handles.RENDER_PASS

    def __init__(self, attachments: Sequence[Description], subpasses: Sequence[Subpass]) -> None:
        self.attachments = attachments
        self.subpasses = subpasses
        packed = b"".join(map(self._subpass, range(len(subpasses))))
        clearing = [vk.ATTACHMENT_LOAD_OP_CLEAR in self._loads(index) for index in range(len(attachments))]
        clear_count = max((index + 1 for index, clears in enumerate(clearing) if clears), default=0)
        self.record = Stored.new(
            RENDER_PASS, packed, size=len(packed), attachment_count=len(attachments), clear_count=clear_count
        )

    def format(self, attachment: int) -> int:
        if attachment != UNUSED and attachment >= len(self.attachments):
            raise VulkanError(f"a subpass refers to attachment {attachment} of {len(self.attachments)}")
        return 0 if attachment == UNUSED else self.attachments[attachment].format

    def _slots(self, index: int) -> list[int]:
        """Those that an attachment can fill. Any colour's is given as 0."""
        format_ = formats.find(self.format(index))
        if format_ is None:
            return []
        aspects = ((DEPTH_SLOT, format_.has_depth), (STENCIL_SLOT, format_.has_stencil))
        return [slot for slot, has in aspects if has] or [0]

    def _loads(self, index: int) -> list[int]:
        description = self.attachments[index]
        return [description.stencil_load if slot == STENCIL_SLOT else description.load for slot in self._slots(index)]

    def _attachment(self, index: int, slot: int, number: int) -> _Attachment:
        description, subpasses = self.attachments[index], self.subpasses
        load, store = description[3:] if slot == STENCIL_SLOT else description[1:3]
        seen = 0
        for earlier in subpasses[:number]:
            seen |= (earlier.view_mask or 1) if earlier.uses(index) else 0
        stores = store == vk.ATTACHMENT_STORE_OP_STORE or any(later.uses(index) for later in subpasses[number + 1 :])
        cleared = (subpasses[number].view_mask or 1) & ~seen if load == vk.ATTACHMENT_LOAD_OP_CLEAR else 0
        return _Attachment(slot, index, cleared, stores)

    def _subpass(self, number: int) -> bytes:
        subpass = self.subpasses[number]
        depth_stencil = (subpass.depth_stencil, subpass.depth_stencil_resolve)
        uses = [(slot, *pair, None) for slot, pair in enumerate(zip(subpass.colors, subpass.resolves, strict=True))]
        attachments = []
        for slot, index, resolve, mode in (
            *uses,
            (DEPTH_SLOT, *depth_stencil, subpass.depth_resolve_mode),
            (STENCIL_SLOT, *depth_stencil, subpass.stencil_resolve_mode),
        ):
            kind = slot if slot >= DEPTH_SLOT else 0
            if kind not in self._slots(index):
                continue
            attachment = self._attachment(index, slot, number)
            if index in subpass.inputs:
                attachment = attachment._replace(cleared_views=0)
            if kind in self._slots(resolve):
                if mode is None:
                    is_integer = formats.get(self.format(index)).is_integer
                    mode = vk.RESOLVE_MODE_SAMPLE_ZERO_BIT if is_integer else vk.RESOLVE_MODE_AVERAGE_BIT
                attachment = attachment._replace(resolve_view=resolve, resolve_mode=mode)
            attachments.append(attachment)
        # Shaders read input attachments from memory, and a resolve may leave an aspect alone.
        in_memory = sorted({*subpass.inputs, subpass.depth_stencil_resolve})
        beforehand = [self._attachment(index, slot, number) for index in in_memory for slot in self._slots(index)]
        clears = [_packed([each], subpass.view_mask, only_clears=True) for each in beforehand if each.cleared_views]
        return b"".join(clears) + _packed(attachments, subpass.view_mask)


class Framebuffer(NativeObject):
    kind = handles.FRAMEBUFFER

    def __init__(self, views: Sequence[int], layers: int) -> None:
        packed = b"".join([handle.to_bytes(8, "little") for handle in views])
        self.record = Stored.new(FRAMEBUFFER, packed, layers=layers, view_count=len(views))
