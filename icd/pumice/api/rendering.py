"""The commands of a render pass instance, whether a render pass object describes it or the command itself."""

from __future__ import annotations

from pumice import jit
from pumice.abi import vk
from pumice.jit import I32, I64, Fields, Value, Var, when
from pumice.render.layouts import DEPTH_SLOT, MAX_COLORS, STENCIL_SLOT
from pumice.stream import handles, render_passes, rendering
from pumice.stream.arguments import CPointer
from pumice.stream.recording import Bytes, Recording, Scope, command
from pumice.stream.render_passes import BEGUN, CLEAR_BYTES


def _begin_render_pass(recording: Recording, info: CPointer) -> None:
    render_pass = recording.live(handles.RENDER_PASS, info.renderPass)
    framebuffer = recording.live(handles.FRAMEBUFFER, info.framebuffer)
    views, view_count, count = Var(framebuffer.tail), Var(framebuffer.view_count), render_pass.attachment_count
    given = info.find(vk.STRUCTURE_TYPE_RENDER_PASS_ATTACHMENT_BEGIN_INFO)
    with when(given.present), when(given.attachmentCount != 0):
        views.set(given.pAttachments.address)
        view_count.set(given.attachmentCount)
    message = "the render pass has {} attachments, and {} were given"
    recording.refuse_if(view_count.get().ult(count), message, count, view_count.get())
    # The subpasses are copied too, so that nothing here depends on the render pass still being there.
    attachments = recording.keep((count * BEGUN.size).zext(I64) + render_pass.size)
    subpasses = BEGUN.element(attachments, count).pointer
    jit.copy(subpasses, render_pass.tail, render_pass.size)
    with jit.count(0, count) as index:
        own = BEGUN.element(attachments, index).assign(view=jit.load(I64, jit.at(views.get(), index * I64.size)))
        own.assign(clear=[0] * 4)
        with when(index.ult(jit.umin(info.clearValueCount, render_pass.clear_count))):
            jit.copy(own.address_of("clear"), info.pClearValues[index].address, CLEAR_BYTES)
    recorder = recording.recorder
    recorder.assign(attachments=attachments, subpass=subpasses, subpasses_end=subpasses + render_pass.size)
    recorder.assign(area=render_passes.render_area(info), layers=framebuffer.layers)
    recording.check(render_passes.begin_subpass(*recording.identity))
    recorder.set("scope", Scope.RENDER_PASS)


@command(Scope.OUTSIDE)
def vkCmdBeginRenderPass2(recording: Recording, info: CPointer, subpass: CPointer) -> None:
    _begin_render_pass(recording, info)


@command(Scope.OUTSIDE)
def vkCmdBeginRenderPass(recording: Recording, info: CPointer, contents: Value) -> None:
    _begin_render_pass(recording, info)


def _next_subpass(recording: Recording) -> None:
    recording.then(rendering.end)
    render_passes.begin_subpass(*recording.identity)


@command(Scope.RENDER_PASS)
def vkCmdNextSubpass2(recording: Recording, begin: CPointer, end: CPointer) -> None:
    _next_subpass(recording)


@command(Scope.RENDER_PASS)
def vkCmdNextSubpass(recording: Recording, contents: Value) -> None:
    _next_subpass(recording)


def _end(recording: Recording) -> None:
    recording.then(rendering.end)
    recording.recorder.set("scope", Scope.OUTSIDE)


@command(Scope.RENDER_PASS)
def vkCmdEndRenderPass2(recording: Recording, end: CPointer) -> None:
    _end(recording)


@command(Scope.RENDER_PASS)
def vkCmdEndRenderPass(recording: Recording) -> None:
    _end(recording)


def _describe(info: Fields, slot: Value | int, given: CPointer) -> None:
    with when(given.present), when(given.imageView != 0):
        attachment = render_passes.add_attachment(info).assign(
            slot=slot,
            view=given.imageView,
            cleared_views=jit.select(given.loadOp == vk.ATTACHMENT_LOAD_OP_CLEAR, rendering.ALL_VIEWS, 0),
            stores=given.storeOp == vk.ATTACHMENT_STORE_OP_STORE,
            resolve_view=given.resolveImageView,
            resolve_mode=jit.select(given.resolveImageView != 0, given.resolveMode, vk.RESOLVE_MODE_NONE),
        )
        jit.copy(attachment.address_of("clear"), given.clearValue.address, CLEAR_BYTES)


@command(Scope.OUTSIDE)
def vkCmdBeginRendering(recording: Recording, given: CPointer) -> None:
    count = given.colorAttachmentCount
    recording.refuse_past(count, 0, MAX_COLORS, "there can be {} colour attachments at most")
    area = render_passes.render_area(given)
    info = render_passes.new_info(area=area, layers=given.layerCount, view_mask=given.viewMask, flags=given.flags)
    with jit.count(0, count) as slot:
        _describe(info, slot, given.pColorAttachments[slot])
    _describe(info, DEPTH_SLOT, given.pDepthAttachment)
    _describe(info, STENCIL_SLOT, given.pStencilAttachment)
    render_passes.begin_rendering(recording, info)
    recording.recorder.set("scope", Scope.RENDERING)


@command(Scope.RENDERING)
def vkCmdEndRendering(recording: Recording) -> None:
    _end(recording)


@command(Scope.INSIDE)
def vkCmdClearAttachments(
    recording: Recording, count: Value, attachments: CPointer, rect_count: Value, rects: CPointer
) -> None:
    with rects.each(rect_count) as rect, attachments.each(count) as given:
        color = jit.select(given.colorAttachment.ult(MAX_COLORS), 1 << given.colorAttachment, 0)
        slots = jit.const(I32, 0)
        aspects = (vk.IMAGE_ASPECT_COLOR_BIT, vk.IMAGE_ASPECT_DEPTH_BIT, vk.IMAGE_ASPECT_STENCIL_BIT)
        for aspect, bit in zip(aspects, (color, 1 << DEPTH_SLOT, 1 << STENCIL_SLOT), strict=True):
            slots |= jit.select(given.aspectMask & aspect != 0, bit, 0)
        clear = rendering.CLEAR.local(slots=slots, first_layer=rect.baseArrayLayer, layers=rect.layerCount)
        clear.assign(area=render_passes.area_of(rect.rect))
        jit.copy(clear.address_of("value"), given.clearValue.address, CLEAR_BYTES)
        recording.then(rendering.clear, Bytes(rendering.CLEAR.size, clear.pointer))
