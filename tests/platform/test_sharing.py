"""Memory, fences and semaphores that are shared with other devices and processes, and the program's own memory."""

import ctypes
import mmap
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from harness import Gpu, VkError, ffi, struct, vk
from harness.resources import Buffer

FD = vk.EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT
HOST = vk.EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT
EXTENSIONS = "KHR_external_memory_fd KHR_external_fence_fd KHR_external_semaphore_fd EXT_external_memory_host"
PAGE = 4096
PATIENCE = 60 * 10**9
MOMENT = 20 * 10**6
ALL_COMMANDS = [vk.PIPELINE_STAGE_ALL_COMMANDS_BIT]


def sharing_gpu(**options):
    return Gpu.with_extensions(EXTENSIONS, **options)


def buffer_for(gpu, handle_type, size):
    external = struct("VkExternalMemoryBufferCreateInfo", handleTypes=handle_type)
    usage = vk.BUFFER_USAGE_TRANSFER_DST_BIT | vk.BUFFER_USAGE_STORAGE_BUFFER_BIT
    return gpu.vkCreateBuffer({"pNext": external, "size": size, "usage": usage})


def exportable_memory(gpu):
    export = struct("VkExportMemoryAllocateInfo", handleTypes=FD)
    memory = gpu.vkAllocateMemory({"pNext": export, "allocationSize": PAGE})
    return memory, gpu.vkGetMemoryFdKHR({"memory": memory, "handleType": FD})


def import_memory(gpu, fd, size=PAGE):
    given = struct("VkImportMemoryFdInfoKHR", handleType=FD, fd=fd)
    return gpu.vkAllocateMemory({"pNext": given, "allocationSize": size})


def semaphore_kind(timeline):
    return struct("VkSemaphoreTypeCreateInfo", semaphoreType=timeline)


def exportable_semaphore(gpu, timeline=False):
    chain = [semaphore_kind(timeline), struct("VkExportSemaphoreCreateInfo", handleTypes=FD)]
    semaphore = gpu.vkCreateSemaphore({"pNext": chain})
    return semaphore, gpu.vkGetSemaphoreFdKHR({"semaphore": semaphore, "handleType": FD})


def import_semaphore(gpu, fd, timeline=False, flags=0):
    semaphore = gpu.vkCreateSemaphore({"pNext": semaphore_kind(timeline)})
    gpu.vkImportSemaphoreFdKHR({"semaphore": semaphore, "handleType": FD, "fd": fd, "flags": flags})
    return semaphore


def exportable_fence(gpu, flags=0):
    fence = gpu.vkCreateFence({"pNext": struct("VkExportFenceCreateInfo", handleTypes=FD), "flags": flags})
    return fence, gpu.vkGetFenceFdKHR({"fence": fence, "handleType": FD})


def import_fence(gpu, fd, flags=0):
    fence = gpu.vkCreateFence({})
    gpu.vkImportFenceFdKHR({"fence": fence, "handleType": FD, "fd": fd, "flags": flags})
    return fence


def partner(memory, start, progress, fence):
    """The other process. It says when it has submitted, and its queue fills the memory once `start` is signalled."""
    with sharing_gpu(direct=True) as gpu:
        buffer, commands = buffer_for(gpu, FD, PAGE), gpu.begin()
        gpu.vkBindBufferMemory(buffer, import_memory(gpu, memory), 0)
        commands.vkCmdFillBuffer(buffer, 0, PAGE, 0x07070707)
        commands.vkEndCommandBuffer()
        waits = {"pWaitSemaphores": [import_semaphore(gpu, start)], "pWaitDstStageMask": ALL_COMMANDS}
        gpu.vkQueueSubmit(1, waits | {"pCommandBuffers": [commands]}, import_fence(gpu, fence))
        gpu.vkSignalSemaphore({"semaphore": import_semaphore(gpu, progress, timeline=True), "value": 5})
        gpu.vkQueueWaitIdle()


def test_another_process_waits_for_a_semaphore_fills_memory_and_signals_a_fence():
    with sharing_gpu(direct=True) as gpu:
        made = exportable_memory(gpu), exportable_semaphore(gpu), exportable_semaphore(gpu, True), exportable_fence(gpu)
        (memory, start, progress, fence), fds = zip(*made, strict=True)
        seen = ffi.buffer(gpu.vkMapMemory(memory, 0, PAGE, 0), PAGE)
        variables = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, Path(__file__).parents[:2]))}
        command = [sys.executable, "-c", f"import test_sharing; test_sharing.partner{fds}"]
        with subprocess.Popen(command, pass_fds=fds, env=variables) as other:
            try:
                assert gpu.vkWaitSemaphores({"pSemaphores": [progress], "pValues": [5]}, PATIENCE) == vk.SUCCESS
                assert (gpu.vkWaitForFences(1, [fence], True, MOMENT), seen[:]) == (vk.TIMEOUT, bytes(PAGE))
                gpu.vkQueueSubmit(1, {"pSignalSemaphores": [start]}, None)
                assert (gpu.vkWaitForFences(1, [fence], True, PATIENCE), seen[:]) == (vk.SUCCESS, b"\7" * PAGE)
                assert other.wait(60) == 0
            finally:
                other.kill()
        for fd in fds:
            os.close(fd)


