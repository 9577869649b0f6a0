"""Render passes, framebuffers and dynamic rendering."""

from __future__ import annotations

from pumice.abi import vk
from pumice.abi.boundary import entry_point
from pumice.abi.errors import Unsupported
from pumice.abi.handles import objects, register, unregister
from pumice.abi.structs import Pointer, ffi, find, objects_at
from pumice.device.commands import CommandBuffer
from pumice.device.device import Device
from pumice.device.render_pass import UNUSED, Description, Framebuffer, PassInstance, RenderPass, Subpass
from pumice.device.rendering import ALL_VIEWS, Attachment, ClearValue, Rendering, has_slot
from pumice.render.layouts import DEPTH_SLOT, MAX_COLORS, STENCIL_SLOT
from pumice.render.passes import Area


def _area(rectangle: Pointer, layers: int, first_layer: int = 0) -> Area:
    x, y = rectangle.offset.x, rectangle.offset.y
    return Area(x, y, x + rectangle.extent.width - 1, y + rectangle.extent.height - 1, layers, first_layer)


def _clear_value(value: Pointer) -> ClearValue:
    return ClearValue(ffi.buffer(ffi.addressof(value))[:])


def _check_color_count(count: int) -> int:
    if count > MAX_COLORS:
        raise Unsupported(f"{count} colour attachments are past the limit of {MAX_COLORS}")
    return count


def _subpass(given: Pointer) -> Subpass:
    def indices(references: Pointer, count: int) -> list[int]:
        return [references[index].attachment if references else UNUSED for index in range(count)]

    colors = _check_color_count(given.colorAttachmentCount)
    return Subpass(
        indices(given.pInputAttachments, given.inputAttachmentCount),
        indices(given.pColorAttachments, colors),
        indices(given.pResolveAttachments, colors),
        indices(given.pDepthStencilAttachment, 1)[0],
    )


def _render_pass(info: Pointer, subpasses: list[Subpass]) -> int:
    given = [info.pAttachments[index] for index in range(info.attachmentCount)]
    described = [
        Description(each.format, each.loadOp, each.storeOp, each.stencilLoadOp, each.stencilStoreOp) for each in given
    ]
    return register(RenderPass(described, subpasses))


