"""Exceptions, bad handles and observers at the C boundary."""

import numpy as np
import pytest

from harness import Gpu, VkError, inside, vk
from pumice.abi import errors, failures, native


@pytest.fixture
def direct():
    with Gpu(direct=True) as gpu:
        yield gpu
        inside.run("from pumice.abi import boundary; boundary.observe(None)")


RECORDER = """
from pumice.abi import boundary

class Recorder:
    seen = []

    def watches(self, name):
        return name == watched

    def before(self, name, args):
        if error:
            raise error

    def after(self, name, args, result):
        self.seen.append((name, [each for each in args[1:] if isinstance(each, int)], result))
        return result

boundary.observe(Recorder())
"""


@pytest.mark.parametrize(("level", "traceback"), [("error", False), ("debug", True)])
def test_a_bug_becomes_a_code_and_one_line(level, traceback, capfd):
    bug = inside.patched("pumice.device.sync.Event.__init__", "lambda *_: 1 / 0")
    with Gpu(direct=True, env={"PUMICE_LOG": level}) as gpu, bug:
        capfd.readouterr()
        with pytest.raises(VkError) as failure:
            gpu.vkCreateEvent({})
        printed = capfd.readouterr().err
    assert failure.value.result == vk.ERROR_UNKNOWN
    assert printed.startswith("pumice: vkCreateEvent: internal error: ZeroDivisionError")
    assert ("Traceback" in printed, printed.count("\n") > 1) == (traceback, traceback)


def test_a_destroyed_handle_is_named_and_harmless(direct, capfd):
    fence = direct.vkCreateFence({})
    direct.vkDestroyFence(fence)
    assert direct.raw.vkGetFenceStatus(direct.device, fence) == vk.ERROR_UNKNOWN
    assert capfd.readouterr().err == f"pumice: vkGetFenceStatus: {fence:#x} is not the handle of a live object\n"


def test_a_failure_while_recording_is_returned_at_the_end_and_cleared_by_the_next_begin(direct, capfd):
    commands = direct.begin()
    commands.vkCmdBindPipeline(vk.PIPELINE_BIND_POINT_COMPUTE, 0xDEAD1)
    assert direct.raw.vkEndCommandBuffer(commands) == vk.ERROR_UNKNOWN
    assert "vkCmdBindPipeline: 0xdead1 is not" in capfd.readouterr().err
    direct.vkBeginCommandBuffer(commands, {})
    assert direct.raw.vkEndCommandBuffer(commands) == vk.SUCCESS


@pytest.mark.parametrize(
    ("command", "error", "result"),
    [
        ("vkCreateShaderModule", errors.InvalidShader, vk.ERROR_INVALID_SHADER_NV),
        ("vkCreateGraphicsPipelines", errors.Unsupported, vk.ERROR_INVALID_SHADER_NV),
        ("vkCreateDevice", errors.Unsupported, vk.ERROR_FEATURE_NOT_PRESENT),
        ("vkCreateSwapchainKHR", errors.Unsupported, vk.ERROR_INITIALIZATION_FAILED),
        ("vkCreateBuffer", errors.DeviceLost, vk.ERROR_UNKNOWN),
    ],
)
def test_only_codes_that_the_registry_allows_are_returned(command, error, result):
    assert failures.legal_result(command, error.result) == result


def test_an_observer_sees_and_fails_calls_until_it_is_removed(direct):
    event = direct.vkCreateEvent({})
    inside.run(RECORDER, watched="vkSetEvent", error=errors.OutOfHostMemory())
    assert direct.raw.vkSetEvent(direct.device, event) == vk.ERROR_OUT_OF_HOST_MEMORY
    assert direct.vkGetEventStatus(event) == vk.EVENT_RESET
    inside.run("boundary.observe(None)")
    direct.vkSetEvent(event)
    assert direct.vkGetEventStatus(event) == vk.EVENT_SET
    assert inside.value("Recorder.seen") == [("vkSetEvent", [event], vk.ERROR_OUT_OF_HOST_MEMORY)]


def test_a_command_in_machine_code_works_while_it_is_observed(direct):
    shader = """#version 450
    layout(push_constant) uniform Push { uint given; };
    layout(binding = 0) buffer Out { uint taken; };
    void main() { taken = given; }"""
    inside.run(RECORDER, watched="vkCmdPushConstants", error=None)
    (result,) = direct.compute(shader, np.zeros(1, np.uint32), push=np.uint32(7))
    assert result[0] == 7
    assert [name for name, _, _ in inside.value("Recorder.seen")] == ["vkCmdPushConstants"]


def test_a_native_thread_calls_back_into_python():
    seen = []
    callback = native.Callback(seen.append)
    native.Thread(callback.address, 42, 1 << 20).join()
    assert seen == [42]


def test_machine_code_is_in_its_commands_slot(direct):
    direct.draw("layout(location = 0) out vec4 c; void main() { c = vec4(1); }")
    inside.run("from pumice.abi import registry; from pumice.abi.native import lib; shim = lib.attached_shim")
    inside.run("slot = registry.COMMANDS['vkCmdDraw'][0]")
    assert inside.value("shim.slots[slot] == shim.code[slot] != shim.guards[slot]")


def test_a_callback_prepares_a_thread_that_has_never_run_python(compile_library):
    """One that flushes denormals to zero, and on which the driver's C library has no character tables."""
    source = """
    #include <xmmintrin.h>
    void *run(long (*callback)(long)) {
        _mm_setcsr(0x9FC0);
        callback(0);
        return callback((_mm_getcsr() & ~0x3F) == 0x9FC0), (void *)0;
    }"""
    target = """
        import ctypes
        from pumice.abi import native
        seen, tiny, upper = [], 5e-324, ctypes.CDLL(None).toupper
        callback = native.Callback(lambda restored: seen.append((restored, tiny * 2, upper(97))))
    """
    inside.run(target)
    start = native.symbol("run", native.dlopen(compile_library(source)))
    native.Thread(start, inside.value("callback.address"), 1 << 20).join()
    assert inside.value("seen") == [(0, 1e-323, 65), (1, 1e-323, 65)]
