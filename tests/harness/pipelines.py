"""One-call dispatches and draws. Resources take bindings 0, 1, 2... of set 0; shaders are GLSL or SPIR-V bytes."""

import numpy as np

from harness.resources import Buffer, Image, Sampled, Uniform
from harness.shaders import FULL_SCREEN_VERTEX, glsl
from harness.structs import struct
from pumice.abi import vk

_STAGES = {
    "vert": vk.SHADER_STAGE_VERTEX_BIT,
    "tesc": vk.SHADER_STAGE_TESSELLATION_CONTROL_BIT,
    "tese": vk.SHADER_STAGE_TESSELLATION_EVALUATION_BIT,
    "geom": vk.SHADER_STAGE_GEOMETRY_BIT,
    "frag": vk.SHADER_STAGE_FRAGMENT_BIT,
    "comp": vk.SHADER_STAGE_COMPUTE_BIT,
}
_GENERAL = vk.IMAGE_LAYOUT_GENERAL
_NUMERIC = {"f": "SFLOAT", "i": "SINT", "u": "UINT"}


def shader_stage(gpu, shader, stage, optimise=False, constants=None):
    """A VkPipelineShaderStageCreateInfo. `constants` maps specialisation ids to numpy scalars."""
    code = shader if isinstance(shader, bytes) else glsl(shader, stage, optimise)
    info = {"stage": _STAGES[stage], "module": gpu.vkCreateShaderModule({"pCode": code}), "pName": "main"}
    if constants:
        entries = [(key, 8 * index, value.nbytes) for index, (key, value) in enumerate(constants.items())]
        data = b"".join(value.tobytes().ljust(8, b"\0") for value in constants.values())
        info["pSpecializationInfo"] = {"pMapEntries": entries, "pData": data}
    return info


def _descriptor(gpu, resource):
    """The Buffer or Image behind a resource, and the members of its VkWriteDescriptorSet."""
    if isinstance(resource, Sampled):
        sampler = gpu.vkCreateSampler({"maxLod": vk.LOD_CLAMP_NONE} | (resource.sampler or {}))
        info = [(sampler, resource.image.view, _GENERAL)]
        return resource.image, {"descriptorType": vk.DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, "pImageInfo": info}
    if isinstance(resource, Image):
        info = [(0, resource.view, _GENERAL)]
        return resource, {"descriptorType": vk.DESCRIPTOR_TYPE_STORAGE_IMAGE, "pImageInfo": info}
    uniform = isinstance(resource, Uniform)
    data = resource.data if uniform else resource
    buffer = data if isinstance(data, Buffer) else Buffer(gpu, data)
    kind = vk.DESCRIPTOR_TYPE_UNIFORM_BUFFER if uniform else vk.DESCRIPTOR_TYPE_STORAGE_BUFFER
    return buffer, {"descriptorType": kind, "pBufferInfo": [(buffer, 0, vk.WHOLE_SIZE)]}


class Bindings:
    """A pipeline layout with one descriptor set that holds `resources`, and push constants."""

    def __init__(self, gpu, resources=(), push=b""):
        self.push = push if isinstance(push, bytes) else np.asarray(push).tobytes()
        described = [_descriptor(gpu, resource) for resource in resources]
        self.objects = [target for target, _ in described]
        kinds = [write["descriptorType"] for _, write in described]
        bindings = [(index, kind, 1, vk.SHADER_STAGE_ALL) for index, kind in enumerate(kinds)]
        for index, (_, write) in enumerate(described):
            if getattr(resources[index], "immutable", False):
                bindings[index] += ([write["pImageInfo"][0][0]],)
        set_layout = gpu.vkCreateDescriptorSetLayout({"pBindings": bindings})
        ranges = [(vk.SHADER_STAGE_ALL, 0, len(self.push))] if self.push else []
        self.layout = gpu.vkCreatePipelineLayout({"pSetLayouts": [set_layout], "pPushConstantRanges": ranges})
        self.set = None
        if described:
            pool = gpu.vkCreateDescriptorPool({"maxSets": 1, "pPoolSizes": [(kind, 1) for kind in kinds]})
            self.set = gpu.vkAllocateDescriptorSets({"descriptorPool": pool, "pSetLayouts": [set_layout]})
            writes = [write | {"dstSet": self.set, "dstBinding": index} for index, (_, write) in enumerate(described)]
            gpu.vkUpdateDescriptorSets(len(writes), writes, 0, None)

    def bind(self, commands, bind_point, pipeline):
        commands.vkCmdBindPipeline(bind_point, pipeline)
        if self.set:
            commands.vkCmdBindDescriptorSets(bind_point, self.layout, 0, 1, [self.set], 0, None)
        if self.push:
            commands.vkCmdPushConstants(self.layout, vk.SHADER_STAGE_ALL, 0, len(self.push), self.push)


def compute_pipeline(gpu, shader, layout, optimise=False, constants=None):
    info = {"stage": shader_stage(gpu, shader, "comp", optimise, constants), "layout": layout}
    return gpu.vkCreateComputePipelines(None, 1, info)


def compute(gpu, shader, *resources, groups=(1,), push=b"", optimise=False, constants=None):
    """Dispatch once, and return the contents of every resource afterwards."""
    bindings = Bindings(gpu, resources, push)
    pipeline = compute_pipeline(gpu, shader, bindings.layout, optimise, constants)
    with gpu.commands() as commands:
        bindings.bind(commands, vk.PIPELINE_BIND_POINT_COMPUTE, pipeline)
        commands.vkCmdDispatch(*(*groups, 1, 1)[:3])
    return [target.read() for target in bindings.objects]


