"""Tessellation."""

from collections import Counter

import numpy as np
import pytest

from harness import Gpu, struct, vk
from render.scene import ADD, FLOATS, fragment
from render.stages import CAPTURED, NUMBERED, Capture, control, device, patches, query_pool, results

_COORDINATES = f"{CAPTURED} void main() {{ captured = vec4(gl_TessCoord, gl_PrimitiveID); gl_PointSize = 1; }}"
# Every patch has other levels: whole and fractional, below 1 and above the limit.
_LEVELS = [f"float((gl_PrimitiveID * {prime} + 1) % 29) * 0.375 + 0.5" for prime in (3, 5, 7, 11, 13, 17)]
_VARIED = control(_LEVELS[:4], [f"gl_PrimitiveID == 40 ? 1e9 : {level} - 1" for level in _LEVELS[4:]])
_RESTARTS = (
    "EXT_transform_feedback EXT_primitive_topology_list_restart",
    "TransformFeedbackFeaturesEXT",
    "PrimitiveTopologyListRestartFeaturesEXT",
)


def _tessellate(shader, layout, count, **state):
    with device() as gpu:
        shaders = {"vert": NUMBERED, "tesc": shader, "tese": f"layout({layout}) in; {_COORDINATES}"}
        return Capture(gpu, shaders, **patches(**state)).run(count, room=1 << 18).astype(float)


def _areas(triangles):
    (ax, ay), (bx, by) = ((triangles[:, corner, :2] - triangles[:, 0, :2]).T for corner in (1, 2))
    return (ax * by - ay * bx) / 2


@pytest.mark.parametrize("spacing", ["equal", "fractional_even", "fractional_odd"])
@pytest.mark.parametrize(("domain", "area"), [("triangles", 0.5), ("quads", 1)])
def test_triangles_cover_the_domain_once_and_meet_edge_to_edge(domain, area, spacing):
    triangles = _tessellate(_VARIED, f"{domain}, {spacing}_spacing, cw", 41).reshape(-1, 3, 4)
    patch = triangles[:, 0, 3].astype(int)
    assert (np.diff(patch) >= 0).all()
    assert (_areas(triangles) >= 0).all()
    assert np.allclose(np.bincount(patch, _areas(triangles)), [area] * 41, rtol=0, atol=1e-9)
    edges = Counter((tuple(each[n - 1]), tuple(each[n])) for each in triangles.tolist() for n in range(3))
    for start, end in edges - Counter({(end, start): count for (start, end), count in edges.items()}):
        sides = [(axis, value) for axis in range(2) for value in (0, 1)] + [(2, 0)] * (domain == "triangles")
        assert any(start[axis] == end[axis] == value for axis, value in sides)


def test_a_lower_left_origin_reverses_the_winding():
    origin = vk.TESSELLATION_DOMAIN_ORIGIN_LOWER_LEFT
    chain = struct("VkPipelineTessellationDomainOriginStateCreateInfo", domainOrigin=origin)
    areas = _areas(_tessellate(control([2] * 4, [2, 2]), "quads, cw", 1, pNext=chain).reshape(-1, 3, 4))
    assert areas.tolist() == [-1 / 8] * 8


def test_isolines_in_point_mode_and_patches_that_are_discarded():
    level = "float[](4, 0, -1, uintBitsToFloat(0x7FC00000u + gl_PrimitiveID), 4)[gl_PrimitiveID]"
    points = _tessellate(control([2, level]), "isolines, point_mode", 5)
    assert sorted(points.tolist()) == [[u / 4, v / 2, 0, patch] for u in range(5) for v in range(2) for patch in (0, 4)]


