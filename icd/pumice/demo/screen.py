"""The demo's swapchain, and the multisampled render pass that resolves into it."""

from collections.abc import Callable
from contextlib import ExitStack

from pumice.abi import vk
from pumice.demo.client import CallFailed
from pumice.demo.gpu import FOREVER, Gpu

SAMPLES = vk.SAMPLE_COUNT_4_BIT
_COLOR_FORMAT, _DEPTH_FORMAT = vk.FORMAT_B8G8R8A8_SRGB, vk.FORMAT_D32_SFLOAT
_ATTACHMENT_STAGES = vk.PIPELINE_STAGE_ALL_GRAPHICS_BIT
_ANY_SIZE = 0xFFFFFFFF
_PATIENCE = 1000  # attempts at one frame; on the virtual display, time passes in calls


class Screen:
    """Follows its window: after a resize or a lost surface it rebuilds what was spoiled, and draws again."""

    def __init__(self, gpu: Gpu, size: tuple[int, int]) -> None:
        self._gpu = gpu
        self.size = size
        self.render_pass = self._create_render_pass()
        self._surface = self._swapchain = 0
        self._surface_objects = gpu.enter_context(ExitStack())
        self._swapchain_objects = gpu.enter_context(ExitStack())

    def show(self, draw: Callable[[], None]) -> None:
        """Present what `draw` records."""
        for _ in range(_PATIENCE):
            try:
                self._surface = self._surface or self._create_surface()
                if not self._swapchain:
                    with self._gpu.handing_over(self._swapchain_objects):
                        self._create_swapchain()
                self._present(draw)
                return
            except CallFailed as failure:
                if failure.result not in (vk.ERROR_OUT_OF_DATE_KHR, vk.ERROR_SURFACE_LOST_KHR):
                    raise
                self._discard(surface_too=failure.result == vk.ERROR_SURFACE_LOST_KHR)
        raise CallFailed("the window cannot be drawn to, and shows no sign of coming back")

    def _discard(self, *, surface_too: bool) -> None:
        self._gpu.api.call("vkDeviceWaitIdle", self._gpu.device)
        self._swapchain_objects.close()
        self._swapchain = 0
        if surface_too:
            self._surface_objects.close()
            self._surface = 0

    def _present(self, draw: Callable[[], None]) -> None:
        gpu = self._gpu
        index = gpu.api.get("vkAcquireNextImageKHR", gpu.device, self._swapchain, FOREVER, self._acquired, 0)
        begin = {
            "renderPass": self.render_pass,
            "framebuffer": self._framebuffers[index],
            "renderArea": {"extent": self.size},
            "clearValueCount": 2,
            "pClearValues": [{"color": {"float32": (0, 0, 0, 0)}}, {"depthStencil": {"depth": 1}}],
        }
        with gpu.submission(
            waitSemaphoreCount=1,
            pWaitSemaphores=self._acquired,
            pWaitDstStageMask=_ATTACHMENT_STAGES,
            signalSemaphoreCount=1,
            pSignalSemaphores=self._drawn[index],
        ):
            gpu.record("BeginRenderPass", begin, vk.SUBPASS_CONTENTS_INLINE)
            gpu.record("SetViewport", 0, 1, {"width": self.size[0], "height": self.size[1], "maxDepth": 1})
            gpu.record("SetScissor", 0, 1, {"extent": self.size})
            draw()
            gpu.record("EndRenderPass")
        present = {
            "waitSemaphoreCount": 1,
            "pWaitSemaphores": self._drawn[index],
            "swapchainCount": 1,
            "pSwapchains": self._swapchain,
            "pImageIndices": index,
        }
        gpu.api.call("vkQueuePresentKHR", gpu.queue, present)

    def _create_surface(self) -> int:
        api = self._gpu.api
        surface: int = api.get("vkCreateHeadlessSurfaceEXT", api.instance, {}, None)
        self._surface_objects.callback(api.call, "vkDestroySurfaceKHR", api.instance, surface, None)
        return surface

    def _create_swapchain(self) -> None:
        gpu = self._gpu
        offer = gpu.api.get("vkGetPhysicalDeviceSurfaceCapabilitiesKHR", gpu.physical_device, self._surface)
        extent = (offer.currentExtent.width, offer.currentExtent.height)
        if 0 in extent:
            raise CallFailed("the window is minimised", vk.ERROR_OUT_OF_DATE_KHR)
        if _ANY_SIZE not in extent:
            self.size = extent
        self._swapchain = gpu.create(
            "SwapchainKHR",
            surface=self._surface,
            minImageCount=offer.minImageCount,
            imageFormat=_COLOR_FORMAT,
            imageColorSpace=vk.COLOR_SPACE_SRGB_NONLINEAR_KHR,
            imageExtent=self.size,
            imageArrayLayers=1,
            imageUsage=vk.IMAGE_USAGE_COLOR_ATTACHMENT_BIT,
            preTransform=vk.SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
            compositeAlpha=vk.COMPOSITE_ALPHA_OPAQUE_BIT_KHR,
            presentMode=vk.PRESENT_MODE_FIFO_KHR,
        )
        color = gpu.image(_COLOR_FORMAT, self.size, vk.IMAGE_USAGE_COLOR_ATTACHMENT_BIT, samples=SAMPLES)
        depth = gpu.image(_DEPTH_FORMAT, self.size, vk.IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT, samples=SAMPLES)
        shared = [gpu.view(color, _COLOR_FORMAT), gpu.view(depth, _DEPTH_FORMAT, vk.IMAGE_ASPECT_DEPTH_BIT)]
        images = gpu.api.enumerate("vkGetSwapchainImagesKHR", gpu.device, self._swapchain)
        self._framebuffers = [self._create_framebuffer([*shared, gpu.view(image, _COLOR_FORMAT)]) for image in images]
        self._acquired = gpu.create("Semaphore")
        self._drawn = [gpu.create("Semaphore") for _ in images]

    def _create_framebuffer(self, views: list[int]) -> int:
        shape = {"width": self.size[0], "height": self.size[1], "layers": 1}
        return self._gpu.create(
            "Framebuffer", renderPass=self.render_pass, attachmentCount=len(views), pAttachments=views, **shape
        )

    def _create_render_pass(self) -> int:
        color, depth = vk.IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL, vk.IMAGE_LAYOUT_DEPTH_STENCIL_ATTACHMENT_OPTIMAL
        scratch = {
            "samples": SAMPLES,
            "loadOp": vk.ATTACHMENT_LOAD_OP_CLEAR,
            "storeOp": vk.ATTACHMENT_STORE_OP_DONT_CARE,
        }
        resolved = {"samples": 1, "loadOp": vk.ATTACHMENT_LOAD_OP_DONT_CARE, "storeOp": vk.ATTACHMENT_STORE_OP_STORE}
        attachments = [
            {"format": _COLOR_FORMAT, "finalLayout": color, **scratch},
            {"format": _DEPTH_FORMAT, "finalLayout": depth, **scratch},
            {"format": _COLOR_FORMAT, "finalLayout": vk.IMAGE_LAYOUT_PRESENT_SRC_KHR, **resolved},
        ]
        subpass = {
            "colorAttachmentCount": 1,
            "pColorAttachments": (0, color),
            "pDepthStencilAttachment": (1, depth),
            "pResolveAttachments": (2, color),
        }
        after_acquire = {
            "srcSubpass": vk.SUBPASS_EXTERNAL,
            "srcStageMask": _ATTACHMENT_STAGES,
            "dstStageMask": _ATTACHMENT_STAGES,
            "dstAccessMask": vk.ACCESS_COLOR_ATTACHMENT_WRITE_BIT | vk.ACCESS_DEPTH_STENCIL_ATTACHMENT_WRITE_BIT,
        }
        return self._gpu.create(
            "RenderPass",
            attachmentCount=len(attachments),
            pAttachments=attachments,
            subpassCount=1,
            pSubpasses=subpass,
            dependencyCount=1,
            pDependencies=after_acquire,
        )
