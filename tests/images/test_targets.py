"""Generated code gives the same bits whichever CPU it is generated for."""

import numpy as np
import pytest

from images.lanes import apply
from images.test_sampling import COUNT, RANDOM, RGBA8, Texture, sampler
from pumice import settings
from pumice.abi import vk
from pumice.jit import maths


@pytest.fixture
def for_each_target(monkeypatch):
    def run(compute):
        results = []
        for cpu in ("", "haswell", "x86-64-v2"):
            monkeypatch.setenv("PUMICE_CPU", cpu)
            settings.reload()
            results.append(np.asarray(compute()).tobytes())
        return results

    yield run
    monkeypatch.undo()
    settings.reload()


@pytest.mark.parametrize(
    "format",
    [
        RGBA8,
        vk.FORMAT_R8G8B8A8_SRGB,
        vk.FORMAT_R16G16B16A16_SFLOAT,
        vk.FORMAT_BC7_UNORM_BLOCK,
        vk.FORMAT_ASTC_4x4_UNORM_BLOCK,
    ],
)
def test_sampling(for_each_target, format):
    texture, state = Texture(format, (100, 60, 1), levels=7), sampler()
    spread = np.exp2(RANDOM.uniform(-10, -3, COUNT // 16)).repeat(16)
    position = [RANDOM.uniform(-2, 2, COUNT // 16).repeat(16) + RANDOM.normal(0, spread) for _ in range(2)]
    assert len(set(for_each_target(lambda: texture.run("sample", state, position)))) == 1


def test_maths(for_each_target):
    x = RANDOM.normal(0, 10, 5000).astype(np.float32)
    functions = maths.sin, maths.tan, maths.exp, maths.atan, maths.tanh, maths.asinh
    assert len(set(for_each_target(lambda: apply(lambda value: [function(value) for function in functions], x)))) == 1