@pytest.mark.parametrize("size", [5, 27])
def test_invocations_see_each_others_outputs_after_a_barrier(size):
    shader = f"""layout(vertices = {size}) out;
    layout(location = 0) in float number[];
    layout(location = 0) out float own[];
    layout(location = 1) patch out float reversed[{size}];
    void main() {{
        own[gl_InvocationID] = number[gl_InvocationID % gl_PatchVerticesIn] * 100 + gl_InvocationID;
        barrier();
        reversed[gl_InvocationID] = own[{size} - 1 - gl_InvocationID];
        gl_TessLevelOuter[0] = 1; gl_TessLevelOuter[1] = {size - 1};
    }}"""
    evaluation = f"""layout(isolines, point_mode) in; {CAPTURED}
    layout(location = 0) in float own[];
    layout(location = 1) patch in float reversed[{size}];
    void main() {{
        int i = int(round(gl_TessCoord.x * {size - 1}));
        captured = vec4(own[i], reversed[i], 0, 0); gl_PointSize = 1;
    }}"""
    with device() as gpu:
        found = Capture(gpu, {"vert": NUMBERED, "tesc": shader, "tese": evaluation}, **patches(3)).run(60)
    own = np.array([[(3 * patch + i % 3) * 100 + i for i in range(size)] for patch in range(20)])
    assert (found[:, :2].reshape(20, size, 2) == np.stack([own, own[:, ::-1]], -1)).all()


@pytest.mark.parametrize(("indices", "patches_in_each"), [(range(8), 1), ([0, -1, *range(200), -1, *range(15)], 26)])
def test_restarts_in_many_instances_drop_only_unfinished_patches(indices, patches_in_each):
    shaders = {"vert": NUMBERED, "tesc": control([1, 1]), "tese": f"layout(isolines) in; {_COORDINATES}"}
    with Gpu.with_extensions(*_RESTARTS) as gpu:
        found = Capture(gpu, shaders, restart=True, **patches(8)).run(instances=300, indices=list(indices))
    assert found[::2, 3].tolist() == list(range(patches_in_each)) * 300


def test_statistics_count_each_stage():
    geometry = """layout(triangles, invocations = 2) in; layout(line_strip, max_vertices = 4) out;
    void main() { for (int i = 0; i < 4; i++) EmitVertex(); }"""
    evaluation = "layout(quads) in; void main() {}"
    names = "INPUT_ASSEMBLY_PRIMITIVES GEOMETRY_SHADER_INVOCATIONS GEOMETRY_SHADER_PRIMITIVES"
    names += " TESSELLATION_CONTROL_SHADER_PATCHES TESSELLATION_EVALUATION_SHADER_INVOCATIONS"
    bits = sum(getattr(vk, f"QUERY_PIPELINE_STATISTIC_{name}_BIT") for name in names.split())
    with device() as gpu:
        shaders = {"vert": NUMBERED, "tesc": control([3] * 4, [3, 3]), "tese": evaluation, "geom": geometry}
        capture, pool = Capture(gpu, shaders, **patches(2)), query_pool(gpu, vk.QUERY_TYPE_PIPELINE_STATISTICS, 1, bits)
        with gpu.commands() as commands:
            capture.begin(commands)
            commands.vkCmdBeginQuery(pool, 0, 0)
            commands.vkCmdDraw(101, 1, 0, 0)
            commands.vkCmdEndQuery(pool, 0)
            commands.vkCmdEndRendering()
        assert results(gpu, pool, 1, 5) == [[50, 50 * 18 * 2, 50 * 18 * 2 * 3, 50, 50 * 16]]


def test_output_is_the_same_for_any_threads_and_cpu():
    evaluation = """layout(triangles, fractional_odd_spacing) in; layout(location = 0) out vec3 shade;
    void main() {
        shade = gl_TessCoord;
        gl_Position = vec4(sin(gl_TessCoord * 2.5 + gl_PrimitiveID * vec3(1.7, 2.3, 0.9)), 0.9);
    }"""
    geometry = """layout(triangles) in; layout(triangle_strip, max_vertices = 3) out;
    layout(location = 0) in vec3 shade[]; layout(location = 0) out vec4 passed;
    void main() {
        for (int i = 0; i < 3; i++) { gl_Position = gl_in[i].gl_Position; passed = shade[i].xyzx; EmitVertex(); }
    }"""
    stages, pictures = {"tesc": _VARIED, "tese": evaluation, "geom": geometry}, []
    for env in ({"PUMICE_THREADS": 1}, {"PUMICE_THREADS": 5, "PUMICE_CPU": "x86-64-v2"}):
        with Gpu(env=env) as gpu:
            options = {"count": 200, "size": (96, 96), "format": FLOATS, "blend": ADD}
            pictures.append(gpu.draw(fragment(), NUMBERED, stages=stages, **options, **patches()))
    assert pictures[0].any()
    assert pictures[0].tobytes() == pictures[1].tobytes()
