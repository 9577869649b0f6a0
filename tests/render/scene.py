"""Shaders and an exact reference rasteriser for the renderer's tests."""

import numpy as np

from harness import vk

VERTEX = """#version 450
layout(location = 0) in vec4 position;
layout(location = 1) in vec4 value;
layout(location = 0) out vec4 passed;
void main() { gl_Position = position; passed = value; gl_PointSize = value.w; }
"""
ADD = {
    "blendEnable": True,
    **dict.fromkeys(("srcColorBlendFactor", "dstColorBlendFactor"), vk.BLEND_FACTOR_ONE),
    **dict.fromkeys(("srcAlphaBlendFactor", "dstAlphaBlendFactor"), vk.BLEND_FACTOR_ONE),
}
FLOATS = vk.FORMAT_R32G32B32A32_SFLOAT
SAMPLES = {1: [(128, 128)], 4: [(96, 32), (224, 96), (32, 160), (160, 224)]}


def fragment(body="color = passed;", qualifier=""):
    return f"""#version 450
layout(location = 0) {qualifier} in vec4 passed;
layout(location = 0) out vec4 color;
void main() {{ {body} }}
"""


def clip_space(pixels, size, z=0.5, w=1.0):
    """Positions for points in pixels. With a power of two for `size`, multiples of 1/256 survive exactly."""
    xy = np.asarray(pixels, float).reshape(-1, 2) / size * 2 - 1
    columns = [xy[:, 0], xy[:, 1], np.broadcast_to(z, len(xy)), np.ones(len(xy))]
    return (np.stack(columns, 1) * np.reshape(w, (-1, 1))).astype(np.float32)


def render(gpu, positions, values=1.0, shader=None, size=128, vertex=VERTEX, **options):
    values = np.broadcast_to(np.asarray(values, np.float32), (len(positions), 4)).copy()
    options.setdefault("format", FLOATS)
    return gpu.draw(shader or fragment(), vertex, [positions, values], size=(size, size), **options)


def covers(triangle, size, sample=(128, 128)):
    """Which pixels have that sample inside, by the specification's top-left rule, in exact integers."""
    a, b, c = np.rint(np.asarray(triangle) * 256).astype(np.int64)
    area = (b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1])
    corners = (a, b, c) if area > 0 else (a, c, b)
    y, x = np.mgrid[:size, :size] * 256 + np.reshape(sample[::-1], (2, 1, 1))
    inside = np.full((size, size), area != 0)
    for start, end in zip(corners, corners[1:] + corners[:1], strict=True):
        dx, dy = end - start
        side = dx * (y - start[1]) - dy * (x - start[0])
        inside &= side >= 0 if dy < 0 or (dy == 0 and dx > 0) else side > 0
    return inside


def jittered_mesh(random, size, cells, grain=1 / 256, reach=0):
    """Triangles that tile a square reaching `reach` pixels past each side of the picture."""
    step = (size + 2 * reach) / cells
    points = np.stack(np.mgrid[: cells + 1, : cells + 1], -1) * step - reach
    points[1:-1, 1:-1] += random.uniform(-0.24, 0.24, (cells - 1, cells - 1, 2)) * step
    number = np.arange((cells + 1) ** 2).reshape(cells + 1, -1)
    a, b, c, d = number[:-1, :-1], number[1:, :-1], number[:-1, 1:], number[1:, 1:]
    triangles = np.concatenate([np.stack(each, -1).reshape(-1, 3) for each in ((a, b, c), (b, c, d))])
    return np.round(points.reshape(-1, 2) / grain) * grain, random.permutation(triangles).ravel()
