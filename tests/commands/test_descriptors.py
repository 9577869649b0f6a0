"""Every way of getting a descriptor to a shader. Each shader copies what it can see to an output buffer."""

import numpy as np
import pytest

from commands.painting import COMPUTE
from harness import Gpu, VkError, ffi, struct, vk
from harness.pipelines import compute_pipeline

STORAGE, INLINE = vk.DESCRIPTOR_TYPE_STORAGE_BUFFER, vk.DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK
STAGE = vk.SHADER_STAGE_COMPUTE_BIT
OUTPUT = "layout(binding = 0) buffer Output { uint found[]; };\n"
THREE_SOURCES = f"""{OUTPUT}
layout(binding = 1) buffer Pair {{ uint value; }} pair[2];
layout(binding = 3) buffer Last {{ uint last; }};
void main() {{ found[0] = pair[0].value; found[1] = pair[1].value; found[2] = last; }}
"""
THREE_BINDINGS = [(0, STORAGE, 1), (1, STORAGE, 2), (3, STORAGE, 1)]


class Kernel:
    """`bindings` are (number, type, count)."""

    def __init__(self, gpu, shader, bindings, **info):
        self.gpu, self.bindings = gpu, bindings
        self.set_layout = gpu.vkCreateDescriptorSetLayout({"pBindings": [(*each, STAGE) for each in bindings]} | info)
        self.layout = gpu.vkCreatePipelineLayout({"pSetLayouts": [self.set_layout]})
        self.pipeline = compute_pipeline(gpu, shader, self.layout)
        self.output = gpu.buffer(np.zeros(3, np.uint32))

    def new_set(self, *chain):
        """A set whose binding 0 is the output."""
        inline = [struct("VkDescriptorPoolInlineUniformBlockCreateInfo", maxInlineUniformBlockBindings=1)]
        sizes = [each[1:] for each in self.bindings]
        pool = self.gpu.vkCreateDescriptorPool({"pNext": inline, "maxSets": 1, "pPoolSizes": sizes})
        info = {"pNext": chain, "descriptorPool": pool, "pSetLayouts": [self.set_layout]}
        own = self.gpu.vkAllocateDescriptorSets(info)
        self.gpu.vkUpdateDescriptorSets(1, write(own, 0, self.output), 0, None)
        return own

    def run(self, own, *offsets):
        with self.gpu.commands() as commands:
            commands.vkCmdBindPipeline(COMPUTE, self.pipeline)
            commands.vkCmdBindDescriptorSets(COMPUTE, self.layout, 0, 1, [own], len(offsets), offsets)
            commands.vkCmdDispatch(1, 1, 1)
        return self.output.read().tolist()


def write(own, binding, *buffers, kind=STORAGE, size=vk.WHOLE_SIZE):
    infos = [(buffer, 0, size) for buffer in buffers]
    return {"dstSet": own, "dstBinding": binding, "descriptorType": kind, "pBufferInfo": infos}


def holding(gpu, *numbers):
    return [gpu.buffer(np.uint32([number])) for number in numbers]


def test_a_write_and_a_copy_run_on_into_the_next_binding(gpu):
    kernel = Kernel(gpu, THREE_SOURCES.replace("= 3", "= 2"), [(0, STORAGE, 1), (1, STORAGE, 2), (2, STORAGE, 1)])
    first, second = kernel.new_set(), kernel.new_set()
    gpu.vkUpdateDescriptorSets(1, write(first, 1, *holding(gpu, 1, 2, 3)), 0, None)
    copy = {"srcSet": first, "srcBinding": 1, "srcArrayElement": 1, "dstSet": second, "dstBinding": 1}
    gpu.vkUpdateDescriptorSets(1, write(second, 2, *holding(gpu, 9)), 1, copy | {"descriptorCount": 2})
    assert (kernel.run(first), kernel.run(second)) == ([1, 2, 3], [2, 3, 9])


def test_a_template_follows_its_offsets_and_strides(gpu):
    kernel = Kernel(gpu, THREE_SOURCES, THREE_BINDINGS)
    entries = [(1, 0, 2, STORAGE, 0, 48), (3, 0, 1, STORAGE, 24, 0)]
    info = {"pDescriptorUpdateEntries": entries, "descriptorSetLayout": kernel.set_layout}
    data = np.uint64([(buffer.handle, 0, 4) for buffer in holding(gpu, 1, 2, 3)])
    own = kernel.new_set()
    gpu.vkUpdateDescriptorSetWithTemplate(own, gpu.vkCreateDescriptorUpdateTemplate(info), data)
    assert kernel.run(own) == [1, 3, 2]


