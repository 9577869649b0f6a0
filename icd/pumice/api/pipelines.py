"""Shader modules, pipelines and pipeline caches."""

from __future__ import annotations

import struct
import time
from collections.abc import Callable
from functools import partial

from pumice.abi import native, vk
from pumice.abi.boundary import entry_point
from pumice.abi.errors import Unsupported, VulkanError
from pumice.abi.handles import Object, objects, register, unregister
from pumice.abi.spv import ExecutionModel
from pumice.abi.structs import Pointer, ffi, find, objects_at, string
from pumice.api import pipeline_state
from pumice.device import properties
from pumice.device.device import Device
from pumice.device.pipelines import (
    ALL_SUBSETS,
    FRAGMENT_SHADER,
    PRE_RASTERIZATION,
    ComputePipeline,
    Description,
    GraphicsPipeline,
    PipelineLibrary,
)
from pumice.device.shaders import Shader, ShaderModule, Shaders
from pumice.render.routines import CompileRequired
from pumice.shader.resources import ShaderKey
from pumice.spirv import binary


class PipelineCache(Object):
    """Holds nothing. Code is always shared between pipelines, and kept between runs in the disk cache."""


def module_of(info: Pointer) -> ShaderModule:
    binary.check_size(info.codeSize)
    return ShaderModule(ffi.buffer(info.pCode, info.codeSize)[:])


@entry_point
def vkCreateShaderModule(device: Device, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    out[0] = register(module_of(info))


@entry_point
def vkDestroyShaderModule(device: Device, module: ShaderModule | None, allocator: Pointer) -> None:
    unregister(module)


def specialization_of(stage: Pointer) -> tuple[tuple[int, int], ...]:
    constants = {}
    if given := stage.pSpecializationInfo:
        data = native.view(native.address_of(given.pData), given.dataSize)
        for entry in given.pMapEntries[0 : given.mapEntryCount] if given.mapEntryCount else ():
            constants[entry.constantID] = int.from_bytes(data[entry.offset : entry.offset + entry.size], "little")
    return tuple(sorted(constants.items()))


def model_of(stage: int) -> int:
    if not 0 <= stage.bit_length() - 1 <= ExecutionModel.Fragment:
        raise Unsupported(f"shader stage {stage:#x} is not supported in drawing")
    return stage.bit_length() - 1


def _shader(stage: Pointer, layout: int) -> ShaderKey:
    module = objects[stage.module] or module_of(find(stage, vk.STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO))
    return ShaderKey(module.code, string(stage.pName), specialization_of(stage), objects[layout].key)


def _add_shaders(info: Pointer, subsets: int, described: Description) -> None:
    shaders = list(described.shaders)
    for index in range(info.stageCount if subsets & (PRE_RASTERIZATION | FRAGMENT_SHADER) else 0):
        model = model_of(info.pStages[index].stage)
        if subsets & (FRAGMENT_SHADER if model == ExecutionModel.Fragment else PRE_RASTERIZATION):
            shaders[model] = Shader(_shader(info.pStages[index], info.layout), model)
    described.shaders = Shaders(*shaders)


def _may_compile(flags: int) -> bool:
    return not flags & vk.PIPELINE_CREATE_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT


def state_of_device(device: Device) -> dict[str, bool]:
    return {
        "unrestricted_depth": "VK_EXT_depth_range_unrestricted" in device.extensions,
        "post_depth_coverage": "VK_EXT_post_depth_coverage" in device.extensions,
    }


def _graphics(device: Device, info: Pointer, flags: int) -> Object:
    listed, described = find(info, vk.STRUCTURE_TYPE_PIPELINE_LIBRARY_CREATE_INFO_KHR), Description()
    libraries = objects_at(listed.pLibraries, listed.libraryCount) if listed else []
    is_library = flags & vk.PIPELINE_CREATE_LIBRARY_BIT_KHR
    subsets = 0 if is_library or libraries else ALL_SUBSETS
    if given := find(info, vk.STRUCTURE_TYPE_GRAPHICS_PIPELINE_LIBRARY_CREATE_INFO_EXT):
        subsets = given.flags
    for library in libraries:
        described.link(library.described)
    _add_shaders(info, subsets, described)
    pipeline_state.read(info, subsets, described)
    described.static |= state_of_device(device)
    for subset, name in ((PRE_RASTERIZATION, "view_index_mask"), (FRAGMENT_SHADER, "fragment_view_mask")):
        if subsets & subset:
            described.static[name] = 0 if flags & vk.PIPELINE_CREATE_VIEW_INDEX_FROM_DEVICE_INDEX_BIT else -1
    if is_library:
        return PipelineLibrary(described)
    if libraries and not subsets and not flags & vk.PIPELINE_CREATE_LINK_TIME_OPTIMIZATION_BIT_EXT:
        return GraphicsPipeline.described(described)  # a fast link, which leaves compiling to the first draw
    return GraphicsPipeline.described(described, described.compile(may_compile=_may_compile(flags)))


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
    return _create_each(count, infos, out, partial(_graphics, device))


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
