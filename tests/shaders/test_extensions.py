"""Shader extensions, against what their specifications say.

The tools that Debian has predate some of them, so those instructions are written as words and run with no layer.
"""

import numpy as np
import pytest

from harness import Gpu, glsl, vk
from pumice.abi.spv import Capability, ExecutionMode, FPFastMathMode, GLSLstd450, Op
from shaders.support import EXTENSIONS, compute_module

LANES = np.arange(16, dtype=np.uint32)
RANDOM = np.random.default_rng(5)


def raw(op, operands):
    return f"!{op | (len(operands.split()) + 1) << 16} {operands}\n"


def on_words(gpu, words, declarations, body, head=""):
    """`body` turns the lane's word %x into %y."""
    module = compute_module(declarations, f"%x = OpLoad %uint %word\nOpNop\n{body}\nOpStore %word %y", head)
    return gpu.compute(module, words)[0]


@pytest.mark.parametrize("cluster", [16, 4])
@pytest.mark.parametrize("delta", ["%three", "%loaded"])
def test_rotation(unchecked, delta, cluster):
    declarations = f"%three = OpConstant %uint 3\n%cluster = OpConstant %uint {cluster}"
    body = f"""
        %loaded = OpGroupNonUniformBroadcastFirst %uint %three %x
        %y = OpGroupNonUniformRotateKHR %uint %three %x {delta} {"%cluster" * (cluster < 16)}"""
    found = on_words(unchecked, LANES + 3, declarations, body, "OpCapability GroupNonUniformRotateKHR")
    assert found.tolist() == np.roll((LANES + 3).reshape(-1, cluster), -3, axis=1).ravel().tolist()


def test_hints_change_nothing(unchecked):
    body = "%small = OpULessThan %bool %x %one\nOpAssumeTrueKHR %small\n%y = OpExpectKHR %uint %x %one"
    assert (on_words(unchecked, LANES, "", body, "OpCapability ExpectAssumeKHR") == LANES).all()


@pytest.mark.parametrize(
    ("op", "vote"), [(Op.GroupNonUniformQuadAllKHR, np.all), (Op.GroupNonUniformQuadAnyKHR, np.any)]
)
def test_quad_votes(unchecked, op, vote):
    words = np.uint32([0, 0, 0, 0, 1, 1, 1, 1, 0, 1, 0, 0, 1, 1, 1, 0])
    body = f"%set = OpIEqual %bool %x %one\nOpNop\n{raw(op, '%bool %vote %set')}%y = OpSelect %uint %vote %one %zero"
    found = on_words(unchecked, words, "", body, raw(Op.Capability, f"!{Capability.QuadControlKHR}"))
    assert (found == vote(words.reshape(4, 4), axis=1).repeat(4)).all()


def with_float_controls(gpu, numbers, flags, body):
    head = raw(Op.Capability, f"!{Capability.FloatControls2}") + '%glsl = OpExtInstImport "GLSL.std.450"'
    mode = raw(Op.ExecutionModeId, f"%main !{ExecutionMode.FPFastMathDefault} %float %flags")
    declarations = f"%flags = OpConstant %uint {flags}\n%unit = OpConstant %float 1\nOpNop\n{mode}"
    body = f"%f = OpBitcast %float %x\n{body}\n%y = OpBitcast %uint %g"
    return on_words(gpu, np.resize(np.float32(numbers), 16), declarations, body, head)[: len(numbers)]


@pytest.mark.parametrize(("flags", "expected"), [(0, 2**-11), (FPFastMathMode.AllowContract, 2**-11 + 2**-24)])
def test_fast_math_flags_decide_on_fusing(unchecked, flags, expected):
    body = "%square = OpFMul %float %f %f\n%g = OpFSub %float %square %unit"
    assert with_float_controls(unchecked, [1 + 2**-12], flags, body)[0] == expected


@pytest.mark.parametrize(("name", "negative"), [("FMin", True), ("NMin", True), ("FMax", False), ("NMax", False)])
def test_float_controls_order_the_zeros(unchecked, name, negative):
    body = f"%other = OpFNegate %float %f\n%g = OpExtInst %float %glsl !{getattr(GLSLstd450, name)} %f %other"
    assert np.signbit(with_float_controls(unchecked, [0.0, -0.0], 0, body)).tolist() == [negative] * 2


def test_the_ballots_and_votes_of_opengl():
    shader = """#version 450
        #extension GL_ARB_shader_ballot : require
        #extension GL_ARB_shader_group_vote : require
        #extension GL_ARB_gpu_shader_int64 : require
        layout(local_size_x = 16) in;
        layout(binding = 0) buffer Data { uvec4 results[]; };
        void main() {
            uint i = gl_SubGroupInvocationARB;
            if (i < 2) return;
            uint votes = uint(anyInvocationARB(i == 1)) + 2 * uint(allInvocationsARB(i > 1))
                + 4 * uint(allInvocationsEqualARB(i > 5));
            results[i] = uvec4(ballotARB(i < 8), readFirstInvocationARB(i), readInvocationARB(i * i, 5), votes);
        }"""
    with Gpu.with_extensions("EXT_shader_subgroup_ballot EXT_shader_subgroup_vote") as gpu:
        assert gpu.compute(shader, np.zeros((16, 4), np.uint32))[0][2:].tolist() == [[0xFC, 2, 25, 2]] * 14


