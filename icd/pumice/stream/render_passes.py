"""Recording a render pass instance. Each subpass of a render pass becomes one, as dynamic rendering describes it."""

from __future__ import annotations

from typing import Final

from pumice import jit
from pumice.abi import vk
from pumice.jit import I32, I64, Fields, Record, Value, when
from pumice.render.layouts import STENCIL_SLOT
from pumice.stream import rendering
from pumice.stream.arguments import CPointer
from pumice.stream.layouts import ATTACHMENT_INFO, SUBPASS
from pumice.stream.recording import Bytes, Recording
from pumice.stream.rendering import RENDERING_INFO

# What a render pass was begun with, for each of its attachments. The recorder's `attachments` are an array of these.
BEGUN: Final = Record(view=I64, clear=(I32, 4))
CLEAR_BYTES: Final = 16
_NO_LARGER: Final = (1 << 31) - 1


def area_of(rectangle: CPointer) -> list[Value]:
    """Left, top, right and bottom, inclusive."""
    starts, sizes = (rectangle.offset.x, rectangle.offset.y), (rectangle.extent.width, rectangle.extent.height)
    ends = [start.sext(I64) + size.zext(I64) - 1 for start, size in zip(starts, sizes, strict=True)]
    return [*starts, *[jit.clamp(end, -1, _NO_LARGER).zext(I32) for end in ends]]


def render_area(info: CPointer) -> list[Value]:
    """A device group here has one member, whose own area overrides the general one."""
    rectangle = jit.Var(info.renderArea.address)
    group = info.find(vk.STRUCTURE_TYPE_DEVICE_GROUP_RENDER_PASS_BEGIN_INFO)
    with when(group.present), when(group.deviceRenderAreaCount != 0):
        rectangle.set(group.pDeviceRenderAreas.address)
    return area_of(info.renderArea.moved_to(rectangle.get()))


def new_info(*, area: list[Value], layers: Value, view_mask: Value, flags: Value) -> Fields:
    """A RENDERING_INFO on the stack, with room for every attachment."""
    info = RENDERING_INFO.at(jit.stack(RENDERING_INFO.size + (STENCIL_SLOT + 1) * ATTACHMENT_INFO.size))
    return info.assign(area=area, layers=layers, view_mask=view_mask, flags=flags, attachment_count=0)


def add_attachment(info: Fields) -> Fields:
    attachment = ATTACHMENT_INFO.element(info.tail, info.attachment_count)
    info.set("attachment_count", info.attachment_count + 1)
    return attachment


def begin_rendering(recording: Recording, info: Fields) -> None:
    with jit.count(0, info.attachment_count) as index:
        recording.check(rendering.check_attachment(*recording.identity, ATTACHMENT_INFO.element(info.tail, index)))
    size = info.attachment_count * ATTACHMENT_INFO.size + RENDERING_INFO.size
    recording.then(rendering.begin, Bytes(size, info.pointer))


@jit.subroutine(I64, I64)
def begin_subpass(name: Value, handle: Value) -> None:
    recording = Recording(name, handle)
    recorder = recording.recorder
    with jit.loop() as steps:
        recording.refuse_if(recorder.subpass == recorder.subpasses_end, "the render pass has no more subpasses")
        subpass = SUBPASS.at(recorder.subpass)
        recorder.set("subpass", ATTACHMENT_INFO.element(subpass.tail, subpass.attachment_count).pointer)
        info = new_info(
            area=[recorder.item("area", side) for side in range(4)],
            layers=recorder.layers,
            view_mask=subpass.view_mask,
            flags=jit.select(subpass.only_clears != 0, vk.RENDERING_SUSPENDING_BIT, 0) | rendering.INPUTS_ARE_READY,
        )
        with jit.count(0, subpass.attachment_count) as index:
            attachment = add_attachment(info).copy_from(ATTACHMENT_INFO.element(subpass.tail, index))
            own, resolve = (
                BEGUN.element(recorder.attachments, attachment.item(n, 0)) for n in ("view", "resolve_view")
            )
            attachment.assign(view=own.view, resolve_view=resolve.view)
            jit.copy(attachment.address_of("clear"), own.address_of("clear"), CLEAR_BYTES)
        begin_rendering(recording, info)
        steps.break_if(subpass.only_clears == 0)
        recording.then(rendering.end)
