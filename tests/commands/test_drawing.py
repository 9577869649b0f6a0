"""Indirect commands, dynamic state and the making of pipelines."""

import numpy as np
import pytest

from commands.painting import BLUE, COMPUTE, GREEN, LEFT, NOTHING, RED, SIZE, Brush, attachment, halves, rendering
from harness import Gpu, VkError, ffi, vk
from harness.pipelines import Bindings, compute_pipeline, shader_stage

# Vertices 0 to 3 are a strip over the left half, and 4 to 7 over the right. The instance and draw choose the colour.
HALF = """
layout(location = 0) flat out vec4 paint;
void main() {
    gl_Position = vec4((gl_VertexIndex >> 2) + (gl_VertexIndex & 1) - 1, (gl_VertexIndex & 2) - 1, 0, 1);
    paint = vec4(gl_InstanceIndex == 5, gl_DrawID == 1, gl_DrawID == 2, 1);
}
"""
PAINT = "layout(location = 0) flat in vec4 paint; layout(location = 0) out vec4 color; void main() { color = paint; }"
STRIP = {"topology": vk.PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP}


def test_indirect_draws_and_their_count_are_read_each_time_the_buffer_runs(gpu):
    target, brush = gpu.image(SIZE), Brush(gpu, PAINT, HALF, pInputAssemblyState=STRIP)
    draws, count = gpu.buffer(np.zeros((3, 6), np.uint32)), gpu.buffer(np.zeros(1, np.uint32))
    commands = gpu.begin()
    with rendering(commands, target):
        brush.bind(commands)
        commands.vkCmdDrawIndirectCount(draws, 0, count, 0, 2, 24)
    commands.vkEndCommandBuffer()
    draws.array[:, :4] = [(4, 1, 0, 5), (4, 1, 4, 0), (4, 1, 0, 0)]
    for count.array[0], expected in ((1, (RED, NOTHING)), (3, (RED, GREEN))):
        gpu.submit(commands)
        assert halves(target.read()) == expected


def test_an_indexed_indirect_draw_adds_its_vertex_offset(gpu):
    target, brush = gpu.image(SIZE), Brush(gpu, PAINT, HALF, pInputAssemblyState=STRIP)
    indices, draw = gpu.buffer(np.uint16([0, 6, 7, 8, 9, 0])), gpu.buffer(np.int32([4, 1, 1, -2, 5]))
    with gpu.commands() as commands, rendering(commands, target):
        brush.bind(commands)
        commands.vkCmdBindIndexBuffer(indices, 0, vk.INDEX_TYPE_UINT16)
        commands.vkCmdDrawIndexedIndirect(draw, 0, 1, 0)
    assert halves(target.read()) == (NOTHING, RED)


def test_one_dispatch_sizes_the_next(gpu):
    shader = "layout(binding = 0) buffer B { uint words[]; }; void main() { atomicAdd(words[0], 3); }"
    words = gpu.buffer(np.uint32([0, 2, 1]))
    bindings = Bindings(gpu, [words])
    pipeline, stage = compute_pipeline(gpu, shader, bindings.layout), vk.PIPELINE_STAGE_ALL_COMMANDS_BIT
    barrier = {"srcAccessMask": vk.ACCESS_MEMORY_WRITE_BIT, "dstAccessMask": vk.ACCESS_MEMORY_READ_BIT}
    with gpu.commands() as commands:
        bindings.bind(commands, COMPUTE, pipeline)
        commands.vkCmdDispatch(1, 1, 1)
        commands.vkCmdPipelineBarrier(stage, stage, 0, 1, barrier, 0, None, 0, None)
        commands.vkCmdDispatchIndirect(words, 0)
    assert words.read()[0] == 3 + 3 * (3 * 2)


