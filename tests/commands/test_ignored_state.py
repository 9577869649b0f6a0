"""What the specification says is ignored, left undisturbed or overridden."""

import numpy as np
import pytest

from commands.painting import (
    BLUE,
    COMPUTE,
    GENERAL,
    GREEN,
    NOTHING,
    RED,
    RGBA,
    RIGHT,
    SIZE,
    WHOLE,
    Brush,
    attachment,
    clear_color,
    halves,
    rendering,
)
from harness import Gpu, ffi, struct, vk
from harness.pipelines import compute_pipeline

GARBAGE = 0xDEAD0001


def wild(type_name):
    return ffi.cast(f"{type_name} *", GARBAGE)


def test_a_push_with_an_immutable_sampler_reads_only_what_it_needs():
    shader = """layout(local_size_x = 1) in;
    layout(binding = 0) uniform sampler own;
    layout(binding = 1) uniform texture2D picture;
    layout(binding = 2) buffer Out { vec4 found; };
    void main() { found = textureLod(sampler2D(picture, own), vec2(5), 0); }"""
    with Gpu(direct=True, extensions=["VK_KHR_push_descriptor"]) as gpu:
        edges = dict.fromkeys(("addressModeU", "addressModeV"), vk.SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER)
        sampler = gpu.vkCreateSampler(edges | {"borderColor": vk.BORDER_COLOR_FLOAT_OPAQUE_WHITE})
        kinds = (vk.DESCRIPTOR_TYPE_SAMPLER, vk.DESCRIPTOR_TYPE_SAMPLED_IMAGE, vk.DESCRIPTOR_TYPE_STORAGE_BUFFER)
        samplers = ([sampler], wild("VkSampler"), wild("VkSampler"))
        bindings = [(n, kinds[n], 1, vk.SHADER_STAGE_COMPUTE_BIT, samplers[n]) for n in range(3)]
        flags = vk.DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT
        set_layout = gpu.vkCreateDescriptorSetLayout({"flags": flags, "pBindings": bindings})
        layout, out = gpu.vkCreatePipelineLayout({"pSetLayouts": [set_layout]}), gpu.buffer(np.zeros(4, np.float32))
        needed = [
            {"pImageInfo": None},
            {"pImageInfo": [(GARBAGE, gpu.image(SIZE).view, GENERAL)]},
            {"pBufferInfo": [(out, 0, 16)]},
        ]
        ignored = {
            "dstSet": GARBAGE,
            "pImageInfo": wild("VkDescriptorImageInfo"),
            "pBufferInfo": wild("VkDescriptorBufferInfo"),
            "pTexelBufferView": wild("VkBufferView"),
        }
        writes = [
            ignored | needed[n] | {"dstBinding": n, "descriptorType": kinds[n], "descriptorCount": 1} for n in range(3)
        ]
        with gpu.commands() as commands:
            commands.vkCmdBindPipeline(COMPUTE, compute_pipeline(gpu, shader, layout))
            commands.vkCmdPushDescriptorSetKHR(COMPUTE, layout, 0, 3, writes)
            commands.vkCmdDispatch(1, 1, 1)
        assert out.read().tolist() == [1, 1, 1, 1]


