"""Displays shared between processes."""

import os
import signal
import stat
import subprocess

import pytest

from pumice.display.session import SessionError, open_lock
from wsi.support import CONTROLLED, INIT_FAILED, SUCCESS, SURFACE_LOST, result_of


@pytest.fixture
def contender(programs, environment, tmp_path, cleanup):
    def start(how, session="session", direct=False):
        command, env = [programs / "presenter", "0", "32", how], environment(direct, session=tmp_path / session)
        child = cleanup.enter_context(
            subprocess.Popen(command, env=env, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
        )
        cleanup.callback(child.kill)
        return child

    return start


def answer(child):
    return int(child.stdout.readline())


@pytest.mark.parametrize(
    ("first", "second"),
    [("exclusive", "exclusive"), ("direct", "direct"), ("exclusive", "direct"), ("direct", "exclusive")],
)
def test_a_killed_holder_frees_the_display(contender, first, second):
    holder = contender(first)
    assert answer(holder) == SUCCESS
    rival = contender(second, direct=True)
    assert answer(rival) == INIT_FAILED
    holder.send_signal(signal.SIGKILL)
    holder.wait()
    rival.stdin.write(b"\n")
    assert answer(rival) == SUCCESS


def test_other_sessions_have_their_own_displays(contender):
    assert [answer(contender("direct", name)) for name in ("one", "two")] == [SUCCESS, SUCCESS]


def test_inheritance_keeps_the_display_and_release_hands_it_over(play, contender, tmp_path):
    app = play(session=tmp_path / "session")
    surface = app.headless()
    old = app.swapchain(surface, mode=CONTROLLED)
    assert old.take() == SUCCESS
    new = app.swapchain(surface, mode=CONTROLLED, old=old)
    old.destroy()
    plane = app.on_display(extent=(8, 8))
    scanout = app.swapchain(plane)
    rival = contender("direct")
    assert answer(rival) == INIT_FAILED
    new.release()
    rival.stdin.write(b"\n")
    assert (answer(rival), new.take(), scanout.show()) == (SUCCESS, INIT_FAILED, SURFACE_LOST)
    scanout.destroy()
    assert result_of(app.swapchain, app.on_display()) == INIT_FAILED


def test_the_folder_is_private_and_names_stay_inside_it(tmp_path):
    (tmp_path / "open").mkdir()
    (tmp_path / "open").chmod(0o777)
    for folder in (tmp_path / "new" / "deep", tmp_path / "open"):
        for name in ("../../escape", "é" * 64):
            open_lock(str(folder), name).close()
        assert stat.S_IMODE(folder.stat().st_mode) == 0o700
        assert [stat.S_IMODE(path.stat().st_mode) for path in folder.iterdir()] == [0o600] * 2


def test_a_folder_that_others_share_or_own_is_refused_and_left_alone(tmp_path, monkeypatch):
    (tmp_path / "someone's file").touch()
    tmp_path.chmod(0o777)
    with pytest.raises(SessionError, match="other users can write"):
        open_lock(str(tmp_path), "main")
    assert stat.S_IMODE(tmp_path.stat().st_mode) == 0o777
    monkeypatch.setattr(os, "geteuid", lambda: tmp_path.stat().st_uid + 1)
    with pytest.raises(SessionError, match="another user"):
        open_lock(str(tmp_path), "main")
