"""Lets shapes fall in SAPIEN, and takes a camera's picture of them. Saves picture.npy."""

import numpy as np
import sapien

scene = sapien.Scene()
scene.add_ground(0)
scene.set_ambient_light([0.4, 0.4, 0.4])
scene.add_directional_light([0.5, 1, -1], [1, 1, 1], shadow=True)
box, ball = scene.create_actor_builder(), scene.create_actor_builder()
box.add_box_collision(half_size=[0.4] * 3)
box.add_box_visual(half_size=[0.4] * 3, material=[0.9, 0.2, 0.1])
box.build().set_pose(sapien.Pose([0, 0.7, 1]))
ball.add_sphere_collision(radius=0.5)
ball.add_sphere_visual(radius=0.5, material=[0.1, 0.3, 0.9])
ball.build().set_pose(sapien.Pose([0, -0.7, 1]))
camera = scene.add_camera("camera", 400, 300, 1.0, 0.1, 100)
camera.entity.set_pose(sapien.Pose([-3, 0, 1.6], [0.98, 0, 0.2, 0]))
for _ in range(60):
    scene.step()
scene.update_render()
camera.take_picture()
np.save("picture.npy", (camera.get_picture("Color")[..., :3].clip(0, 1) * 255).round().astype(np.uint8))
