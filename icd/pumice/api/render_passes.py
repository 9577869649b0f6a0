"""Render pass and framebuffer objects."""

from __future__ import annotations

from pumice.abi import vk
from pumice.abi.boundary import entry_point
from pumice.abi.errors import Unsupported
from pumice.abi.handles import register, unregister
from pumice.abi.structs import Pointer, find
from pumice.device.device import Device
from pumice.device.render_pass import UNUSED, Description, Framebuffer, RenderPass, Subpass
from pumice.render.layouts import MAX_COLORS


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
def vkGetRenderingAreaGranularity(device: Device, info: Pointer, granularity: Pointer) -> None:
    granularity.width = granularity.height = 1


@entry_point
def vkCreateFramebuffer(device: Device, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    imageless = info.flags & vk.FRAMEBUFFER_CREATE_IMAGELESS_BIT
    views = [info.pAttachments[index] for index in range(0 if imageless else info.attachmentCount)]
    out[0] = register(Framebuffer(views, info.layers))


@entry_point
def vkDestroyFramebuffer(device: Device, framebuffer: Framebuffer | None, allocator: Pointer) -> None:
    unregister(framebuffer)
