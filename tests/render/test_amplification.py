"""However much a chunk makes, it is drawn in order and in bounded memory."""

import multiprocessing
import resource

import numpy as np
import pytest

from harness import Gpu, vk
from render.scene import ADD, FLOATS
from render.stages import control, patches

_GEOMETRY = """layout(triangles, invocations = 3) in; layout(triangle_strip, max_vertices = 3) out;
layout(location = 0) flat out float value;
void main() {
    for (int i = 0; i < 3; i++) {
        gl_Position = gl_in[i].gl_Position; value = (gl_PrimitiveIDIn * 3 + gl_InvocationID) * 37 % 101; EmitVertex();
    }
}"""
_FRAGMENT = """layout(location = 0) flat in float value; layout(location = 0) out vec4 color;
void main() { color = vec4(value, 0, 0, 1); }"""
_STAGES = {
    "tesc": control([64] * 4, [64, 64]),
    "tese": "layout(quads) in; void main() { gl_Position = vec4(gl_TessCoord.xy * 2 - 1, 0, 1); }",
    "geom": _GEOMETRY,
}


def _draw(threads, count):
    """Each patch covers the picture three times, with 24,576 triangles. Gives the picture, and the peak's growth."""
    options = {"size": (128, 128), "format": FLOATS, "blend": ADD | {"colorBlendOp": vk.BLEND_OP_SUBTRACT}}
    peaks = []
    with Gpu(direct=True, env={"PUMICE_THREADS": threads}) as gpu:
        for each in (1, count):
            picture = gpu.draw(_FRAGMENT, "void main() {}", stages=_STAGES, count=each, **options, **patches())
            peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss << 10)
    return picture, peaks[1] - peaks[0]


@pytest.mark.parametrize("threads", [1, 4])
def test_millions_of_triangles_from_a_few_patches(threads):
    count, expected = 100, 0
    for number in range(3 * count):  # subtracting what was there, so that order shows
        expected = number * 37 % 101 - expected
    with multiprocessing.get_context("spawn").Pool(1) as process:
        picture, growth = process.apply(_draw, (threads, count))
    assert (picture == np.float32([expected, 0, 0, 3 * count])).all()
    assert growth < 80 << 20  # their vertices alone come to 112 MiB
