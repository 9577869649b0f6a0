"""All of a process's instances share one virtual display, whatever happens to its folder or its settings."""

import pytest

from harness import inside, vk
from wsi.support import App, result_of


@pytest.fixture
def start(tmp_path, monkeypatch, cleanup):
    """Make an instance in the named folder."""

    def start_in(folder):
        (tmp_path / folder).mkdir(exist_ok=True)
        monkeypatch.chdir(tmp_path / folder)
        return cleanup.enter_context(App(None, True, False))

    # An instance that another test has left alive would keep its display, and this test's paths, in force.
    forget = "from pumice.api import instance; from pumice.wsi import stage; instance._live.clear(); stage._pin(None)"
    inside.run(forget)
    cleanup.callback(inside.run, forget)
    monkeypatch.setenv("PUMICE_FRAMES", "frames")
    return start_in


def show(app, chain):
    assert chain.show() == vk.SUCCESS
    app.vkQueueWaitIdle()


def counts(folder):
    return {str(each.relative_to(folder)): len(list(each.iterdir())) for each in folder.glob("*/*")}


@pytest.mark.parametrize(("frames", "expected"), [("frames", {"a/frames": 3}), ("new", {"a/frames": 1, "b/new": 2})])
def test_a_second_instance_joins_the_live_display(start, tmp_path, monkeypatch, frames, expected):
    first = start("a")
    chain = first.swapchain(first.headless())
    first.vkAcquireWinrtDisplayNV(first.vkGetWinrtDisplayNV(0))
    show(first, chain)

    monkeypatch.setenv("PUMICE_FRAMES", frames)
    second = start("b")
    assert result_of(second.vkAcquireWinrtDisplayNV, second.vkGetWinrtDisplayNV(0)) == vk.ERROR_INITIALIZATION_FAILED
    show(second, second.swapchain(second.headless()))
    show(first, chain)
    assert counts(tmp_path) == expected


def test_a_relative_path_is_resolved_afresh_once_no_instance_is_left(start, tmp_path):
    for folder in "ab":
        with start(folder) as app:
            show(app, app.swapchain(app.headless()))
    assert counts(tmp_path) == {"a/frames": 1, "b/frames": 1}
