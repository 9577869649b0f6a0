"""Invocations that take different paths. Set SHADER_SEEDS to try more random programs."""

import os
from contextlib import suppress

import numpy as np
import pytest

from harness import glsl, vk
from shaders.random_programs import UNIFORM, program
from shaders.support import compute_module

SEEDS = range(int(os.environ.get("SHADER_SEEDS", 10)))
PREFIX = "layout(local_size_x = 40) in; layout(binding = 0) buffer Data { uint data[]; };"


def compiled(seed, stage, main, optimise):
    """spirv-opt crashes on a few of these programs, which others then stand in for."""
    for attempt in range(5):
        source, run = program(f"{stage} {seed} {attempt}", discards=stage == "frag")
        glsl(source + main, stage)
        with suppress(AssertionError):
            return glsl(source + main, stage, optimise), run
    raise AssertionError("glslc does not work")


@pytest.mark.parametrize("seed", SEEDS)
def test_random_compute_program(unchecked, seed, optimise):
    main = """
        layout(local_size_x = 40) in;
        layout(binding = 0) buffer Data { uvec4 data[]; };
        void main() { data[gl_LocalInvocationIndex] = run(gl_LocalInvocationIndex); }"""
    code, run = compiled(seed, "comp", main, optimise)
    (data,) = unchecked.compute(code, np.zeros((40, 4), "u4"), push=np.uint32(UNIFORM))
    assert data.tolist() == [run(index) for index in range(40)]


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 2])
def test_random_fragment_program_with_discard(unchecked, seed, optimise):
    main = """
        layout(location = 0) out uvec4 color;
        void main() { color = run(uint(gl_FragCoord.y) * 8u + uint(gl_FragCoord.x)); }"""
    code, run = compiled(seed, "frag", main, optimise)
    picture = unchecked.draw(code, push=np.uint32(UNIFORM), size=(8, 8), format=vk.FORMAT_R32G32B32A32_UINT)
    assert picture.reshape(-1, 4).tolist() == [run(index) for index in range(64)]


def test_barriers_in_loops_and_functions(gpu, optimise):
    shader = """
        shared uint ring[40];
        uint pass_on(uint value, uint distance) {
            ring[gl_LocalInvocationIndex] = value;
            barrier();
            value = ring[(gl_LocalInvocationIndex + distance) % 40];
            barrier();
            return value;
        }
        void main() {
            uint i = gl_LocalInvocationIndex, value = i + gl_WorkGroupID.x, history[24];
            for (uint turn = 0; turn < data[0]; turn++) {
                for (uint k = 0; k < i % 3; k++) value += k + 1;
                history[turn] = value;
                if (turn % 2 == 0) value = pass_on(value, turn);
            }
            data[1 + gl_GlobalInvocationID.x] = value + history[i % 7];
        }"""
    (data,) = gpu.compute(PREFIX + shader, np.full(121, 7, "u4"), groups=[3], optimise=optimise)
    i = np.arange(40)
    value, history = i + np.arange(3)[:, None], []
    for turn in range(7):
        history.append(value + np.array([0, 1, 3])[i % 3])
        value = np.roll(history[-1], -turn, 1) if turn % 2 == 0 else history[-1]
    assert data[1:].tolist() == (value + np.choose(i % 7, history)).ravel().tolist()


def test_a_pointer_made_in_an_unrolled_loop_outlives_it(gpu):
    declarations = """
        %four = OpConstant %uint 4
        %three = OpConstant %uint 3
        %Four = OpTypeArray %uint %four
        %numbers = OpConstantComposite %Four %four %three %one %zero
        %FourPointer = OpTypePointer Function %Four
        %Local = OpTypePointer Function %uint
        %Pick = OpTypeFunction %uint %uint"""
    function = """
        %pick = OpFunction %uint None %Pick
        %wanted = OpFunctionParameter %uint
        %start = OpLabel
        %array = OpVariable %FourPointer Function %numbers
        OpBranch %head
        %head = OpLabel
        %k = OpPhi %uint %zero %start %next %again
        %item = OpAccessChain %Local %array %k
        %more = OpULessThan %bool %k %three
        OpLoopMerge %done %again None
        OpBranchConditional %more %test %done
        %test = OpLabel
        %found = OpIEqual %bool %k %wanted
        OpBranchConditional %found %done %again
        %again = OpLabel
        %next = OpIAdd %uint %k %one
        OpBranch %head
        %done = OpLabel
        %value = OpLoad %uint %item
        OpReturnValue %value
        OpFunctionEnd"""
    code = compute_module(declarations, "%r = OpFunctionCall %uint %pick %i \n OpStore %word %r", functions=function)
    assert gpu.compute(code, np.zeros(16, "u4"))[0].tolist() == [4, 3, 1] + [0] * 13


def test_a_long_chain_of_else_ifs(unchecked):
    chain = " else ".join(f"if (i * 7 == {case}) data[i] = {case};" for case in range(280))
    (data,) = unchecked.compute(
        PREFIX + f"void main() {{ uint i = gl_LocalInvocationIndex; {chain} }}", np.ones(40, "u4")
    )
    assert data.tolist() == list(range(0, 280, 7))
