"""`pumice manifest`, `libdir`, `run` and `demo`."""

import json
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest

from pumice.demo import shaders
from pumice.testing.pictures import read_picture

RESIZE = '[[event]]\nafter_frame = 2\ndo = "resize"\nsize = [40, 30]\n'


def test_manifest_and_libdir_print_paths_that_work_from_anywhere(cli):
    manifest, libdir = (Path(cli(command).stdout.rstrip("\n")) for command in ("manifest", "libdir"))
    assert manifest.is_absolute()
    assert (manifest.parent / json.loads(manifest.read_text())["ICD"]["library_path"]).is_file()
    assert {"libvulkan.so.1", "libvulkan.so", "libandroid.so"} <= {path.name for path in libdir.iterdir()}


@pytest.mark.parametrize("mode", [[], ["--direct"]])
def test_run_plays_a_scenario_and_records_it_whatever_driver_was_chosen_before(cli, program, tmp_path, mode):
    (tmp_path / "resize.toml").write_text(RESIZE)
    (tmp_path / "log.jsonl").write_text("an older log\n")
    flags = ["--frames", "out", "--select", "2,3,last", "--scenario", "resize.toml", "--events", "log.jsonl", *mode]
    elsewhere = ["sh", "-c", 'cd / && exec "$0"', program("correct")]
    run = cli("run", *flags, "--", *elsewhere, VK_DRIVER_FILES="/none.json", VK_LOADER_DRIVERS_DISABLE="*")
    assert run.returncode == 0, run.stderr
    assert [read_picture(path).shape[:2] for path in sorted(tmp_path.glob("out/*"))] == [(48, 64), (30, 40), (30, 40)]
    assert json.loads((tmp_path / "log.jsonl").read_text().splitlines()[0])["event"] == "start"


@pytest.mark.parametrize(("ending", "status"), [("exit 7", 7), ("kill -SEGV $$", 128 + signal.SIGSEGV)])
def test_run_passes_the_exit_status_on(cli, program, ending, status):
    assert cli("run", "sh", "-c", f'"$0"; {ending}', program("correct")).returncode == status


def test_run_works_with_no_loader_and_inside_another_run(cli, program, no_loader):
    run = cli("run", "--", "pumice", "run", "--", program("correct"), **no_loader)
    assert (run.returncode, run.stderr) == (0, "")


def test_run_fails_if_the_driver_was_never_loaded(cli):
    run = cli("run", "--", "true")
    assert run.returncode == 1
    assert "never loaded the driver" in run.stderr


def test_run_passes_a_signal_on_to_the_command(user_environment):
    script = "trap 'exit 9' TERM; echo ready; while :; do sleep 0.05; done"
    with subprocess.Popen(["pumice", "run", "sh", "-c", script], env=user_environment, stdout=subprocess.PIPE) as run:
        run.stdout.readline()
        run.terminate()
        assert run.wait(30) == 9


@pytest.mark.parametrize(
    ("flags", "variables", "cause"),
    [
        (["--scenario", "typo.toml"], {}, "'resize'"),
        ([], {"PUMICE_SCENARIO": "typo.toml"}, "typo.toml"),
        (["--scenario", "absent.toml"], {}, "absent.toml"),
        (["--scenario", "good.toml", "--events", "good.toml"], {}, "overwrite the scenario"),
        (["--frames", "typo.toml/frames"], {}, "cannot write"),
        (["--frames", "out", "--select", "0"], {}, "--select"),
        ([], {"PUMICE_THREADS": "many"}, "PUMICE_THREADS"),
    ],
)
def test_run_refuses_bad_input_before_the_command_starts(cli, tmp_path, flags, variables, cause):
    (tmp_path / "good.toml").write_text(RESIZE)
    (tmp_path / "typo.toml").write_text(RESIZE.replace("resize", "resise"))
    run = cli("run", *flags, "--", "touch", "started", **variables)
    assert (run.returncode, len(run.stderr.splitlines())) == (2, 1)
    assert cause in run.stderr
    assert not (tmp_path / "started").exists()


def test_run_names_a_command_that_does_not_exist(cli):
    run = cli("run", "--", "./absent")
    assert run.returncode == 127
    assert "./absent" in run.stderr


def test_the_demo_moves_and_says_where_its_frames_are(cli, tmp_path, no_loader):
    run = cli("demo", "--frames", "my frames", "--size", "160x90", "--count", "4", DISPLAY="", **no_loader)
    assert run.returncode == 0, run.stderr
    assert f"Wrote 4 frames to {tmp_path / 'my frames'}" in run.stdout
    frames = [read_picture(path).astype(int) for path in sorted(tmp_path.glob("my frames/*.png"))]
    assert [frame.shape for frame in frames] == [(90, 160, 3)] * 4
    assert np.abs(frames[0] - frames[1]).mean() > 1
    red, _, blue = frames[0].transpose(2, 0, 1)
    assert red[25, 140] > blue[25, 140], "the sunset"
    assert blue[88, 5] > red[88, 5], "the sea"


@pytest.mark.parametrize("build", [shaders.vertex_shader, shaders.sky_shader, shaders.sea_shader, shaders.stone_shader])
def test_the_demos_shaders_are_valid(build):
    assert subprocess.run(["spirv-val", "--target-env", "vulkan1.1", "-"], input=build()).returncode == 0


def test_the_demo_is_valid_vulkan(user_environment):
    code = "from pumice.demo.renderer import render; print(render('libvulkan.so.1', (64, 36), 2))"
    variables = user_environment | {"VK_INSTANCE_LAYERS": "VK_LAYER_KHRONOS_validation"}
    run = subprocess.run(["pumice", "run", "python", "-c", code], env=variables, capture_output=True, text=True)
    assert run.stdout.startswith("Pumice"), run.stdout + run.stderr
    assert "VUID" not in run.stdout + run.stderr
