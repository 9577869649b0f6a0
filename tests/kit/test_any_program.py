"""Golden frames from programs that never exit, follow the clock, or crash: `--max-frames` and `--fixed-fps`."""

import sys
from pathlib import Path

import pytest

from pumice import testing
from pumice.testing import Census, Event, Present, Scenario, launch

START = 1_704_067_200_000_000  # 2024-01-01, in microseconds
ZINK = {"MESA_LOADER_DRIVER_OVERRIDE": "zink", "GALLIUM_DRIVER": "zink", "LIBGL_ALWAYS_SOFTWARE": "1"}
ZINK["LIBGL_KOPPER_DRI2"] = "1"


def files(folder):
    return [path.read_bytes() for path in sorted(folder.iterdir())]


def test_a_program_that_then_sits_idle_is_ended_with_its_output_and_log_whole(program):
    run = testing.run(program("on_demand"), max_frames=3)
    assert [frame[20, 20, 1] for frame in run.frames] == [20, 40, 60]
    assert (run.returncode, run.stdout.splitlines()[-1]) == (0, "drawing frame 3")
    assert run.events_of(Census)[0].calls["vkQueuePresentKHR"] == 3


def test_the_limit_ends_the_whole_command_and_nothing_more_is_shown(cli, program, tmp_path):
    script = '"$0"; "$0"; sleep 600'
    run = cli("run", "--max-frames", 4, "--frames", "out", "--select", "last", "sh", "-c", script, program("endless"))
    assert (run.returncode, run.stderr) == (0, "")
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["run001-frame0000004-w0.png"]


def test_a_program_that_ends_sooner_keeps_its_status(cli, program):
    assert cli("run", "--max-frames", 99, "sh", "-c", '"$0"; exit 5', program("correct")).returncode == 5


@pytest.mark.parametrize(
    ("flag", "value"), [("--max-frames", "0"), ("--max-frames", "2.5"), ("--fixed-fps", "nan"), ("--fixed-fps", "-1")]
)
def test_a_limit_or_rate_that_means_nothing_is_refused(cli, flag, value):
    run = cli("run", flag, value, "true")
    assert (run.returncode, run.stderr.partition(": expected")[0]) == (2, f"pumice: {flag} '{value}' is not valid")


def test_a_program_that_aborts_leaves_every_frame_that_its_log_names(x_display):
    scenario = Scenario(events=[Event(after_frame=5, do="lose-device")])
    for select, count in (("all", 5), ("last", 1)):
        run = testing.run("vkcube", scenario, select=select, check=False, env={"DISPLAY": x_display})
        assert run.returncode < 0
        assert (len(run.frames), run.frames.paths[-1].name) == (count, "run001-frame0000005-w0.png")
        assert sum(present.shown for present in run.events_of(Present)) == 5


def times(command, fps=50, **options):
    return [int(line) - START for line in testing.run(command, fixed_fps=fps, **options).stdout.split()]


@pytest.mark.parametrize("how", ["not", "once", "worker"])
def test_presents_alone_move_the_clock(program, how):
    """With `once`, each frame waits for a minute, in one way after another."""
    assert times(program("timed"), env={"WAIT": how}) == [20_000 * frame for frame in range(12)]


@pytest.mark.parametrize("how", ["sleep", "epoll", "ticker", "restless"])
def test_a_program_that_waits_until_a_time_gets_exactly_that_time(program, how):
    assert times(program("timed"), env={"WAIT": how}) == [100_000 * frame for frame in range(12)]


def test_a_program_that_spins_on_the_clock_gets_the_same_times_in_every_run(program):
    first, second = (times(program("timed"), env={"WAIT": "spin"}) for _ in range(2))
    assert first == second
    assert [time // 100_000 for time in first] == list(range(12))


def test_a_wait_that_is_out_of_reach_does_not_hang(program):
    assert times(program("timed"), env={"WAIT": "timerfd"})[1] >= 100_000


def test_a_python_programs_clocks_are_virtual_and_the_drivers_are_not():
    code = """if True:
        import time
        from wsi.support import App, vk
        app = App(None, False, False)
        chain = app.swapchain(app.headless())
        while True:
            time.sleep(60)
            assert app.vkWaitForFences(1, [app.vkCreateFence({})], True, 1_000_000) == vk.TIMEOUT
            print(time.time_ns() // 1000)
            chain.show()
    """
    found = times([sys.executable, "-c", code], 29.97, max_frames=3, cwd=Path(__file__).parents[1])
    assert found == [0, 33366, 66733]


def test_a_child_that_is_at_work_is_not_timed_out():
    code = """if True:
        import subprocess
        from wsi.support import App
        app = App(None, False, False)
        app.swapchain(app.headless()).show()
        subprocess.run(["awk", "BEGIN { for (n = 0; n < 2e7; n++); print n }"], timeout=20)
    """
    assert float(testing.run([sys.executable, "-c", code], fixed_fps=60, cwd=Path(__file__).parents[1]).stdout) == 2e7


def test_the_clock_is_found_in_a_folder_with_a_space_and_missed_loudly(program, tmp_path, monkeypatch):
    with pytest.raises(testing.RunFailed, match="the virtual clock is not in this process"):
        testing.run(["env", "-u", "LD_PRELOAD", program("correct")], fixed_fps=60)
    (tmp_path / "my libs").symlink_to(Path(launch.CLOCK_LIBRARY).parent)
    monkeypatch.setattr(launch, "CLOCK_LIBRARY", str(tmp_path / "my libs/libpumice-clock.so"))
    assert times(program("timed"), env={"WAIT": "not"})[1] == 20_000


@pytest.mark.parametrize(("name", "variables"), [("vkd3d-gears", {}), ("glxgears", ZINK)])
def test_gears_turn_the_same_way_twice(cli, x_display, tmp_path, name, variables):
    for folder in "ab":
        flags = ["--max-frames", 20, "--fixed-fps", 60, "--frames", folder]
        run = cli("run", *flags, "--", name, DISPLAY=x_display, **variables)
        assert run.returncode == 0, run.stderr
    assert files(tmp_path / "a") == files(tmp_path / "b")
    assert len(set(files(tmp_path / "a"))) == 20