def test_a_pipeline_leaves_alone_the_state_that_it_does_not_include():
    with Gpu(direct=True) as gpu:
        target = gpu.image(SIZE)
        by_constant = {"blendEnable": True, "colorWriteMask": 15}
        by_constant |= dict.fromkeys(("srcColorBlendFactor", "srcAlphaBlendFactor"), vk.BLEND_FACTOR_CONSTANT_COLOR)
        dynamic = [vk.DYNAMIC_STATE_BLEND_CONSTANTS, vk.DYNAMIC_STATE_VIEWPORT]
        blending = Brush(gpu, dynamic=dynamic, pColorBlendState={"pAttachments": [by_constant]})
        colourless = Brush(
            gpu,
            dynamic=dynamic[1:],
            formats={"pColorAttachmentFormats": []},
            pColorBlendState=None,
            pDepthStencilState=wild("VkPipelineDepthStencilStateCreateInfo"),
        )
        after = ("Viewport", "Multisample", "DepthStencil", "ColorBlend")
        discarding = Brush(
            gpu,
            pRasterizationState={"rasterizerDiscardEnable": True, "lineWidth": 1},
            **{f"p{name}State": wild(f"VkPipeline{name}StateCreateInfo") for name in after},
        )
        with gpu.commands() as commands:
            commands.vkCmdSetBlendConstants([0, 1, 0, 1])
            commands.vkCmdSetViewport(0, 1, [(8, 0, 8, 16, 0, 1)])
            with rendering(commands):
                colourless.fill(commands)
                discarding.fill(commands)
            with rendering(commands, target):
                blending.fill(commands, (255,) * 4)
        assert halves(target.read()) == (NOTHING, GREEN)


@pytest.mark.parametrize("dynamic", [False, True])
def test_the_device_s_own_render_area_overrides_the_general_one(gpu, dynamic):
    target = gpu.image(SIZE)
    group = [struct("VkDeviceGroupRenderPassBeginInfo", deviceMask=1, pDeviceRenderAreas=[RIGHT])]
    with gpu.commands() as commands:
        if dynamic:
            with rendering(commands, attachment(target, RED), pNext=group):
                pass
        else:
            described = {"format": RGBA, "samples": 1, "loadOp": vk.ATTACHMENT_LOAD_OP_CLEAR}
            described |= {"initialLayout": GENERAL, "finalLayout": GENERAL}
            own = gpu.vkCreateRenderPass(
                {"pAttachments": [described], "pSubpasses": [{"pColorAttachments": [(0, GENERAL)]}]}
            )
            views = {"renderPass": own, "pAttachments": [target.view], "width": 16, "height": 16, "layers": 1}
            begin = {"pNext": group, "renderPass": own, "framebuffer": gpu.vkCreateFramebuffer(views)}
            commands.vkCmdBeginRenderPass(begin | {"renderArea": WHOLE, "pClearValues": [clear_color(RED)]}, 0)
            commands.vkCmdEndRenderPass()
    assert halves(target.read()) == (NOTHING, RED)


def test_a_pipeline_may_take_its_view_index_from_the_device(gpu):
    shader = """#version 450
    #extension GL_EXT_multiview : require
    layout(location = 0) out vec4 color;
    void main() { color = vec4(gl_ViewIndex == 0, 0, gl_ViewIndex == 1, 1); }"""
    for flags, second in ((0, BLUE), (vk.PIPELINE_CREATE_VIEW_INDEX_FROM_DEVICE_INDEX_BIT, RED)):
        target, brush = gpu.image(SIZE, layers=2), Brush(gpu, shader, formats={"viewMask": 3}, flags=flags)
        with gpu.commands() as commands, rendering(commands, target, viewMask=3):
            brush.fill(commands)
        assert [halves(layer)[0] for layer in target.read()] == [RED, second]


def test_inheritance_that_does_not_apply_may_be_garbage():
    with Gpu(direct=True) as gpu:
        word = gpu.buffer(4)
        inner = gpu.begin(
            vk.COMMAND_BUFFER_LEVEL_SECONDARY, pInheritanceInfo={"renderPass": GARBAGE, "framebuffer": GARBAGE}
        )
        inner.vkCmdFillBuffer(word, 0, 4, 0x01010101)
        inner.vkEndCommandBuffer()
        commands = gpu.begin(pInheritanceInfo=wild("VkCommandBufferInheritanceInfo"))
        commands.vkCmdExecuteCommands(1, [inner])
        commands.vkEndCommandBuffer()
        gpu.submit(commands)
        assert word.array.tobytes() == b"\1" * 4
