"""Command buffers: a list of steps for the queue's thread. Draws are packed into bytes, and run a pass at a time."""

from __future__ import annotations

import struct
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Final

from pumice.abi import native, vk
from pumice.abi.errors import VulkanError
from pumice.abi.handles import Object, register_dispatchable
from pumice.device.descriptors import EMPTY_SET, DescriptorSet, PipelineLayout, SetMaker
from pumice.device.device import Device
from pumice.device.memory import Buffer
from pumice.device.pipelines import DEFAULT_STATE, ComputePipeline, GraphicsPipeline
from pumice.device.queries import OCCLUSION, PIPELINE_STATISTICS, InheritedCounters, count_invocations
from pumice.device.render_pass import PassInstance
from pumice.device.rendering import ALL_VIEWS, ClearValue, Rendering
from pumice.render import dispatch
from pumice.render.layouts import DRAW_HEAD, INDEX_STREAM, STREAM
from pumice.render.passes import Area
from pumice.render.recorder import HANDLE_OFFSET, RECORDER
from pumice.shader.resources import BINDINGS, MAX_SETS

Step = Callable[[], object]

_pack_draw: Final = struct.Struct("<QQIIIiIII4x").pack  # DRAW_HEAD
_STATE, _STREAMS, _USED = (RECORDER.offset(name) // 8 for name in ("state", "streams", "used"))
_RANGE: Final = struct.Struct("<QI")
_WORD: Final = struct.Struct("<I")
_UNBOUND: Final = BINDINGS.pack(sets=[EMPTY_SET.address] * MAX_SETS)
_NO_STREAMS: Final = bytes(INDEX_STREAM * STREAM.size) + STREAM.pack(stride=4)
assert len(_pack_draw(*[0] * 9)) == DRAW_HEAD.size


class CommandPool(Object):
    def __init__(self, device: Device) -> None:
        self.device = device
        self.buffers: dict[int, CommandBuffer] = {}  # by handle


class CommandBuffer(Object):
    def __init__(self, device: Device, secondary: bool) -> None:
        self.device = device
        self.secondary = secondary
        self._set_maker = SetMaker()
        self._recorder = native.Block(RECORDER.size)
        memory = native.view(self._recorder.address, RECORDER.size)
        self._words, self._draws = memory.cast("Q"), memory[RECORDER.offset("draws") :]
        bindings = memory[RECORDER.offset("bindings") :]
        self._bindings = (bindings[: BINDINGS.size], bindings[BINDINGS.size : 2 * BINDINGS.size])  # by bind point
        self.reset()

    def register(self) -> int:
        handle = register_dispatchable(self)
        native.U64[(handle + HANDLE_OFFSET) >> 3] = self._recorder.address
        return handle

    def reset(self) -> None:
        self._steps: list[Step] = []
        self._kept: list[object] = []  # what packed records point to
        self._bindings[0][:] = self._bindings[1][:] = _UNBOUND
        self._pushed: list[DescriptorSet | None] = [None, None]
        self._graphics: GraphicsPipeline | None = None
        self._compute: ComputePipeline | None = None
        self.state: dict[int, Any] = dict(DEFAULT_STATE)
        self._streams = bytearray(_NO_STREAMS)
        self._counters = [0, 0]  # the addresses for the active queries, by VkQueryType
        self._inherited: list[InheritedCounters] = []
        self._words[_STREAMS] = 0
        self.pass_instance: PassInstance | None = None
        self._rendering: Rendering | None = None
        self._first = self._last = True
        # A secondary buffer that continues a render pass holds only things for the primary one to do.
        self._continuation: list[Callable[[CommandBuffer], None]] | None = None
        self.view_count = 1
        self._new_stretch()

    def _new_stretch(self) -> None:
        self._words[_USED] = 0
        self._packed: list[bytes | Callable[[], bytes]] = []
        self._afterwards: list[Step] = []
        self._samples, self._ordered = 0, False
        self._words[_STATE] = 0

    def continue_render_pass(self, view_mask: int) -> None:
        self._continuation = []
        self.view_count = view_mask.bit_count() or 1

    def inherit_query(self, type_: int) -> None:
        self._inherited.append(InheritedCounters(type_))
        self._counters[type_] = self._inherited[-1].address

    def end(self) -> None:
        if self._continuation is not None:
            self._end_stretch()

    def execute(self) -> None:
        for step in self._steps:
            self.device.check()
            step()

    def record(self, step: Step) -> None:
        """Add a step. In a render pass it runs once the draws so far have."""
        (self._steps if self._rendering is None and self._continuation is None else self._afterwards).append(step)

    def call(self, secondary: CommandBuffer) -> None:
        self._kept.append(secondary._kept)
        # The buffer may be called several times in a pass, under other queries or none, so this call runs by itself.
        counted = secondary._inherited and any(self._counters)
        if counted:
            self.barrier()
        if secondary._continuation is None:
            self._steps += secondary._steps
        for action in secondary._continuation or ():
            action(self)
        for counters in secondary._inherited:
            self.record(partial(counters.hand_over, self._counters[counters.type]))
        if counted:
            self.barrier()

    # Bound state

    def set_state(self, name: int, value: object) -> None:
        if self.state[name] != value:
            self.state[name] = value
            self._words[_STATE] = 0

    def bind_pipeline(self, pipeline: GraphicsPipeline | ComputePipeline) -> None:
        if isinstance(pipeline, ComputePipeline):
            self._compute = pipeline
            return
        self._graphics = pipeline
        self.state.update(pipeline.state)
        self._words[_STATE] = 0
        for stream, stride in pipeline.strides.items():
            self.set_stride(stream, stride)

    def set_stride(self, stream: int, stride: int) -> None:
        _WORD.pack_into(self._streams, stream * STREAM.size + STREAM.offset("stride"), stride)
        self._words[_STREAMS] = 0

    def bind_stream(self, stream: int, buffer: Buffer | None, offset: int, size: int = vk.WHOLE_SIZE) -> None:
        address, size = buffer.range(offset, size) if buffer else (0, 0)
        _RANGE.pack_into(self._streams, stream * STREAM.size, address, min(size, 0x7FFFFFF0))
        self._words[_STREAMS] = 0

    def push_set(self, bind_point: int, layout: PipelineLayout, number: int) -> DescriptorSet:
        """Bind a copy of the pushed set, to be written to. Earlier commands keep the one that they saw."""
        own = layout.sets[number]
        fresh = self._pushed[bind_point] = self._set_maker.make(own, own.whole, self._pushed[bind_point])
        self._kept.append(fresh)
        struct.pack_into("<Q", self._bindings[bind_point], 8 * number, fresh.address)
        return fresh

    def count_into(self, type_: int, address: int) -> None:
        self._counters[type_], self._words[_STATE] = address, 0

    # Work

    def prepare_draw(self) -> None:
        """Pack whichever of the state and the streams has changed, and make room for a draw."""
        if self._words[_USED] == len(self._draws):
            self._seal_draws()
        if not self._words[_STATE]:
            pipeline = self._graphics
            if pipeline is None or (self._rendering is None and self._continuation is None):
                raise VulkanError("a draw was recorded with no graphics pipeline bound, or outside a render pass")
            baked = pipeline.bake(self.state, self._counters[OCCLUSION], self._counters[PIPELINE_STATISTICS])
            self._kept.append(baked)
            if pipeline.output.samples != self._samples:
                self._use_samples(pipeline.output.samples)
            self._ordered |= pipeline.needs_order
            self._words[_STATE] = baked.address
        if not self._words[_STREAMS]:
            streams = native.ffi.from_buffer(bytes(self._streams))
            self._kept.append(streams)
            self._words[_STREAMS] = native.address_of(streams)

    def _use_samples(self, samples: int) -> None:
        """A stretch has one sample count. A subpass with no attachments may have several."""
        if self._samples not in (0, samples):
            self._end_stretch()
        self._samples = samples

    def _seal_draws(self) -> None:
        if used := self._words[_USED]:
            self._packed.append(bytes(self._draws[:used]))
            self._words[_USED] = 0

    def draw_indirect(self, commands: tuple[Buffer, int, int], count: Callable[[], int], *, indexed: bool) -> None:
        """`commands` is a buffer, an offset and a stride. They and the count are read when the pass runs."""
        self.prepare_draw()
        self._seal_draws()
        state, streams, bindings = self._words[_STATE], self._words[_STREAMS], bytes(self._bindings[0])
        address, size = commands[0].range(commands[1])
        layout, stride = struct.Struct("<IIIiI" if indexed else "<IIII"), commands[2]

        def read() -> bytes:
            records = []
            for index in range(count()):
                if index * stride + layout.size > size:
                    break
                length, instances, first, *rest = layout.unpack_from(native.BYTES, address + index * stride)
                offset = rest[0] if indexed else 0
                records.append(
                    _pack_draw(state, streams, length, instances, first, offset, rest[-1], indexed, index) + bindings
                )
            return b"".join(records)

        self._packed.append(read)

    def dispatch(self, base: Sequence[int], groups: Callable[[], Sequence[int]]) -> None:
        pipeline, bindings = self._compute, bytes(self._bindings[vk.PIPELINE_BIND_POINT_COMPUTE])
        if pipeline is None:
            raise VulkanError("a dispatch was recorded with no compute pipeline bound")
        self.record(lambda: dispatch.run(pipeline.routine, pipeline.handle, bindings, base, groups()))
        if statistics := self._counters[PIPELINE_STATISTICS]:
            self.record(lambda: count_invocations(statistics, pipeline.invocations(groups())))

    # Render passes

    def begin_rendering(self, rendering: Rendering, *, resuming: bool = False, suspending: bool = False) -> None:
        self._rendering, self._first, self._last = rendering, not resuming, not suspending
        self.view_count = rendering.view_mask.bit_count() or 1
        self._kept.append(rendering)
        self._new_stretch()

    def begin_subpass(self) -> None:
        if self.pass_instance is None:
            raise VulkanError("a subpass was begun outside a render pass")
        cleared, rendering = self.pass_instance.next_subpass()
        self._steps += [rendering.clearing([attachment], rendering.area) for attachment in cleared]
        self.begin_rendering(rendering)

    def end_rendering(self) -> None:
        self._end_stretch(last=self._last)
        self._rendering, self.view_count = None, 1

    def _adopt(
        self, packed: Sequence[bytes | Callable[[], bytes]], steps: Sequence[Step], samples: int, ordered: bool
    ) -> None:
        if samples:
            self._use_samples(samples)
        self._seal_draws()
        self._packed += packed
        self._afterwards += steps
        self._ordered |= ordered
        self._words[_STATE] = 0

    def _end_stretch(self, *, last: bool = False) -> None:
        """Make the draws so far one step, after which their results are in memory."""
        self._seal_draws()
        if self._continuation is not None:
            own = (self._packed, self._afterwards, self._samples, self._ordered)
            self._continuation.append(lambda primary: primary._adopt(*own))
        elif self._rendering is not None:
            if self._packed or self._first or last:
                options = {"first": self._first, "last": last, "ordered": self._ordered}
                self._steps.append(self._rendering.step(self._packed, samples=self._samples or 1, **options))
            self._steps += self._afterwards
            self._first = False
        self._new_stretch()

    def barrier(self) -> None:
        """Steps run one after another, so only a barrier inside a render pass has anything to do."""
        if self._rendering is not None or self._continuation is not None:
            self._end_stretch()
        if self._continuation is not None:
            self._continuation.append(CommandBuffer.barrier)

    def clear_attachments(self, values: dict[int, ClearValue], areas: Sequence[Area]) -> None:
        """`values` is by slot."""
        self._end_stretch()
        if self._continuation is not None:
            self._continuation.append(partial(CommandBuffer.clear_attachments, values=values, areas=areas))
        elif rendering := self._rendering:
            chosen = [each for each in rendering.attachments if each.slot in values]
            cleared = [each._replace(clear=values[each.slot], cleared_views=ALL_VIEWS) for each in chosen]
            self._steps += [rendering.clearing(cleared, area) for area in areas]
