"""Which samples a primitive covers."""

import numpy as np
import pytest

from harness import vk
from render.scene import ADD, SAMPLES, clip_space, covers, fragment, jittered_mesh, render


@pytest.mark.parametrize("samples", [1, 4])
@pytest.mark.parametrize(("cells", "grain"), [(2, 1 / 256), (9, 0.5), (30, 1 / 8), (64, 1 / 256), (150, 1 / 256)])
def test_a_mesh_covers_every_sample_exactly_once(gpu, cells, grain, samples):
    points, indices = jittered_mesh(np.random.default_rng(cells), 128, cells, grain)
    picture = render(gpu, clip_space(points, 128), indices=indices, blend=ADD, samples=samples)
    assert (picture == 1).all()


@pytest.mark.parametrize("seed", range(4))
def test_a_mesh_stays_watertight_where_it_is_clipped(gpu, seed):
    random = np.random.default_rng(seed)
    points, indices = jittered_mesh(random, 128, 6, reach=90_000)
    points[3 * 7 + 3] = random.uniform(20, 100, 2)  # so that edges from far outside meet in the picture
    positions = clip_space(points, 128, w=random.uniform(0.5, 20, len(points)))
    picture = render(gpu, positions, indices=indices, shader=fragment("color = vec4(1);"), blend=ADD)
    assert (picture == 1).all()


@pytest.mark.parametrize("samples", [1, 4])
@pytest.mark.parametrize(("reach", "grain"), [(1.5, 1 / 256), (3, 0.5), (12, 1 / 8), (200, 0.5), (5000, 1 / 256)])
def test_random_triangles_follow_the_top_left_rule(gpu, reach, grain, samples):
    random = np.random.default_rng(int(reach))
    triangles = random.uniform(0, 128, (150, 1, 2)) + random.uniform(-reach, reach, (150, 3, 2))
    triangles = np.round(triangles / grain) * grain
    expected = sum(covers(triangle, 128, sample) * 1.0 for triangle in triangles for sample in SAMPLES[samples])
    picture = render(gpu, clip_space(triangles, 128), blend=ADD, samples=samples)
    assert (picture[..., 0] == expected / samples).all()


def test_the_scissor_and_the_viewport_confine_triangles(gpu):
    points, indices = jittered_mesh(np.random.default_rng(0), 128, 40, reach=64)
    options = {"viewport": (10, 20, 100, 90, 0, 1), "scissor": ((3, 33), (70, 90))}
    picture = render(gpu, clip_space(points, 128), indices=indices, blend=ADD, **options)
    expected = np.zeros((128, 128))
    expected[33:110, 10:73] = 1
    assert (picture[..., 0] == expected).all()


@pytest.mark.parametrize("clamp", [False, True])
def test_the_near_and_far_planes_cut_unless_depth_is_clamped(gpu, clamp):
    positions = clip_space([(0, 0), (128, 0), (0, 128), (128, 128)], 128, z=np.array([-0.5, 1.5, -0.5, 1.5]))
    picture = render(gpu, positions, topology=vk.PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP, raster={"depthClampEnable": clamp})
    assert (picture[..., 0] == (clamp | (np.arange(128) >= 32) & (np.arange(128) < 96))).all()


@pytest.mark.parametrize("front", [vk.FRONT_FACE_CLOCKWISE, vk.FRONT_FACE_COUNTER_CLOCKWISE])
@pytest.mark.parametrize("cull", range(4))
def test_culling_follows_the_winding(gpu, front, cull):
    positions = clip_space([(0, 0), (8, 0), (0, 8), (8, 8), (8, 16), (16, 8)], 16)
    shader = fragment("color = vec4(gl_FrontFacing ? 1 : 2);")
    picture = render(gpu, positions, shader=shader, size=16, raster={"cullMode": cull, "frontFace": front})
    faces = [1, 2] if front == vk.FRONT_FACE_CLOCKWISE else [2, 1]
    assert [picture[1, 1, 0], picture[9, 9, 0]] == [0 if cull & face else face for face in faces]


@pytest.mark.parametrize("indexed", [False, True])
@pytest.mark.parametrize("fan", [False, True])
def test_long_strips_and_fans_keep_their_provoking_vertex(gpu, fan, indexed):
    points = np.round(np.random.default_rng(1).uniform(0, 32, (700, 2)) * 4) / 4
    indices = np.arange(700)
    if indexed:
        indices[[5, 255, 257, 258, 513]] = 0xFFFFFFFF
    expected = np.zeros((32, 32))
    for run in np.split(indices, np.flatnonzero(indices > 700)):
        run = run[run < 700]
        for first in range(len(run) - 2):
            corners = run[[first + 1, first + 2, 0] if fan else [first, first + 1, first + 2]]
            expected += covers(points[corners], 32) * corners[0]
    topology = vk.PRIMITIVE_TOPOLOGY_TRIANGLE_FAN if fan else vk.PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP
    options = {"topology": topology, "restart": indexed, "indices": indices if indexed else None, "blend": ADD}
    picture = render(gpu, clip_space(points, 32), np.arange(700)[:, None], fragment(qualifier="flat"), 32, **options)
    assert (picture[..., 0] == expected).all()


def test_a_point_is_a_square_with_its_own_coordinates(gpu):
    shader = fragment("color = vec4(gl_PointCoord, 1, 1);")
    picture = render(gpu, clip_space([(8, 6)], 16), 4.0, shader, 16, topology=vk.PRIMITIVE_TOPOLOGY_POINT_LIST)
    assert picture[..., 2].sum() == 16
    np.testing.assert_allclose(picture[4:8, 6:10, 1::-1], (np.stack(np.mgrid[:4, :4], -1) + 0.5) / 4, atol=1e-6)


@pytest.mark.parametrize("topology", [vk.PRIMITIVE_TOPOLOGY_LINE_LIST, vk.PRIMITIVE_TOPOLOGY_LINE_STRIP])
def test_a_wide_line_is_a_rectangle(gpu, topology):
    positions = clip_space([(2, 8), (12, 8)], 16)
    picture = render(gpu, positions, [[10], [20]], size=16, topology=topology, raster={"lineWidth": 4})
    expected = np.zeros((16, 16))
    expected[6:10, 2:12] = np.arange(10) + 10.5
    np.testing.assert_allclose(picture[..., 0], expected, atol=1e-4)


@pytest.mark.parametrize(("mode", "pixels"), [(vk.POLYGON_MODE_POINT, 3), (vk.POLYGON_MODE_LINE, 28)])
def test_a_polygon_can_be_drawn_as_its_corners_or_edges(gpu, mode, pixels):
    picture = render(gpu, clip_space([(2.5, 2.5), (12.5, 2.5), (2.5, 12.5)], 16), size=16, raster={"polygonMode": mode})
    assert picture[2, 2, 0] == 1 and picture[5, 5, 0] == 0
    assert pixels <= np.count_nonzero(picture[..., 0]) <= pixels * 1.1


def test_vertices_that_are_not_numbers_draw_nothing_and_spare_the_rest(gpu):
    positions = np.tile(clip_space([(0, 0), (32, 0), (0, 32)], 16), (4, 1))
    positions[0, 0], positions[4, 3], positions[8, 1] = np.nan, np.inf, -np.inf
    assert (render(gpu, positions, size=16, blend=ADD) == 1).all()
