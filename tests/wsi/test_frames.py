"""Dumped frames: which are written, and that none is lost, cut short or overwritten."""

import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from harness import LIBRARY_FOLDER, inside, struct
from pumice.display import records
from pumice.display.folder import FrameFolder
from wsi.support import INIT_FAILED, read_frames

STATUSES = {"abort": -signal.SIGABRT, "kill": -signal.SIGKILL}


@pytest.fixture
def present(programs, environment, tmp_path):
    def run(count, ending="exit", side=32, preexec_fn=None, **settings):
        settings = {"frames": tmp_path / "frames"} | settings
        command = [programs / "presenter", str(count), str(side), ending]
        return subprocess.run(
            command, env=environment(**settings), capture_output=True, text=True, timeout=120, preexec_fn=preexec_fn
        )

    return run


def numbers(folder):
    """The frame number that the presenter painted into each file."""
    return [int(frame[-1, -1, 1]) // 20 for frame in read_frames(folder)]


@pytest.mark.parametrize(
    ("select", "expected"),
    [("2-4", [2, 3, 4]), ("every:3", [3, 6]), ("last", [7]), ("1,last", [1, 7]), ("6-,last", [6, 7])],
)
def test_frames_can_be_chosen(play, cleanup, select, expected):
    app = play(select=select)
    chain = app.swapchain(app.headless())
    for number in range(1, 8):
        chain.show((number, 0, 0))
    cleanup.close()
    assert [red for red, _, _ in app.colours()] == expected
    named = [each.file for each in app.records(records.Present | records.Dump) if each.file]
    assert named == sorted(os.listdir(app.folder / "frames"))


@pytest.mark.parametrize("ending", ["exit", "idle", "fork", "abort", "kill"])
def test_no_frame_is_lost_however_the_program_exits(present, tmp_path, ending):
    run = present(12, ending, side=700, events=tmp_path / "log")
    assert (run.returncode, run.stderr) == (STATUSES.get(ending, 0), "")
    assert numbers(tmp_path / "frames") == list(range(1, 13))
    assert sum(isinstance(each, records.Census) for each in records.read(tmp_path / "log")) == (
        ending in ("exit", "fork")
    )


FORKING_HOST = """
import os
from wsi.support import App

def show(count):
    app = App(None, True, False)
    chain = app.swapchain(app.headless(), (600, 600))
    for number in range(1, count + 1):
        chain.show((0, 20 * number, 0))
    return app

show(6)
if os.fork() == 0:
    show(2).close()
    os._exit(0)
os.wait()
"""


def test_a_python_host_that_forks_with_frames_in_flight_gets_both_runs(environment, tmp_path):
    env = environment(frames=tmp_path) | {"PYTHONPATH": str(Path(__file__).parents[1])}
    subprocess.run([sys.executable, "-c", FORKING_HOST], env=env, check=True, timeout=40)
    assert numbers(tmp_path) == [1, 2, 3, 4, 5, 6, 1, 2]


def test_a_c_program_that_only_posts_from_the_cpu_leaves_its_frame(environment, tmp_path):
    source = """#include <pumice/window.h>
    int main(void) {
        ANativeWindow *window = pumice_window_create(1, 1);
        ANativeWindow_Buffer buffer;
        if (sizeof buffer != 48 || ANativeWindow_lock(window, &buffer, 0)) return 1;
        *(uint32_t *)buffer.bits = 60 << 8;
        return ANativeWindow_unlockAndPost(window);
    }"""
    options = [f"-I{LIBRARY_FOLDER}/../include", f"-L{LIBRARY_FOLDER}", "-landroid"]
    subprocess.run(["cc", "-xc", "-", "-o", tmp_path / "post", *options], input=source, text=True, check=True)
    subprocess.run([tmp_path / "post"], env=environment(True, frames=tmp_path / "frames"), check=True, timeout=120)
    assert numbers(tmp_path / "frames") == [3]


@pytest.mark.parametrize("frames", [0, 5])
def test_children_forked_after_an_instance_has_gone_write_all_their_frames(programs, environment, tmp_path, frames):
    command = [programs / "presenter", "5", "300", "children", str(frames)]
    subprocess.run(command, env=environment(frames=tmp_path), check=True, timeout=60)
    assert numbers(tmp_path) == [1, 2, 3, 4, 5] * (5 if frames else 4)


@pytest.mark.parametrize("ending", ["exit", "idle", "abort", "kill"])
def test_the_last_frame_is_there_however_the_program_ends(present, tmp_path, ending):
    assert present(5, ending, frame_select="last").returncode == STATUSES.get(ending, 0)
    assert numbers(tmp_path / "frames") == [5]


def test_the_frame_limit_needs_no_launcher(present, tmp_path):
    assert present(99, "abort", max_frames=3).returncode == 0
    assert numbers(tmp_path / "frames") == [1, 2, 3]


def test_a_last_frame_ends_up_as_the_same_file_as_any_other(present, tmp_path):
    present(5, frames=tmp_path / "last", frame_select="last")
    present(5, frame_select="5")
    assert [path.read_bytes() for path in tmp_path.glob("last/*")] == [next(tmp_path.glob("frames/*")).read_bytes()]


def test_a_present_behind_work_that_waits_for_the_program_still_returns(play):
    app = play()
    chain = app.swapchain(app.headless())
    image = chain.hold((1, 2, 3))
    gate = app.vkCreateSemaphore({"pNext": [struct("VkSemaphoreTypeCreateInfo", semaphoreType=1)]})
    values = [struct("VkTimelineSemaphoreSubmitInfo", pWaitSemaphoreValues=[1])]
    app.vkQueueSubmit(1, {"pNext": values, "pWaitSemaphores": [gate], "pWaitDstStageMask": [1]}, None)
    assert chain.present(image) == 0
    app.vkSignalSemaphore({"semaphore": gate, "value": 1})
    assert app.colours() == [(1, 2, 3)]


def test_the_log_survives_a_crash(present, tmp_path):
    assert present(3, "abort", events=tmp_path / "log").returncode == -signal.SIGABRT
    assert [each.frame for each in records.read(tmp_path / "log") if isinstance(each, records.Present)] == [1, 2, 3]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_program_leaves_only_whole_files(programs, environment, tmp_path, number):
    def hear_interrupts():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    command = [programs / "presenter", "1000000", "900", "exit"]
    with subprocess.Popen(command, env=environment(frames=tmp_path), preexec_fn=hear_interrupts) as child:
        deadline = time.monotonic() + 60
        while len(os.listdir(tmp_path)) < 3 and time.monotonic() < deadline and child.poll() is None:
            time.sleep(0.001)
        child.send_signal(number)
        assert child.wait(30) == -number
    assert len(read_frames(tmp_path)) >= 3


def test_a_second_run_keeps_the_first_runs_frames_and_says_so(present, tmp_path):
    assert present(2).stderr == ""
    (line,) = present(3).stderr.splitlines()
    assert "already holds frames" in line and "run002-*.png" in line
    assert numbers(tmp_path / "frames") == [1, 2, 1, 2, 3]


@pytest.mark.parametrize("unnamed_files", [True, False])
def test_writers_in_one_folder_take_different_names_and_replace_nothing(tmp_path, unnamed_files):
    first, second = FrameFolder(str(tmp_path)), FrameFolder(str(tmp_path))
    first._unnamed_files = unnamed_files
    assert first.name(1, 0) != second.name(1, 0)
    first.write("a.png", b"first")
    with pytest.raises(FileExistsError):
        first.write("a.png", b"second")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"a.png": b"first"}
    first.close()
    second.close()


