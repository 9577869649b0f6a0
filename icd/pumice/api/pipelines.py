"""Shader modules, pipelines and pipeline caches."""

from __future__ import annotations

import struct
import time
from collections.abc import Callable
from typing import Any, Final

from pumice import formats
from pumice.abi import native, vk
from pumice.abi.boundary import entry_point
from pumice.abi.errors import Unsupported, VulkanError
from pumice.abi.handles import Object, objects, register, unregister
from pumice.abi.structs import Pointer, ffi, find, string
from pumice.device import format_support, properties
from pumice.device.device import Device
from pumice.device.pipelines import (
    TOPOLOGIES,
    ComputePipeline,
    GraphicsDescription,
    GraphicsPipeline,
    Output,
    ShaderModule,
)
from pumice.render.keys import Attribute, ColorKey, Equation
from pumice.render.layouts import MAX_COLORS, MAX_STREAMS, MAX_VIEWPORTS, SAMPLE_POSITIONS
from pumice.render.routines import CompileRequired
from pumice.shader.resources import ShaderKey
from pumice.spirv import binary
from pumice.stream.state import DYNAMIC_STATES, GraphicsState

UNSUPPORTED_TOPOLOGY: Final = "primitive topology {} needs geometry or tessellation shaders, which are not supported"
_DEPTH_STENCIL_TESTS: Final = ("depth_test", "depth_bounds_test", "stencil_test")


class PipelineCache(Object):
    """Holds nothing. Code is always shared between pipelines, and kept between runs in the disk cache."""


class _Included:
    """The parts of a `GraphicsState` that a pipeline has. Binding it leaves all the others undisturbed."""

    def __init__(self, listed: Pointer) -> None:
        given = [listed.pDynamicStates[index] for index in range(listed.dynamicStateCount if listed else 0)]
        if unknown := set(given) - set(DYNAMIC_STATES):
            raise Unsupported(f"dynamic state {min(unknown)} is not supported")
        self.dynamic = {name for each in given for name in DYNAMIC_STATES[each]}
        self.state = GraphicsState()
        self.static: set[str] = set()

    def add(self, **values: Any) -> None:
        static = {name: value for name, value in values.items() if name not in self.dynamic}
        self.state = self.state._replace(**static)
        self.static.update(static)


