"""Renders lit shapes with Open3D's off-screen renderer. Saves picture.png."""

import open3d
from open3d.visualization import rendering

renderer = rendering.OffscreenRenderer(400, 300)
meshes = open3d.geometry.TriangleMesh
shapes = [
    (meshes.create_sphere(0.7, 40).translate((-1.4, 0, 0)), (0.9, 0.2, 0.1, 1)),
    (meshes.create_torus(0.6, 0.25, 60, 30).translate((0.4, 0, 0)), (0.1, 0.7, 0.2, 1)),
    (meshes.create_box(0.8, 0.8, 0.8).translate((1.4, -0.4, -0.4)), (0.2, 0.3, 0.9, 1)),
]
for number, (mesh, color) in enumerate(shapes):
    material = rendering.MaterialRecord()
    material.shader, material.base_color = "defaultLit", color
    renderer.scene.add_geometry(f"shape{number}", mesh.compute_vertex_normals(), material)
renderer.setup_camera(60, (0, 0, 0), (1, 2, 4), (0, 1, 0))
open3d.io.write_image("picture.png", renderer.render_to_image())
