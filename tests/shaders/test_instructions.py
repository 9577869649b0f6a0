"""Each instruction family against numpy."""

import numpy as np
import pytest

from harness import Gpu, vk
from shaders.families import EXACT, ROUNDED
from shaders.support import COUNT, EXTENSIONS, compute_module, evaluate

PREFIX = EXTENSIONS + "layout(local_size_x = 64) in; layout(binding = 0) buffer Data { uint data[]; };"


@pytest.mark.parametrize("family", [*EXACT, *ROUNDED])
def test_family(gpu, family, optimise):
    inputs, expected = (EXACT | ROUNDED)[family]()
    tolerance = 1e-4 if family in ROUNDED else 0
    for expression, actual in evaluate(gpu, inputs, expected, optimise).items():
        if tolerance:
            np.testing.assert_allclose(actual, expected[expression], tolerance, tolerance, err_msg=expression)
        else:
            np.testing.assert_array_equal(actual, expected[expression], expression)


def test_results_that_spirv_leaves_undefined(gpu):
    x = np.resize(np.array([np.nan, 1e30, -1e30, -1.5], "f4"), COUNT)
    n = np.resize(np.array([7, -(1 << 31), -7, 0], "i4"), COUNT)
    zero = np.zeros(COUNT, "i4")
    expected = {
        "int(x)": np.resize(np.array([0, (1 << 31) - 128, -(1 << 31), -1], "i4"), COUNT),
        "uint(x)": np.resize(np.array([0, (1 << 32) - 256, 0, 0], "u4"), COUNT),
        "n / zero": n,
        "n % zero": zero,
        "n / (zero - 1)": -n,
        "n << (zero + 33)": n << 1,
        "unset": zero,
        "unset_array[n & 63]": zero,
    }
    actual = evaluate(gpu, {"x": x, "n": n, "zero": zero}, expected, prelude="int unset, unset_array[64];")
    np.testing.assert_equal(actual, expected)


def test_every_cpu_gives_the_same_bits(gpu):
    def results(device):
        found = {}
        for family, make in (EXACT | ROUNDED).items():
            for expression, array in evaluate(device, *make()).items():
                # Which NaN comes out is the one thing that may differ.
                found[family, expression] = np.where(array != array, 0, array).tobytes()
        return found

    own = results(gpu)
    for cpu in ("haswell", "x86-64-v2"):
        with Gpu(direct=True, env={"PUMICE_CPU": cpu}) as other:
            assert [key for key, data in results(other).items() if data != own[key]] == []
    Gpu(direct=True).close()  # settings last until the next instance


def test_atomics_take_turns_in_order(gpu, optimise):
    shader = """void main() {
        uint i = gl_GlobalInvocationID.x;
        data[4 + i] = atomicAdd(data[0], i);
        atomicMax(data[1], i * 7 % 100);
        atomicXor(data[2], i * i);
        atomicCompSwap(data[3], i, i + 1);
    }"""
    (data,) = gpu.compute(PREFIX + shader, np.zeros(4 + 256, "u4"), groups=[4], optimise=optimise)
    i = np.arange(256)
    assert data.tolist() == [i.sum(), 99, np.bitwise_xor.reduce(i * i), 256, *(i.cumsum() - i)]


def test_buffer_layouts(gpu, optimise):
    shader = """
        layout(local_size_x = 1) in;
        struct Item { vec3 v; float f; };
        layout(binding = 0, std140, row_major) buffer From { float a[2]; mat2x3 m; Item item; };
        layout(binding = 1, scalar) buffer To { float a2[2]; mat2x3 m2; Item item2; uint length; float rest[]; };
        void main() { a2 = a; m2 = m; item2 = item; length = rest.length(); }"""
    _, packed = gpu.compute(EXTENSIONS + shader, np.arange(24, dtype="f4"), np.zeros(18, "f4"), optimise=optimise)
    assert packed[:12].tolist() == [0, 4, 8, 12, 16, 9, 13, 17, 20, 21, 22, 23]
    assert packed.view("u4")[12] == 5