def test_a_wait_takes_a_shared_semaphores_signal():
    with sharing_gpu(direct=True) as one, sharing_gpu(direct=True) as other:
        own, fd = exportable_semaphore(one)
        wait = {"pWaitSemaphores": [import_semaphore(other, fd)], "pWaitDstStageMask": ALL_COMMANDS}
        for _ in range(2):
            other.vkQueueSubmit(1, wait, done := other.vkCreateFence({}))
            assert other.vkWaitForFences(1, [done], True, MOMENT) == vk.TIMEOUT
            one.vkQueueSubmit(1, {"pSignalSemaphores": [own]}, None)
            assert other.vkWaitForFences(1, [done], True, PATIENCE) == vk.SUCCESS


def test_a_temporary_import_lasts_until_the_fence_is_reset():
    with sharing_gpu() as gpu:
        original, fd = exportable_fence(gpu, vk.FENCE_CREATE_SIGNALED_BIT)
        fence = import_fence(gpu, fd, vk.FENCE_IMPORT_TEMPORARY_BIT)
        assert gpu.vkGetFenceStatus(fence) == vk.SUCCESS
        gpu.vkResetFences(1, [fence])
        assert [gpu.vkGetFenceStatus(each) for each in (original, fence)] == [vk.SUCCESS, vk.NOT_READY]


def test_no_file_descriptor_outlives_its_objects():
    def share(gpu):
        with gpu.scope() as inner:
            import_memory(inner, exportable_memory(inner)[1])
            import_fence(inner, exportable_fence(inner)[1])
            import_semaphore(inner, exportable_semaphore(inner)[1])
        return len(os.listdir("/proc/self/fd"))

    with sharing_gpu(direct=True) as gpu:
        assert share(gpu) == share(gpu)


@pytest.mark.parametrize("take", [import_memory, import_fence, import_semaphore])
def test_an_invalid_fd_is_refused_and_stays_the_programs(take, tmp_path, capfd):
    with sharing_gpu(direct=True) as gpu:
        fds = [*os.pipe(), os.open(tmp_path / "file", os.O_RDWR | os.O_CREAT), os.memfd_create("empty")]
        fds.append(exportable_semaphore(gpu, timeline=True)[1])
        for fd in [-1, 1 << 20, *fds]:
            with pytest.raises(VkError, match="INVALID_EXTERNAL_HANDLE"):
                take(gpu, fd)
            assert f"file descriptor {fd} is no " in capfd.readouterr().err
        for fd in fds:
            os.close(fd)


def test_exported_memory_can_neither_shrink_nor_be_imported_as_more():
    with sharing_gpu(direct=True) as gpu:
        fd = exportable_memory(gpu)[1]
        with pytest.raises(PermissionError):
            os.ftruncate(fd, 0)
        with pytest.raises(VkError, match="INVALID_EXTERNAL_HANDLE"):
            import_memory(gpu, fd, 2 * PAGE)
        os.close(fd)


def import_pointer(gpu, address):
    given = struct("VkImportMemoryHostPointerInfoEXT", handleType=HOST, pHostPointer=address)
    return gpu.vkAllocateMemory({"pNext": given, "allocationSize": PAGE})


def test_a_shader_works_in_the_programs_memory_and_stays_inside_it():
    shader = """
    #extension GL_EXT_shader_explicit_arithmetic_types_int8 : require
    layout(local_size_x = 64) in;
    layout(binding = 0) buffer B { uint8_t bytes[]; };
    void main() { bytes[gl_GlobalInvocationID.x * 7 % 8192] += uint8_t(1); }"""
    pages = np.frombuffer(mmap.mmap(-1, 2 * PAGE), np.uint8)
    assert ctypes.CDLL(None).mprotect(ctypes.c_void_p(pages.ctypes.data + PAGE), PAGE, 0) == 0
    with sharing_gpu() as gpu:
        size = 2 * PAGE - gpu.vkGetBufferMemoryRequirements(buffer_for(gpu, HOST, PAGE)).size
        buffer = object.__new__(Buffer)
        buffer.handle, buffer.array = buffer_for(gpu, HOST, size), pages[:size]
        gpu.vkBindBufferMemory(buffer, import_pointer(gpu, pages.ctypes.data), 0)
        gpu.compute(shader, buffer, groups=(128, 1, 1))
    assert pages[:PAGE].tolist() == [1] * size + [0] * (PAGE - size)


@pytest.mark.parametrize(("address", "message"), [(PAGE + 8, "no multiple of 4096"), (PAGE, "not all mapped")])
def test_an_invalid_pointer_is_refused(address, message, capfd):
    with sharing_gpu(direct=True) as gpu, pytest.raises(VkError, match="INVALID_EXTERNAL_HANDLE"):
        import_pointer(gpu, address)
    assert message in capfd.readouterr().err
