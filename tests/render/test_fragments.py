"""What happens to a covered sample: interpolation, tests, blending and order."""

import operator

import numpy as np
import pytest

from harness import Gpu, vk
from render.scene import ADD, FLOATS, clip_space, covers, fragment, jittered_mesh, render

WHOLE = [(0, 0), (32, 0), (0, 32)]  # covers a picture of 16 by 16
# A loop makes a shader costly, which changes how its pixels are grouped and must change nothing else.
COSTLY = "float sum = 0; for (int i = 0; i < int(passed.w); i++) sum += 0.25; color = vec4(passed.xyz, sum);"


@pytest.mark.parametrize("qualifier", ["", "noperspective"])
@pytest.mark.parametrize("depths", [(0.5, 0.5, 0.5), (-0.2, 0.9, 0.9)], ids=["whole", "clipped"])
def test_interpolation_matches_the_formula(gpu, qualifier, depths):
    w = np.array([1.0, 3.0, 7.0])
    positions = clip_space(WHOLE, 16, np.array(depths), w)
    picture = render(gpu, positions, np.c_[np.eye(3), np.ones(3)], fragment(qualifier=qualifier), 16)
    y, x = (np.mgrid[:16, :16] + 0.5) / 32
    weights = np.stack([1 - x - y, x, y], -1) / (1 if qualifier else w)
    drawn = picture[..., 3] == 1
    assert drawn.sum() > 200
    np.testing.assert_allclose(picture[drawn, :3], (weights / weights.sum(-1, keepdims=True))[drawn], atol=1e-3)


@pytest.mark.parametrize(("qualifier", "escapes"), [("", True), ("centroid", False), ("sample", False)])
def test_centroid_inputs_stay_inside_the_triangle(gpu, qualifier, escapes):
    shader = fragment("color = vec4(any(lessThan(passed.xyz, vec3(-1e-3))), 1, 0, 0);", qualifier)
    positions = clip_space([(1.3, 2.2), (14.1, 4.9), (5.6, 15.2)], 16)
    picture = render(gpu, positions, np.eye(3, 4), shader, 16, samples=4)
    assert picture[..., 1].any()
    assert picture[..., 0].any() == escapes


COMPARISONS = [lambda a, b: a != a, operator.lt, operator.eq, operator.le, operator.gt, operator.ne, operator.ge]


@pytest.mark.parametrize("format", [vk.FORMAT_D16_UNORM, vk.FORMAT_D24_UNORM_S8_UINT, vk.FORMAT_D32_SFLOAT])
@pytest.mark.parametrize("body", ["", "if (passed.x < 0) discard;", "gl_FragDepth = gl_FragCoord.z;"])
def test_depth_tests_agree_with_a_painter(gpu, format, body):
    random = np.random.default_rng(3)
    triangles, depths = np.round(random.uniform(0, 16, (60, 3, 2))), random.integers(0, 5, 60) / 4
    values = random.choice([-1, 1], 60) * np.arange(1, 61)
    for op, compare in enumerate(COMPARISONS):
        expected, stored = np.zeros((16, 16)), np.full((16, 16), 0.5)
        for triangle, depth, value in zip(triangles, depths, values, strict=True):
            passes = covers(triangle, 16) & compare(depth, stored) & (value > 0 or "discard" not in body)
            expected[passes], stored[passes] = value, depth
        options = {
            "depth": gpu.image((16, 16), format),
            "clear_depth": (0.5, 0),
            "depth_stencil": {"depthCompareOp": op},
        }
        positions = clip_space(triangles, 16, np.repeat(depths, 3))
        picture = render(
            gpu, positions, np.repeat(values, 3)[:, None], fragment(body + "color = passed;"), 16, **options
        )
        assert (picture[..., 0] == expected).all(), op


def test_the_stencil_counts_layers(gpu):
    triangles = np.round(np.random.default_rng(4).uniform(0, 16, (30, 3, 2)))
    face = {"passOp": vk.STENCIL_OP_INCREMENT_AND_CLAMP, "compareOp": vk.COMPARE_OP_GREATER}
    face |= {"reference": 3, "compareMask": 255, "writeMask": 255}
    state = {"depthTestEnable": False, "stencilTestEnable": True, "front": face, "back": face}
    depth = gpu.image((16, 16), vk.FORMAT_D32_SFLOAT_S8_UINT)
    picture = render(gpu, clip_space(triangles, 16), size=16, blend=ADD, depth=depth, depth_stencil=state)
    assert (picture[..., 0] == np.minimum(sum(covers(each, 16) * 1 for each in triangles), 3)).all()


