"""Drives a Vulkan driver through its C entry points. `harness.gpu` explains the calls, `harness.structs` the structs.

Set PUMICE_TEST_ICD to another driver's manifest to run the same tests on that driver.
"""

from harness import inside
from harness.calls import LIBRARY_FOLDER, MANIFEST, VkError
from harness.gpu import FOREVER, Gpu
from harness.resources import Buffer, Image, Sampled, Uniform
from harness.shaders import FULL_SCREEN_VERTEX, assemble, glsl
from harness.structs import ffi, struct, text
from pumice.abi import vk

__all__ = [
    "FOREVER",
    "FULL_SCREEN_VERTEX",
    "LIBRARY_FOLDER",
    "MANIFEST",
    "Buffer",
    "Gpu",
    "Image",
    "Sampled",
    "Uniform",
    "VkError",
    "assemble",
    "ffi",
    "glsl",
    "inside",
    "struct",
    "text",
    "vk",
]
