"""An access that is out of range touches no other memory."""

import numpy as np
import pytest

from harness import pipelines, vk
from shaders.support import EXTENSIONS

GUARD = 0xDEADBEEF
# Each takes another way through the compiler: uniform, adjacent, strided and scattered.
INDICES = ["base", "base + i", "base + 3 * i", "base + i * i % 37"]
BASES = [0, 9, 16, 1 << 20, (1 << 31) - 8, (1 << 32) - 8]
HEAD = EXTENSIONS + "layout(local_size_x = 16) in; layout(push_constant) uniform Push { uint base; };\n"


def dispatch(gpu, bindings, pipeline, base):
    bindings.push = np.uint32(base).tobytes()
    with gpu.commands() as commands:
        bindings.bind(commands, vk.PIPELINE_BIND_POINT_COMPUTE, pipeline)
        commands.vkCmdDispatch(1, 1, 1)


@pytest.mark.parametrize("index", INDICES)
@pytest.mark.parametrize("element", ["uint8_t", "uint", "uvec3"])
def test_buffers(unchecked, element, index):
    shader = f"""
        layout(binding = 0, scalar) buffer Data {{ {element} data[]; }};
        layout(binding = 0) buffer Words {{ uint words[]; }};
        layout(binding = 1) buffer Seen {{ uvec4 seen[]; }};
        void main() {{
            uint i = gl_LocalInvocationIndex;
            seen[i] = uvec4(uvec3(data[{index}]), atomicOr(words[{index}], 1));
            data[{index}] = {element}(1);
        }}"""
    data, seen = unchecked.buffer(np.full(1024, GUARD, "u4")), unchecked.buffer(np.zeros((16, 4), "u4"))
    bindings = pipelines.Bindings(unchecked, [data, seen], bytes(4))
    write = {"dstSet": bindings.set, "descriptorType": vk.DESCRIPTOR_TYPE_STORAGE_BUFFER}
    unchecked.vkUpdateDescriptorSets(1, [write | {"pBufferInfo": [(data, 2048, 64)]}], 0, None)
    pipeline = pipelines.compute_pipeline(unchecked, HEAD + shader, bindings.layout)
    for base in BASES:
        data.array[512:528] = 0
        dispatch(unchecked, bindings, pipeline, base)
        assert (np.delete(data.array, range(512, 528)) == GUARD).all()
        assert seen.array.max() <= 1
        assert base or data.array[512:528].any()


@pytest.mark.parametrize("index", INDICES)
@pytest.mark.parametrize("storage", ["shared", ""], ids=["shared", "private"])
def test_variables(unchecked, storage, index):
    shader = f"""
        layout(binding = 0) buffer Seen {{ uvec2 seen[]; }};
        {storage} uint before[32], middle[32], after[32];
        void main() {{
            uint i = gl_LocalInvocationIndex, changed = 0;
            for (uint k = 0; k < 32; k++) before[(k + i) % 32] = after[(k + i) % 32] = 7;
            barrier();
            uint old = middle[{index}];
            middle[{index}] = 1;
            barrier();
            for (uint k = 0; k < 32; k++) changed |= (before[(k + i) % 32] ^ 7) | (after[(k + i) % 32] ^ 7);
            seen[i] = uvec2(old, changed);
        }}"""
    bindings = pipelines.Bindings(unchecked, [np.zeros((16, 2), "u4")], bytes(4))
    pipeline = pipelines.compute_pipeline(unchecked, HEAD + shader, bindings.layout)
    for base in [*BASES, 31, 32]:
        bindings.objects[0].array[...] = GUARD
        dispatch(unchecked, bindings, pipeline, base)
        assert not bindings.objects[0].array.any()


@pytest.mark.parametrize("index", ["base", "nonuniformEXT(base + i)"])
def test_descriptors_past_their_binding_or_missing_from_the_layout_are_null(unchecked, index):
    shader = f"""
        layout(binding = 0) buffer Data {{ uint word; }} data[];
        layout(binding = 2, r32ui) uniform uimage2D images[];
        layout(binding = 4) buffer Seen {{ uint seen[]; }};
        layout(set = 5, binding = 0) uniform usampler2D missing;
        void main() {{
            uint i = gl_LocalInvocationIndex;
            seen[i] = data[{index}].word | imageLoad(images[{index}], ivec2(0)).x | textureLod(missing, vec2(0), 0).x;
            data[{index}].word = 1;
            imageStore(images[{index}], ivec2(0), uvec4(1));
        }}"""
    words = np.full(16, GUARD, "u4")
    images = [unchecked.image((4, 4), vk.FORMAT_R32_UINT, words) for _ in range(2)]
    bindings = pipelines.Bindings(unchecked, [words, words, *images, words], bytes(4))
    pipeline = pipelines.compute_pipeline(unchecked, HEAD + shader, bindings.layout)
    for base in (1, 2, 1 << 27, (1 << 32) - 16):
        dispatch(unchecked, bindings, pipeline, base)
        *others, seen = (target.read() for target in bindings.objects)
        assert not seen.any() and all((other == GUARD).all() for other in others)