@pytest.mark.parametrize("format", [vk.FORMAT_R8G8B8A8_UNORM, FLOATS])
@pytest.mark.parametrize("factor", range(vk.BLEND_FACTOR_SRC_ALPHA_SATURATE + 1))
def test_blend_factors_and_operations(gpu, format, factor):
    source, target, constant = np.array([0.9, 0.5, 0.1, 0.3]), np.array([51, 204, 255, 102]) / 255, np.zeros(4)
    colors = [np.zeros(4), source, target, source[[3] * 4], target[[3] * 4], constant, constant]
    factors = [each for color in colors for each in (color, 1 - color)] + [np.array([*[min(0.3, 0.6)] * 3, 1])]
    op, other = factor % 5 * (factor % 2), (factor + 1) % 14
    a, b = source * factors[factor], target * factors[other]
    expected = [a + b, a - b, b - a, np.minimum(source, target), np.maximum(source, target)][op]
    blend = {"blendEnable": True}
    for part in ("Color", "Alpha"):
        blend |= {f"src{part}BlendFactor": factor, f"dst{part}BlendFactor": other, f"{part.lower()}BlendOp": op}
    picture = render(gpu, clip_space(WHOLE, 16), source, size=16, format=format, clear=tuple(target), blend=blend)
    if format == FLOATS:
        np.testing.assert_allclose(picture[5, 5], expected, atol=1e-6)
    else:
        np.testing.assert_allclose(picture[5, 5], expected.clip(0, 1) * 255, atol=0.51)


@pytest.mark.parametrize("samples", [1, 4])
@pytest.mark.parametrize("extra", ["", "if (int(gl_FragCoord.x) % 3 == 0) discard;", "color.z = dFdx(passed.x);"])
def test_costly_and_cheap_shaders_draw_the_same(gpu, samples, extra):
    random = np.random.default_rng(5)
    triangles = random.uniform(0, 128, (3000, 1, 2)) + random.uniform(-6, 6, (3000, 3, 2))
    values = np.c_[random.random((9000, 3)), np.repeat(random.integers(1, 4, 3000), 3)]
    over = ADD | {"dstColorBlendFactor": vk.BLEND_FACTOR_ONE_MINUS_SRC_ALPHA}
    cheap, costly = (
        render(gpu, clip_space(triangles, 128), values, fragment(body + extra), blend=over, samples=samples)
        for body in ("color = vec4(passed.xyz, passed.w / 4);", COSTLY)
    )
    assert cheap.any()
    assert (cheap == costly).all()


def test_primitives_land_in_order_when_they_outgrow_the_bins(gpu):
    vertex = """#version 450
    layout(location = 0) out vec4 passed;
    void main() {
        int pixel = gl_InstanceIndex * 997 % 16384;
        vec2 corner = vec2(pixel % 128, pixel / 128) + vec2(gl_VertexIndex == 1, gl_VertexIndex == 2) * 1.4;
        gl_Position = vec4(corner / 64 - 1, 0, 1);
        passed = vec4(gl_InstanceIndex);
    }"""
    picture = gpu.draw(fragment(), vertex, size=(128, 128), format=FLOATS, instances=400_000)
    expected = np.zeros(16384)
    expected[np.arange(400_000) * 997 % 16384] = np.arange(400_000)
    assert (picture[..., 0].ravel() == expected).all()


def test_indices_and_vertices_out_of_range_read_as_zero(gpu):
    shader = fragment(qualifier="flat")
    vertex = """#version 450
    layout(location = 0) in vec4 position;
    layout(location = 1) in vec4 value;
    layout(location = 0) out vec4 passed;
    void main() {
        gl_Position = vec4((gl_VertexIndex & 1) * 4 - 1, (gl_VertexIndex & 2) * 2 - 1, 0, 1);
        passed = position + value + 1;
    }"""
    indices = [0x10000000, 0x7FFFFFF1, 0xFFFFFFF2]
    with Gpu(validate=False) as careless:
        picture = render(careless, clip_space(WHOLE, 16), 5.0, shader, 16, vertex, indices=indices, count=3000)
    assert (picture == 1).all()


def test_output_is_the_same_for_any_threads_and_cpu():
    random = np.random.default_rng(6)
    points, indices = jittered_mesh(random, 128, 24, reach=40)
    positions = clip_space(points, 128, random.uniform(-0.1, 1.1, len(points)), random.uniform(1, 9, len(points)))
    values = random.uniform(0, 3, (len(points), 4))
    shader = fragment(COSTLY + "color.x = sin(color.x * 9) * pow(color.y, 2.2);")
    pictures = []
    for env in (
        {"PUMICE_THREADS": "1"},
        {"PUMICE_THREADS": "5"},
        {"PUMICE_CPU": "haswell"},
        {"PUMICE_CPU": "x86-64-v2"},
    ):
        with Gpu(env=env) as gpu:
            pictures.append(
                [render(gpu, positions, values, shader, indices=indices, samples=each).tobytes() for each in (1, 4)]
            )
    assert all(each == pictures[0] for each in pictures)