def test_each_draw_keeps_the_dynamic_state_that_it_was_recorded_with(gpu):
    names = ("CULL_MODE", "STENCIL_OP", "STENCIL_REFERENCE")
    target, stencil = gpu.image(SIZE), gpu.image(SIZE, vk.FORMAT_D32_SFLOAT_S8_UINT)
    face, both = {"compareMask": 255, "writeMask": 255}, vk.STENCIL_FACE_FRONT_AND_BACK
    brush = Brush(
        gpu,
        dynamic=[getattr(vk, f"DYNAMIC_STATE_{name}") for name in names],
        formats={"stencilAttachmentFormat": stencil.format},
        pDepthStencilState={"stencilTestEnable": 1, "front": face, "back": face},
    )
    keep = vk.STENCIL_OP_KEEP
    with gpu.commands() as commands, rendering(commands, target, pStencilAttachment=attachment(stencil, {})):
        commands.vkCmdSetCullMode(vk.CULL_MODE_NONE)
        commands.vkCmdSetStencilReference(both, 7)
        commands.vkCmdSetStencilOp(both, keep, vk.STENCIL_OP_REPLACE, keep, vk.COMPARE_OP_ALWAYS)
        brush.fill(commands, RED, LEFT)
        commands.vkCmdSetStencilOp(both, keep, keep, keep, vk.COMPARE_OP_NOT_EQUAL)
        brush.fill(commands, GREEN)
        commands.vkCmdSetStencilReference(both, 1)
        commands.vkCmdSetCullMode(vk.CULL_MODE_FRONT_AND_BACK)
        brush.fill(commands, BLUE)
    assert halves(target.read()) == (RED, GREEN)


def test_one_shader_makes_a_pipeline_for_each_specialisation(gpu):
    shader = """
    layout(constant_id = 4) const int scale = 1;
    layout(constant_id = 9) const float shift = 0.5;
    layout(binding = 0) buffer B { float value; };
    void main() { value = value * scale + shift; }"""
    given = [None, {4: np.int32(-3)}, {9: np.float32(10), 4: np.int32(2), 77: np.int32(0)}]
    assert [gpu.compute(shader, np.float32([2]), constants=each)[0][0] for each in given] == [2.5, -5.5, 14]


def test_a_pipeline_that_may_not_compile_is_made_only_once_its_code_is_cached(gpu):
    shader = "layout(local_size_x = 37, local_size_y = 3) in; void main() {}"
    info = {"stage": shader_stage(gpu, shader, "comp"), "layout": Bindings(gpu).layout}
    hurried, out = (
        info | {"flags": vk.PIPELINE_CREATE_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT},
        ffi.new("uint64_t[]", [1]),
    )
    assert (gpu.vkCreateComputePipelines(None, 1, hurried, out), out[0]) == (vk.PIPELINE_COMPILE_REQUIRED, 0)
    gpu.vkCreateComputePipelines(None, 1, info)
    assert gpu.vkCreateComputePipelines(None, 1, hurried)


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"samples": 8}, "8 samples a pixel are not supported"),
        ({"pInputAssemblyState": {"topology": vk.PRIMITIVE_TOPOLOGY_PATCH_LIST}}, "tessellation shaders"),
        ({"dynamic": [vk.DYNAMIC_STATE_VIEWPORT_SWIZZLE_NV]}, "dynamic state 1000455024 is not supported"),
        ({"formats": {"pColorAttachmentFormats": [vk.FORMAT_BC1_RGB_UNORM_BLOCK]}}, "BC1_RGB_UNORM_BLOCK cannot be"),
    ],
)
def test_unsupported_state_is_refused_by_name(capfd, state, message):
    with Gpu(validate=False) as gpu, pytest.raises(VkError):
        Brush(gpu, **state)
    assert message in capfd.readouterr().err


def test_equal_products_cancel_exactly(gpu):
    """pygfx finds the end of a line where the neighbouring point, after the same arithmetic, is at no distance."""
    shader = "layout(binding = 0) buffer B { float x[]; }; void main() { x[3] = x[0] * x[2] - x[1] * x[2]; }"
    assert gpu.compute(shader, np.float32([0.1, 0.1, 0.7, 1]))[0][3] == 0


def test_a_wide_line_stays_inside_the_viewport(gpu):
    upright = "void main() { gl_Position = vec4(0, gl_VertexIndex * 2 - 1, 0, 1); }"
    red = "layout(location = 0) out vec4 color; void main() { color = vec4(1, 0, 0, 1); }"
    options = {"topology": vk.PRIMITIVE_TOPOLOGY_LINE_LIST, "raster": {"lineWidth": 40}}
    assert halves(gpu.draw(red, upright, count=2, viewport=(0, 0, 8, 16, 0, 1), **options)) == (RED, NOTHING)