def _attribute_format(array):
    channels = "RGBA"[: array.shape[1] if array.ndim > 1 else 1]
    layout = "".join(f"{channel}{array.itemsize * 8}" for channel in channels)
    return getattr(vk, f"FORMAT_{layout}_{_NUMERIC[array.dtype.kind]}")


def graphics_pipeline(
    gpu,
    layout,
    stages,
    target,
    depth=None,
    attributes=(),
    *,
    topology=vk.PRIMITIVE_TOPOLOGY_TRIANGLE_LIST,
    restart=False,
    tessellation=None,
    viewport=None,
    scissor=None,
    raster=None,
    multisample=None,
    depth_stencil=None,
    blend=None,
):
    """A pipeline for dynamic rendering. Options that are dicts hold members of the matching state structs."""
    width, height, _ = target.extent
    formats = {"pColorAttachmentFormats": [target.format]}
    if depth:
        formats["depthAttachmentFormat"] = depth.format * bool(depth.aspects & vk.IMAGE_ASPECT_DEPTH_BIT)
        formats["stencilAttachmentFormat"] = depth.format * bool(depth.aspects & vk.IMAGE_ASPECT_STENCIL_BIT)
    tested = {"depthTestEnable": True, "depthWriteEnable": True, "depthCompareOp": vk.COMPARE_OP_LESS} if depth else {}
    info = {
        "pNext": struct("VkPipelineRenderingCreateInfo", **formats),
        "pStages": stages,
        "pVertexInputState": {
            "pVertexBindingDescriptions": [(i, array[0].nbytes) for i, array in enumerate(attributes)],
            "pVertexAttributeDescriptions": [(i, i, _attribute_format(array)) for i, array in enumerate(attributes)],
        },
        "pInputAssemblyState": {"topology": topology, "primitiveRestartEnable": restart},
        "pTessellationState": tessellation,
        "pViewportState": {
            "pViewports": [viewport or (0, 0, width, height, 0, 1)],
            "pScissors": [scissor or ((0, 0), (width, height))],
        },
        "pRasterizationState": {"lineWidth": 1} | (raster or {}),
        "pMultisampleState": {"rasterizationSamples": target.samples} | (multisample or {}),
        "pDepthStencilState": tested | (depth_stencil or {}),
        "pColorBlendState": {"pAttachments": [{"colorWriteMask": 15} | (blend or {})]},
        "layout": layout,
    }
    return gpu.vkCreateGraphicsPipelines(None, 1, info)


def _attachment(image, clear):
    load = vk.ATTACHMENT_LOAD_OP_LOAD if clear is None else vk.ATTACHMENT_LOAD_OP_CLEAR
    return {"imageView": image.view, "imageLayout": _GENERAL, "loadOp": load, "clearValue": clear or {}}


def draw(
    gpu,
    fragment,
    vertex=FULL_SCREEN_VERTEX,
    attributes=(),
    *,
    count=None,
    instances=1,
    indices=None,
    resources=(),
    push=b"",
    size=(16, 16),
    format=vk.FORMAT_R8G8B8A8_UNORM,
    samples=1,
    target=None,
    clear=(0, 0, 0, 0),
    depth=None,
    clear_depth=(1.0, 0),
    optimise=False,
    constants=None,
    stages=None,
    **state,
):
    """Draw once, and return the picture (resolved, if multisampled).

    `attributes` has an array for each location. `target` and `depth` are Images; a clear value of None keeps what
    they hold. `stages` has further shaders, such as {"geom": ...}. `state` goes to `graphics_pipeline`.
    """
    target = target or Image(gpu, size, format, samples=samples)
    result = Image(gpu, target.extent[:2], target.format) if target.samples > 1 else target
    attributes = [array if isinstance(array, np.ndarray) else np.array(array, np.float32) for array in attributes]
    vertex_buffers = [Buffer(gpu, array) for array in attributes]
    index_buffer = None if indices is None else Buffer(gpu, np.asarray(indices, np.uint32))
    bindings = Bindings(gpu, resources, push)
    shaders = {"vert": vertex, **(stages or {}), "frag": fragment}
    stages = [shader_stage(gpu, shader, name, optimise, constants) for name, shader in shaders.items()]
    pipeline = graphics_pipeline(gpu, bindings.layout, stages, target, depth, attributes, **state)

    color = _attachment(target, clear and {"color": {"float32": clear}})
    if result is not target:
        color |= {"resolveMode": vk.RESOLVE_MODE_AVERAGE_BIT, "resolveImageView": result.view}
        color["resolveImageLayout"] = _GENERAL
    rendering = {"renderArea": ((0, 0), target.extent[:2]), "layerCount": target.layers, "pColorAttachments": [color]}
    members = {"pDepthAttachment": vk.IMAGE_ASPECT_DEPTH_BIT, "pStencilAttachment": vk.IMAGE_ASPECT_STENCIL_BIT}
    for member, aspect in members.items():
        if depth and depth.aspects & aspect:
            rendering[member] = _attachment(depth, clear_depth and {"depthStencil": clear_depth})
    with gpu.commands() as commands:
        commands.vkCmdBeginRendering(rendering)
        bindings.bind(commands, vk.PIPELINE_BIND_POINT_GRAPHICS, pipeline)
        if vertex_buffers:
            commands.vkCmdBindVertexBuffers(0, len(vertex_buffers), vertex_buffers, [0] * len(vertex_buffers))
        if index_buffer:
            commands.vkCmdBindIndexBuffer(index_buffer, 0, vk.INDEX_TYPE_UINT32)
            commands.vkCmdDrawIndexed(count or index_buffer.array.size, instances, 0, 0, 0)
        else:
            commands.vkCmdDraw(count or (len(attributes[0]) if attributes else 3), instances, 0, 0)
        commands.vkCmdEndRendering()
    return result.read()
