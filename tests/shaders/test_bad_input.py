"""A shader that cannot be compiled gives a legal error code, and one line that names the cause."""

import subprocess
import sys
from array import array
from pathlib import Path

import numpy as np
import pytest

from harness import Gpu, VkError, glsl, inside, pipelines, vk
from shaders.support import compute_module

MAIN = "layout(local_size_x = 1) in; layout(binding = 0) buffer Data { uint data[]; };"
IMAGE = """
    %ulong = OpTypeInt 64 0
    %wild = OpConstant %ulong 4096
    %Image = OpTypeImage %float 2D 0 0 0 1 Unknown
    %Sampler = OpTypeSampler
    %Box = OpTypeStruct %Image
    %NumberBox = OpTypeStruct %ulong
    %box = OpConstantComposite %NumberBox %wild
    %sampler = OpUndef %Sampler"""


def valid():
    return compute_module("", "OpStore %word %i")


def with_word(position, word):
    words = array("I", valid())
    words[position] = word
    return words.tobytes()


def calls(count, fan_out):
    """Each of `count` functions calls the next `fan_out` times."""
    functions = "".join(
        f"%f{n} = OpFunction %void None %Main \n %l{n} = OpLabel\n"
        + "".join(f"%c{n}_{k} = OpFunctionCall %void %f{n + 1}\n" for k in range(fan_out * (n < count - 1)))
        + "OpReturn \n OpFunctionEnd\n"
        for n in range(count)
    )
    return compute_module("", "%c = OpFunctionCall %void %f0", functions=functions)


def nested_branches(depth):
    body = "%low = OpULessThan %bool %i %one\n"
    for n in range(depth):
        body += f"OpSelectionMerge %m{n} None \n OpBranchConditional %low %t{n} %m{n} \n %t{n} = OpLabel\n"
    return compute_module("", body + "".join(f"OpBranch %m{n} \n %m{n} = OpLabel\n" for n in reversed(range(depth))))


def nested_types(depth):
    return compute_module(
        "%t0 = OpTypeStruct\n" + "".join(f"%t{n + 1} = OpTypeStruct %t{n}\n" for n in range(depth)), ""
    )


def forged(body, declarations=""):
    return compute_module(IMAGE + "\n" + declarations, body)


CASES = {
    "not SPIR-V": lambda: with_word(0, 0x12345678),
    "are not a header and whole words": lambda: valid()[:16],
    "runs past the end": lambda: valid()[:-12],
    "a function has no end": lambda: valid()[:-4],
    "has no length": lambda: with_word(5, 17),
    "opcode 9999 is unknown": lambda: with_word(5, 2 << 16 | 9999),
    "version 1.7 is not supported": lambda: with_word(1, 0x10700),
    "capability Kernel is not supported": lambda: compute_module("", "", "OpCapability Kernel"),
    "no GLCompute entry point 'main'": lambda: valid().replace(b"main", b"niam"),
    "is not defined": lambda: compute_module("", "OpStore %word %late \n %late = OpIAdd %uint %i %i"),
    "is not floating-point": lambda: compute_module("", "%sum = OpFAdd %float %i %i"),
    "not structured": lambda: compute_module("", "OpBranch %a \n %a = OpLabel \n OpBranch %a \n %b = OpLabel"),
    "calls itself": lambda: compute_module("", "%c = OpFunctionCall %void %main"),
    "LLVM refuses": lambda: compute_module(
        "", "%r = OpExtInst %uint %std Sqrt %i \n OpStore %word %r", '%std = OpExtInstImport "GLSL.std.450"'
    ),
    # Limits
    "past the limit of 16777216": lambda: valid() + bytes(16 << 20),
    "past the limit of 4194303": lambda: with_word(3, 1 << 22),
    "past the limit of 500000 instructions": lambda: calls(40, 2),
    "calls are nested past the limit of 1023": lambda: calls(1100, 1),
    "control flow and calls are nested past the limit of 1023": lambda: nested_branches(1100),
    "types are nested past the limit of 255": lambda: nested_types(300),
    "past the limit of 65536": lambda: compute_module(
        "%n = OpConstant %uint 70000 \n %Big = OpTypeArray %uint %n \n %big = OpConstantNull %Big", ""
    ),
    "past the limit of 262144 bytes": lambda: glsl(MAIN + "void main() { uint a[70000]; a[data[0]] = 1; }", "comp"),
    "large values take more than 2000000 steps": lambda: compute_module(
        "%n = OpConstant %uint 65536\n" + "".join(f"%a{n} = OpTypeArray %uint %n\n" for n in range(600)), ""
    ),
    "past the limit of 8192": lambda: glsl(
        MAIN + "uint[9000] f() { uint a[9000]; return a; } void main() { data[0] = f()[1]; }", "comp"
    ),
    "workgroup memory is past": lambda: glsl(MAIN + "shared uint a[70000]; void main() { a[0] = 1; }", "comp"),
    "a workgroup of 2048": lambda: glsl("layout(local_size_x = 1024, local_size_y = 2) in; void main() {}", "comp"),
    # Addresses made from numbers
    "OpBitcast": lambda: forged("%image = OpBitcast %Image %wild"),
    "OpIAdd": lambda: forged("%image = OpIAdd %Image %wild %wild"),
    "OpCopyObject": lambda: forged("%image = OpCopyObject %Image %sampler"),
    "OpCopyLogical": lambda: forged("%boxed = OpCopyLogical %Box %box"),
    "OpCompositeExtract": lambda: forged("%image = OpCompositeExtract %Image %box 0"),
    "OpCompositeConstruct": lambda: forged("%pointer = OpCompositeConstruct %WordPointer %wild %one %zero"),
    "OpSelect": lambda: forged("%b = OpIEqual %bool %i %i \n %image = OpSelect %Image %b %wild %wild"),
    "OpPhi": lambda: forged("OpBranch %next \n %next = OpLabel \n %image = OpPhi %Image %wild %entry"),
    "OpConstant ": lambda: forged("", "!0x0005002b %Image %image !4096 !0"),
    "memory that holds numbers": lambda: forged(
        "%boxed = OpLoad %Box %shared", "%P = OpTypePointer Workgroup %Box \n %shared = OpVariable %P Workgroup"
    ),
    "needs the capability": lambda: forged("", "%P = OpTypePointer PhysicalStorageBuffer %uint"),
}


