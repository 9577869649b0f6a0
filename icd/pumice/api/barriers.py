"""Pipeline barriers and the event commands. Stages, accesses and layouts mean nothing to an in-order queue."""

from __future__ import annotations

from pumice import jit
from pumice.jit import I64, Fields, Value, when
from pumice.stream import handles, rendering, waiting
from pumice.stream.arguments import CPointer
from pumice.stream.recording import Recording, Scope, command


def _barrier(recording: Recording) -> None:
    with when(recording.recorder.scope & Scope.INSIDE != 0):
        recording.then(rendering.barrier)


@command(Scope.ANYWHERE)
def vkCmdPipelineBarrier2(recording: Recording, *dependency: object) -> None:
    _barrier(recording)


@command(Scope.ANYWHERE)
def vkCmdPipelineBarrier(recording: Recording, *dependency: object) -> None:
    _barrier(recording)


def _set_event(recording: Recording, handle: Value, value: int) -> None:
    def run(execution: Fields, event: Fields) -> None:
        jit.store_release(event.address_of("value"), jit.const(I64, value))

    recording.then(run, recording.live(handles.SYNC, handle))


@command(Scope.OUTSIDE)
def vkCmdSetEvent2(recording: Recording, event: Value, dependency: CPointer) -> None:
    _set_event(recording, event, 1)


@command(Scope.OUTSIDE)
def vkCmdSetEvent(recording: Recording, event: Value, stages: Value) -> None:
    _set_event(recording, event, 1)


@command(Scope.OUTSIDE)
def vkCmdResetEvent2(recording: Recording, event: Value, stages: Value) -> None:
    _set_event(recording, event, 0)


@command(Scope.OUTSIDE)
def vkCmdResetEvent(recording: Recording, event: Value, stages: Value) -> None:
    _set_event(recording, event, 0)


def _wait_events(recording: Recording, count: Value, events: CPointer) -> None:
    def run(execution: Fields, event: Fields) -> None:
        waiting.block_until(waiting.QUEUE.at(execution.queue), lambda: waiting.has_reached(event.payload, 1))

    recording.recorder.set("may_block", 1)
    _barrier(recording)
    with events.each(count) as event:
        recording.then(run, recording.live(handles.SYNC, event))


@command(Scope.ANYWHERE)
def vkCmdWaitEvents2(recording: Recording, count: Value, events: CPointer, *dependencies: object) -> None:
    _wait_events(recording, count, events)


@command(Scope.ANYWHERE)
def vkCmdWaitEvents(recording: Recording, count: Value, events: CPointer, *dependency: object) -> None:
    _wait_events(recording, count, events)