def test_pushed_descriptors_are_kept_until_replaced_and_earlier_dispatches_keep_theirs():
    with Gpu(extensions=["VK_KHR_push_descriptor"]) as gpu:
        flags = vk.DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT
        kernel, later = Kernel(gpu, THREE_SOURCES, THREE_BINDINGS, flags=flags), gpu.buffer(np.zeros(3, np.uint32))
        one, two, three, four = holding(gpu, 1, 2, 3, 4)
        pushes = [
            [write(0, 0, kernel.output), write(0, 1, one, two), write(0, 3, three)],
            [write(0, 0, later), write(0, 3, four)],
        ]
        with gpu.commands() as commands:
            commands.vkCmdBindPipeline(COMPUTE, kernel.pipeline)
            for writes in pushes:
                commands.vkCmdPushDescriptorSetKHR(COMPUTE, kernel.layout, 0, len(writes), writes)
                commands.vkCmdDispatch(1, 1, 1)
        assert (kernel.output.read().tolist(), later.read().tolist()) == ([1, 2, 3], [1, 2, 4])


def test_an_inline_block_is_written_in_parts(gpu):
    shader = "layout(binding = 1) uniform U { uvec4 u; }; void main() { for (int i = 0; i < 3; i++) found[i] = u[i]; }"
    kernel = Kernel(gpu, OUTPUT + shader, [(0, STORAGE, 1), (1, INLINE, 16)])
    own = kernel.new_set()
    for start, words in ((0, [1, 2, 3, 4]), (4, [7])):
        data = [struct("VkWriteDescriptorSetInlineUniformBlock", pData=np.uint32(words))]
        place = {"dstSet": own, "dstBinding": 1, "dstArrayElement": start, "descriptorCount": 4 * len(words)}
        gpu.vkUpdateDescriptorSets(1, place | {"pNext": data, "descriptorType": INLINE}, 0, None)
    assert kernel.run(own) == [1, 7, 3]


def test_dynamic_offsets_go_to_bindings_in_the_order_of_their_numbers(gpu):
    kind = vk.DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC
    kernel = Kernel(gpu, THREE_SOURCES, [(3, kind, 1), (0, STORAGE, 1), (1, kind, 2)])
    own, counting = kernel.new_set(), gpu.buffer(np.arange(256, dtype=np.uint32))
    writes = [write(own, 1, counting, counting, kind=kind, size=4), write(own, 3, counting, kind=kind, size=4)]
    gpu.vkUpdateDescriptorSets(2, writes, 0, None)
    assert kernel.run(own, 512, 0, 256) == [128, 0, 64]


def test_a_variable_binding_has_the_length_that_its_set_was_given(gpu):
    shader = """#extension GL_EXT_nonuniform_qualifier : require
    layout(binding = 0) buffer Output { uint found[]; };
    layout(binding = 1) buffer Many { uint value; } many[];
    void main() { for (int i = 0; i < 3; i++) found[i] = many[2 - i].value; }"""
    variable = [0, vk.DESCRIPTOR_BINDING_VARIABLE_DESCRIPTOR_COUNT_BIT]
    flags = [struct("VkDescriptorSetLayoutBindingFlagsCreateInfo", pBindingFlags=variable)]
    kernel = Kernel(gpu, shader, [(0, STORAGE, 1), (1, STORAGE, 1000)], pNext=flags)
    kernel.bindings = [(0, STORAGE, 4)]  # a pool with no room for the whole binding
    own = kernel.new_set(struct("VkDescriptorSetVariableDescriptorCountAllocateInfo", pDescriptorCounts=[3]))
    gpu.vkUpdateDescriptorSets(1, write(own, 1, *holding(gpu, 1, 2, 3)), 0, None)
    assert kernel.run(own) == [3, 2, 1]


def test_a_pool_runs_out_and_is_whole_again_after_a_reset(gpu):
    layout = gpu.vkCreateDescriptorSetLayout({"pBindings": [(0, STORAGE, 2, STAGE)]})
    pool = gpu.vkCreateDescriptorPool({"maxSets": 5, "pPoolSizes": [(STORAGE, 3)]})
    info = {"descriptorPool": pool, "pSetLayouts": [layout]}
    for _ in range(2):
        gpu.vkAllocateDescriptorSets(info)
        with pytest.raises(VkError, match="OUT_OF_POOL_MEMORY"):
            gpu.vkAllocateDescriptorSets(info)
        gpu.vkResetDescriptorPool(pool, 0)


def test_a_failed_allocation_takes_nothing_from_the_pool_and_freeing_gives_back(gpu):
    layout = gpu.vkCreateDescriptorSetLayout({"pBindings": [(0, STORAGE, 1, STAGE)]})
    flags = vk.DESCRIPTOR_POOL_CREATE_FREE_DESCRIPTOR_SET_BIT
    pool = gpu.vkCreateDescriptorPool({"flags": flags, "maxSets": 500, "pPoolSizes": [(STORAGE, 300)]})
    out = ffi.new("uint64_t[]", [1] * 301)
    with pytest.raises(VkError, match="OUT_OF_POOL_MEMORY"):
        gpu.vkAllocateDescriptorSets({"descriptorPool": pool, "pSetLayouts": [layout] * 301}, out)
    assert not any(out)
    for _ in range(2):
        gpu.vkAllocateDescriptorSets({"descriptorPool": pool, "pSetLayouts": [layout] * 300}, out)
        assert len(set(out[0:300])) == 300
        gpu.vkFreeDescriptorSets(pool, 300, out)
