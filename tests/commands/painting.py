"""Pipelines and passes for tests that record their own commands. Pictures are 16 by 16 RGBA bytes."""

from contextlib import contextmanager

import numpy as np

from harness import FULL_SCREEN_VERTEX, struct, vk
from harness.pipelines import Bindings, shader_stage

SIZE = (16, 16)
WHOLE = ((0, 0), SIZE)
LEFT, RIGHT = ((0, 0), (8, 16)), ((8, 0), (8, 16))
RGBA = vk.FORMAT_R8G8B8A8_UNORM
GENERAL = vk.IMAGE_LAYOUT_GENERAL
GRAPHICS, COMPUTE = vk.PIPELINE_BIND_POINT_GRAPHICS, vk.PIPELINE_BIND_POINT_COMPUTE
RED, GREEN, BLUE, NOTHING = (255, 0, 0, 255), (0, 255, 0, 255), (0, 0, 255, 255), (0, 0, 0, 0)
PUSHED_COLOR = """
layout(push_constant) uniform Push { vec4 pushed; };
layout(location = 0) out vec4 color;
void main() { color = pushed; }
"""


class Brush:
    """A pipeline with a dynamic scissor, which by default fills it with a pushed colour.

    `formats` are members of VkPipelineRenderingCreateInfo, and `info` of VkGraphicsPipelineCreateInfo.
    """

    def __init__(self, gpu, fragment=PUSHED_COLOR, vertex=FULL_SCREEN_VERTEX, *, dynamic=(), formats=None, **info):
        self.bindings = Bindings(gpu, info.pop("resources", ()), bytes(16))
        formats = {"pColorAttachmentFormats": [RGBA]} | (formats or {})
        defaults = {
            "pNext": [] if "renderPass" in info else [struct("VkPipelineRenderingCreateInfo", **formats)],
            "pStages": [shader_stage(gpu, vertex, "vert"), shader_stage(gpu, fragment, "frag")],
            "pVertexInputState": {},
            "pInputAssemblyState": {"topology": vk.PRIMITIVE_TOPOLOGY_TRIANGLE_LIST},
            "pViewportState": {"pViewports": [(0, 0, *SIZE, 0, 1)], "scissorCount": 1},
            "pRasterizationState": {"lineWidth": 1},
            "pMultisampleState": {"rasterizationSamples": info.pop("samples", 1)},
            "pDepthStencilState": {},
            "pColorBlendState": {"pAttachments": [{"colorWriteMask": 15}] * len(formats["pColorAttachmentFormats"])},
            "pDynamicState": {"pDynamicStates": [vk.DYNAMIC_STATE_SCISSOR, *dynamic]},
            "layout": self.bindings.layout,
        }
        self.handle = gpu.vkCreateGraphicsPipelines(None, 1, defaults | info)

    def bind(self, commands, color=RED, area=WHOLE):
        self.bindings.push = (np.float32(color) / 255).tobytes()
        self.bindings.bind(commands, GRAPHICS, self.handle)
        commands.vkCmdSetScissor(0, 1, [area])

    def fill(self, commands, color=RED, area=WHOLE):
        self.bind(commands, color, area)
        commands.vkCmdDraw(3, 1, 0, 0)


def clear_color(color):
    return {"color": {"float32": [channel / 255 for channel in color]}}


def attachment(image, clear=NOTHING, **members):
    load = vk.ATTACHMENT_LOAD_OP_LOAD if clear is None else vk.ATTACHMENT_LOAD_OP_CLEAR
    value = clear if isinstance(clear, dict) else clear_color(clear or NOTHING)
    return {"imageView": image.view, "imageLayout": GENERAL, "loadOp": load, "clearValue": value} | members


@contextmanager
def rendering(commands, *colors, **info):
    """`colors` are attachments, or images to be cleared to nothing."""
    colors = [each if isinstance(each, dict) else attachment(each) for each in colors]
    commands.vkCmdBeginRendering({"renderArea": WHOLE, "layerCount": 1, "pColorAttachments": colors} | info)
    yield
    commands.vkCmdEndRendering()


def secondary(gpu, flags=0, **inherited):
    """A secondary buffer that continues dynamic rendering to one RGBA attachment, or the given render pass."""
    formats = struct("VkCommandBufferInheritanceRenderingInfo", pColorAttachmentFormats=[RGBA], rasterizationSamples=1)
    return gpu.begin(
        vk.COMMAND_BUFFER_LEVEL_SECONDARY,
        flags=flags | vk.COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT,
        pInheritanceInfo={"pNext": [] if "renderPass" in inherited else [formats]} | inherited,
    )


def halves(picture):
    """The colours of the left and the right half, each of which must be plain."""
    colors = [np.unique(half.reshape(-1, picture.shape[-1]), axis=0) for half in np.split(picture, 2, axis=-2)]
    assert [len(found) for found in colors] == [1, 1], colors
    return tuple(tuple(found[0].tolist()) for found in colors)
