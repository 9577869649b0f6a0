"""Whole programs: the examples, and stock vkcube."""

import re
import subprocess
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from harness import vk
from pumice.display import records
from wsi.support import INIT_FAILED, read_frames
from wsi.x_server import XWindow, xvfb

LAVAPIPE = "/usr/share/vulkan/icd.d/lvp_icd.x86_64.json"
EXAMPLES = Path(__file__).parents[2] / "examples"


def run(command, env):
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=120)


def outcome(folder):
    """Every byte that a run left, but for process ids."""
    files = {path.name: path.read_bytes() for path in (folder / "frames").iterdir()}
    return files, re.sub(r'"pid": \d+', "", (folder / "log").read_text())


@pytest.mark.parametrize(
    ("name", "sizes", "errors"),
    [
        ("exclusive", [(320, 180)] * 12, ["MODE_LOST_EXT", "FAILED", "FAILED", "MODE_LOST_EXT"]),
        ("android", [(180, 320)] * 3 + [(320, 180)] * 5 + [(180, 320)] * 4, ["SURFACE_LOST_KHR"]),
        ("direct_display", [(320, 180)] * 12, ["FAILED", "FAILED", "SURFACE_LOST_KHR"]),
    ],
)
def test_an_example_rides_out_its_scenario_the_same_way_twice(programs, environment, tmp_path, name, sizes, errors):
    for attempt, cpu in (("first", "native"), ("second", "haswell")):
        files = {"frames": tmp_path / attempt / "frames", "events": tmp_path / attempt / "log"}
        done = run(
            [programs / name], environment(name == "android", scenario=EXAMPLES / f"{name}.toml", cpu=cpu, **files)
        )
        assert (done.returncode, done.stderr) == (0, "")
    assert outcome(tmp_path / "first") == outcome(tmp_path / "second")
    frames = read_frames(tmp_path / "first" / "frames")
    assert [frame.shape[1::-1] for frame in frames] == sizes
    for number, frame in enumerate(frames, 1):
        assert (frame[1, 1].tolist(), frame[-1, -1].tolist()) == ([255] * 3, [0, 20 * number, 0])
    seen = [each.result for each in records.read(tmp_path / "first" / "log") if isinstance(each, records.ErrorResult)]
    assert all(result.endswith(error) for result, error in zip(seen, errors, strict=True))


def test_the_examples_common_code_satisfies_the_validation_layer(programs, environment, tmp_path):
    """A layer built for Linux knows none of the three extensions, so this one runs in a window."""
    scenario = tmp_path / "faults.toml"
    scenario.write_text(
        '[[event]]\nafter_frame = 2\ndo = "rotate"\ndegrees = 90\n[[event]]\nafter_frame = 5\ndo = "lose-surface"'
    )
    done = run(
        [programs / "exclusive"], environment(scenario=scenario) | {"VK_INSTANCE_LAYERS": "VK_LAYER_KHRONOS_validation"}
    )
    assert (done.returncode, done.stdout + done.stderr) == (0, "")


@pytest.mark.parametrize("direct", [False, True])
def test_a_bad_scenario_fails_instance_creation_with_one_line(programs, environment, tmp_path, direct):
    path = tmp_path / "typo.toml"
    path.write_text('[[event]]\nafter_frame = 1\ndo = "minimise"\n')
    done = run([programs / "presenter", "1", "8", "exit"], environment(direct, scenario=path))
    (line,) = done.stderr.splitlines()
    assert line.endswith(f"{path}: event 1: unknown action 'minimise'; the nearest valid name is 'minimize'")
    assert done.stdout == f"{INIT_FAILED if direct else vk.ERROR_INCOMPATIBLE_DRIVER}\n"  # the loader's word for it


def test_instance_creation_itself_can_be_failed_and_an_unfired_event_is_reported(programs, environment, tmp_path):
    path = tmp_path / "early.toml"
    failure = 'before = "vkCreateInstance"\ndo = "fail"\nresult = "VK_ERROR_OUT_OF_HOST_MEMORY"'
    path.write_text(f'[[event]]\n{failure}\n[[event]]\nafter_frame = 1\ndo = "minimize"\n')
    done = run([programs / "presenter", "1", "8", "exit"], environment(scenario=path))
    assert done.stdout == "-1\n"
    assert (
        done.stderr
        == f"pumice: {path}: event 2: minimize after frame 1 never fired: the number of frames shown was 0\n"
    )


@pytest.fixture
def vkcube(environment, x_display):
    def spin(*options, **settings):
        done = run(["vkcube", *options], environment(**settings) | {"DISPLAY": x_display})
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout + done.stderr

    return spin


def lavapipe_frame(environment, number, programs):
    """vkcube's frame as lavapipe draws it, read from the X server's screen after the program has gone."""
    with xvfb("-nocursor") as name, closing(XWindow(name, (1, 1))) as window:
        env = environment() | {"VK_ICD_FILENAMES": LAVAPIPE, "DISPLAY": name}
        env["LD_PRELOAD"] = str(programs / "patient_disconnect.so")
        window.keep_screen()
        assert run(["vkcube", "--c", str(number)], env).returncode == 0
        screen = window.picture()
    top, left = np.argwhere(screen.any(axis=2))[0]
    return screen[top : top + 500, left : left + 500]


def test_vkcube_leaves_the_frames_that_lavapipe_draws(vkcube, environment, programs, tmp_path):
    vkcube("--c", "10", frames=tmp_path)
    frames, expected = read_frames(tmp_path), lavapipe_frame(environment, 10, programs).astype(int)
    wrong = [(np.abs(frame - expected).max(axis=2) > 8).mean() for frame in frames]
    assert len(frames) == 10
    assert wrong[9] < 0.01 < wrong[8]


def test_vkcube_validates_as_cleanly_as_on_lavapipe(vkcube, environment, x_display):
    peer = run(
        ["vkcube", "--validate", "--c", "10"], environment() | {"VK_ICD_FILENAMES": LAVAPIPE, "DISPLAY": x_display}
    )
    complaints = re.compile(r"VUID-[\w-]+|UNASSIGNED-[\w.-]+|pumice: .*")
    assert set(complaints.findall(vkcube("--validate", "--c", "10"))) <= set(
        complaints.findall(peer.stdout + peer.stderr)
    )


def test_vkcube_survives_a_scripted_resize_the_same_way_twice(vkcube, tmp_path):
    scenario = tmp_path / "resize.toml"
    scenario.write_text('[[event]]\nafter_frame = 3\ndo = "resize"\nsize = [640, 360]\n')
    for attempt in ("first", "second"):
        vkcube("--c", "8", scenario=scenario, frames=tmp_path / attempt / "frames", events=tmp_path / attempt / "log")
    sizes = [frame.shape[1::-1] for frame in read_frames(tmp_path / "first" / "frames")]
    assert sizes == [(500, 500)] * 3 + [(640, 360)] * 5
    assert outcome(tmp_path / "first") == outcome(tmp_path / "second")
