"""Transform feedback, its counters and its queries."""

import numpy as np
import pytest

from harness import vk
from render.stages import CAPTURED, NUMBERED, UNTOUCHED, Capture, device, feedback_buffer, query_pool, results

_VERTEX = f"{CAPTURED} void main() {{ captured = vec4(gl_VertexIndex, gl_InstanceIndex, 0, 0); gl_PointSize = 1; }}"
_POINTS = vk.PRIMITIVE_TOPOLOGY_POINT_LIST


@pytest.mark.parametrize("threads", [1, 4])
def test_primitives_are_captured_in_order_until_one_does_not_fit(threads):
    with device(env={"PUMICE_THREADS": threads}) as gpu:
        capture = Capture(gpu, {"vert": _VERTEX}, topology=vk.PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP)
        found = capture.run(20_002, instances=2, room=100_001)
    strip = [corner for n in range(20_000) for corner in (n, n + 1 + n % 2, n + 2 - n % 2)]
    assert found[:, :2].tolist() == [[vertex, instance] for instance in range(2) for vertex in strip][:99_999]


def test_a_counter_resumes_capture_and_gives_a_draw_its_count():
    with device() as gpu:
        capture = Capture(gpu, {"vert": _VERTEX}, topology=_POINTS)
        buffer, counter = feedback_buffer(gpu, 4 * 9), feedback_buffer(gpu, 1)
        with gpu.commands() as commands:
            capture.begin(commands, buffer)
            commands.vkCmdBeginTransformFeedbackEXT(0, 0, None, None)
            commands.vkCmdDraw(3, 1, 10, 0)
            commands.vkCmdEndTransformFeedbackEXT(0, 1, [counter], None)
            commands.vkCmdDraw(3, 1, 20, 0)
            commands.vkCmdEndRendering()
        with gpu.commands() as commands:
            capture.begin(commands, buffer)
            commands.vkCmdBeginTransformFeedbackEXT(0, 1, [counter], None)
            commands.vkCmdDrawIndirectByteCountEXT(2, 0, counter, 0, 16, 16)
            commands.vkCmdEndTransformFeedbackEXT(0, 0, None, None)
            commands.vkCmdEndRendering()
        assert buffer.read()[::4].tolist() == [10, 11, 12, 0, 1, 0, 1, UNTOUCHED, UNTOUCHED]


def test_a_counter_past_the_end_captures_nothing():
    with device() as gpu:
        capture = Capture(gpu, {"vert": _VERTEX}, topology=_POINTS)
        buffer, counter = feedback_buffer(gpu, 16), feedback_buffer(gpu, 1)
        counter.array.view(np.uint32)[0] = 0xFFFFFFF0
        with gpu.commands() as commands:
            capture.begin(commands, buffer)
            commands.vkCmdBeginTransformFeedbackEXT(0, 1, [counter], None)
            commands.vkCmdDraw(3, 1, 0, 0)
            commands.vkCmdEndTransformFeedbackEXT(0, 1, [counter], None)
            commands.vkCmdEndRendering()
        assert (buffer.read() == UNTOUCHED).all()
        assert counter.read().view(np.uint32) == 0xFFFFFFF0


def test_streams_go_to_their_own_buffers_and_queries():
    geometry = """layout(points) in; layout(points, max_vertices = 3) out;
    layout(location = 0, stream = 0, xfb_buffer = 0, xfb_offset = 0, xfb_stride = 4) out float first;
    layout(location = 1, stream = 2, xfb_buffer = 1, xfb_offset = 4, xfb_stride = 8) out float second;
    void main() {
        second = gl_PrimitiveIDIn; EmitStreamVertex(2);
        first = -gl_PrimitiveIDIn; gl_PointSize = 1; EmitStreamVertex(0);
        second = 0.5; EmitStreamVertex(2);
    }"""
    with device() as gpu:
        capture = Capture(gpu, {"vert": NUMBERED, "geom": geometry}, topology=_POINTS)
        buffers = feedback_buffer(gpu, 4), feedback_buffer(gpu, 7)
        kinds = (vk.QUERY_TYPE_TRANSFORM_FEEDBACK_STREAM_EXT, vk.QUERY_TYPE_PRIMITIVES_GENERATED_EXT)
        pools = [query_pool(gpu, kind) for kind in kinds]
        with gpu.commands() as commands:
            capture.begin(commands, *buffers)
            for pool in pools:
                commands.vkCmdBeginQueryIndexedEXT(pool, 0, 0, 2)
            commands.vkCmdDraw(5, 1, 0, 0)
            commands.vkCmdBeginTransformFeedbackEXT(0, 0, None, None)
            commands.vkCmdDraw(4, 1, 0, 0)
            commands.vkCmdEndTransformFeedbackEXT(0, 0, None, None)
            for pool in pools:
                commands.vkCmdEndQueryIndexedEXT(pool, 0, 2)
            commands.vkCmdEndRendering()
        assert buffers[0].read().tolist() == [0, -1, -2, -3]
        assert buffers[1].read().tolist() == [UNTOUCHED, 0, UNTOUCHED, 0.5, UNTOUCHED, 1, UNTOUCHED]
        assert (results(gpu, pools[0], 1, 2), results(gpu, pools[1], 1, 1)) == ([[3, 8]], [[18]])