@pytest.mark.parametrize("setting", ["frames", "events", "session"])
def test_a_path_that_cannot_be_written_fails_instance_creation_with_one_line(present, tmp_path, setting):
    (tmp_path / "file").touch()
    run = present(1, direct=True, **{setting: tmp_path / "file" / "inside"})
    (line,) = run.stderr.splitlines()
    assert f"PUMICE_{setting.upper()}" in line and str(tmp_path / "file" / "inside") in line
    assert run.stdout == f"{INIT_FAILED}\n"


def test_a_full_disk_gives_one_message_and_no_partial_file(play, capfd):
    full_disk = """
        import errno, os
        def write_to_a_full_disk(file, data, write=os.write):
            if b"PNG" in bytes(data[:4]):
                write(file, data[:20])
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return write(file, data)
    """
    inside.run(full_disk)
    app = play()
    chain = app.swapchain(app.headless())
    with inside.patched("os.write", "write_to_a_full_disk"):
        assert [chain.show() for _ in range(20)] == [0] * 20
        assert app.frames() == []
    (line,) = capfd.readouterr().err.splitlines()
    assert "run001-frame0000001-w0.png: No space left on device" in line


def test_a_file_size_limit_or_full_log_does_not_stop_the_program(present, tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    # Under the limit Python would cut short, and keep, any bytecode that it has yet to write.
    assert present(1, frames=tmp_path / "warm", events="/dev/full", cache="off").returncode == 0
    run = present(12, side=300, preexec_fn=limit, events="/dev/full", cache="off")
    log_line, frame_line = run.stderr.splitlines()
    assert "/dev/full: No space left on device" in log_line and "File too large" in frame_line
    assert (run.returncode, os.listdir(tmp_path / "frames")) == (0, [])


def test_presenting_loads_no_picture_or_x_library_unless_it_must(programs, environment):
    command, env = [programs / "presenter", "3", "32", "direct"], environment()
    with subprocess.Popen(command, env=env, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as child:
        assert child.stdout.readline() == "0\n"
        with open(f"/proc/{child.pid}/maps") as file:
            maps = file.read()
        child.stdin.close()
    assert "libpumice" in maps
    assert [name for name in ("numpy", "_imaging", "libxcb-shm", "libX11-xcb") if name in maps] == []
