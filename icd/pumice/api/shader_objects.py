"""Shader objects. Each is a pipeline of one shader, which leaves all the state to commands."""

from __future__ import annotations

import json
from typing import Final

from pumice import jit
from pumice.abi import vk
from pumice.abi.boundary import entry_point
from pumice.abi.handles import register, unregister
from pumice.abi.spv import ExecutionModel
from pumice.abi.structs import Pointer, ffi, objects_at, string
from pumice.api.binding import bind_pipeline
from pumice.api.pipelines import model_of, module_of, specialization_of, state_of_device
from pumice.device import properties
from pumice.device.descriptors import PipelineLayout
from pumice.device.device import Device
from pumice.device.pipelines import ComputePipeline, GraphicsPipeline
from pumice.device.shaders import Shader, ShaderModule
from pumice.jit import I64, Fields, Value, Var, disk, when
from pumice.shader.resources import SetLayout, ShaderKey
from pumice.stream.arguments import CPointer
from pumice.stream.recording import Recording, Scope, command
from pumice.stream.state import GraphicsState

_DIGEST_BYTES: Final = len(disk.digest(b""))
# The state that a pipeline has and no command sets.
_WITHOUT_COMMANDS: Final = {
    name: getattr(GraphicsState(), name)
    for name in "slots min_sample_shading view_index_mask fragment_view_mask ordered_colors ordered_depth".split()
}


class _GraphicsShader(GraphicsPipeline):
    def __init__(self, device: Device, shader: Shader) -> None:
        shader.check()
        self.key = shader.key
        super().__init__(
            _WITHOUT_COMMANDS | state_of_device(device) | {"shaders": {shader.model: shader.number}}, shader
        )


def _binary(key: ShaderKey) -> bytes:
    """The format's UUID, a digest of the rest, a line of JSON, and the SPIR-V. Machine code is in the disk cache."""
    body = json.dumps([key.entry, key.specialization]).encode() + b"\n" + key.code.words
    return properties.SHADER_BINARY_UUID + disk.digest(body) + body


def _from_binary(data: bytes, sets: tuple[SetLayout, ...]) -> ShaderKey | None:
    body = data[vk.UUID_SIZE + _DIGEST_BYTES :]
    if not data.startswith(properties.SHADER_BINARY_UUID + disk.digest(body)):
        return None
    line, _, words = body.partition(b"\n")
    try:
        entry, constants = json.loads(line)
        specialization = tuple((int(number), int(bits)) for number, bits in constants)
    except (ValueError, TypeError):
        return None
    return ShaderKey(ShaderModule(words).code, str(entry), specialization, sets)


def _key(info: Pointer) -> ShaderKey | None:
    sets = PipelineLayout(objects_at(info.pSetLayouts, info.setLayoutCount)).key
    if info.codeType == vk.SHADER_CODE_TYPE_BINARY_EXT:
        return _from_binary(ffi.buffer(info.pCode, info.codeSize)[:], sets)
    return ShaderKey(module_of(info).code, string(info.pName), specialization_of(info), sets)


@entry_point
def vkCreateShadersEXT(device: Device, count: int, infos: Pointer, allocator: Pointer, out: Pointer) -> int:
    """Stages are joined at a draw, so linking them now has nothing to add."""
    out[0:count] = [0] * count
    for index in range(count):
        if not (key := _key(infos[index])):
            return vk.INCOMPATIBLE_SHADER_BINARY_EXT
        if infos[index].stage == vk.SHADER_STAGE_COMPUTE_BIT:
            out[index] = register(ComputePipeline(key, may_compile=True))
        else:
            out[index] = register(_GraphicsShader(device, Shader(key, model_of(infos[index].stage))))
    return vk.SUCCESS


@entry_point
def vkDestroyShaderEXT(device: Device, shader: _GraphicsShader | ComputePipeline | None, allocator: Pointer) -> None:
    unregister(shader)


@entry_point
def vkGetShaderBinaryDataEXT(
    device: Device, shader: _GraphicsShader | ComputePipeline, size: Pointer, data: Pointer
) -> int:
    binary = _binary(shader.key)
    if data and size[0] < len(binary):
        size[0] = 0
        return vk.INCOMPLETE
    size[0] = len(binary)
    if data:
        ffi.memmove(data, binary, len(binary))
    return vk.SUCCESS


@command(Scope.ANYWHERE)
def vkCmdBindShadersEXT(recording: Recording, count: Value, stages: CPointer, shaders: CPointer) -> None:
    def unbind(execution: Fields, model: Value) -> None:
        execution.part("bound").part("shape").set("shaders", 0, model)
        execution.set("state", 0)

    with jit.count(0, count) as index:
        handle, model = Var(jit.const(I64, 0)), jit.trailing_zeros(stages[index])
        with when(shaders.present):
            handle.set(shaders[index])
        with when(handle.get() != 0) as given:
            bind_pipeline(recording, (model == ExecutionModel.GLCompute).zext(jit.I32), handle.get())
        with given.otherwise(), when(model.ule(ExecutionModel.Fragment)):
            recording.then(unbind, model)