@pytest.mark.parametrize("cause", CASES)
def test_refused(unchecked, capfd, cause):
    code = CASES[cause]()
    with pytest.raises(VkError) as refusal:
        unchecked.compute(code, np.zeros(16, "u4"))
    assert refusal.value.result == vk.ERROR_INVALID_SHADER_NV
    (line,) = capfd.readouterr().err.splitlines()
    assert line.startswith("pumice: vkCreate") and cause in line and "internal error" not in line


def test_nesting_up_to_the_limit_compiles(unchecked):
    limit = sys.getrecursionlimit()
    for code in (nested_branches(1000), calls(1000, 1), nested_types(250)):
        assert unchecked.compute(code, np.ones(16, "u4"))[0].tolist() == [1] * 16
    assert sys.getrecursionlimit() == limit


def test_a_shader_that_would_overflow_the_stack(unchecked, capfd):
    # The real limit takes seconds to reach.
    with inside.patched("pumice.jit.builder.MAX_STACK_BYTES", "4096"), pytest.raises(VkError):
        unchecked.compute(MAIN + f"void main() {{ {'atomicAdd(data[data[0]], 1);' * 100} }}", np.zeros(4, "u4"))
    assert "needs more than 4096 bytes of stack" in capfd.readouterr().err


def test_a_location_past_the_limit(unchecked, capfd):
    with pytest.raises(VkError):
        unchecked.draw("layout(location = 40) in vec4 v; layout(location = 0) out vec4 c; void main() { c = v; }")
    assert "location 40 is past the limit of 32" in capfd.readouterr().err


@pytest.mark.parametrize("stage", ["vert", "frag", "comp", "comp with barriers"])
def test_a_shader_that_never_ends_loses_the_device(stage, capfd, monkeypatch):
    made = []
    for name in ("compute_pipeline", "graphics_pipeline"):
        make = getattr(pipelines, name)
        monkeypatch.setattr(pipelines, name, lambda *a, make=make, **k: made.append(make(*a, **k)) or made[-1])
    data = "layout(binding = 0) buffer Data { uint data[]; };"
    spin = f"while (data[0] == 0) {{ data[1]++; {'barrier();' * ('barriers' in stage)} }}"
    plain = "layout(location = 0) out vec4 color; void main() { color = vec4(1); }"
    zeros = np.zeros(4, "u4")
    with Gpu(direct=True, env={"PUMICE_TIMEOUT": 0.2}) as gpu, pytest.raises(VkError) as loss:
        if stage == "vert":
            gpu.draw(plain, data + f"void main() {{ {spin} gl_Position = vec4(0); }}", resources=[zeros])
        elif stage == "frag":
            gpu.draw(data + plain.replace("color =", spin + "color ="), resources=[zeros])
        else:
            gpu.compute(f"layout(local_size_x = 64) in; {data} void main() {{ {spin} }}", zeros, groups=[100])
    Gpu(direct=True).close()  # settings last until the next instance
    assert loss.value.result == vk.ERROR_DEVICE_LOST
    (line,) = capfd.readouterr().err.splitlines()
    assert f"pipeline {made[0]:#x}" in line and "PUMICE_TIMEOUT" in line


def test_mutated_modules_give_an_error_or_a_result():
    command = [sys.executable, "-m", "tools.fuzz_spirv", "--count", "150"]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    assert " 0 ran" not in done.stdout and " 0 refused" not in done.stdout
