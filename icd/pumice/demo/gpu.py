"""The demo's device, with its buffers, images and textures. Closing it destroys them all, newest first."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from pumice.abi import vk
from pumice.abi.structs import ffi
from pumice.demo.assets import Texels
from pumice.demo.client import CallFailed, Client

FOREVER = (1 << 64) - 1
_HOST_MEMORY = vk.MEMORY_PROPERTY_HOST_VISIBLE_BIT | vk.MEMORY_PROPERTY_HOST_COHERENT_BIT


class Buffer(NamedTuple):
    handle: int
    contents: Any  # mapped bytes


class Gpu(ExitStack):
    def open(self, library: str) -> None:
        self.api = api = Client(library)
        extensions = ["VK_KHR_surface", "VK_EXT_headless_surface"]
        instance = {
            "pApplicationInfo": {"pApplicationName": "pumice demo", "apiVersion": vk.API_VERSION_1_1},
            "enabledExtensionCount": len(extensions),
            "ppEnabledExtensionNames": extensions,
        }
        api.instance = api.get("vkCreateInstance", instance, None)
        self.callback(api.call, "vkDestroyInstance", api.instance, None)

        self.physical_device = api.enumerate("vkEnumeratePhysicalDevices", api.instance)[0]
        properties = api.get("vkGetPhysicalDeviceProperties", self.physical_device)
        self.name: str = ffi.string(properties.deviceName).decode()
        device = {
            "queueCreateInfoCount": 1,
            "pQueueCreateInfos": {"queueCount": 1, "pQueuePriorities": 1.0},
            "enabledExtensionCount": 1,
            "ppEnabledExtensionNames": ["VK_KHR_swapchain"],
        }
        self.device = api.get("vkCreateDevice", self.physical_device, device, None)
        self.callback(api.call, "vkDestroyDevice", self.device, None)
        self.queue = api.get("vkGetDeviceQueue", self.device, 0, 0)
        self._fence = self.create("Fence")
        self._pool = self.create("CommandPool")
        pool = {"commandPool": self._pool, "commandBufferCount": 1}
        self._commands = api.get("vkAllocateCommandBuffers", self.device, pool)

    def create(self, kind: str, **info: object) -> int:
        """Call vkCreate<kind>, and arrange for vkDestroy<kind>."""
        return self.own(kind, self.api.get(f"vkCreate{kind}", self.device, info, None))

    def own(self, kind: str, handle: int) -> int:
        self.callback(self.api.call, f"vkDestroy{kind}", self.device, handle, None)
        return handle

    @contextmanager
    def handing_over(self, owner: ExitStack) -> Iterator[None]:
        """What the block creates is destroyed when `owner` is closed, and not with the device."""
        older = self.pop_all()
        try:
            yield
        finally:
            owner.push(self.pop_all())
            self.push(older)

    def record(self, command: str, *arguments: object) -> None:
        self.api.call(f"vkCmd{command}", self._commands, *arguments)

    @contextmanager
    def submission(self, **semaphores: object) -> Iterator[None]:
        """Submit what the block records, and wait for it."""
        self.api.call("vkResetCommandPool", self.device, self._pool, 0)
        self.api.call("vkBeginCommandBuffer", self._commands, {})
        yield
        self.api.call("vkEndCommandBuffer", self._commands)
        submit = {"commandBufferCount": 1, "pCommandBuffers": self._commands, **semaphores}
        self.api.call("vkQueueSubmit", self.queue, 1, submit, self._fence)
        self.api.call("vkWaitForFences", self.device, 1, self._fence, True, FOREVER)
        self.api.call("vkResetFences", self.device, 1, self._fence)

    def buffer(self, data: bytes, usage: int) -> Buffer:
        handle = self.create("Buffer", size=len(data), usage=usage)
        memory = self._bind_memory("Buffer", handle, _HOST_MEMORY)
        contents = ffi.buffer(self.api.get("vkMapMemory", self.device, memory, 0, len(data), 0), len(data))
        contents[:] = data
        return Buffer(handle, contents)

    def image(self, image_format: int, size: tuple[int, int], usage: int, *, samples: int = 1, levels: int = 1) -> int:
        shape = {"imageType": vk.IMAGE_TYPE_2D, "extent": (*size, 1), "mipLevels": levels, "arrayLayers": 1}
        handle = self.create("Image", format=image_format, samples=samples, usage=usage, **shape)
        self._bind_memory("Image", handle, 0)
        return handle

    def view(self, image: int, image_format: int, aspect: int = vk.IMAGE_ASPECT_COLOR_BIT) -> int:
        whole = (aspect, 0, vk.REMAINING_MIP_LEVELS, 0, 1)
        return self.create(
            "ImageView", image=image, viewType=vk.IMAGE_VIEW_TYPE_2D, format=image_format, subresourceRange=whole
        )

    def texture(self, texels: Texels) -> int:
        """The view of a square RGBA image, with a mip chain made by blits. It stays in the GENERAL layout."""
        side, layout = len(texels), vk.IMAGE_LAYOUT_GENERAL
        usage = vk.IMAGE_USAGE_SAMPLED_BIT | vk.IMAGE_USAGE_TRANSFER_SRC_BIT | vk.IMAGE_USAGE_TRANSFER_DST_BIT
        image = self.image(vk.FORMAT_R8G8B8A8_UNORM, (side, side), usage, levels=side.bit_length())
        staging = self.buffer(texels.tobytes(), vk.BUFFER_USAGE_TRANSFER_SRC_BIT)
        levels = [(vk.IMAGE_ASPECT_COLOR_BIT, level, 0, 1) for level in range(side.bit_length())]
        corners = [[(0, 0, 0), (side >> level, side >> level, 1)] for level in range(len(levels))]
        with self.submission():
            self._barrier(image, vk.IMAGE_LAYOUT_UNDEFINED)
            copy = {"imageSubresource": levels[0], "imageExtent": (side, side, 1)}
            self.record("CopyBufferToImage", staging.handle, image, layout, 1, copy)
            for level in range(1, len(levels)):
                self._barrier(image, layout)
                blit = (levels[level - 1], corners[level - 1], levels[level], corners[level])
                self.record("BlitImage", image, layout, image, layout, 1, blit, vk.FILTER_LINEAR)
            self._barrier(image, layout)
        return self.view(image, vk.FORMAT_R8G8B8A8_UNORM)

    def _barrier(self, image: int, old_layout: int) -> None:
        barrier = {
            "srcAccessMask": vk.ACCESS_MEMORY_WRITE_BIT,
            "dstAccessMask": vk.ACCESS_MEMORY_READ_BIT | vk.ACCESS_MEMORY_WRITE_BIT,
            "oldLayout": old_layout,
            "newLayout": vk.IMAGE_LAYOUT_GENERAL,
            "image": image,
            "subresourceRange": (vk.IMAGE_ASPECT_COLOR_BIT, 0, vk.REMAINING_MIP_LEVELS, 0, 1),
        }
        stages = vk.PIPELINE_STAGE_ALL_COMMANDS_BIT
        self.record("PipelineBarrier", stages, stages, 0, 0, None, 0, None, 1, barrier)

    def _bind_memory(self, kind: str, handle: int, wanted: int) -> int:
        needs = self.api.get(f"vkGet{kind}MemoryRequirements", self.device, handle)
        offer = self.api.get("vkGetPhysicalDeviceMemoryProperties", self.physical_device)
        for index in range(offer.memoryTypeCount):
            if needs.memoryTypeBits >> index & 1 and offer.memoryTypes[index].propertyFlags & wanted == wanted:
                request = {"allocationSize": needs.size, "memoryTypeIndex": index}
                memory: int = self.api.get("vkAllocateMemory", self.device, request, None)
                self.callback(self.api.call, "vkFreeMemory", self.device, memory, None)
                self.api.call(f"vkBind{kind}Memory", self.device, handle, memory, 0)
                return memory
        raise CallFailed("the device has no suitable memory type")
