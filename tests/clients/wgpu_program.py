"""A wgpu-py program: a compute pass writes the corners that a render pass then draws. Saves what it saw."""

import sys

import numpy as np
import wgpu

SHADER = """
@group(0) @binding(0) var<storage, read_write> corners: array<vec4f>;
@compute @workgroup_size(3) fn place(@builtin(local_invocation_index) i: u32) {
    corners[i] = vec4f(select(-1.0, 1.0, i == 1), select(1.0, -1.0, i == 2), 0.0, 1.0);
}
@vertex fn vertex(@location(0) corner: vec4f) -> @builtin(position) vec4f { return corner; }
@fragment fn fragment(@builtin(position) at: vec4f) -> @location(0) vec4f { return vec4f(floor(at.xy) / 255, 1, 1); }
"""

adapter = wgpu.gpu.request_adapter_sync()
device = adapter.request_device_sync()
module = device.create_shader_module(code=SHADER)
corners = device.create_buffer(size=48, usage="STORAGE|VERTEX")
target = device.create_texture(size=(64, 64, 1), format="rgba8unorm", usage="RENDER_ATTACHMENT|COPY_SRC")
placing = device.create_compute_pipeline(layout="auto", compute={"module": module})
entries = [{"binding": 0, "resource": {"buffer": corners}}]
stream = {"array_stride": 16, "attributes": [{"format": "float32x4", "offset": 0, "shader_location": 0}]}
drawing = device.create_render_pipeline(
    layout="auto",
    vertex={"module": module, "buffers": [stream]},
    fragment={"module": module, "targets": [{"format": target.format}]},
)

encoder = device.create_command_encoder()
compute = encoder.begin_compute_pass()
compute.set_pipeline(placing)
compute.set_bind_group(0, device.create_bind_group(layout=placing.get_bind_group_layout(0), entries=entries))
compute.dispatch_workgroups(1)
compute.end()
color = {"view": target.create_view(), "load_op": "clear", "store_op": "store", "clear_value": (0, 0, 0, 0)}
render = encoder.begin_render_pass(color_attachments=[color])
render.set_pipeline(drawing)
render.set_vertex_buffer(0, corners)
render.draw(3)
render.end()
device.queue.submit([encoder.finish()])

texels = device.queue.read_texture({"texture": target}, {"bytes_per_row": 256}, target.size)
np.save(sys.argv[1], np.frombuffer(texels, np.uint8).reshape(64, 64, 4))
print(adapter.info["device"], adapter.info["backend_type"])
