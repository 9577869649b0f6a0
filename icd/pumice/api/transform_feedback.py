"""Transform feedback: its buffers, its counters, and drawing what it has captured."""

from __future__ import annotations

from collections.abc import Callable

from pumice import jit
from pumice.abi import vk
from pumice.jit import I32, I64, Fields, Value, Var, when
from pumice.shader.resources import MAX_FEEDBACK_BUFFERS
from pumice.stream import handles, rendering
from pumice.stream.arguments import CPointer
from pumice.stream.draws import draw
from pumice.stream.recording import Recording, Scope, command
from pumice.stream.transfers import buffer_range, read_words


def _item_or(array: CPointer, index: Value, default: int) -> Value:
    value = Var(jit.const(I64, default))
    with when(array.present):
        value.set(array[index])
    return value.get()


def _check_range(recording: Recording, first: Value, count: Value) -> None:
    recording.refuse_past(first, count, MAX_FEEDBACK_BUFFERS, "there are only {} transform feedback buffers")


@command(Scope.ANYWHERE)
def vkCmdBindTransformFeedbackBuffersEXT(
    recording: Recording, first: Value, count: Value, buffers: CPointer, offsets: CPointer, sizes: CPointer
) -> None:
    def run(execution: Fields, number: Value, buffer: Fields, offset: Value, size: Value) -> None:
        address, size = buffer_range(buffer, offset, size)
        execution.part("feedback").part("buffers", number).assign(address=address, size=size)

    _check_range(recording, first, count)
    with jit.count(0, count) as index:
        buffer = recording.live(handles.BUFFER, buffers[index])
        recording.then(run, first + index, buffer, offsets[index], _item_or(sizes, index, vk.WHOLE_SIZE))


def _with_counters(
    recording: Recording, action: Callable[..., None], first: Value, count: Value, buffers: CPointer, offsets: CPointer
) -> None:
    with jit.count(0, count) as index:
        handle = _item_or(buffers, index, 0)
        with when(handle != 0):
            recording.then(action, first + index, recording.live(handles.BUFFER, handle), _item_or(offsets, index, 0))


@command(Scope.INSIDE)
def vkCmdBeginTransformFeedbackEXT(recording: Recording, first: Value, count: Value, *counters: CPointer) -> None:
    def begin(execution: Fields) -> None:
        feedback = execution.part("feedback").assign(active=1)
        for number in range(MAX_FEEDBACK_BUFFERS):
            feedback.part("buffers", number).set("offset", 0)

    def resume(execution: Fields, number: Value, buffer: Fields, offset: Value) -> None:
        execution.part("feedback").part("buffers", number).assign(offset=read_words(buffer, offset, 1)[0])

    _check_range(recording, first, count)
    recording.then(begin)
    _with_counters(recording, resume, first, count, *counters)


@command(Scope.INSIDE)
def vkCmdEndTransformFeedbackEXT(recording: Recording, first: Value, count: Value, *counters: CPointer) -> None:
    def save(execution: Fields, number: Value, buffer: Fields, offset: Value) -> None:
        address, size = buffer_range(buffer, offset, I32.size)
        jit.copy(address, execution.part("feedback").part("buffers", number).address_of("offset"), size)

    _check_range(recording, first, count)
    recording.then(lambda execution: rendering.settle_feedback(execution).set("active", 0))
    _with_counters(recording, save, first, count, *counters)


@command(Scope.INSIDE)
def vkCmdDrawIndirectByteCountEXT(
    recording: Recording, instances: Value, first_instance: Value, counter: Value, offset: Value, *layout: Value
) -> None:
    def run(execution: Fields, instances: Value, first_instance: Value, counter: Fields, *rest: Value) -> None:
        offset, skipped, stride = rest
        count = jit.subtract_to_zero(read_words(counter, offset, 1)[0], skipped).udiv(stride)
        draw(execution, count, instances, 0, 0, first_instance, False, 0)

    recording.require_pipeline(vk.PIPELINE_BIND_POINT_GRAPHICS)
    recording.then(run, instances, first_instance, recording.live(handles.BUFFER, counter), offset, *layout)
