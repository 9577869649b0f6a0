"""What differs between Vulkan loaders. Chromium brings a recent one, which creates a surface at its first use."""

import os
import subprocess

import pytest

from pumice import testing
from pumice.testing import Event, RunFailed, Scenario, install

RECENT = {"LD_PRELOAD": "/usr/lib/chromium/libvulkan.so.1"}
LAVAPIPE = "/usr/share/vulkan/icd.d/lvp_icd.x86_64.json"


@pytest.mark.filterwarnings("error")
def test_a_numbered_window_is_the_right_one_or_the_doubt_is_voiced(program):
    scenario = Scenario(events=[Event(after_frame=2, do="resize", size=(40, 30), window=1)])
    assert testing.run(program("two_windows"), scenario, direct=True).frames_of(1)[-1].shape == (30, 40, 3)
    with pytest.warns(UserWarning, match=r"event 1 may reach the wrong window: Vulkan loader 1\.4\.\d+ .* first use"):
        run = testing.run(program("two_windows"), scenario, env=RECENT)
    assert "may reach the wrong window" in run.stderr
    assert testing.run(program("two_windows"), Scenario(events=[Event(after_frame=2, do="mark")]), env=RECENT).frames


@pytest.mark.filterwarnings("ignore:event 1 cannot be played")
def test_a_failure_that_the_loader_would_hide_is_not_played(program):
    event = Event(before="vkCreateHeadlessSurfaceEXT", do="fail", result="VK_ERROR_OUT_OF_HOST_MEMORY")
    with pytest.raises(RunFailed, match="too late to fail the program's call; use direct mode"):
        testing.run(program("correct"), Scenario(events=[event]), env=RECENT)
    run = testing.run(program("correct"), Scenario(events=[event]), direct=True)
    assert [error.command for error in run.events_of(testing.ErrorResult)] == [event.before]


@pytest.mark.parametrize("loader", [{}, RECENT])
def test_a_surface_of_another_platform_is_unsupported(program, loader):
    variables = os.environ | loader | {"VK_ICD_FILENAMES": f"{install.MANIFEST}:{LAVAPIPE}", "NODEVICE_SELECT": "1"}
    done = subprocess.run([program("wayland_surface")], env=variables, capture_output=True, text=True, timeout=60)
    result, supported, capabilities = map(int, done.stdout.split())
    assert (result, supported, done.returncode) == (0, False, 0)
    assert capabilities < 0
