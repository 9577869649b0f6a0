from pathlib import Path

import numpy as np
import pytest

from harness import Gpu, VkError, ffi, vk
from pumice.abi import native


def resident_bytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4096


@pytest.mark.parametrize("size", [1, 4096, 100_000, 3 << 20])
def test_blocks_are_aligned_zeroed_and_have_room_after_the_end(size):
    block = native.Block(size)
    assert block.address % 64 == 0
    assert not any(native.view(block.address, size + native.SPARE_BYTES))


def test_a_view_keeps_its_block_alive():
    view = native.Block(1 << 20).view()
    view[-1] = 7
    assert view[-1] == 7


def test_memory_is_committed_when_touched_and_given_back_when_freed(gpu):
    size, start = 1 << 30, resident_bytes()
    memory = gpu.vkAllocateMemory({"allocationSize": size})
    mapped = np.frombuffer(ffi.buffer(gpu.vkMapMemory(memory, 0, size, 0), size), np.uint8)
    assert resident_bytes() - start < 32 << 20
    mapped[: 128 << 20] = 1
    assert resident_bytes() - start > 96 << 20
    gpu.vkFreeMemory(memory)
    assert resident_bytes() - start < 32 << 20


@pytest.mark.parametrize("size", [(1 << 31) + 1, 1 << 62, (1 << 64) - 1])
def test_too_large_an_allocation_or_buffer_gives_a_code_and_one_line(size, capfd):
    with Gpu(direct=True) as gpu:
        for create, info in ((gpu.vkAllocateMemory, {"allocationSize": size}), (gpu.vkCreateBuffer, {"size": size})):
            with pytest.raises(VkError) as failure:
                create(info)
            assert failure.value.result == vk.ERROR_OUT_OF_DEVICE_MEMORY
            (line,) = capfd.readouterr().err.splitlines()
            assert f"{size} bytes is past the limit" in line


def test_a_full_heap_has_room_again_after_a_free():
    with Gpu(direct=True) as gpu:
        properties = gpu.vkGetPhysicalDeviceMemoryProperties()
        count = properties.memoryHeaps[0].size >> 30
        held = []
        with pytest.raises(VkError, match="OUT_OF_DEVICE_MEMORY"):
            for _ in range(count + 1):
                held.append(gpu.vkAllocateMemory({"allocationSize": 1 << 30}))
        gpu.vkFreeMemory(held.pop())
        assert gpu.vkAllocateMemory({"allocationSize": 1 << 30})


def test_a_buffer_cannot_be_bound_past_the_end_of_its_memory():
    with Gpu(direct=True) as gpu:
        buffer, memory = gpu.vkCreateBuffer({"size": 128}), gpu.vkAllocateMemory({"allocationSize": 128})
        assert gpu.raw.vkBindBufferMemory(gpu.device, buffer, memory, 64) < 0


def test_a_device_address_is_the_mapped_address(gpu):
    buffer = gpu.buffer(64)
    assert gpu.vkGetBufferDeviceAddress({"buffer": buffer}) == buffer.array.ctypes.data


def test_private_data_is_kept_per_object_and_slot(gpu):
    slots = [gpu.vkCreatePrivateDataSlot({}) for _ in range(2)]
    fences = [gpu.vkCreateFence({}) for _ in range(2)]
    gpu.vkSetPrivateData(vk.OBJECT_TYPE_FENCE, fences[0], slots[0], 1 << 63)
    found = [gpu.vkGetPrivateData(vk.OBJECT_TYPE_FENCE, fence, slot) for fence in fences for slot in slots]
    assert found == [1 << 63, 0, 0, 0]
