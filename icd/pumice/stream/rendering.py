"""Executing a render pass instance. Its draws are gathered, and run as a pass when their results are needed."""

from __future__ import annotations

from typing import Final

from pumice import jit
from pumice.abi import vk
from pumice.abi.handles import objects
from pumice.jit import I32, I64, Fields, Record, Stored, Value, when
from pumice.render import layouts, passes, routines
from pumice.render.layouts import ATTACHMENT, DEPTH_SLOT, PASS_REQUEST, STENCIL_SLOT
from pumice.render.plane import Plane
from pumice.stream import handles, queries
from pumice.stream.calls import Call
from pumice.stream.execution import EXECUTION, SNAPSHOT_BYTES, forget_draws, snapshots_start
from pumice.stream.layouts import ATTACHMENT_INFO
from pumice.stream.recording import GONE

ALL_VIEWS: Final = -1
INPUTS_ARE_READY: Final = 1 << 30  # among the flags: no input attachment is among those that the instance clears
# Its ATTACHMENT_INFOs follow.
RENDERING_INFO: Final = Record(area=(I32, 4), layers=I32, view_mask=I32, flags=I32, attachment_count=I32)

DUMPS: Final = jit.Shared(__name__, "DUMPS", Record(wanted=I32))  # of attachments, to files

_LINE: Final = 64
_ROOM_FOR_A_DRAW: Final = 4096
_TEXEL_SIZES: Final = sum(1 << size for size in (1, 2, 4, 8, 16))
_ENDED_QUERY: Final = Record(next=I64, pool=I64, first=I32, count=I32)


def allocate(execution: Fields, size: Value | int) -> Value:
    """Memory that lasts until the next flush. Unless `is_full`, there is room for all that one command needs."""
    start = execution.free
    execution.set("free", jit.at(start, size + (_LINE - 1) & -_LINE))
    return start


def is_full(execution: Fields) -> Value:
    return execution.free - snapshots_start(execution) > SNAPSHOT_BYTES - _ROOM_FOR_A_DRAW


def _run_each_view(request: Fields, view_mask: Value, first_layer: Value | int) -> None:
    with jit.each_bit(jit.select(view_mask == 0, 1, view_mask)) as view:
        request.assign(view=view, first_layer=view + first_layer)
        passes.run(request)


@jit.callback
def _dump(address: int) -> None:
    execution, targets = Stored(EXECUTION, address), []
    request, view_mask = execution.part("request"), execution["view_mask"]
    for index in range(request["attachment_count"]):
        each = execution.part("attachments", index)
        resolved = Plane.unpacked(each.part("resolved")) if each["resolve"] else None
        targets.append(passes.Target(each["slot"], Plane.unpacked(each.part("plane")), resolved))
    if targets:
        views = [view for view in range(32) if view_mask >> view & 1]
        objects[execution["device"]].dump_attachments(targets, views or range(request["layers"]))


@jit.subroutine(EXECUTION, I32)
def flush(execution: Fields, last: Value) -> None:
    """Run the draws so far, after which their results are in memory. `last` resolves and discards as well."""
    request = execution.part("request")
    with when((execution.rendering != 0) & (request.draw_count | request.first | last != 0)):
        request.assign(last=last, samples=jit.umax(request.samples, 1))
        _run_each_view(request, execution.view_mask, 0)
        request.set("first", 0)
        with when((last != 0) & (DUMPS().wanted != 0) & (execution.lost == 0), likely=False):
            _dump(execution)
    following = jit.Var(execution.ended_queries)
    with jit.loop() as ending:
        query = _ENDED_QUERY.at(following.get())
        ending.break_if(query.pointer == 0)
        queries.finish(query.pool, query.first, query.count)
        following.set(query.next)
    forget_draws(execution)


def barrier(execution: Fields) -> None:
    """Commands run one after another, so only a barrier inside a render pass instance has anything to do."""
    with when(execution.rendering != 0):
        flush(execution, False)


def settle_feedback(execution: Fields) -> Fields:
    """The FEEDBACK, for a command to read or change. A pass has only one, so the draws so far run first."""
    with when(execution.part("request").draw_count != 0):
        flush(execution, False)
    return execution.part("feedback")


def finish_query(execution: Fields, pool: Fields, query: Value) -> None:
    """Make a query available once the draws so far have run. With multiview it takes one place for each view."""
    with when(execution.rendering == 0) as outside:
        queries.finish(pool, query, 1)
    with outside.otherwise():
        with when(is_full(execution), likely=False):
            flush(execution, False)
        ended = _ENDED_QUERY.at(allocate(execution, _ENDED_QUERY.size))
        ended.assign(next=0, pool=pool.pointer, first=query, count=jit.umax(jit.count_bits(execution.view_mask), 1))
        jit.store(execution.last_link, ended.pointer)
        execution.set("last_link", ended.address_of("next"))


def _plane_for(view: Fields, slot: Value) -> Fields:
    return view.part("planes", jit.subtract_to_zero(slot, DEPTH_SLOT - 1))


