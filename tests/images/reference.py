"""Sampling as the specification's chapter on image operations defines it, in numpy."""

import itertools

import numpy as np

from pumice.abi import vk


def to_linear(encoded):
    return np.where(encoded <= 0.04045, encoded / 12.92, ((encoded + 0.055) / 1.055) ** 2.4)


def wrap(index, size, mode):
    """The border is at -1 and at `size`."""

    def mirror(n):
        return np.where(n >= 0, n, -(1 + n))

    return {
        vk.SAMPLER_ADDRESS_MODE_REPEAT: index % size,
        vk.SAMPLER_ADDRESS_MODE_MIRRORED_REPEAT: size - 1 - mirror(index % (2 * size) - size),
        vk.SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE: index.clip(0, size - 1),
        vk.SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER: index.clip(-1, size),
        vk.SAMPLER_ADDRESS_MODE_MIRROR_CLAMP_TO_EDGE: mirror(index).clip(0, size - 1),
    }[mode]


def taps(level, position, mode, linear, offset=(0, 0, 0), border=1.0):
    """Each texel that a filter reads, with its weight. `level` is indexed by (z,) (y,) x and channel."""
    sizes = level.shape[-2::-1]
    texels = [coordinate * size + step - 0.5 * linear for coordinate, size, step in zip(position, sizes, offset)]  # noqa: B905
    bordered = np.pad(level, [(1, 1)] * len(sizes) + [(0, 0)], constant_values=border)
    for corner in itertools.product(range(1 + linear), repeat=len(sizes)):
        axes = list(zip(texels, corner[::-1], sizes, strict=True))
        indices = [wrap(np.floor(at).astype(int) + step, size, mode) + 1 for at, step, size in axes]
        weight = np.prod([(at % 1 if step else 1 - at % 1) if linear else at * 0 + 1 for at, step, _ in axes], axis=0)
        yield bordered[tuple(indices[::-1])], weight[:, None]


def filtered(level, position, mode, linear, offset=(0, 0, 0)):
    return sum(texel * weight for texel, weight in taps(level, position, mode, linear, offset))


def mipmapped(levels, position, lod, mode, linear, mip_linear):
    lod = lod.clip(0, len(levels) - 1)
    lod = lod if mip_linear else np.ceil(lod + 0.5) - 1
    weights = [(1 - np.abs(lod - number)).clip(0)[:, None] for number in range(len(levels))]
    return sum(filtered(level, position, mode, linear) * weight for level, weight in zip(levels, weights, strict=True))


def cube_directions(size):
    """The direction of each texel's centre, indexed by face, y and x."""
    t, s = np.meshgrid(*[(np.arange(size) * 2 + 1) / size - 1] * 2, indexing="ij")
    one = np.ones_like(s)
    faces = [(one, -t, -s), (-one, -t, s), (s, one, t), (s, -one, -t), (s, -t, one), (-s, -t, -one)]
    return np.moveaxis(np.array(faces), 1, -1)
