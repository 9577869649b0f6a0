"""Runs a small network on ONNX Runtime's WebGPU provider. Saves found.npy, and its CPU's as expected.npy."""

import numpy as np
import onnx
import onnxruntime

_NETWORK = """
<ir_version: 8, opset_import: ["" : 17]>
network (float[1, 3, 32, 32] image, float[8, 3, 3, 3] kernel, float[1800, 10] weights) => (float[1, 10] scores) {
    edges = Conv(image, kernel)
    positive = Relu(edges)
    small = MaxPool <kernel_shape = [2, 2], strides = [2, 2]> (positive)
    flat = Flatten(small)
    scores = MatMul(flat, weights)
}
"""

model, random = onnx.parser.parse_model(_NETWORK).SerializeToString(), np.random.default_rng(1)
options = onnxruntime.SessionOptions()
options.add_session_config_entry("session.disable_cpu_ep_fallback", "1")
sessions = {
    "found": onnxruntime.InferenceSession(model, options, providers=["WebGpuExecutionProvider"]),
    "expected": onnxruntime.InferenceSession(model, providers=["CPUExecutionProvider"]),
}
inputs = {each.name: random.normal(size=each.shape).astype(np.float32) for each in sessions["found"].get_inputs()}
for name, session in sessions.items():
    np.save(name, session.run(None, inputs)[0])
