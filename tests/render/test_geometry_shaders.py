"""Geometry shaders, adjacency and PrimitiveId."""

import numpy as np
import pytest

from harness import VkError, glsl, vk
from pumice.abi import spv
from render.scene import FLOATS, clip_space, render
from render.stages import CAPTURED, NUMBERED, Capture, device

RESTART = 0xFFFFFFFF
_ADJACENT = f"""layout(triangles_adjacency) in; layout(points, max_vertices = 6) out;
layout(location = 0) in float number[]; {CAPTURED}
void main() {{
    gl_PointSize = 1;
    for (int i = 0; i < 6; i++) {{ captured = vec4(number[i], gl_PrimitiveIDIn, 0, 0); EmitVertex(); }}
}}"""


def test_a_strip_with_adjacency_gives_the_specifications_vertices_on_both_sides_of_a_restart():
    with device() as gpu:
        topology = vk.PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP_WITH_ADJACENCY
        capture = Capture(gpu, {"vert": NUMBERED, "geom": _ADJACENT}, topology=topology, restart=True)
        found = capture.run(indices=[*range(11), RESTART, *range(20, 26)]).reshape(-1, 6, 4)
    expected = [[0, 1, 2, 6, 4, 3], [2, 5, 6, 8, 4, 0], [4, 2, 6, 9, 8, 7], [20, 21, 22, 25, 24, 23]]
    assert found[:, :, 0].tolist() == expected
    assert found[:, 0, 1].tolist() == [0, 1, 2, 3]


def test_strips_come_out_by_primitive_then_invocation_and_vertices_past_the_maximum_are_dropped():
    geometry = f"""layout(points, invocations = 3) in; layout(triangle_strip, max_vertices = 7) out; {CAPTURED}
    void main() {{
        for (int i = 0; i < gl_PrimitiveIDIn % 12; i++) {{
            captured = vec4(gl_PrimitiveIDIn, gl_InvocationID, i, 0);
            EmitVertex();
            if (i == 3) EndPrimitive();
        }}
    }}"""
    with device(env={"PUMICE_THREADS": 4}) as gpu:
        capture = Capture(gpu, {"vert": NUMBERED, "geom": geometry}, topology=vk.PRIMITIVE_TOPOLOGY_POINT_LIST)
        found = capture.run(2000)
    expected = [
        [point, invocation, vertex, 0]
        for point in range(2000)
        for invocation in range(3)
        for triangle in ((0, 1, 2), (1, 3, 2), (4, 5, 6))
        if max(triangle) < point % 12
        for vertex in triangle
    ]
    assert found.tolist() == expected


def test_each_invocation_draws_to_a_layer_of_its_own(gpu):
    geometry = """layout(triangles, invocations = 4) in; layout(triangle_strip, max_vertices = 3) out;
    void main() {
        for (int i = 0; i < 3 && gl_InvocationID != 2; i++) {
            gl_Position = gl_in[i].gl_Position; gl_Layer = gl_InvocationID; gl_PrimitiveID = 10 * gl_InvocationID + 5;
            EmitVertex();
        }
    }"""
    fragment = "layout(location = 0) out vec4 color; void main() { color = vec4(gl_Layer, gl_PrimitiveID, 0, 1); }"
    layers = gpu.draw(fragment, stages={"geom": geometry}, target=gpu.image((8, 8), FLOATS, layers=4))
    assert (layers == np.reshape([[0, 5, 0, 1], [1, 15, 0, 1], [0, 0, 0, 0], [3, 35, 0, 1]], (4, 1, 1, 4))).all()


def test_fragments_know_their_primitive_though_its_vertices_are_shared(gpu):
    columns = [(x, y) for x in range(0, 513, 2) for y in (0, 512)]
    fragment = "layout(location = 0) out vec4 color; void main() { color = vec4(gl_PrimitiveID); }"
    topology = vk.PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP
    picture = render(gpu, clip_space(columns, 512), shader=fragment, size=512, topology=topology, instances=2)
    assert picture[0, ::2, 0].tolist() == list(range(0, 512, 2))
    assert picture[-1, ::2, 0].tolist() == list(range(1, 512, 2))


def test_adjacent_vertices_are_passed_over_without_a_geometry_shader(gpu):
    corners = [(2, 3), (0, 0), (30, 5), (32, 0), (9, 29), (0, 32)]
    topology = vk.PRIMITIVE_TOPOLOGY_TRIANGLE_LIST_WITH_ADJACENCY
    picture = render(gpu, clip_space(corners, 32), size=32, topology=topology)
    assert picture.any()
    assert (picture == render(gpu, clip_space(corners[::2], 32), size=32)).all()


def test_clip_distances_count_in_a_module_that_names_no_capability_for_them():
    """Mesa's zink makes such modules."""
    code = glsl(
        """layout(triangles) in; layout(triangle_strip, max_vertices = 3) out;
        void main() {
            for (int i = 0; i < 3; i++) {
                gl_Position = gl_in[i].gl_Position; gl_ClipDistance[0] = gl_Position.x; EmitVertex();
            }
        }""",
        "geom",
    )
    capability = np.uint32([2 << 16 | spv.Op.Capability, spv.Capability.ClipDistance]).tobytes()
    assert code.count(capability) == 1
    with device(direct=True) as gpu:
        fragment = "layout(location = 0) out vec4 color; void main() { color = vec4(1); }"
        picture = gpu.draw(fragment, stages={"geom": code.replace(capability, b"")})
    assert (picture[..., 0] == [0] * 8 + [255] * 8).all()


def test_too_many_invocations_are_refused_by_name(capfd):
    geometry = "layout(triangles, invocations = 33) in; layout(points, max_vertices = 1) out; void main() {}"
    with device(direct=True) as gpu, pytest.raises(VkError):
        Capture(gpu, {"vert": NUMBERED, "geom": geometry})
    assert "33 geometry shader invocations are not supported" in capfd.readouterr().err
