"""Scripted failures of the commands that have more to do, when they fail, than return a code."""

import threading
from typing import Any

from pumice.abi.structs import ffi

# These run even when told to fail, and ask `result` what with: a rejected present still consumes its semaphores, a
# failed creation still retires the old swapchain, and a suboptimal acquire still gives an image.
SELF_FAILING = frozenset(
    (
        "vkCreateSwapchainKHR",
        "vkCreateSharedSwapchainsKHR",
        "vkAcquireNextImageKHR",
        "vkAcquireNextImage2KHR",
        "vkQueuePresentKHR",
        "vkWaitForPresentKHR",
    )
)


class _Pending(threading.local):
    result: int | None = None


pending = _Pending()


def result() -> int | None:
    """What the scenario wants this thread's current call to return."""
    return pending.result


def clear_outputs(name: str, args: tuple[Any, ...]) -> None:
    """Set to null the handles that the specification promises are null after a failure."""
    if name in ("vkCreateGraphicsPipelines", "vkCreateComputePipelines"):
        count = args[2]
    elif name == "vkAllocateCommandBuffers":
        count = args[1].commandBufferCount
    elif name == "vkAllocateDescriptorSets":
        count = args[1].descriptorSetCount
    else:
        return
    ffi.memmove(args[-1], bytes(8 * count), 8 * count)
