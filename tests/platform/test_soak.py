"""A quick slice of tools/soak.py."""

from contextlib import contextmanager

import pytest

from harness import Gpu, inside
from tools import soak


def test_eight_threads_get_right_results():
    assert min(soak.hammer(1.5)) >= 1


@pytest.mark.parametrize(
    ("phase", "scale"), [("frames", 0.03), ("swapchains", 0.1), ("pipelines", 0.015), ("instances", 0.1)]
)
def test_nothing_grows_and_no_handle_is_left(phase, scale):
    inside.run("from pumice.abi.handles import objects; handles = set(objects)")
    _, grown = soak.growth(phase, scale)
    assert soak.is_flat(grown), grown
    assert inside.value("[repr(objects[handle]) for handle in set(objects) - handles]") == []


def test_a_planted_leak_is_seen(monkeypatch):
    @contextmanager
    def leaking():
        with Gpu(direct=True) as gpu:
            yield lambda _: gpu.buffer(b"\1" * (4 << 20))

    monkeypatch.setitem(soak.PHASES, "leak", (8, leaking))
    assert not soak.is_flat(soak.growth("leak", 1)[1])
