"""Exceptions that the boundary turns into a `VkResult`.

A message, if one is given, is printed as one line on stderr. Leave it out where the code is an ordinary answer,
such as an exhausted pool. A code that the registry does not allow for the failing command is replaced by one it does.
"""

from pumice.abi import vk


class VulkanError(Exception):
    result: int = vk.ERROR_UNKNOWN

    def __init__(self, message: str = "", *, result: int | None = None) -> None:
        super().__init__(message)
        self.message = message
        if result is not None:
            self.result = result


class Unsupported(VulkanError):
    """The program asked for something that Pumice does not offer, or went past a stated limit."""

    result = vk.ERROR_FEATURE_NOT_PRESENT


class InvalidShader(VulkanError):
    """SPIR-V that is malformed, too large, or uses something unsupported."""

    result = vk.ERROR_INVALID_SHADER_NV


class OutOfHostMemory(VulkanError):
    result = vk.ERROR_OUT_OF_HOST_MEMORY


class OutOfDeviceMemory(VulkanError):
    result = vk.ERROR_OUT_OF_DEVICE_MEMORY


class InitializationFailed(VulkanError):
    result = vk.ERROR_INITIALIZATION_FAILED


class DeviceLost(VulkanError):
    result = vk.ERROR_DEVICE_LOST


class MemoryMapFailed(VulkanError):
    result = vk.ERROR_MEMORY_MAP_FAILED


class LayerNotPresent(VulkanError):
    result = vk.ERROR_LAYER_NOT_PRESENT


class ExtensionNotPresent(VulkanError):
    result = vk.ERROR_EXTENSION_NOT_PRESENT


class FeatureNotPresent(VulkanError):
    result = vk.ERROR_FEATURE_NOT_PRESENT


class TooManyObjects(VulkanError):
    result = vk.ERROR_TOO_MANY_OBJECTS


class OutOfPoolMemory(VulkanError):
    result = vk.ERROR_OUT_OF_POOL_MEMORY


class InvalidExternalHandle(VulkanError):
    result = vk.ERROR_INVALID_EXTERNAL_HANDLE


class SurfaceLost(VulkanError):
    result = vk.ERROR_SURFACE_LOST_KHR


class NativeWindowInUse(VulkanError):
    result = vk.ERROR_NATIVE_WINDOW_IN_USE_KHR


class IncompatibleDisplay(VulkanError):
    result = vk.ERROR_INCOMPATIBLE_DISPLAY_KHR
