"""The commands that a program calls for every draw, as machine code. A call into Python would cost more than the draw.

They work on a command buffer's RECORDER, and call Python only when its state must be packed or its draws taken away.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Final

from pumice import jit
from pumice.abi import boundary, native, vk
from pumice.abi.errors import Unsupported
from pumice.abi.handles import objects
from pumice.jit import I8, I32, I64, Fields, Record, Value, when
from pumice.render.layouts import DRAW_HEAD, DRAW_SIZE
from pumice.shader.resources import BINDINGS, MAX_DYNAMIC_BUFFERS, MAX_SETS, PUSH_CONSTANT_BYTES

_DRAW_BYTES: Final = 32 * DRAW_SIZE
# `state` and `streams` are 0 until they are packed. `bindings` has a record for each VkPipelineBindPoint.
RECORDER: Final = Record(state=I64, streams=I64, used=I64, bindings=(I8, 2 * BINDINGS.size), draws=(I8, _DRAW_BYTES))
HANDLE_OFFSET: Final = 8  # where a command buffer's handle leads to its recorder; the word before is the loader's


def _prepare_draw(handle: int) -> bool:
    try:
        objects[handle].prepare_draw()
    except BaseException as error:
        boundary.fail("vkCmdDraw", error, handle)
        return False
    return True


def _refusal(command: str, message: str) -> Callable[[int], object]:
    return lambda handle: boundary.fail(command, Unsupported(message), handle)


_CALLBACKS: Final = {
    "pumice_prepare_draw": _prepare_draw,
    "pumice_refuse_sets": _refusal(
        "vkCmdBindDescriptorSets", f"at most {MAX_SETS} sets and {MAX_DYNAMIC_BUFFERS} dynamic offsets can be bound"
    ),
    "pumice_refuse_push": _refusal(
        "vkCmdPushConstants", f"push constants end past the limit of {PUSH_CONSTANT_BYTES} bytes"
    ),
}


def _recorder(handle: Value) -> Fields:
    return RECORDER.at(jit.load(I64, handle + HANDLE_OFFSET))


def _bindings(handle: Value, bind_point: Value | int) -> Fields:
    return BINDINGS.at(_recorder(handle).address_of("bindings", bind_point * BINDINGS.size))


def _refuse_if(condition: Value, callback: str, handle: Value) -> None:
    with when(condition, likely=False):
        jit.call(jit.symbol(callback), handle)
        jit.ret()


def _past(start: Value, length: Value, limit: int) -> Value:
    return start.zext(I64) + length.zext(I64) > limit


def _draw(indexed: bool) -> None:
    names = ["count", "instances", "first", *["vertex_offset"] * indexed, "first_instance"]
    with jit.function("main", [I64, *[I32] * len(names)]) as (handle, *arguments):
        recorder = _recorder(handle)
        with when((recorder.state == 0) | (recorder.streams == 0) | (recorder.used == _DRAW_BYTES), likely=False):
            with when(jit.call(jit.symbol("pumice_prepare_draw"), handle) == 0):
                jit.ret()
        draw = DRAW_HEAD.at(recorder.address_of("draws", recorder.used))
        fields: dict[str, Value | int] = {"vertex_offset": 0, "indexed": indexed, "draw_index": 0}
        fields |= {"state": recorder.state, "streams": recorder.streams, **dict(zip(names, arguments, strict=True))}
        for name, value in fields.items():
            draw.set(name, value)
        jit.copy(draw.pointer + DRAW_HEAD.size, recorder.address_of("bindings"), BINDINGS.size)
        recorder.set("used", recorder.used + DRAW_SIZE)


def _push_constants() -> None:
    with jit.function("main", [I64, I64, I32, I32, I32, I64]) as (handle, _, stages, offset, size, values):
        _refuse_if(_past(offset, size, PUSH_CONSTANT_BYTES), "pumice_refuse_push", handle)
        for bind_point, own in enumerate((~vk.SHADER_STAGE_COMPUTE_BIT, vk.SHADER_STAGE_COMPUTE_BIT)):
            with when(stages & own != 0):
                jit.copy(_bindings(handle, bind_point).address_of("push", offset), values, size)


def _bind_sets() -> None:
    """A set's handle is its address. A pipeline layout's is that of each set's first dynamic offset."""
    with jit.function("main", [I64, I32, I64, I32, I32, I64, I32, I64]) as arguments:
        handle, bind_point, layout, first, count, sets, offset_count, offsets = arguments
        start = jit.load(I32, jit.at(layout, jit.umin(first, MAX_SETS) * I32.size))
        too_many = _past(first, count, MAX_SETS) | _past(start, offset_count, MAX_DYNAMIC_BUFFERS)
        _refuse_if(too_many, "pumice_refuse_sets", handle)
        bindings = _bindings(handle, bind_point & 1)
        with jit.count(0, count) as index:
            address = jit.load(I64, jit.at(sets, index * I64.size))
            with when(address != 0):
                bindings.set("sets", address, first + index)
        jit.copy(bindings.address_of("dynamic_offsets", start), offsets, offset_count * I32.size)


_GENERATORS: Final[dict[str, Callable[[], None]]] = {
    "vkCmdDraw": lambda: _draw(indexed=False),
    "vkCmdDrawIndexed": lambda: _draw(indexed=True),
    "vkCmdPushConstants": _push_constants,
    "vkCmdBindDescriptorSets": _bind_sets,
}


@cache
def _export_callbacks() -> list[native.Callback]:
    callbacks = {name: native.Callback(target) for name, target in _CALLBACKS.items()}  # type: ignore[arg-type]
    for name, callback in callbacks.items():
        jit.export(name, callback.address)
    return list(callbacks.values())


@cache
def machine_code(command: str) -> int:
    """The address of code with the command's C signature."""
    _export_callbacks()
    return jit.routine("recorder", command, _GENERATORS[command]).pin().address
