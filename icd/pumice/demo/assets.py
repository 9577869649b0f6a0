"""The demo's meshes and textures, made from seeded noise."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Texels = NDArray[np.uint8]
TEXTURE_SIDE = 512


class Mesh(NamedTuple):
    vertices: NDArray[np.float32]  # a position and a normal each
    indices: NDArray[np.uint32]


def _random(seed: int) -> np.random.RandomState:
    return np.random.RandomState(seed)  # unlike Generator, it promises the same numbers in every release


def _unit(vectors: Floats) -> Floats:
    units: Floats = vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
    return units


def _grid_mesh(positions: Floats, normals: Floats) -> Mesh:
    rows, columns, _ = positions.shape
    corners = np.arange(rows * columns).reshape(rows, columns)[:-1, :-1]
    indices = corners[..., None] + np.array([0, 1, columns, columns, 1, columns + 1])
    return Mesh(np.concatenate([positions, normals], axis=-1).astype(np.float32), indices.ravel().astype(np.uint32))


def _directions(rows: int, nudge: tuple[float, float] = (0, 0)) -> Floats:
    """A sphere's grid, which stops just short of the poles so that normals exist everywhere."""
    around, down = np.meshgrid(
        np.linspace(0, 2 * np.pi, 2 * rows) + nudge[0], np.linspace(1e-3, np.pi - 1e-3, rows) + nudge[1]
    )
    return np.stack([np.sin(down) * np.cos(around), np.cos(down), np.sin(down) * np.sin(around)], axis=-1)


def sphere() -> Mesh:
    directions = _directions(12)
    return _grid_mesh(directions, directions)


def square() -> Mesh:
    across, along = np.meshgrid(np.linspace(-1, 1, 9) ** 3, np.linspace(-1, 1, 9) ** 3)
    return _grid_mesh(np.stack([across, 0 * across, along], axis=-1), np.broadcast_to([0.0, 1.0, 0.0], (9, 9, 3)))


def stone() -> Mesh:
    """A sphere whose radius is bent by plane waves of falling strength."""
    random, step = _random(11), 1e-4
    frequencies = np.geomspace(1.6, 16, 36)
    waves = _unit(random.normal(size=(len(frequencies), 3))) * frequencies[:, None]
    phases = random.uniform(0, 2 * np.pi, len(frequencies))

    def surface(nudge: tuple[float, float]) -> Floats:
        directions = _directions(72, nudge)
        radius = 1 + (np.sin(directions @ waves.T + phases) * 0.1 / frequencies**1.05).sum(axis=-1, keepdims=True)
        points: Floats = directions * radius * (1.2, 0.9, 1)
        return points

    positions = surface((0, 0))
    normals = np.cross(surface((step, 0)) - positions, surface((0, step)) - positions)
    return _grid_mesh(positions, _unit(normals))


def _noise(seed: int, longest: float, falloff: float) -> Floats:
    """A field that tiles, with a deviation of 1. `longest` is the frequency below which it stops growing."""
    axis = np.fft.fftfreq(TEXTURE_SIDE, 1 / TEXTURE_SIDE)
    strength = (np.hypot(*np.meshgrid(axis, axis)) ** 2 + longest**2) ** (-falloff / 2)
    field = np.fft.ifft2(np.fft.fft2(_random(seed).normal(size=strength.shape)) * strength).real
    scaled: Floats = (field - field.mean()) / field.std()
    return scaled


def _relief_texture(heights: Floats, third_channel: Floats) -> Texels:
    """Red and green hold the downhill slope, around 0.5."""
    slopes = np.stack([np.roll(heights, 1, axis) - np.roll(heights, -1, axis) for axis in (1, 0)], axis=-1)
    channels = np.dstack([0.5 + slopes / (5 * slopes.std()), third_channel, np.ones_like(heights)])
    return np.asarray((channels.clip(0, 1) * 255).round(), np.uint8)


def pores() -> Texels:
    """Round pits of many sizes. Blue is how open to the light a texel is."""
    random = _random(5)
    depths = np.zeros((TEXTURE_SIDE, TEXTURE_SIDE))
    for radius in np.minimum(2.3 / random.uniform(size=3200) ** 0.36, 13):
        span = np.arange(-int(radius) - 2, int(radius) + 3)
        y, x = random.randint(TEXTURE_SIDE, size=2)
        patch = np.ix_((span + y) % TEXTURE_SIDE, (span + x) % TEXTURE_SIDE)
        inside = 1 - (span[:, None] ** 2 + (span * random.uniform(1, 1.4)) ** 2) / radius**2
        depths[patch] = np.maximum(depths[patch], radius * inside.clip(0))
    grain = _noise(6, 8, 1.2)
    return _relief_texture(0.35 * grain - 0.6 * depths, (0.9 + 0.045 * grain) * np.exp(-0.17 * depths))


def waves() -> Texels:
    """Blue is the density of clouds."""
    return _relief_texture(_noise(1, 9, 3.2), 0.5 + 0.17 * _noise(2, 3, 1.9))