@entry_point
def vkCreateRenderPass(device: Device, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    subpasses = [_subpass(info.pSubpasses[index]) for index in range(info.subpassCount)]
    multiview = find(info, vk.STRUCTURE_TYPE_RENDER_PASS_MULTIVIEW_CREATE_INFO)
    if multiview and multiview.subpassCount:
        subpasses = [each._replace(view_mask=multiview.pViewMasks[index]) for index, each in enumerate(subpasses)]
    out[0] = _render_pass(info, subpasses)


@entry_point
def vkCreateRenderPass2(device: Device, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    subpasses = []
    for given in info.pSubpasses[0 : info.subpassCount]:
        subpass = _subpass(given)._replace(view_mask=given.viewMask)
        resolve = find(given, vk.STRUCTURE_TYPE_SUBPASS_DESCRIPTION_DEPTH_STENCIL_RESOLVE)
        if resolve and resolve.pDepthStencilResolveAttachment:
            subpass = subpass._replace(
                depth_stencil_resolve=resolve.pDepthStencilResolveAttachment.attachment,
                depth_resolve_mode=resolve.depthResolveMode,
                stencil_resolve_mode=resolve.stencilResolveMode,
            )
        subpasses.append(subpass)
    out[0] = _render_pass(info, subpasses)


@entry_point
def vkDestroyRenderPass(device: Device, render_pass: RenderPass | None, allocator: Pointer) -> None:
    unregister(render_pass)


@entry_point
def vkGetRenderAreaGranularity(device: Device, render_pass: RenderPass, granularity: Pointer) -> None:
    granularity.width = granularity.height = 1


@entry_point
def vkCreateFramebuffer(device: Device, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    imageless = info.flags & vk.FRAMEBUFFER_CREATE_IMAGELESS_BIT
    out[0] = register(
        Framebuffer([] if imageless else objects_at(info.pAttachments, info.attachmentCount), info.layers)
    )


@entry_point
def vkDestroyFramebuffer(device: Device, framebuffer: Framebuffer | None, allocator: Pointer) -> None:
    unregister(framebuffer)


@entry_point
def vkCmdBeginRenderPass2(commands: CommandBuffer, info: Pointer, subpass: Pointer) -> None:
    framebuffer, render_pass = objects[info.framebuffer], objects[info.renderPass]
    given = find(info, vk.STRUCTURE_TYPE_RENDER_PASS_ATTACHMENT_BEGIN_INFO)
    views = (
        objects_at(given.pAttachments, given.attachmentCount) if given and given.attachmentCount else framebuffer.views
    )
    clearing = any(vk.ATTACHMENT_LOAD_OP_CLEAR in (each.load, each.stencil_load) for each in render_pass.attachments)
    clears = [_clear_value(info.pClearValues[index]) for index in range(info.clearValueCount if clearing else 0)]
    commands.pass_instance = PassInstance(render_pass, views, clears, _area(info.renderArea, framebuffer.layers))
    commands.begin_subpass()


@entry_point
def vkCmdBeginRenderPass(commands: CommandBuffer, info: Pointer, contents: int) -> None:
    vkCmdBeginRenderPass2(commands, info, None)


@entry_point
def vkCmdNextSubpass2(commands: CommandBuffer, begin: Pointer, end: Pointer) -> None:
    commands.end_rendering()
    commands.begin_subpass()


@entry_point
def vkCmdNextSubpass(commands: CommandBuffer, contents: int) -> None:
    vkCmdNextSubpass2(commands, None, None)


@entry_point
def vkCmdEndRenderPass2(commands: CommandBuffer, end: Pointer) -> None:
    commands.end_rendering()
    commands.pass_instance = None


@entry_point
def vkCmdEndRenderPass(commands: CommandBuffer) -> None:
    vkCmdEndRenderPass2(commands, None)


@entry_point
def vkCmdBeginRendering(commands: CommandBuffer, info: Pointer) -> None:
    given = {slot: info.pColorAttachments + slot for slot in range(_check_color_count(info.colorAttachmentCount))}
    given |= {DEPTH_SLOT: info.pDepthAttachment, STENCIL_SLOT: info.pStencilAttachment}
    attachments = [
        Attachment(
            slot,
            objects[each.imageView],
            _clear_value(each.clearValue),
            ALL_VIEWS if each.loadOp == vk.ATTACHMENT_LOAD_OP_CLEAR else 0,
            each.storeOp == vk.ATTACHMENT_STORE_OP_STORE,
            objects[each.resolveImageView] if each.resolveMode else None,
            each.resolveMode,
        )
        for slot, each in given.items()
        if each and each.imageView and has_slot(objects[each.imageView], slot)
    ]
    commands.begin_rendering(
        Rendering(attachments, _area(info.renderArea, info.layerCount), info.viewMask),
        resuming=bool(info.flags & vk.RENDERING_RESUMING_BIT),
        suspending=bool(info.flags & vk.RENDERING_SUSPENDING_BIT),
    )


@entry_point
def vkCmdEndRendering(commands: CommandBuffer) -> None:
    commands.end_rendering()


@entry_point
def vkCmdClearAttachments(commands: CommandBuffer, count: int, given: Pointer, rect_count: int, rects: Pointer) -> None:
    values = {}
    for each in given[0:count]:
        aspects = (vk.IMAGE_ASPECT_COLOR_BIT, vk.IMAGE_ASPECT_DEPTH_BIT, vk.IMAGE_ASPECT_STENCIL_BIT)
        for aspect, slot in zip(aspects, (each.colorAttachment, DEPTH_SLOT, STENCIL_SLOT), strict=True):
            if each.aspectMask & aspect:
                values[slot] = _clear_value(each.clearValue)
    commands.clear_attachments(
        values, [_area(each.rect, each.layerCount, each.baseArrayLayer) for each in rects[0:rect_count]]
    )
