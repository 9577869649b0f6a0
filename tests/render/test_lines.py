"""Bresenham, smooth and stippled lines."""

from fractions import Fraction

import numpy as np
import pytest

from harness import Gpu, struct, vk
from render.scene import ADD, clip_space, fragment, render

SIZE = 32
RECTANGULAR = vk.LINE_RASTERIZATION_MODE_RECTANGULAR
BRESENHAM = vk.LINE_RASTERIZATION_MODE_BRESENHAM
SMOOTH = vk.LINE_RASTERIZATION_MODE_RECTANGULAR_SMOOTH
LIST, STRIP = vk.PRIMITIVE_TOPOLOGY_LINE_LIST, vk.PRIMITIVE_TOPOLOGY_LINE_STRIP


@pytest.fixture(scope="module")
def gpu():
    with Gpu.with_extensions("EXT_line_rasterization", "LineRasterizationFeatures") as gpu:
        yield gpu


def lines(gpu, points, mode, *, width=1, stipple=None, size=SIZE, topology=LIST, raster=None, **options):
    """How often each pixel was drawn, as alpha."""
    factor, pattern = stipple or (1, 0)
    own = {"stippledLineEnable": bool(stipple), "lineStippleFactor": factor, "lineStipplePattern": pattern}
    line = struct("VkPipelineRasterizationLineStateCreateInfo", lineRasterizationMode=mode, **own)
    raster = {"pNext": line, "lineWidth": width} | (raster or {})
    picture = render(gpu, clip_space(points, size), size=size, topology=topology, raster=raster, blend=ADD, **options)
    return picture[..., 3]


def diamond_exit(start, end):
    """The specification's rule, in exact fractions: each pixel whose diamond the line meets and does not end in."""
    (ax, ay), (bx, by) = ([Fraction(each) for each in point] for point in (start, end))
    drawn = np.zeros((SIZE, SIZE))
    for y, x in np.ndindex(SIZE, SIZE):
        cx, cy = Fraction(2 * x + 1, 2), Fraction(2 * y + 1, 2)
        turns = [0, 1, *((c - a) / (b - a) for a, b, c in ((ax, bx, cx), (ay, by, cy)) if a != b)]
        distances = [abs(ax + (bx - ax) * t - cx) + abs(ay + (by - ay) * t - cy) for t in turns if 0 <= t <= 1]
        drawn[y, x] = min(distances) < 0.5 <= distances[1]
    return drawn


@pytest.mark.parametrize("samples", [1, 4])
def test_bresenham_lines_follow_the_diamond_exit_rule_in_every_sample(gpu, samples):
    # The odd 1/256 keeps ends off the diamonds' edges, where another pixel is allowed.
    points = np.random.default_rng(3).integers(16, 16 * (SIZE - 1), (24, 2)) / 16 + (1 / 256, 0)
    expected = sum(diamond_exit(*ends) for ends in points.reshape(-1, 2, 2))
    assert np.array_equal(lines(gpu, points, BRESENHAM, samples=samples), expected)


def test_a_bresenham_line_from_side_to_side_has_every_column_and_its_width_in_each(gpu):
    for width in (1, 2, 3.4):
        assert lines(gpu, [(0, 9.5), (SIZE, 20.5)], BRESENHAM, width=width).sum(0).tolist() == [round(width)] * SIZE


def test_values_are_interpolated_along_a_bresenham_line(gpu):
    values = [[0] * 4, [16] * 4]
    assert np.allclose(lines(gpu, [(0.5, 4.5), (16.5, 4.5)], BRESENHAM, values=values)[4, :16], range(16), atol=1e-4)


@pytest.mark.parametrize("mode", [RECTANGULAR, BRESENHAM, SMOOTH])
def test_the_stipple_goes_on_through_a_strip_of_many_chunks_and_starts_again_after_a_restart(gpu, mode):
    factor, pattern, length = 3, 0b1100_1010_0001_0111, 600
    points = [(x, y) for y in (2.5, 6.5) for x in range(length + 1)]
    indices = [*range(length + 1), 0xFFFFFFFF, *range(length + 1, 2 * length + 2)]
    drawn = lines(
        gpu, points, mode, stipple=(factor, pattern), size=1024, topology=STRIP, restart=True, indices=indices
    )
    expected = [pattern >> x // factor % 16 & 1 for x in range(length)]
    assert np.allclose(drawn[(2, 6), :length], expected, atol=1e-3)
    assert drawn.sum() == pytest.approx(2 * sum(expected), abs=0.1)


def test_the_stipple_starts_again_with_each_line_of_a_list(gpu):
    drawn = lines(gpu, [(0, 0.5), (5, 0.5), (5, 0.5), (10, 0.5)], BRESENHAM, stipple=(1, 0b11))
    assert np.flatnonzero(drawn).tolist() == [0, 1, 5, 6]


def test_a_smooth_line_s_alpha_is_its_share_of_each_pixel(gpu):
    level = lines(gpu, [(4.5, 8), (20, 8)], SMOOTH, width=3)
    assert np.allclose(level[5:11, 10], [0, 0.5, 1, 1, 0.5, 0])
    assert np.allclose(level[8, 3:6], [0, 0.5, 1])
    assert lines(gpu, [(4, 4), (28, 22)], SMOOTH, width=2).sum() == pytest.approx(2 * 30, rel=0.02)


def test_a_polygon_s_outline_has_the_line_mode_and_its_filling_has_not(gpu):
    corners = [(2.5, 2.5), (27.5, 6.5), (9.5, 25.5)]
    options = {"topology": vk.PRIMITIVE_TOPOLOGY_TRIANGLE_LIST, "shader": fragment("color = vec4(1);")}
    outline = lines(gpu, corners, BRESENHAM, raster={"polygonMode": vk.POLYGON_MODE_LINE}, **options)
    assert np.array_equal(outline, sum(diamond_exit(corners[each - 1], corners[each]) for each in range(3)))
    assert np.array_equal(lines(gpu, corners, SMOOTH, stipple=(1, 1), **options), lines(gpu, corners, 0, **options))
