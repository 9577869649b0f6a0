"""Draws the demo's scene."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from pumice.abi import vk
from pumice.demo import assets, scene, shaders
from pumice.demo.gpu import Gpu
from pumice.demo.screen import SAMPLES, Screen

_STAGES = vk.SHADER_STAGE_VERTEX_BIT | vk.SHADER_STAGE_FRAGMENT_BIT
_GRAPHICS = vk.PIPELINE_BIND_POINT_GRAPHICS
_VECTOR_SIZE = 12
_DYNAMIC_STATES = [vk.DYNAMIC_STATE_VIEWPORT, vk.DYNAMIC_STATE_SCISSOR]
_OPAQUE = {
    "colorWriteMask": vk.COLOR_COMPONENT_R_BIT
    | vk.COLOR_COMPONENT_G_BIT
    | vk.COLOR_COMPONENT_B_BIT
    | vk.COLOR_COMPONENT_A_BIT
}
# The sea goes under the reflections that were drawn before it, as far as their alpha leaves room.
_UNDER = {
    **_OPAQUE,
    "blendEnable": True,
    "srcColorBlendFactor": vk.BLEND_FACTOR_ONE_MINUS_DST_ALPHA,
    "dstColorBlendFactor": vk.BLEND_FACTOR_ONE,
    "srcAlphaBlendFactor": vk.BLEND_FACTOR_ONE,
}


class _Model(NamedTuple):
    pipeline: int
    vertices: int
    indices: int
    index_count: int


def render(library: str, size: tuple[int, int], frame_count: int) -> str:
    """Present one loop of the animation through a Vulkan library, and return the name of its device."""
    with Gpu() as gpu:
        gpu.open(library)
        screen = Screen(gpu, size)
        renderer = _Renderer(gpu, screen)
        gpu.callback(gpu.api.call, "vkDeviceWaitIdle", gpu.device)
        for frame in range(frame_count):
            screen.show(partial(renderer.draw_frame, math.tau * frame / frame_count))
    return gpu.name


class _Renderer:
    def __init__(self, gpu: Gpu, screen: Screen) -> None:
        self._gpu = gpu
        self._screen = screen
        self._frame_constants = gpu.buffer(scene.frame_constants(0, 1), vk.BUFFER_USAGE_UNIFORM_BUFFER_BIT)
        set_layout, self._set = self._create_descriptor_set()
        self._layout = gpu.create(
            "PipelineLayout",
            setLayoutCount=1,
            pSetLayouts=set_layout,
            pushConstantRangeCount=1,
            pPushConstantRanges={"stageFlags": _STAGES, "size": len(scene.backdrop_constants())},
        )
        self._vertex_stage = self._create_stage(vk.SHADER_STAGE_VERTEX_BIT, shaders.vertex_shader())
        self._stone = self._create_model(assets.stone(), shaders.stone_shader(), _OPAQUE)
        self._sea = self._create_model(assets.square(), shaders.sea_shader(), _UNDER)
        self._sky = self._create_model(assets.sphere(), shaders.sky_shader(), _OPAQUE)

    def draw_frame(self, phase: float) -> None:
        width, height = self._screen.size
        self._frame_constants.contents[:] = scene.frame_constants(phase, width / height)
        self._gpu.record("BindDescriptorSets", _GRAPHICS, self._layout, 0, 1, self._set, 0, None)
        self._draw(self._stone, scene.stone_constants(phase, reflected=True))
        self._draw(self._sea, [scene.backdrop_constants()])
        self._draw(self._stone, scene.stone_constants(phase, reflected=False))
        self._draw(self._sky, [scene.backdrop_constants()])

    def _draw(self, model: _Model, instances: Sequence[bytes]) -> None:
        record = self._gpu.record
        record("BindPipeline", _GRAPHICS, model.pipeline)
        record("BindVertexBuffers", 0, 1, model.vertices, 0)
        record("BindIndexBuffer", model.indices, 0, vk.INDEX_TYPE_UINT32)
        for constants in instances:
            record("PushConstants", self._layout, _STAGES, 0, len(constants), constants)
            record("DrawIndexed", model.index_count, 1, 0, 0, 0)

    def _create_descriptor_set(self) -> tuple[int, int]:
        gpu, uniform, sampled = self._gpu, vk.DESCRIPTOR_TYPE_UNIFORM_BUFFER, vk.DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER
        filters = {"magFilter": vk.FILTER_LINEAR, "minFilter": vk.FILTER_LINEAR}
        sampler = gpu.create("Sampler", mipmapMode=vk.SAMPLER_MIPMAP_MODE_LINEAR, maxLod=16, **filters)
        pores, waves = (
            (sampler, gpu.texture(make()), vk.IMAGE_LAYOUT_GENERAL) for make in (assets.pores, assets.waves)
        )
        contents = {
            shaders.FRAME_BINDING: (uniform, {"pBufferInfo": (self._frame_constants.handle, 0, vk.WHOLE_SIZE)}),
            shaders.PORES_BINDING: (sampled, {"pImageInfo": pores}),
            shaders.WAVES_BINDING: (sampled, {"pImageInfo": waves}),
        }
        bindings = [(binding, kind, 1, _STAGES) for binding, (kind, _) in contents.items()]
        layout = gpu.create("DescriptorSetLayout", bindingCount=len(bindings), pBindings=bindings)
        pool = gpu.create("DescriptorPool", maxSets=1, poolSizeCount=2, pPoolSizes=[(uniform, 1), (sampled, 2)])
        request = {"descriptorPool": pool, "descriptorSetCount": 1, "pSetLayouts": layout}
        descriptor_set = gpu.api.get("vkAllocateDescriptorSets", gpu.device, request)
        writes = [
            {"dstSet": descriptor_set, "dstBinding": binding, "descriptorCount": 1, "descriptorType": kind, **info}
            for binding, (kind, info) in contents.items()
        ]
        gpu.api.call("vkUpdateDescriptorSets", gpu.device, len(writes), writes, 0, None)
        return layout, descriptor_set

    def _create_stage(self, stage: int, code: bytes) -> dict[str, object]:
        return {
            "stage": stage,
            "module": self._gpu.create("ShaderModule", codeSize=len(code), pCode=code),
            "pName": "main",
        }

    def _create_model(self, mesh: assets.Mesh, fragment_shader: bytes, blending: dict[str, int]) -> _Model:
        vertices = self._gpu.buffer(mesh.vertices.tobytes(), vk.BUFFER_USAGE_VERTEX_BUFFER_BIT)
        indices = self._gpu.buffer(mesh.indices.tobytes(), vk.BUFFER_USAGE_INDEX_BUFFER_BIT)
        return _Model(
            self._create_pipeline(fragment_shader, blending), vertices.handle, indices.handle, len(mesh.indices)
        )

    def _create_pipeline(self, fragment_shader: bytes, blending: dict[str, int]) -> int:
        gpu = self._gpu
        attributes = [(location, 0, vk.FORMAT_R32G32B32_SFLOAT, location * _VECTOR_SIZE) for location in range(2)]
        info = {
            "stageCount": 2,
            "pStages": [self._vertex_stage, self._create_stage(vk.SHADER_STAGE_FRAGMENT_BIT, fragment_shader)],
            "pVertexInputState": {
                "vertexBindingDescriptionCount": 1,
                "pVertexBindingDescriptions": {"stride": len(attributes) * _VECTOR_SIZE},
                "vertexAttributeDescriptionCount": len(attributes),
                "pVertexAttributeDescriptions": attributes,
            },
            "pInputAssemblyState": {"topology": vk.PRIMITIVE_TOPOLOGY_TRIANGLE_LIST},
            "pViewportState": {"viewportCount": 1, "scissorCount": 1},
            "pDynamicState": {"dynamicStateCount": len(_DYNAMIC_STATES), "pDynamicStates": _DYNAMIC_STATES},
            "pRasterizationState": {"lineWidth": 1},
            "pMultisampleState": {"rasterizationSamples": SAMPLES},
            "pDepthStencilState": {
                "depthTestEnable": True,
                "depthWriteEnable": True,
                "depthCompareOp": vk.COMPARE_OP_LESS,
            },
            "pColorBlendState": {"attachmentCount": 1, "pAttachments": blending},
            "layout": self._layout,
            "renderPass": self._screen.render_pass,
        }
        return gpu.own("Pipeline", gpu.api.get("vkCreateGraphicsPipelines", gpu.device, 0, 1, info, None))