def test_buffer_device_address(gpu, optimise):
    target = gpu.buffer(np.zeros(64, "u4"))
    shader = """
        layout(local_size_x = 64) in;
        layout(buffer_reference) buffer Words { uint words[]; };
        layout(push_constant) uniform Push { Words to; };
        void main() { to.words[63 - gl_LocalInvocationIndex] = gl_LocalInvocationIndex; }"""
    address = np.uint64(gpu.vkGetBufferDeviceAddress({"buffer": target}))
    gpu.compute(EXTENSIONS + shader, push=address, optimise=optimise)
    assert target.read().tolist() == list(range(63, -1, -1))


def test_specialisation_constants_size_arrays_and_workgroups(gpu, optimise):
    shader = """
        layout(local_size_x_id = 0) in;
        layout(constant_id = 1) const int HALF = 1;
        layout(binding = 0) buffer Data { uint data[]; };
        void main() { uint a[HALF * 2 + 1]; data[gl_LocalInvocationIndex] = a.length(); }"""
    constants = {0: np.uint32(5), 1: np.int32(4)}
    (data,) = gpu.compute(shader, np.zeros(6, "u4"), constants=constants, optimise=optimise)
    assert data.tolist() == [9] * 5 + [0]


def test_constant_operations_that_do_not_fold_may_repeat(gpu):
    declarations = """
        %value = OpSpecConstant %float 1.00001
        %first = OpSpecConstantOp %float QuantizeToF16 %value
        %second = OpSpecConstantOp %float QuantizeToF16 %value"""
    body = "%sum = OpFAdd %float %first %second \n %bits = OpBitcast %uint %sum \n OpStore %word %bits"
    assert gpu.compute(compute_module(declarations, body), np.zeros(16, "f4"))[0].tolist() == [2] * 16


def test_variable_pointers_choose_between_arrays_of_buffers(unchecked):
    declarations = """
        OpDecorate %first DescriptorSet 0
        OpDecorate %first Binding 1
        OpDecorate %second DescriptorSet 0
        OpDecorate %second Binding 2
        %Buffers = OpTypeArray %Data %one
        %BuffersPointer = OpTypePointer StorageBuffer %Buffers
        %first = OpVariable %BuffersPointer StorageBuffer
        %second = OpVariable %BuffersPointer StorageBuffer"""
    body = """
        %odd = OpBitwiseAnd %uint %i %one
        %even = OpIEqual %bool %odd %zero
        %buffers = OpSelect %BuffersPointer %even %first %second
        %source = OpAccessChain %WordPointer %buffers %zero %zero %i
        OpCopyMemory %word %source"""
    i = np.arange(16, dtype="u4")
    data, _, _ = unchecked.compute(
        compute_module(declarations, body, "OpCapability VariablePointers"), i, i + 20, i + 40
    )
    assert data.tolist() == (i + 20 + i % 2 * 20).tolist()


def test_half_precision_degrees_keep_subnormals(gpu):
    x = np.arange(0, 16 * COUNT, 16, dtype="u2").view("f2")
    expected = {"degrees(x)": x * np.float16(180 / np.pi)}
    np.testing.assert_equal(evaluate(gpu, {"x": x}, expected), expected)


def test_derivatives_survive_demotion(gpu, optimise):
    shader = """
        layout(location = 0) out vec4 color;
        void main() {
            vec2 at = floor(gl_FragCoord.xy);
            if (int(at.x) % 2 == 0) demote;
            color = vec4(dFdxFine(at.x * at.y), dFdyFine(at.x * at.y), dFdxCoarse(at.x * at.y), fwidth(at.x - at.y));
        }"""
    picture = gpu.draw(EXTENSIONS + shader, format=vk.FORMAT_R32G32B32A32_SFLOAT, optimise=optimise)
    y, x = np.mgrid[:16, :16]
    np.testing.assert_array_equal(picture, np.dstack([y, x, y & ~1, np.full_like(x, 2)]) * (x % 2)[..., None])