@jit.subroutine(I64, I64, ATTACHMENT_INFO)
def check_attachment(name: Value, first_argument: Value, info: Fields) -> None:
    """Refuse one that `begin` could not take."""
    call = Call(name, first_argument)
    plane = _plane_for(call.live(handles.IMAGE_VIEW, info.view), info.slot)
    with when(plane.format == 0):
        jit.ret()
    odd = (plane.item("block", 0) > 1) | (jit.const(I32, _TEXEL_SIZES).lshr(plane.texel_size) & 1 == 0)
    call.refuse_if(odd, "{:F} cannot be rendered to", plane.format)
    call.refuse_if(plane.samples > 4, "{} samples a pixel cannot be rendered to", plane.samples)
    with when(info.resolve_mode != 0):
        resolved = _plane_for(call.live(handles.IMAGE_VIEW, info.resolve_view), info.slot)
        unlike = (resolved.format != 0) & (resolved.texel_size != plane.texel_size)
        call.refuse_if(unlike, "an attachment of {:F} is resolved to one of another format", plane.format)


def _set_clear(attachment: Fields, value: Value) -> None:
    jit.call(routines.CLEAR_TEXEL(attachment.part("plane").format), value, attachment.address_of("clear"))


def _attach(call: Call, execution: Fields, info: Fields) -> None:
    request = execution.part("request")
    plane = _plane_for(call.live(handles.IMAGE_VIEW, info.view, stale=GONE), info.slot)
    with when(plane.format != 0):  # a depth image is often given for the stencil too
        attachment = execution.part("attachments", request.attachment_count)
        attachment.assign(plane=plane, slot=info.slot, slot_offset=layouts.slot_offset(info.slot), resolve=0)
        attachment.assign(words=(plane.texel_size + 3).udiv(4), stores=info.stores | DUMPS().wanted)
        attachment.assign(
            read=routines.SWIZZLE(plane.texel_size, False), write=routines.SWIZZLE(plane.texel_size, True)
        )
        attachment.assign(cleared_views=info.cleared_views)
        with when(info.cleared_views != 0):
            _set_clear(attachment, info.address_of("clear"))
        with when(info.resolve_mode != 0):
            resolved = _plane_for(call.live(handles.IMAGE_VIEW, info.resolve_view, stale=GONE), info.slot)
            with when(resolved.format != 0):
                mode = jit.select(plane.samples == 1, vk.RESOLVE_MODE_SAMPLE_ZERO_BIT, info.resolve_mode)
                attachment.assign(resolved=resolved, resolve=routines.RESOLVE_TILE(plane.format, mode))
        request.set("attachment_count", request.attachment_count + 1)
        execution.part("bound").part("shape").set("formats", plane.format, info.slot)


@jit.subroutine(EXECUTION, RENDERING_INFO)
def begin(execution: Fields, info: Fields) -> None:
    call, request = Call("vkCmdBeginRendering"), execution.part("request")
    request.assign(attachment_count=0, first=info.flags & vk.RENDERING_RESUMING_BIT == 0)
    request.assign(area=[info.item("area", side) for side in range(4)])
    request.assign(layers=jit.select(info.view_mask != 0, 1, info.layers))
    execution.part("bound").part("shape").assign(formats=[0] * (STENCIL_SLOT + 1), locations=range(layouts.MAX_COLORS))
    with jit.count(0, jit.umin(info.attachment_count, STENCIL_SLOT + 1)) as index:
        _attach(call, execution, ATTACHMENT_INFO.element(info.tail, index))
    execution.assign(rendering=1, view_mask=info.view_mask, suspending=info.flags & vk.RENDERING_SUSPENDING_BIT)
    execution.assign(inputs_are_ready=info.flags & INPUTS_ARE_READY)


def end(execution: Fields) -> None:
    flush(execution, execution.suspending == 0)
    execution.assign(rendering=0, view_mask=0)


CLEAR: Final = Record(area=(I32, 4), first_layer=I32, layers=I32, slots=I32, value=(I32, 4))


@jit.subroutine(EXECUTION, CLEAR)
def clear(execution: Fields, given: Fields) -> None:
    """Clear a part of some attachments, each by a pass of its own."""
    with when((execution.rendering == 0) | (execution.discarding != 0)):
        jit.ret()
    flush(execution, False)
    with jit.count(0, execution.part("request").attachment_count) as index:
        with when(given.slots.lshr(execution.part("attachments", index).slot) & 1 != 0):
            attachment = ATTACHMENT.local().copy_from(execution.part("attachments", index))
            _set_clear(attachment.assign(cleared_views=ALL_VIEWS, resolve=0), given.address_of("value"))
            request = PASS_REQUEST.local().copy_from(execution.part("request"))
            request.assign(attachments=attachment.pointer, attachment_count=1, samples=1, first=1, last=0)
            request.assign(area=[given.item("area", side) for side in range(4)])
            request.assign(layers=jit.select(execution.view_mask != 0, 1, given.layers))
            _run_each_view(request, execution.view_mask, given.first_layer)
