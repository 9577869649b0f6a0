"""When scenario events fire, what `fail` does, and what the event log says."""

import json

import pytest

from harness import ffi, vk
from pumice.display import records
from pumice.display.eventlog import MAX_REPEATS
from wsi.support import CONTROLLED, MODE_LOST, OUT_OF_DATE, SUBOPTIMAL, SUCCESS, after, before, result_of

NO_MEMORY = vk.ERROR_OUT_OF_HOST_MEMORY


def test_nth_counts_failed_calls_and_every_repeats(play, mode):
    app = play(before("vkCreateFence", "fail", 2, every=3, result="VK_ERROR_OUT_OF_HOST_MEMORY"), mode=mode)
    assert [result_of(app.vkCreateFence, {}) for _ in range(6)] == [SUCCESS, NO_MEMORY, SUCCESS] * 2
    errors = [(each.command, each.result) for each in app.records(records.ErrorResult)]
    assert errors == [("vkCreateFence", "VK_ERROR_OUT_OF_HOST_MEMORY")] * 2


def test_frame_events_repeat_and_rejected_presents_are_not_frames(play):
    app = play(after(2, "lose-focus", every=3), before("vkQueuePresentKHR", "fail", result="VK_ERROR_OUT_OF_DATE_KHR"))
    chain = app.swapchain(app.headless())
    assert [chain.show() for _ in range(9)] == [OUT_OF_DATE] + [SUCCESS] * 8
    assert [each.frame for each in app.records(records.Action) if each.entry == 1] == [2, 5, 8]
    assert app.rules() == []


def test_an_alias_names_its_command_and_a_scripted_device_loss_is_real(play):
    app = play(before("vkQueueSubmit2KHR", "fail", result="VK_ERROR_DEVICE_LOST"))
    fence = app.vkCreateFence({})
    assert result_of(app.vkQueueSubmit2, 0, None, fence) == vk.ERROR_DEVICE_LOST
    assert result_of(app.vkWaitForFences, 1, [fence], True, 10**10) == vk.ERROR_DEVICE_LOST


def test_scripted_success_codes_leave_the_call_legal(play):
    app = play(
        before("vkAcquireNextImageKHR", "fail", 1, result="VK_SUBOPTIMAL_KHR"),
        before("vkAcquireNextImageKHR", "fail", 2, result="VK_TIMEOUT"),
        before("vkQueuePresentKHR", "fail", result="VK_SUBOPTIMAL_KHR"),
        before("vkGetSwapchainImagesKHR", "fail", 3, result="VK_INCOMPLETE"),
    )
    chain, count = app.swapchain(app.headless()), ffi.new("uint32_t *")
    assert [chain.acquire(), chain.acquire(), chain.present(0)] == [(SUBOPTIMAL, 0), (vk.TIMEOUT, None), SUBOPTIMAL]
    assert (app.raw.vkGetSwapchainImagesKHR(app.device, chain, count, None), count[0]) == (vk.INCOMPLETE, 3)
    assert len(app.frames()) == 1


def test_after_a_scripted_mode_loss_exclusivity_can_be_taken_again(play):
    app = play(before("vkQueuePresentKHR", "fail", result="VK_ERROR_FULL_SCREEN_EXCLUSIVE_MODE_LOST_EXT"))
    chain = app.swapchain(app.headless(), mode=CONTROLLED)
    assert [chain.take(), chain.show(), chain.take(), chain.show()] == [SUCCESS, MODE_LOST, SUCCESS, SUCCESS]


def test_a_failed_allocation_of_several_handles_nulls_them(play):
    app = play(before("vkAllocateCommandBuffers", "fail", result="VK_ERROR_OUT_OF_HOST_MEMORY"))
    handles = ffi.new("VkCommandBuffer[]", [5, 6, 7])
    info = {"commandPool": app.vkCreateCommandPool({}), "commandBufferCount": 2}
    assert (app.raw.vkAllocateCommandBuffers(app.device, info, handles), list(handles)) == (NO_MEMORY, [0, 0, 7])


def test_events_that_tested_nothing_are_reported_with_the_census(play, cleanup, capfd):
    app = play(
        after(9, "minimize"),
        after(1, "minimize", window=4),
        before("vkCreateFence", "lose-device", 5),
        after(1, "restore"),
    )
    app.swapchain(app.headless()).show()
    fence = app.vkCreateFence({})
    app.vkGetFenceStatus(fence)
    app.vkWaitForFences(1, [fence], True, 0)
    cleanup.close()
    messages = [each.message for each in app.records(records.Unfired)]
    assert messages == [
        "minimize after frame 9 never fired: the number of frames shown was 1",
        "minimize after frame 1 never fired: there was no window for it to act on",
        "lose-device before call 5 of vkCreateFence never fired: the number of such calls was 1",
    ]
    assert capfd.readouterr().err.splitlines() == [
        f"pumice: scenario: event {n}: {text}" for n, text in enumerate(messages, 1)
    ]
    (census,) = app.records(records.Census)
    assert (
        census.calls["vkQueuePresentKHR"],
        census.calls["vkCreateSemaphore"],
        census.calls["vkCmdClearColorImage"],
    ) == (1, 2, 1)
    assert not {"vkGetFenceStatus", "vkWaitForFences"} & set(census.calls)


def test_a_program_that_spins_on_an_error_does_not_fill_the_disk(play):
    app = play(after(1, "minimize"))
    chain = app.swapchain(app.headless())
    for _ in range(MAX_REPEATS + 50):
        chain.show()
    assert len(app.records(records.ErrorResult)) == MAX_REPEATS
    assert app.records()[-1].event == "repeating"


def test_the_reader_skips_a_cut_line_and_refuses_other_files(tmp_path):
    path, line = tmp_path / "log", {"version": 1, "pid": 1, "frame": 0, "event": "novel", "extra": 1}
    path.write_text(json.dumps(line) + '\n{"version"')
    assert records.read(path) == [records.Record(event="novel", frame=0, pid=1)]
    for text in (json.dumps(line | {"version": 2}), "[1]", "hello"):
        path.write_text(text + "\n")
        with pytest.raises(records.EventLogError, match="line 1 is not a Pumice event"):
            records.read(path)
