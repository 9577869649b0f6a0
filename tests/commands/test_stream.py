"""The command stream: long buffers, buffers that are reused, and who does the work."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from commands.painting import BLUE, COMPUTE, GREEN, LEFT, RED, RIGHT, SIZE, Brush, halves, rendering, secondary
from harness import FOREVER, Gpu, ffi, inside, vk
from harness.pipelines import Bindings, compute_pipeline
from pumice.abi import boundary, discovery, registry
from pumice.stream.execution import MAX_DRAWS

COUNT = "layout(local_size_x = 1) in; layout(binding = 0) buffer B { uint n; }; void main() { n++; }"
# Notes each call from generated code into the driver's Python.
SPY = """
from pumice.abi import boundary, native
entered = []
targets = {each: each.target for reference in native._callbacks.values() if (each := reference())}
for each, target in targets.items():
    if target is not boundary._serve:
        each.target = lambda argument, target=target: entered.append(target) or target(argument)
"""


class Counter:
    def __init__(self, gpu):
        self.bindings = Bindings(gpu, [np.zeros(1, np.uint32)])
        self.pipeline = compute_pipeline(gpu, COUNT, self.bindings.layout)
        self.buffer = self.bindings.objects[0]

    def add(self, commands, times=1):
        self.bindings.bind(commands, COMPUTE, self.pipeline)
        for _ in range(times):
            commands.vkCmdDispatch(1, 1, 1)

    @property
    def value(self):
        return int(self.buffer.read()[0])


def test_no_command_is_python():
    recorded = [name for name in registry.COMMANDS if name.startswith("vkCmd")]
    in_python = {name for name in recorded if discovery.implementation(name) and not boundary.is_native(name)}
    assert {discovery.modules_by_command()[name] for name in in_python} <= {"pumice.api.unsupported"}


def test_a_frame_that_has_run_once_never_calls_back_into_python():
    with Gpu(direct=True, env={"PUMICE_THREADS": 1}) as gpu:
        target, brush, counter = gpu.image(SIZE), Brush(gpu), Counter(gpu)
        copy, queries = gpu.buffer(4), gpu.vkCreateQueryPool({"queryType": vk.QUERY_TYPE_OCCLUSION, "queryCount": 1})
        commands, inner = gpu.begin(), secondary(gpu)
        brush.fill(inner, GREEN, RIGHT)
        inner.vkEndCommandBuffer()

        def frame(color):
            gpu.vkBeginCommandBuffer(commands, {})
            counter.add(commands)
            commands.vkCmdCopyBuffer(counter.buffer, copy, 1, [(0, 0, 4)])
            commands.vkCmdResetQueryPool(queries, 0, 1)
            with rendering(commands, target):
                commands.vkCmdBeginQuery(queries, 0, 0)
                brush.fill(commands, color, LEFT)
                commands.vkCmdExecuteCommands(1, [inner])
                commands.vkCmdEndQuery(queries, 0)
            commands.vkEndCommandBuffer()
            gpu.submit(commands)

        frame(RED)
        inside.run(SPY)
        try:
            frame(BLUE)
        finally:
            inside.run("for each, target in targets.items(): each.target = target")
        assert inside.value("len(entered)") == 0
        assert (halves(target.read()), counter.value) == ((BLUE, GREEN), 2)


def test_a_pass_may_have_more_draws_than_the_queue_gathers():
    with Gpu(direct=True) as gpu:
        target, brush = gpu.image(SIZE), Brush(gpu)
        draws = gpu.buffer(np.tile(np.uint32([3, 1, 0, 0]), MAX_DRAWS + 10))
        queries = gpu.vkCreateQueryPool({"queryType": vk.QUERY_TYPE_OCCLUSION, "queryCount": 1})
        with gpu.commands() as commands:
            commands.vkCmdResetQueryPool(queries, 0, 1)
            with rendering(commands, target):
                brush.fill(commands, RED)
                commands.vkCmdBeginQuery(queries, 0, vk.QUERY_CONTROL_PRECISE_BIT)
                brush.bind(commands, BLUE, RIGHT)
                commands.vkCmdDrawIndirect(draws, 0, MAX_DRAWS + 10, 16)
                commands.vkCmdEndQuery(queries, 0)
        samples = ffi.new("uint64_t *")
        gpu.vkGetQueryPoolResults(queries, 0, 1, 8, samples, 8, vk.QUERY_RESULT_64_BIT)
        assert (halves(target.read()), samples[0]) == ((RED, BLUE), 128 * (MAX_DRAWS + 10))


def test_a_buffer_recorded_again_holds_only_its_new_commands_whatever_their_size():
    with Gpu(direct=True) as gpu:
        counter, commands, large = Counter(gpu), gpu.begin(), gpu.buffer(65536)
        for times, byte in ((3000, 1), (5, 2), (400, 3)):
            gpu.vkBeginCommandBuffer(commands, {})
            counter.add(commands, times)
            commands.vkCmdUpdateBuffer(large, 0, 65536, bytes([byte]) * 65536)
            commands.vkEndCommandBuffer()
            gpu.submit(commands)
            assert set(large.array.tobytes()) == {byte}
        assert counter.value == 3405


def test_work_that_nobody_waits_for_still_runs():
    with Gpu(direct=True) as gpu:
        counter, commands = Counter(gpu), gpu.begin()
        counter.add(commands)
        commands.vkEndCommandBuffer()
        for _ in range(50):  # after these the queue's thread expects the program to do its own work
            gpu.submit(commands)
        gpu.vkQueueSubmit(1, {"pCommandBuffers": [commands]}, 0)
        deadline = time.monotonic() + 60
        while counter.value != 51 and time.monotonic() < deadline:
            time.sleep(0.001)
        assert counter.value == 51


@pytest.mark.parametrize("stack_size", [256 << 10, 16 << 20])
def test_threads_race_to_submit_and_wait_whatever_their_stacks(stack_size):
    with Gpu(direct=True) as gpu:
        counter, commands = Counter(gpu), gpu.begin(flags=vk.COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT)
        counter.add(commands)
        commands.vkEndCommandBuffer()
        fences, turn, results = [gpu.vkCreateFence({}) for _ in range(4)], threading.Lock(), []

        def rounds(fence):
            for _ in range(200):
                with turn:
                    gpu.vkQueueSubmit(1, {"pCommandBuffers": [commands]}, fence)
                results.append(gpu.vkWaitForFences(1, [fence], True, FOREVER))
                gpu.vkResetFences(1, [fence])

        before = threading.stack_size(stack_size)
        try:
            with ThreadPoolExecutor(4) as pool:
                list(pool.map(rounds, fences))
        finally:
            threading.stack_size(before)
        assert (counter.value, set(results)) == (800, {vk.SUCCESS})
