"""Evaluates GLSL expressions over arrays, and frames SPIR-V assembly."""

import numpy as np

from harness import assemble

EXTENSIONS = "".join(
    f"#extension GL_{name} : require\n"
    for name in (
        "EXT_shader_explicit_arithmetic_types EXT_scalar_block_layout EXT_nonuniform_qualifier EXT_buffer_reference "
        "EXT_demote_to_helper_invocation EXT_shader_atomic_int64 KHR_shader_subgroup_arithmetic "
        "KHR_shader_subgroup_ballot KHR_shader_subgroup_vote KHR_shader_subgroup_shuffle KHR_shader_subgroup_quad "
        "KHR_shader_subgroup_shuffle_relative KHR_shader_subgroup_clustered"
    ).split()
)
COUNT = 64


def _glsl_type(array):
    bits = f"{array.dtype.kind}{8 * array.itemsize}"
    if array.ndim == 1:
        return f"{array.dtype.name}_t"
    return f"{bits}vec{array.shape[1]}" if array.ndim == 2 else f"{bits}mat{array.shape[1]}x{array.shape[2]}"


def evaluate(gpu, inputs, expected, optimise=False, prelude=""):
    """Run each expression in `expected` for each row of `inputs`. Results have the expected arrays' types."""
    arrays = [*inputs.values(), *[np.zeros_like(array) for array in expected.values()]]
    source = EXTENSIONS + "layout(local_size_x = 32) in;\n"
    for number, array in enumerate(arrays):
        source += f"layout(binding = {number}, scalar) buffer B{number} {{ {_glsl_type(array)} b{number}[]; }};\n"
    source += f"void main() {{ uint i = gl_GlobalInvocationID.x;\n{prelude}\n"
    for number, (name, array) in enumerate(inputs.items()):
        source += f"{_glsl_type(array)} {name} = b{number}[i];\n"
    for number, (expression, array) in enumerate(expected.items(), len(inputs)):
        source += f"b{number}[i] = {_glsl_type(array)}({expression});\n"
    results = gpu.compute(source + "}", *arrays, groups=[COUNT // 32], optimise=optimise)
    return dict(zip(expected, results[len(inputs) :], strict=True))


def compute_module(declarations, body, head="", functions=""):
    """16 invocations with their index in %i, and a pointer to their word of buffer 0 in %word."""
    return assemble(f"""
        OpCapability Shader
        {head}
        OpMemoryModel Logical GLSL450
        OpEntryPoint GLCompute %main "main" %data %index
        OpExecutionMode %main LocalSize 16 1 1
        OpDecorate %index BuiltIn LocalInvocationIndex
        OpDecorate %Words ArrayStride 4
        OpDecorate %Data Block
        OpMemberDecorate %Data 0 Offset 0
        OpDecorate %data DescriptorSet 0
        OpDecorate %data Binding 0
        %void = OpTypeVoid
        %bool = OpTypeBool
        %uint = OpTypeInt 32 0
        %float = OpTypeFloat 32
        %Words = OpTypeRuntimeArray %uint
        %Data = OpTypeStruct %Words
        %DataPointer = OpTypePointer StorageBuffer %Data
        %WordPointer = OpTypePointer StorageBuffer %uint
        %InputPointer = OpTypePointer Input %uint
        %Main = OpTypeFunction %void
        %zero = OpConstant %uint 0
        %one = OpConstant %uint 1
        %data = OpVariable %DataPointer StorageBuffer
        %index = OpVariable %InputPointer Input
        {declarations}
        %main = OpFunction %void None %Main
        %entry = OpLabel
        %i = OpLoad %uint %index
        %word = OpAccessChain %WordPointer %data %zero %i
        {body}
        OpReturn
        OpFunctionEnd
        {functions}
    """)
