"""Command pools and command buffers, as objects. What is recorded in them is the business of `pumice.stream`."""

from __future__ import annotations

from array import array

from pumice.abi.handles import Object, register_dispatchable, unregister
from pumice.device.device import Device
from pumice.jit import Stored
from pumice.stream import batches, handles
from pumice.stream.handles import NativeObject
from pumice.stream.layouts import COMMAND_POOL
from pumice.stream.recording import RECORDER


class CommandBuffer(Object):
    def __init__(self, device: Device, *, secondary: bool, position: int) -> None:
        self.device = device
        self.position = position  # in its pool
        self._recorder = Stored(RECORDER, register_dispatchable(self, RECORDER.size))
        self._recorder["queue"] = device.queue.record.pointer
        self._recorder["is_secondary"] = secondary

    def fail_recording(self, result: int) -> None:
        if not self._recorder["error"]:
            self._recorder["error"] = result & 0xFFFFFFFF

    def retire(self) -> None:
        if self._recorder["first_chunk"]:
            batches.reset.load()(self.handle, True)


class CommandPool(NativeObject):
    kind = handles.COMMAND_POOL

    def __init__(self, device: Device) -> None:
        self.device = device
        self.record = Stored.new(COMMAND_POOL)
        self._buffers: list[CommandBuffer] = []
        self._handles = array("Q")

    def _publish(self) -> None:
        self.record["recorders"], self.record["count"] = self._handles.buffer_info()

    def allocate(self, *, secondary: bool) -> int:
        commands = CommandBuffer(self.device, secondary=secondary, position=len(self._buffers))
        self._buffers.append(commands)
        self._handles.append(commands.handle)
        self._publish()
        return commands.handle

    def free(self, commands: CommandBuffer) -> None:
        position = commands.position
        if commands not in self._buffers[position : position + 1]:
            return
        last = self._buffers[position] = self._buffers[-1]
        self._handles[position], last.position = last.handle, position
        del self._buffers[-1], self._handles[-1]
        self._publish()
        unregister(commands)

    def retire(self) -> None:
        while self._buffers:
            self.free(self._buffers[-1])
        super().retire()