def test_lanes_meet_again_at_each_merge_and_no_sooner(gpu):
    shader = """
        layout(local_size_x = 16) in;
        layout(binding = 0) buffer Data { uvec4 seen[]; };
        #define ACTIVE subgroupBallot(true).x
        uint leave_early(uint i) { if (i % 2 == 0) return ACTIVE; return 0; }
        void main() {
            uint i = gl_LocalInvocationIndex;
            for (uint turn = 0; ; turn++, seen[i].y = ACTIVE) {
                if (turn == i / 4) { seen[i].x = ACTIVE; break; }
                if (i % 2 == 0) continue;
            }
            seen[i].z = leave_early(i);
            seen[i].w = ACTIVE;
        }"""
    expected = [
        [15 << i // 4 * 4, 0xFFFF >> i // 4 * 4 << i // 4 * 4 if i > 3 else 0, 0x5555 * (1 - i % 2), 0xFFFF]
        for i in range(16)
    ]
    assert gpu.compute(EXTENSIONS + shader, np.zeros((16, 4), np.uint32))[0].tolist() == expected


def test_blocks_of_workgroup_memory_overlap():
    shader = """
        #extension GL_EXT_shared_memory_block : require
        layout(local_size_x = 16) in;
        layout(std140) shared Spaced { uint spaced[16]; };
        shared Tight { layout(offset = 4) uint8_t bytes[252]; };
        layout(binding = 0) buffer Data { uint words[]; };
        void main() {
            uint i = gl_LocalInvocationIndex;
            spaced[i] = words[i];
            barrier();
            words[i] = bytes[16 * (i % 15) + 13];
        }"""
    with Gpu.with_extensions("KHR_workgroup_memory_explicit_layout", "WorkgroupMemoryExplicitLayoutFeaturesKHR") as gpu:
        assert (gpu.compute(EXTENSIONS + shader, LANES * 0x300)[0] == (LANES % 15 + 1) * 3).all()


FLOAT_ATOMICS = (
    "EXT_shader_atomic_float EXT_shader_atomic_float2",
    "ShaderAtomicFloatFeaturesEXT",
    "ShaderAtomicFloat2FeaturesEXT",
)


@pytest.mark.parametrize(("kind", "threads"), [("float16", 3), ("float32", 1), ("float32", 3), ("float64", 3)])
def test_float_atomics_add_in_order_on_any_number_of_threads(kind, threads):
    shader = f"""
        #extension GL_EXT_shader_atomic_float : require
        #extension GL_EXT_shader_atomic_float2 : require
        layout(local_size_x = 32) in;
        layout(binding = 0) buffer Terms {{ {kind}_t terms[]; }};
        layout(binding = 1) buffer Results {{ {kind}_t sum, least, greatest; }};
        void main() {{
            {kind}_t term = terms[gl_GlobalInvocationID.x];
            if (!isnan(term)) atomicAdd(sum, term);
            atomicMin(least, term);
            atomicMax(greatest, term);
        }}"""
    terms = RANDOM.normal(size=1 << 16).astype(kind)
    terms[-1] = np.nan
    with Gpu.with_extensions(*FLOAT_ATOMICS, env={"PUMICE_THREADS": threads}) as gpu:
        _, found = gpu.compute(EXTENSIONS + shader, terms, np.array([0, np.nan, 0], kind), groups=[len(terms) // 32])
    assert found.tolist() == [np.cumsum(terms[:-1])[-1], np.nanmin(terms), np.nanmax(terms)]


def test_images_of_64_bit_integers():
    shader = """
        #extension GL_EXT_shader_image_int64 : require
        layout(local_size_x = 16) in;
        layout(binding = 0, r64ui) uniform u64image2D image;
        void main() {
            uint i = gl_LocalInvocationIndex;
            imageAtomicAdd(image, ivec2(i % 2 * 5, 0), 0xF0000000ul + i);
            imageStore(image, ivec2(2, 0), imageLoad(image, ivec2(1, 0)) * 3);
        }"""
    with Gpu.with_extensions("EXT_shader_image_atomic_int64", "ShaderImageAtomicInt64FeaturesEXT") as gpu:
        image = gpu.image((3, 1), vk.FORMAT_R64_UINT, np.uint64([1, 5 << 40 | 7, 0]))
        (found,) = gpu.compute(glsl(EXTENSIONS + shader, "comp"), image)
    assert found.ravel().tolist() == [1 + 8 * 0xF0000000 + 56, 5 << 40 | 7, 15 << 40 | 21]
