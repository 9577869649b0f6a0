"""Render passes, dynamic rendering and secondary buffers."""

import numpy as np
import pytest

from commands.painting import (
    BLUE,
    GENERAL,
    GRAPHICS,
    GREEN,
    LEFT,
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
    secondary,
)
from harness import struct, vk

SWAPPED_INPUT = """
layout(binding = 0, input_attachment_index = 0) uniform subpassInput source;
layout(location = 0) out vec4 color;
void main() { color = subpassLoad(source).gbra; }
"""
CLEARED = {"format": RGBA, "samples": 1, "loadOp": vk.ATTACHMENT_LOAD_OP_CLEAR, "finalLayout": GENERAL}
OUTPUT_THEN_INPUT = {
    "srcStageMask": vk.PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT,
    "dstStageMask": vk.PIPELINE_STAGE_FRAGMENT_SHADER_BIT,
    "srcAccessMask": vk.ACCESS_COLOR_ATTACHMENT_WRITE_BIT,
    "dstAccessMask": vk.ACCESS_INPUT_ATTACHMENT_READ_BIT,
    "dependencyFlags": vk.DEPENDENCY_BY_REGION_BIT,
}


def begin_pass(gpu, commands, render_pass, images, clears, contents=vk.SUBPASS_CONTENTS_INLINE):
    views = [image.view for image in images]
    info = {"renderPass": render_pass, "pAttachments": views, "width": 16, "height": 16, "layers": 1}
    begin = {"renderPass": render_pass, "framebuffer": gpu.vkCreateFramebuffer(info), "renderArea": WHOLE}
    commands.vkCmdBeginRenderPass(begin | {"pClearValues": [clear_color(each) for each in clears]}, contents)


def input_reader(gpu, image, **info):
    """A function that records a draw which rotates the channels of an input attachment."""
    kind = vk.DESCRIPTOR_TYPE_INPUT_ATTACHMENT
    set_layout = gpu.vkCreateDescriptorSetLayout({"pBindings": [(0, kind, 1, vk.SHADER_STAGE_FRAGMENT_BIT)]})
    layout = gpu.vkCreatePipelineLayout({"pSetLayouts": [set_layout]})
    pool = gpu.vkCreateDescriptorPool({"maxSets": 1, "pPoolSizes": [(kind, 1)]})
    own = gpu.vkAllocateDescriptorSets({"descriptorPool": pool, "pSetLayouts": [set_layout]})
    write = {"dstSet": own, "descriptorType": kind, "pImageInfo": [(0, image.view, GENERAL)]}
    gpu.vkUpdateDescriptorSets(1, write, 0, None)
    pipeline = Brush(gpu, SWAPPED_INPUT, layout=layout, **info)

    def draw(commands):
        commands.vkCmdBindPipeline(GRAPHICS, pipeline)
        commands.vkCmdBindDescriptorSets(GRAPHICS, layout, 0, 1, [own], 0, None)
        commands.vkCmdSetScissor(0, 1, [WHOLE])
        commands.vkCmdDraw(3, 1, 0, 0)

    return draw


def test_a_subpass_reads_what_the_one_before_drew_though_it_is_not_stored(gpu):
    scratch, target = gpu.image(SIZE), gpu.image(SIZE)
    second = {"pInputAttachments": [(0, GENERAL)], "pColorAttachments": [(1, GENERAL)]}
    info = {
        "pAttachments": [CLEARED | {"storeOp": vk.ATTACHMENT_STORE_OP_DONT_CARE}, CLEARED],
        "pSubpasses": [{"pColorAttachments": [(0, GENERAL)]}, second],
        "pDependencies": [OUTPUT_THEN_INPUT | {"dstSubpass": 1}],
    }
    render_pass = gpu.vkCreateRenderPass(info)
    brush, read = Brush(gpu, renderPass=render_pass), input_reader(gpu, scratch, renderPass=render_pass, subpass=1)
    with gpu.commands() as commands:
        begin_pass(gpu, commands, render_pass, [scratch, target], [BLUE, NOTHING])
        brush.fill(commands, RED, LEFT)
        commands.vkCmdNextSubpass(vk.SUBPASS_CONTENTS_INLINE)
        read(commands)
        commands.vkCmdEndRenderPass()
    assert halves(target.read()) == (BLUE, GREEN)


