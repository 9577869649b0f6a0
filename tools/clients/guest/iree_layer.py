"""Compiles a dense layer with IREE and runs it on Vulkan. Saves found.npy, and numpy's as expected.npy."""

import numpy as np
from iree import compiler, runtime

_LAYER = """
!matrix = tensor<128x128xf32>
func.func @layer(%inputs: !matrix, %weights: !matrix, %bias: !matrix) -> !matrix {
  %sum = linalg.matmul ins(%inputs, %weights : !matrix, !matrix) outs(%bias : !matrix) -> !matrix
  %result = math.tanh %sum : !matrix
  return %result : !matrix
}
"""

code = compiler.compile_str(_LAYER, target_backends=["vulkan-spirv"])
module = runtime.load_vm_flatbuffer(code, driver="vulkan")
inputs, weights, bias = np.random.default_rng(1).normal(0, 0.3, (3, 128, 128)).astype(np.float32)
np.save("found.npy", module.layer(inputs, weights, bias).to_host())
np.save("expected.npy", np.tanh(inputs @ weights + bias))
