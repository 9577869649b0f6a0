"""Shader modules, pipelines and pipeline caches."""

from __future__ import annotations

import struct
import time
from collections.abc import Callable

from pumice.abi import native, vk
from pumice.abi.boundary import entry_point
from pumice.abi.errors import Unsupported, VulkanError
from pumice.abi.handles import Object, objects, register, unregister
from pumice.abi.spv import ExecutionModel
from pumice.abi.structs import Pointer, ffi, find, string
from pumice.api import pipeline_state
from pumice.device import properties
from pumice.device.device import Device
from pumice.device.pipelines import ALL_SUBSETS, ComputePipeline, Description, GraphicsPipeline
from pumice.device.shaders import Shader, ShaderModule, Shaders
from pumice.render.routines import CompileRequired
from pumice.shader.resources import ShaderKey
from pumice.spirv import binary


class PipelineCache(Object):
    """Holds nothing. Code is always shared between pipelines, and kept between runs in the disk cache."""


def _module(info: Pointer) -> ShaderModule:
    binary.check_size(info.codeSize)
    return ShaderModule(ffi.buffer(info.pCode, info.codeSize)[:])


@entry_point
def vkCreateShaderModule(device: Device, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    out[0] = register(_module(info))


@entry_point
def vkDestroyShaderModule(device: Device, module: ShaderModule | None, allocator: Pointer) -> None:
    unregister(module)


def _shader(stage: Pointer, layout: int) -> ShaderKey:
    constants = {}
    if given := stage.pSpecializationInfo:
        data = native.view(native.address_of(given.pData), given.dataSize)
        for entry in given.pMapEntries[0 : given.mapEntryCount] if given.mapEntryCount else ():
            constants[entry.constantID] = int.from_bytes(data[entry.offset : entry.offset + entry.size], "little")
    module = objects[stage.module] or _module(find(stage, vk.STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO))
    return ShaderKey(module.code, string(stage.pName), tuple(sorted(constants.items())), objects[layout].key)


def _shaders(info: Pointer) -> Shaders:
    shaders: list[Shader | None] = list(Shaders())
    for index in range(info.stageCount):
        stage = info.pStages[index]
        model = stage.stage.bit_length() - 1
        if not 0 <= model <= ExecutionModel.Fragment:
            raise Unsupported(f"shader stage {stage.stage:#x} is not supported in a graphics pipeline")
        shaders[model] = Shader(_shader(stage, info.layout), model)
    return Shaders(*shaders)


def _may_compile(flags: int) -> bool:
    return not flags & vk.PIPELINE_CREATE_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT


def _graphics(info: Pointer, flags: int) -> GraphicsPipeline:
    described = Description()
    described.shaders = _shaders(info)
    pipeline_state.read(info, ALL_SUBSETS, described)
    described.static["view_index_mask"] = 0 if flags & vk.PIPELINE_CREATE_VIEW_INDEX_FROM_DEVICE_INDEX_BIT else -1
    return GraphicsPipeline.described(described, may_compile=_may_compile(flags))


def _compute(info: Pointer, flags: int) -> ComputePipeline:
    return ComputePipeline(_shader(info.stage, info.layout), may_compile=_may_compile(flags))


def _give_feedback(info: Pointer, duration: int) -> None:
    if feedback := find(info, vk.STRUCTURE_TYPE_PIPELINE_CREATION_FEEDBACK_CREATE_INFO):
        whole = feedback.pPipelineCreationFeedback
        whole.flags, whole.duration = vk.PIPELINE_CREATION_FEEDBACK_VALID_BIT, duration
        for index in range(feedback.pipelineStageCreationFeedbackCount):
            stage = feedback.pPipelineStageCreationFeedbacks[index]
            stage.flags = stage.duration = 0


def _create_each(count: int, infos: Pointer, out: Pointer, create: Callable[[Pointer, int], Object]) -> int:
    out[0:count] = [0] * count
    result, failure = vk.SUCCESS, None
    for index in range(count):
        info, started = infos[index], time.monotonic_ns()
        flags = (find(info, vk.STRUCTURE_TYPE_PIPELINE_CREATE_FLAGS_2_CREATE_INFO) or info).flags
        try:
            out[index] = register(create(info, flags))
            _give_feedback(info, time.monotonic_ns() - started)
        except CompileRequired:
            result = vk.PIPELINE_COMPILE_REQUIRED
        except VulkanError as error:
            failure = failure or error
        if not out[index] and flags & vk.PIPELINE_CREATE_EARLY_RETURN_ON_FAILURE_BIT:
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