def test_a_barrier_lets_a_subpass_read_its_own_output(gpu):
    target = gpu.image(SIZE)
    subpass = {"pInputAttachments": [(0, GENERAL)], "pColorAttachments": [(0, GENERAL)]}
    info = {"pAttachments": [CLEARED], "pSubpasses": [subpass], "pDependencies": [OUTPUT_THEN_INPUT]}
    render_pass = gpu.vkCreateRenderPass(info)
    brush, read = Brush(gpu, renderPass=render_pass), input_reader(gpu, target, renderPass=render_pass)
    source, destination, written, wanted, flags = OUTPUT_THEN_INPUT.values()
    barrier = {"srcAccessMask": written, "dstAccessMask": wanted}
    with gpu.commands() as commands:
        begin_pass(gpu, commands, render_pass, [target], [BLUE])
        brush.fill(commands, RED, LEFT)
        for _ in range(2):
            commands.vkCmdPipelineBarrier(source, destination, flags, 1, barrier, 0, None, 0, None)
            read(commands)
        commands.vkCmdEndRenderPass()
    assert halves(target.read()) == (GREEN, RED)


def test_secondary_buffers_draw_and_clear_in_the_order_of_their_calls(gpu):
    target = gpu.image(SIZE)
    render_pass = gpu.vkCreateRenderPass(
        {"pAttachments": [CLEARED], "pSubpasses": [{"pColorAttachments": [(0, GENERAL)]}]}
    )
    brush = Brush(gpu, renderPass=render_pass)
    first, second = (secondary(gpu, renderPass=render_pass) for _ in range(2))
    second.vkCmdClearAttachments(1, [(vk.IMAGE_ASPECT_COLOR_BIT, 0, clear_color(GREEN))], 1, [(WHOLE, 0, 1)])
    brush.fill(second, BLUE, RIGHT)
    brush.fill(first, RED)
    for each in (first, second):
        each.vkEndCommandBuffer()
    with gpu.commands() as commands:
        begin_pass(gpu, commands, render_pass, [target], [NOTHING], vk.SUBPASS_CONTENTS_SECONDARY_COMMAND_BUFFERS)
        commands.vkCmdExecuteCommands(2, [first, second])
        commands.vkCmdEndRenderPass()
    assert halves(target.read()) == (GREEN, BLUE)


def test_rendering_that_is_resumed_in_another_buffer_clears_once_and_resolves_at_the_end(gpu):
    samples, resolved, brush = gpu.image(SIZE, samples=4), gpu.image(SIZE), Brush(gpu, samples=4)
    color = attachment(
        samples,
        storeOp=vk.ATTACHMENT_STORE_OP_DONT_CARE,
        resolveMode=vk.RESOLVE_MODE_AVERAGE_BIT,
        resolveImageView=resolved.view,
        resolveImageLayout=GENERAL,
    )
    buffers = [gpu.begin(), gpu.begin()]
    parts = [(vk.RENDERING_SUSPENDING_BIT, RED, LEFT), (vk.RENDERING_RESUMING_BIT, GREEN, RIGHT)]
    for commands, (flags, paint, area) in zip(buffers, parts, strict=True):
        with rendering(commands, color, flags=flags):
            brush.fill(commands, paint, area)
        commands.vkEndCommandBuffer()
    gpu.submit(*buffers)
    assert halves(resolved.read()) == (RED, GREEN)


def test_a_pass_touches_nothing_outside_its_render_area(gpu):
    target = gpu.image(SIZE, data=np.full((16, 16, 4), BLUE, np.uint8))
    with gpu.commands() as commands, rendering(commands, attachment(target, GREEN), renderArea=RIGHT):
        pass
    assert halves(target.read()) == (BLUE, GREEN)


def test_multiview_draws_each_view_of_the_mask_to_its_own_layer(gpu):
    target = gpu.image(SIZE, data=np.full((3, 16, 16, 4), 9, np.uint8), layers=3)
    fragment = """#extension GL_EXT_multiview : require
    layout(location = 0) out vec4 color;
    void main() { color = vec4(gl_ViewIndex == 0, 0, gl_ViewIndex == 2, 1); }"""
    brush = Brush(gpu, fragment, formats={"viewMask": 0b101})
    with gpu.commands() as commands, rendering(commands, target, viewMask=0b101):
        brush.fill(commands, area=LEFT)
    assert [halves(layer) for layer in target.read()] == [(RED, NOTHING), ((9,) * 4,) * 2, (BLUE, NOTHING)]