@entry_point
def vkCreateShaderModule(device: Device, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    binary.check_size(info.codeSize)
    out[0] = register(ShaderModule(ffi.buffer(info.pCode, info.codeSize)[:]))


@entry_point
def vkDestroyShaderModule(device: Device, module: ShaderModule | None, allocator: Pointer) -> None:
    unregister(module)


def _shader(stage: Pointer, layout: int) -> ShaderKey:
    constants = {}
    if given := stage.pSpecializationInfo:
        data = native.view(native.address_of(given.pData), given.dataSize)
        for entry in given.pMapEntries[0 : given.mapEntryCount] if given.mapEntryCount else ():
            constants[entry.constantID] = int.from_bytes(data[entry.offset : entry.offset + entry.size], "little")
    return ShaderKey(
        objects[stage.module].code, string(stage.pName), tuple(sorted(constants.items())), objects[layout].key
    )


def _shaders(info: Pointer) -> tuple[ShaderKey, ShaderKey | None]:
    stages = {info.pStages[index].stage: _shader(info.pStages[index], info.layout) for index in range(info.stageCount)}
    vertex, fragment = stages.pop(vk.SHADER_STAGE_VERTEX_BIT, None), stages.pop(vk.SHADER_STAGE_FRAGMENT_BIT, None)
    if stages or vertex is None:
        raise Unsupported(
            "a graphics pipeline needs a vertex shader; geometry and tessellation shaders are not supported"
        )
    return vertex, fragment


def _vertex_input(state: Pointer) -> tuple[tuple[Attribute, ...], dict[int, int]]:
    streams = [state.pVertexBindingDescriptions[index] for index in range(state.vertexBindingDescriptionCount)]
    if any(stream.binding >= MAX_STREAMS for stream in streams):
        raise Unsupported(f"vertex bindings are numbered below {MAX_STREAMS}")
    per_instance = {stream.binding: stream.inputRate == vk.VERTEX_INPUT_RATE_INSTANCE for stream in streams}
    attributes = []
    for index in range(state.vertexAttributeDescriptionCount):
        each = state.pVertexAttributeDescriptions[index]
        if not format_support.buffer_features(each.format) & vk.FORMAT_FEATURE_VERTEX_BUFFER_BIT:
            raise Unsupported(f"vertex attributes of VK_FORMAT_{formats.get(each.format).name} are not supported")
        attributes.append(Attribute(each.location, each.binding, each.format, each.offset, per_instance[each.binding]))
    return tuple(sorted(attributes)), {stream.binding: stream.stride for stream in streams}


def _attachment_formats(info: Pointer) -> tuple[list[int], int, int]:
    if render_pass := objects[info.renderPass]:
        subpass = render_pass.subpasses[info.subpass]
        depth_stencil = render_pass.format(subpass.depth_stencil)
        return [render_pass.format(index) for index in subpass.colors], depth_stencil, depth_stencil
    given = find(info, vk.STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO)
    if not given:
        return [], 0, 0
    colors = [given.pColorAttachmentFormats[index] for index in range(given.colorAttachmentCount)]
    return colors, given.depthAttachmentFormat, given.stencilAttachmentFormat


def _color(slot: int, number: int, state: Pointer) -> ColorKey:
    each, format_ = state.pAttachments[slot], formats.get(number)
    if slot >= MAX_COLORS or format_.block > 1 or format_.size not in (1, 2, 4, 8, 16):
        raise Unsupported(f"VK_FORMAT_{format_.name} cannot be rendered to at location {slot}")
    blend = None
    if each.blendEnable and not (state.logicOpEnable or format_.is_integer):
        color = Equation(each.srcColorBlendFactor, each.dstColorBlendFactor, each.colorBlendOp)
        blend = color, Equation(each.srcAlphaBlendFactor, each.dstAlphaBlendFactor, each.alphaBlendOp)
    has_logic = state.logicOpEnable and (format_.is_integer or format_.is_normalized) and not format_.is_srgb
    return ColorKey(slot, number, each.colorWriteMask & 0xF, blend, state.logicOp if has_logic else None)


def _add_depth_stencil(included: _Included, given: Pointer) -> None:
    def faces(member: str) -> tuple[int, int]:
        return getattr(given.front, member), getattr(given.back, member)

    included.add(
        depth_test=given.depthTestEnable,
        depth_write=given.depthWriteEnable,
        depth_compare=given.depthCompareOp,
        depth_bounds_test=given.depthBoundsTestEnable,
        depth_bounds=(given.minDepthBounds, given.maxDepthBounds),
        stencil_test=given.stencilTestEnable,
        stencil_fail=faces("failOp"),
        stencil_pass=faces("passOp"),
        stencil_depth_fail=faces("depthFailOp"),
        stencil_compare=faces("compareOp"),
        stencil_compare_mask=faces("compareMask"),
        stencil_write_mask=faces("writeMask"),
        stencil_reference=faces("reference"),
    )


def _add_viewports(included: _Included, given: Pointer) -> None:
    included.add(viewport_count=given.viewportCount)
    arrays = {"viewports": (given.pViewports, given.viewportCount), "scissors": (given.pScissors, given.scissorCount)}
    for name, (array, count) in arrays.items():
        if name not in included.dynamic:  # or else the pointer may dangle
            included.add(**{name: ffi.buffer(array[0 : min(count, MAX_VIEWPORTS)])[:] if array else b""})


def _output(info: Pointer, included: _Included) -> Output:
    """Read what follows rasterisation. Pointers to state that does not apply may dangle."""
    colors, depth, stencil = _attachment_formats(info)
    raster, multisample = info.pRasterizationState, info.pMultisampleState
    if info.pViewportState:
        _add_viewports(included, info.pViewportState)
    if (depth or stencil) and info.pDepthStencilState:
        _add_depth_stencil(included, info.pDepthStencilState)
    elif depth or stencil:  # the attachment is there, so what an earlier pipeline enabled must not apply to it
        included.add(**dict.fromkeys(_DEPTH_STENCIL_TESTS, False))
    output = Output((), depth, stencil, depth_clamp=bool(raster.depthClampEnable), polygon_mode=raster.polygonMode)
    if any(colors) and (blend := info.pColorBlendState):
        included.add(blend_constants=tuple(blend.blendConstants))
        keys = [_color(slot, number, blend) for slot, number in enumerate(colors[: blend.attachmentCount]) if number]
        output = output._replace(colors=tuple(key for key in keys if key.write_mask))
    if not multisample:
        return output
    samples = multisample.rasterizationSamples
    if samples not in SAMPLE_POSITIONS:
        raise Unsupported(f"{samples} samples a pixel are not supported: 1 and 4 are")
    return output._replace(
        samples=samples,
        sample_mask=multisample.pSampleMask[0] if multisample.pSampleMask else -1,
        sample_shading=bool(multisample.sampleShadingEnable) and multisample.minSampleShading * samples > 1,
        alpha_to_coverage=bool(multisample.alphaToCoverageEnable),
        alpha_to_one=bool(multisample.alphaToOneEnable),
    )


def _graphics(info: Pointer, may_compile: bool) -> GraphicsPipeline:
    included = _Included(info.pDynamicState)
    vertex, fragment = _shaders(info)
    raster, assembly = info.pRasterizationState, info.pInputAssemblyState
    if assembly.topology not in TOPOLOGIES:
        raise Unsupported(UNSUPPORTED_TOPOLOGY.format(assembly.topology))
    attributes, strides = _vertex_input(info.pVertexInputState)
    included.add(
        topology=assembly.topology,
        primitive_restart=assembly.primitiveRestartEnable,
        strides=strides,
        rasterizer_discard=raster.rasterizerDiscardEnable,
        cull_mode=raster.cullMode,
        front_face=raster.frontFace,
        line_width=raster.lineWidth,
        bias_enable=raster.depthBiasEnable,
        bias_constant=raster.depthBiasConstantFactor,
        bias_clamp=raster.depthBiasClamp,
        bias_slope=raster.depthBiasSlopeFactor,
    )
    discards = included.state.rasterizer_discard
    output = Output() if discards else _output(info, included)
    shaders = vertex, None if discards else fragment
    view_is_device = bool(info.flags & vk.PIPELINE_CREATE_VIEW_INDEX_FROM_DEVICE_INDEX_BIT)
    described = GraphicsDescription(*shaders, attributes, output, included.state, included.static, view_is_device)
    return GraphicsPipeline(described, may_compile=may_compile)


def _compute(info: Pointer, may_compile: bool) -> ComputePipeline:
    return ComputePipeline(_shader(info.stage, info.layout), may_compile=may_compile)


def _give_feedback(info: Pointer, duration: int) -> None:
    if feedback := find(info, vk.STRUCTURE_TYPE_PIPELINE_CREATION_FEEDBACK_CREATE_INFO):
        whole = feedback.pPipelineCreationFeedback
        whole.flags, whole.duration = vk.PIPELINE_CREATION_FEEDBACK_VALID_BIT, duration
        for index in range(feedback.pipelineStageCreationFeedbackCount):
            stage = feedback.pPipelineStageCreationFeedbacks[index]
            stage.flags = stage.duration = 0


def _create_each(count: int, infos: Pointer, out: Pointer, create: Callable[[Pointer, bool], Object]) -> int:
    out[0:count] = [0] * count
    result, failure = vk.SUCCESS, None
    for index in range(count):
        info, started = infos[index], time.monotonic_ns()
        may_compile = not info.flags & vk.PIPELINE_CREATE_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT
        try:
            out[index] = register(create(info, may_compile))
            _give_feedback(info, time.monotonic_ns() - started)
        except CompileRequired:
            result = vk.PIPELINE_COMPILE_REQUIRED
        except VulkanError as error:
            failure = failure or error
        if not out[index] and info.flags & vk.PIPELINE_CREATE_EARLY_RETURN_ON_FAILURE_BIT:
            break
    if failure:
        raise failure
    return result


@entry_point
def vkCreateGraphicsPipelines(
    device: Device, cache: PipelineCache | None, count: int, infos: Pointer, allocator: Pointer, out: Pointer
) -> int:
    return _create_each(count, infos, out, _graphics)


@entry_point
def vkCreateComputePipelines(
    device: Device, cache: PipelineCache | None, count: int, infos: Pointer, allocator: Pointer, out: Pointer
) -> int:
    return _create_each(count, infos, out, _compute)


@entry_point
def vkDestroyPipeline(device: Device, pipeline: Object | None, allocator: Pointer) -> None:
    unregister(pipeline)


@entry_point
def vkCreatePipelineCache(device: Device, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    out[0] = register(PipelineCache())


@entry_point
def vkDestroyPipelineCache(device: Device, cache: PipelineCache | None, allocator: Pointer) -> None:
    unregister(cache)


@entry_point
def vkMergePipelineCaches(device: Device, target: PipelineCache, count: int, sources: Pointer) -> None:
    """Every cache already stands for all the code that the process has."""


@entry_point
def vkGetPipelineCacheData(device: Device, cache: PipelineCache, size: Pointer, data: Pointer) -> int:
    identity = (properties.VENDOR_ID, properties.DEVICE_ID, bytes(properties.PIPELINE_CACHE_UUID))
    header = struct.pack("<4I16s", 32, vk.PIPELINE_CACHE_HEADER_VERSION_ONE, *identity)
    if data and size[0] < len(header):
        size[0] = 0
        return vk.INCOMPLETE
    size[0] = len(header)
    if data:
        ffi.memmove(data, header, len(header))
    return vk.SUCCESS
