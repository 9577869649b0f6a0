"""Spreads heat over a Taichi field, which is left alive at exit. Saves found.npy, and numpy's as expected.npy."""

import numpy as np
import taichi as ti

_SIDE, _STEPS = 128, 20

ti.init(arch=ti.vulkan, enable_fallback=False, offline_cache=False)
heat, spread = (ti.field(ti.f32, (_SIDE, _SIDE)) for _ in range(2))


@ti.kernel
def step():  # type: ignore[no-untyped-def]  # Taichi reads annotations, and refuses None
    for y, x in heat:
        across = heat[y, (x + 1) % _SIDE] + heat[y, (x - 1) % _SIDE]
        spread[y, x] = (across + heat[(y + 1) % _SIDE, x] + heat[(y - 1) % _SIDE, x]) / 4
    for y, x in heat:
        heat[y, x] = spread[y, x]


expected = np.random.default_rng(1).random((_SIDE, _SIDE), np.float32)
heat.from_numpy(expected)
for _ in range(_STEPS):
    step()
    expected = np.mean([np.roll(expected, shift, axis) for shift in (1, -1) for axis in (0, 1)], axis=0)
np.save("found.npy", heat.to_numpy())
np.save("expected.npy", expected)
