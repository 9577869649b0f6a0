"""Occlusion, statistics and timestamp queries, and events."""

import numpy as np

from commands.painting import COMPUTE, LEFT, SIZE, Brush, rendering, secondary
from harness import FOREVER, Gpu, ffi, vk
from harness.pipelines import Bindings, compute_pipeline

WIDE = vk.QUERY_RESULT_64_BIT | vk.QUERY_RESULT_WITH_AVAILABILITY_BIT
PRECISE = vk.QUERY_CONTROL_PRECISE_BIT
ALL_COMMANDS = vk.PIPELINE_STAGE_ALL_COMMANDS_BIT


def query_pool(gpu, kind, count, statistics=0):
    pool = gpu.vkCreateQueryPool({"queryType": kind, "queryCount": count, "pipelineStatistics": statistics})
    gpu.vkResetQueryPool(pool, 0, count)
    return pool


def results(gpu, pool, count, values=1):
    """The status, and each query's values followed by its availability. What is not written stays 77."""
    found = np.full((count, values + 1), 77, np.uint64)
    status = gpu.vkGetQueryPoolResults(pool, 0, count, found.nbytes, ffi.from_buffer(found), found.strides[0], WIDE)
    return status, found.tolist()


def test_occlusion_queries_count_their_own_draws_and_an_unused_one_is_not_ready(gpu):
    target, brush, pool = gpu.image(SIZE), Brush(gpu), query_pool(gpu, vk.QUERY_TYPE_OCCLUSION, 3)
    copied = gpu.buffer(np.zeros(2, np.uint32))
    with gpu.commands() as commands:
        with rendering(commands, target):
            for query in range(2):
                brush.fill(commands)
                commands.vkCmdBeginQuery(pool, query, PRECISE)
                for _ in range(1 + 2 * query):
                    brush.fill(commands, area=LEFT)
                commands.vkCmdEndQuery(pool, query)
        commands.vkCmdCopyQueryPoolResults(pool, 0, 2, copied, 0, 4, vk.QUERY_RESULT_WAIT_BIT)
    assert results(gpu, pool, 3) == (vk.NOT_READY, [[128, 1], [384, 1], [77, 0]])
    assert copied.read().tolist() == [128, 384]


def test_a_secondary_buffer_counts_for_whichever_query_its_caller_has_begun(gpu):
    target, brush, pool = gpu.image(SIZE), Brush(gpu), query_pool(gpu, vk.QUERY_TYPE_OCCLUSION, 2)
    inner = secondary(gpu, vk.COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT, occlusionQueryEnable=1, queryFlags=PRECISE)
    brush.fill(inner, area=LEFT)
    inner.vkEndCommandBuffer()
    with gpu.commands() as commands:
        for query, calls in ((None, 3), (0, 2), (1, 1)):
            if query is not None:
                commands.vkCmdBeginQuery(pool, query, PRECISE)
            with rendering(commands, target, flags=vk.RENDERING_CONTENTS_SECONDARY_COMMAND_BUFFERS_BIT):
                commands.vkCmdExecuteCommands(calls, [inner] * calls)
            if query is not None:
                commands.vkCmdEndQuery(pool, query)
    assert results(gpu, pool, 2) == (vk.SUCCESS, [[256, 1], [128, 1]])


def test_pipeline_statistics_count_each_stage(gpu):
    names = """INPUT_ASSEMBLY_VERTICES INPUT_ASSEMBLY_PRIMITIVES VERTEX_SHADER_INVOCATIONS CLIPPING_INVOCATIONS
        FRAGMENT_SHADER_INVOCATIONS COMPUTE_SHADER_INVOCATIONS""".split()
    bits = sum(getattr(vk, f"QUERY_PIPELINE_STATISTIC_{name}_BIT") for name in names)
    target, brush, pool = gpu.image(SIZE), Brush(gpu), query_pool(gpu, vk.QUERY_TYPE_PIPELINE_STATISTICS, 2, bits)
    kernel = compute_pipeline(gpu, "layout(local_size_x = 20) in; void main() {}", Bindings(gpu).layout)
    with gpu.commands() as commands:
        commands.vkCmdBeginQuery(pool, 0, 0)
        with rendering(commands, target):
            brush.bind(commands, area=LEFT)
            commands.vkCmdDraw(3, 2, 0, 0)
        commands.vkCmdEndQuery(pool, 0)
        commands.vkCmdBeginQuery(pool, 1, 0)
        commands.vkCmdBindPipeline(COMPUTE, kernel)
        commands.vkCmdDispatch(2, 3, 1)
        commands.vkCmdEndQuery(pool, 1)
    assert results(gpu, pool, 2, 6) == (vk.SUCCESS, [[6, 2, 6, 2, 256, 0, 1], [0, 0, 0, 0, 0, 120, 1]])


def test_statistics_queries_that_overlap_as_zinks_do_each_count_their_own_draws():
    with Gpu(validate=False) as gpu:
        vertices = vk.QUERY_PIPELINE_STATISTIC_INPUT_ASSEMBLY_VERTICES_BIT
        target, brush = gpu.image(SIZE), Brush(gpu)
        pool = query_pool(gpu, vk.QUERY_TYPE_PIPELINE_STATISTICS, 3, vertices)
        with gpu.commands() as commands, rendering(commands, target):
            brush.bind(commands)
            for query in range(3):
                commands.vkCmdBeginQuery(pool, query, 0)
                commands.vkCmdDraw(3, 1, 0, 0)
            for query in (1, 0, 2):
                commands.vkCmdEndQuery(pool, query)
                commands.vkCmdDraw(3, 10, 0, 0)
        assert results(gpu, pool, 3) == (vk.SUCCESS, [[39, 1], [6, 1], [63, 1]])


def test_timestamps_advance_across_work(gpu):
    target, brush, pool = gpu.image(SIZE), Brush(gpu), query_pool(gpu, vk.QUERY_TYPE_TIMESTAMP, 2)
    with gpu.commands() as commands:
        commands.vkCmdWriteTimestamp(vk.PIPELINE_STAGE_TOP_OF_PIPE_BIT, pool, 0)
        with rendering(commands, target):
            brush.fill(commands)
            commands.vkCmdWriteTimestamp2(ALL_COMMANDS, pool, 1)
    status, ((before, _), (after, _)) = results(gpu, pool, 2)
    assert status == vk.SUCCESS
    assert before < after


def test_the_queue_waits_for_an_event_from_the_host_and_sets_one_in_return(gpu):
    go, done, fence = gpu.vkCreateEvent({}), gpu.vkCreateEvent({}), gpu.vkCreateFence({})
    commands = gpu.begin()
    commands.vkCmdWaitEvents(1, [go], vk.PIPELINE_STAGE_HOST_BIT, ALL_COMMANDS, 0, None, 0, None, 0, None)
    commands.vkCmdSetEvent(done, ALL_COMMANDS)
    commands.vkEndCommandBuffer()
    gpu.vkQueueSubmit(1, {"pCommandBuffers": [commands]}, fence)
    early = gpu.vkWaitForFences(1, [fence], True, 20_000_000), gpu.vkGetEventStatus(done)
    gpu.raw.vkSetEvent(gpu.device, go)
    gpu.messages.clear()  # the layer objects to setting an event that a pending buffer names
    gpu.vkWaitForFences(1, [fence], True, FOREVER)
    assert early == (vk.TIMEOUT, vk.EVENT_RESET)
    assert gpu.vkGetEventStatus(done) == vk.EVENT_SET
