"""Exceptions, bad handles and observers at the C boundary."""

import numpy as np
import pytest

from harness import Gpu, VkError, vk
from pumice.abi import boundary, errors, failures, native
from pumice.device import sync


@pytest.fixture
def direct():
    with Gpu(direct=True) as gpu:
        yield gpu
        boundary.observe(None)


class Recorder:
    def __init__(self, name, error=None):
        self.name, self.error, self.seen = name, error, []

    def watches(self, name):
        return name == self.name

    def before(self, name, args):
        if self.error:
            raise self.error

    def after(self, name, args, result):
        self.seen.append((name, args[1:], result))
        return result


@pytest.mark.parametrize(("level", "traceback"), [("error", False), ("debug", True)])
def test_a_bug_becomes_a_code_and_one_line(level, traceback, monkeypatch, capfd):
    with Gpu(direct=True, env={"PUMICE_LOG": level}) as gpu:
        monkeypatch.setattr(sync.Event, "__init__", lambda *_: 1 / 0)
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
    boundary.observe(recorder := Recorder("vkSetEvent", errors.OutOfHostMemory()))
    assert direct.raw.vkSetEvent(direct.device, event) == vk.ERROR_OUT_OF_HOST_MEMORY
    assert direct.vkGetEventStatus(event) == vk.EVENT_RESET
    boundary.observe(None)
    direct.vkSetEvent(event)
    assert direct.vkGetEventStatus(event) == vk.EVENT_SET
    assert recorder.seen == [("vkSetEvent", (event,), vk.ERROR_OUT_OF_HOST_MEMORY)]


def test_a_command_in_machine_code_works_while_it_is_observed(direct):
    shader = """#version 450
    layout(push_constant) uniform Push { uint given; };
    layout(binding = 0) buffer Out { uint taken; };
    void main() { taken = given; }"""
    boundary.observe(recorder := Recorder("vkCmdPushConstants"))
    (result,) = direct.compute(shader, np.zeros(1, np.uint32), push=np.uint32(7))
    assert result[0] == 7
    assert [name for name, _, _ in recorder.seen] == ["vkCmdPushConstants"]


def test_a_native_thread_calls_back_into_python():
    seen = []
    callback = native.Callback(seen.append)
    native.Thread(callback.address, 42, 1 << 20).join()
    assert seen == [42]
