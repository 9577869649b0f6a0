"""Running a command, or code in this process, under a scenario."""

import gc
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from harness import Gpu, vk
from pumice import testing
from pumice.testing import Action, ErrorResult, Event, RunFailed, Scenario
from pumice.testing.process import supervise

RESIZE = Scenario(events=[Event(after_frame=2, do="resize", size=(40, 30))])
MINIMIZE = Scenario(
    events=[
        Event(after_frame=2, do="minimize"),
        Event(before="vkGetPhysicalDeviceSurfaceCapabilitiesKHR", nth=3, do="restore"),
    ]
)


def test_frames_are_arrays_and_events_are_objects(program):
    run = testing.run([program("correct")], RESIZE)
    assert [frame.shape for frame in run.frames] == [(48, 64, 3)] * 2 + [(30, 40, 3)] * 10
    assert run.frames[2][20, 20].tolist() == [0, 60, 0]
    assert [(action.do, action.frame) for action in run.events_of(Action)] == [("resize", 2)]
    assert [error.result for error in run.events_of(ErrorResult)] == ["VK_ERROR_OUT_OF_DATE_KHR"]


def test_frames_outlive_their_run_and_then_the_folder_goes(program):
    run = testing.run(program("correct"), select="last")
    frames, folder = run.frames, run.folder
    del run
    gc.collect()
    assert [frame[20, 20, 1] for frame in frames] == [240]
    del frames
    gc.collect()
    assert not folder.exists()


def test_a_broken_rule_fails_unless_it_is_expected(program):
    with pytest.raises(RunFailed, match="broke VUID-VkSwapchainCreateInfoKHR-imageExtent-01689"):
        testing.run([program("zero_swapchain")], MINIMIZE)
    assert len(testing.run([program("zero_swapchain")], MINIMIZE, expect_rules=["01689"]).frames) == 12
    with pytest.raises(RunFailed, match="expected to break 01689"):
        testing.run([program("correct")], MINIMIZE, expect_rules=["01689"])


def test_an_event_that_never_fires_fails(program):
    with pytest.raises(RunFailed, match="did not reach event 1"):
        testing.run([program("correct")], Scenario(events=[Event(after_frame=99, do="minimize")]))


def test_an_error_exit_fails_with_the_programs_own_words_unless_it_is_allowed(program):
    command = ["sh", "-c", '"$0"; echo it went wrong >&2; exit 4', program("correct")]
    with pytest.raises(RunFailed, match=r"(?s)exited with status 4.*    it went wrong"):
        testing.run(command)
    assert testing.run(command, check=False).returncode == 4


def test_a_program_that_never_loads_the_driver_fails():
    with pytest.raises(RunFailed, match="never loaded Pumice"):
        testing.run(["true"])


def test_a_hang_fails_and_leaves_no_process(tmp_path):
    script = "setsid sleep 600 & echo $! > pids; sleep 600 & echo $! >> pids; wait"
    with pytest.raises(RunFailed, match="still running"):
        testing.run(["sh", "-c", script], timeout=1, cwd=tmp_path)
    pids, deadline = (tmp_path / "pids").read_text().split(), time.monotonic() + 10
    assert len(pids) == 2
    while any(map(is_running, pids)):
        assert time.monotonic() < deadline


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def test_endless_output_is_cut_in_the_middle():
    ending = supervise(["seq", "100000"], os.environ, timeout=60, output_limit=100)
    assert ending.stdout.startswith("1\n2\n")
    assert ending.stdout.endswith("\n100000\n")
    assert len(ending.stdout) < 150


@pytest.mark.parametrize("has_loader", [True, False])
def test_code_in_this_process_can_be_captured_again_and_again(user_environment, no_loader, has_loader):
    code = """if True:
        import os
        from pumice.demo.renderer import render
        from pumice.testing import Event, Scenario, capture

        for width in (40, 50):
            with capture(Scenario(events=[Event(after_frame=1, do="resize", size=(width, 30))])) as recording:
                render("libvulkan.so.1", (64, 36), 2)
            print([frame.shape[1] for frame in recording.frames])
        print(os.environ["VK_ICD_FILENAMES"], "VK_DRIVER_FILES" in os.environ)
    """
    variables = user_environment | {"VK_ICD_FILENAMES": "/other.json"} | ({} if has_loader else no_loader)
    run = subprocess.run([sys.executable, "-c", code], env=variables, capture_output=True, text=True)
    assert run.stdout.splitlines() == ["[64, 40]", "[64, 50]", "/other.json False"], run.stderr


def test_a_block_that_does_not_use_pumice_fails():
    with pytest.raises(RunFailed, match="made no call to Pumice"), testing.capture():
        pass


BRIGHT = "layout(location = 0) out vec4 color; void main() { color = vec4(300.5, -0.1, 0.3, 1); gl_FragDepth = 0.3; }"


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("R32G32B32A32_SFLOAT", np.array([300.5, -0.1, 0.3, 1], np.float32)),
        ("R16G16_SFLOAT", np.array([300.5, -0.1], np.float16).astype(np.float32)),
        ("R16G16B16A16_UNORM", np.array([65535, 0, 19661, 65535], np.uint16)),
        ("A2B10G10R10_UNORM_PACK32", np.array([1, 0, 307 / 1023, 1], np.float32)),
        ("R8_UNORM", np.array([255], np.uint8)),
    ],
)
def test_attachments_are_arrays_at_full_precision_and_can_be_goldens(tmp_path, name, expected):
    with Gpu() as gpu:
        with testing.capture(attachments=True) as recording:
            gpu.draw(BRIGHT, format=getattr(vk, f"FORMAT_{name}"), depth=gpu.image((16, 16), vk.FORMAT_D32_SFLOAT))
        gpu.draw(BRIGHT)
    color, depth = recording.attachments
    np.testing.assert_array_max_ulp(color[3, 3].astype(np.float32), expected.astype(np.float32))
    assert (color.dtype, color.shape) == (expected.dtype, (16, 16, len(expected)))
    assert depth[3, 3] == np.float32(0.3) == recording.attachments_of("depth")[-1][3, 3]
    for update in (True, False):
        testing.assert_golden(color, tmp_path / "golden.png", update=update)


def test_an_offscreen_command_gives_its_own_runs_attachments(tmp_path):
    code = """if True:
        from harness import Gpu, vk
        with Gpu() as gpu:
            gpu.draw("layout(location = 0) out int count; void main() { count = -70000; }", format=vk.FORMAT_R32_SINT)
    """
    for _ in range(2):
        run = testing.run(
            [sys.executable, "-c", code], cwd=Path(__file__).parents[1], attachments=True, folder=tmp_path
        )
        assert [array[3, 3].tolist() for array in run.attachments_of("color0")] == [[-70000]]
    with pytest.raises(ValueError, match="not 'colour'"):
        run.attachments_of("colour")


def test_attachments_that_were_not_asked_for_are_not_taken_for_none(program):
    with pytest.raises(ValueError, match="attachments=True"):
        testing.run(program("correct")).attachments_of("depth")
