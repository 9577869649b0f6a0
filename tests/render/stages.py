"""Draws with any stages, and reads back what transform feedback and queries saw."""

import numpy as np

from harness import Gpu, ffi, pipelines, vk
from harness.resources import Buffer

# Each vertex knows its index, and captured vertices are four floats.
NUMBERED = "layout(location = 0) out float number; void main() { number = gl_VertexIndex; gl_PointSize = 1; }"
CAPTURED = "layout(location = 0, xfb_buffer = 0, xfb_offset = 0, xfb_stride = 16) out vec4 captured;"
UNTOUCHED = -7.0


def device(**options):
    features = ("TransformFeedbackFeaturesEXT", "PrimitivesGeneratedQueryFeaturesEXT")
    return Gpu.with_extensions("EXT_transform_feedback EXT_primitives_generated_query", *features, **options)


def patches(points=1, **more):
    return {"topology": vk.PRIMITIVE_TOPOLOGY_PATCH_LIST, "tessellation": {"patchControlPoints": points, **more}}


def control(outer, inner=(1, 1), body=""):
    """A control shader of one vertex. The levels are GLSL expressions."""
    levels = [f"gl_TessLevelOuter[{index}] = {level};" for index, level in enumerate(outer)]
    levels += [f"gl_TessLevelInner[{index}] = {level};" for index, level in enumerate(inner)]
    return f"layout(vertices = 1) out; void main() {{ {' '.join(levels)} {body} }}"


def feedback_buffer(gpu, floats):
    usage = (
        vk.BUFFER_USAGE_TRANSFORM_FEEDBACK_BUFFER_BIT_EXT | vk.BUFFER_USAGE_TRANSFORM_FEEDBACK_COUNTER_BUFFER_BIT_EXT
    )
    return Buffer(gpu, np.full(floats, UNTOUCHED, np.float32), usage)


class Capture:
    """A pipeline that draws nothing, with `shaders` by stage."""

    def __init__(self, gpu, shaders, **state):
        self.gpu, self._bindings = gpu, pipelines.Bindings(gpu)
        stages = [pipelines.shader_stage(gpu, shader, stage) for stage, shader in shaders.items()]
        self._target = gpu.image((4, 4))
        raster = {"rasterizerDiscardEnable": True}
        self.pipeline = pipelines.graphics_pipeline(
            gpu, self._bindings.layout, stages, self._target, raster=raster, **state
        )

    def begin(self, commands, *buffers):
        color = {"imageView": self._target.view, "imageLayout": vk.IMAGE_LAYOUT_GENERAL}
        commands.vkCmdBeginRendering({"renderArea": ((0, 0), (4, 4)), "layerCount": 1, "pColorAttachments": [color]})
        self._bindings.bind(commands, vk.PIPELINE_BIND_POINT_GRAPHICS, self.pipeline)
        if buffers:
            commands.vkCmdBindTransformFeedbackBuffersEXT(0, len(buffers), buffers, [0] * len(buffers), None)

    def run(self, count=0, instances=1, indices=None, room=1 << 16):
        """The vertices that one draw captures."""
        buffer, counter = feedback_buffer(self.gpu, 4 * room), feedback_buffer(self.gpu, 1)
        with self.gpu.commands() as commands:
            self.begin(commands, buffer)
            commands.vkCmdBeginTransformFeedbackEXT(0, 0, None, None)
            if indices is None:
                commands.vkCmdDraw(count, instances, 0, 0)
            else:
                commands.vkCmdBindIndexBuffer(self.gpu.buffer(np.array(indices).astype("u4")), 0, vk.INDEX_TYPE_UINT32)
                commands.vkCmdDrawIndexed(len(indices), instances, 0, 0, 0)
            commands.vkCmdEndTransformFeedbackEXT(0, 1, [counter], [0])
            commands.vkCmdEndRendering()
        written = counter.read().view(np.uint32)[0] // 4
        assert (buffer.read()[written:] == UNTOUCHED).all()
        return buffer.read()[:written].reshape(-1, 4)


def query_pool(gpu, kind, count=1, statistics=0):
    pool = gpu.vkCreateQueryPool({"queryType": kind, "queryCount": count, "pipelineStatistics": statistics})
    gpu.vkResetQueryPool(pool, 0, count)
    return pool


def results(gpu, pool, count, values):
    found = np.zeros((count, values), np.uint64)
    gpu.vkGetQueryPoolResults(pool, 0, count, found.nbytes, ffi.from_buffer(found), 8 * values, vk.QUERY_RESULT_64_BIT)
    return found.tolist()
