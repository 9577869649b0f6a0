"""Commands that come with an advertised version or extension, but need a feature that Pumice does not offer."""

from pumice.abi.boundary import entry_point
from pumice.abi.errors import Unsupported
from pumice.abi.structs import Pointer


@entry_point
def vkQueueBindSparse(queue: int, count: int, infos: Pointer, fence: int) -> None:
    raise Unsupported("sparseBinding is not supported")


@entry_point
def vkGetBufferOpaqueCaptureAddress(device: int, info: Pointer) -> int:
    raise Unsupported("bufferDeviceAddressCaptureReplay is not supported")


@entry_point
def vkGetDeviceMemoryOpaqueCaptureAddress(device: int, info: Pointer) -> int:
    raise Unsupported("bufferDeviceAddressCaptureReplay is not supported")