@pytest.mark.parametrize(("mode", "expected"), [("SAMPLE_ZERO", 0.25), ("MIN", 0.125), ("MAX", 0.5)])
def test_depth_is_resolved_as_asked(gpu, mode, expected):
    format_ = vk.FORMAT_D32_SFLOAT
    samples, resolved = gpu.image(SIZE, format_, samples=4), gpu.image(SIZE, format_)
    brush = Brush(
        gpu,
        "void main() { gl_FragDepth = vec4(0.25, 0.5, 0.125, 0.375)[gl_SampleID]; }",
        formats={"pColorAttachmentFormats": [], "depthAttachmentFormat": format_},
        samples=4,
        pDepthStencilState={"depthTestEnable": 1, "depthWriteEnable": 1, "depthCompareOp": vk.COMPARE_OP_ALWAYS},
    )
    resolve = {"resolveMode": getattr(vk, f"RESOLVE_MODE_{mode}_BIT"), "resolveImageView": resolved.view}
    depth = attachment(samples, {"depthStencil": (1, 0)}, resolveImageLayout=GENERAL, **resolve)
    with gpu.commands() as commands, rendering(commands, pDepthAttachment=depth):
        brush.fill(commands, area=LEFT)
    assert halves(resolved.read()) == ((expected,), (1.0,))


def test_an_imageless_framebuffer_takes_its_image_when_the_pass_begins(gpu):
    usage = vk.IMAGE_USAGE_COLOR_ATTACHMENT_BIT | vk.IMAGE_USAGE_TRANSFER_SRC_BIT
    listed = [struct("VkImageFormatListCreateInfo", pViewFormats=[RGBA])]
    images = [gpu.image(SIZE, usage=usage, pNext=listed) for _ in range(2)]
    render_pass = gpu.vkCreateRenderPass(
        {"pAttachments": [CLEARED], "pSubpasses": [{"pColorAttachments": [(0, GENERAL)]}]}
    )
    described = {"usage": usage, "width": 16, "height": 16, "layerCount": 1, "pViewFormats": [RGBA]}
    framebuffer = gpu.vkCreateFramebuffer(
        {
            "pNext": [struct("VkFramebufferAttachmentsCreateInfo", pAttachmentImageInfos=[described])],
            "flags": vk.FRAMEBUFFER_CREATE_IMAGELESS_BIT,
            "renderPass": render_pass,
            "attachmentCount": 1,
        }
        | {"width": 16, "height": 16, "layers": 1}
    )
    begin = {"renderPass": render_pass, "framebuffer": framebuffer, "renderArea": WHOLE}
    with gpu.commands() as commands:
        for image, color in zip(images, (RED, GREEN), strict=True):
            given = [struct("VkRenderPassAttachmentBeginInfo", pAttachments=[image.view])]
            commands.vkCmdBeginRenderPass(begin | {"pNext": given, "pClearValues": [clear_color(color)]}, 0)
            commands.vkCmdEndRenderPass()
    assert [halves(image.read()) for image in images] == [(RED, RED), (GREEN, GREEN)]


def test_a_pass_with_no_attachments_may_mix_sample_counts(gpu):
    counts = gpu.buffer(np.zeros(2, np.uint32))
    fragment = """
    layout(binding = 0) buffer Counts { uint counts[]; };
    layout(push_constant) uniform Push { vec4 pushed; };
    void main() { atomicAdd(counts[int(pushed.g)], bitCount(gl_SampleMaskIn[0])); }"""
    render_pass = gpu.vkCreateRenderPass({"pSubpasses": [{}]})
    options = {"resources": [counts], "renderPass": render_pass, "pColorBlendState": None}
    four, one = (Brush(gpu, fragment, samples=samples, **options) for samples in (4, 1))
    with gpu.commands() as commands:
        begin_pass(gpu, commands, render_pass, [], [])
        four.fill(commands, RED)
        one.fill(commands, GREEN)
        commands.vkCmdEndRenderPass()
    assert counts.read().tolist() == [4 * 256, 256]
