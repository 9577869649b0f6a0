"""A small windowed program, driven through the C entry points under a scenario."""

import ctypes
from functools import cache

import numpy as np
from PIL import Image

from harness import FOREVER, LIBRARY_FOLDER, Gpu, VkError, ffi, struct, vk
from pumice.display import records
from pumice.display.scenario import Event

SUCCESS, SUBOPTIMAL = vk.SUCCESS, vk.SUBOPTIMAL_KHR
OUT_OF_DATE, SURFACE_LOST = vk.ERROR_OUT_OF_DATE_KHR, vk.ERROR_SURFACE_LOST_KHR
MODE_LOST, IN_USE = vk.ERROR_FULL_SCREEN_EXCLUSIVE_MODE_LOST_EXT, vk.ERROR_NATIVE_WINDOW_IN_USE_KHR
INIT_FAILED, INVALID = vk.ERROR_INITIALIZATION_FAILED, vk.ERROR_VALIDATION_FAILED
CONTROLLED = vk.FULL_SCREEN_EXCLUSIVE_APPLICATION_CONTROLLED_EXT
RED, GREEN, BLUE = (255, 0, 0), (0, 255, 0), (0, 0, 255)
SIZE = (40, 24)

INSTANCE_EXTENSIONS = [
    "VK_KHR_surface",
    "VK_KHR_get_surface_capabilities2",
    "VK_EXT_headless_surface",
    "VK_KHR_xcb_surface",
    "VK_KHR_xlib_surface",
    "VK_KHR_display",
    "VK_KHR_get_display_properties2",
    "VK_EXT_direct_mode_display",
]
DEVICE_EXTENSIONS = [
    "VK_KHR_swapchain",
    "VK_KHR_swapchain_mutable_format",
    "VK_KHR_display_swapchain",
    "VK_KHR_present_id",
    "VK_KHR_present_wait",
    "VK_EXT_full_screen_exclusive",
    "VK_NV_acquire_winrt_display",
]
_WHOLE = (vk.IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1)
_CUE = "vkGetDeviceMemoryCommitment"


def after(frame, do, **keys):
    return Event(after_frame=frame, do=do, **keys)


def before(command, do, nth=1, **keys):
    return Event(before=command, nth=nth, do=do, **keys)


def on_cue(nth, do, **keys):
    """An event that fires at the nth call of `App.cue`."""
    return before(_CUE, do, nth, **keys)


def result_of(function, *args, **keys):
    try:
        function(*args, **keys)
    except VkError as error:
        return error.result
    return SUCCESS


def pair(extent):
    return extent.width, extent.height


def noise(size, seed=0):
    return np.random.default_rng(seed).integers(0, 256, (size[1], size[0], 3), np.uint8)


def read_frames(folder):
    return [np.asarray(Image.open(path)) for path in sorted(folder.iterdir())]


class WindowBuffer(ctypes.Structure):
    _fields_ = [
        *((name, ctypes.c_int32) for name in ("width", "height", "stride", "format")),
        ("bits", ctypes.c_void_p),
        ("reserved", ctypes.c_uint32 * 6),
    ]


@cache
def libandroid():
    library = ctypes.CDLL(str(LIBRARY_FOLDER / "libandroid.so"))
    library.pumice_window_create.restype = ctypes.c_void_p
    return library


class AndroidWindow:
    """Every `ANativeWindow_*` function as a method."""

    def __init__(self, size=SIZE):
        self.handle = libandroid().pumice_window_create(*size)

    def __getattr__(self, name):
        function = getattr(libandroid(), f"pumice_window_{name}" if name == "references" else f"ANativeWindow_{name}")
        return lambda *args: function(ctypes.c_void_p(self.handle), *args)


class App(Gpu):
    def __init__(self, folder, direct, validate, instance=(), device=(), features=()):
        """`instance` and `device` are further extensions."""
        features = [
            *features,
            struct("VkPhysicalDevicePresentIdFeaturesKHR", presentId=True),
            struct("VkPhysicalDevicePresentWaitFeaturesKHR", presentWait=True),
        ]
        extensions = INSTANCE_EXTENSIONS + ["VK_KHR_android_surface"] * direct + list(instance)
        super().__init__(
            direct=direct,
            validate=validate,
            instance_extensions=extensions,
            extensions=[*DEVICE_EXTENSIONS, *device],
            features=features,
        )
        self.folder, self._direct = folder, direct

    def another(self):
        """A second instance in the same process."""
        return App(self.folder, self._direct, False)

    def cue(self):
        self.vkGetDeviceMemoryCommitment(self.buffer(4).memory)

    def headless(self):
        return self.vkCreateHeadlessSurfaceEXT({})

    def android(self, window):
        return self.vkCreateAndroidSurfaceKHR({"window": window})

    def on_display(self, index=0, extent=None, mode=None, **members):
        if mode is None:
            native = self.vkGetDisplayModePropertiesKHR(self.vkGetWinrtDisplayNV(index))[0]
            mode, extent = native.displayMode, extent or pair(native.parameters.visibleRegion)
        info = {"displayMode": mode, "planeIndex": index, "imageExtent": extent, "transform": 1, "alphaMode": 1}
        return self.vkCreateDisplayPlaneSurfaceKHR(info | members)

    def capabilities(self, surface):
        return self.vkGetPhysicalDeviceSurfaceCapabilitiesKHR(surface)

    def swapchain_info(self, surface, extent=None, mode=None, old=None, **members):
        """Asks the surface for its size only if none is given."""
        if extent is None:
            extent = pair(self.capabilities(surface).currentExtent)
            extent = SIZE if extent[0] == 0xFFFFFFFF else extent
        chain = [] if mode is None else [struct("VkSurfaceFullScreenExclusiveInfoEXT", fullScreenExclusive=mode)]
        return {
            "pNext": chain,
            "surface": surface,
            "minImageCount": 3,
            "imageFormat": vk.FORMAT_R8G8B8A8_UNORM,
            "imageExtent": extent,
            "imageArrayLayers": 1,
            "imageUsage": vk.IMAGE_USAGE_TRANSFER_DST_BIT | vk.IMAGE_USAGE_COLOR_ATTACHMENT_BIT,
            "preTransform": vk.SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
            "compositeAlpha": vk.COMPOSITE_ALPHA_INHERIT_BIT_KHR,
            "presentMode": vk.PRESENT_MODE_FIFO_KHR,
            "oldSwapchain": old,
        } | members

    def swapchain(self, surface, *args, **members):
        info = self.swapchain_info(surface, *args, **members)
        return Swapchain(self, self.vkCreateSwapchainKHR(info), info)

    def present(self, *targets, waits=(), extra=()):
        """Present (swapchain, image) pairs. Gives the call's result and each swapchain's."""
        results = ffi.new("VkResult[]", [77] * len(targets))
        info = {"pNext": list(extra), "pWaitSemaphores": list(waits), "pSwapchains": [chain for chain, _ in targets]}
        info |= {"pImageIndices": [image for _, image in targets], "pResults": results}
        result = self.raw.vkQueuePresentKHR(self.queue, info)
        self.check_validation()
        return result, list(results)

    def frames(self):
        if self.device:
            self.raw.vkQueueWaitIdle(self.queue)
        return read_frames(self.folder / "frames")

    def colours(self):
        """The colour of each frame, all of which must be plain."""
        frames = self.frames()
        assert all((frame == frame[0, 0]).all() for frame in frames)
        return [tuple(frame[0, 0].tolist()) for frame in frames]

    def sizes(self):
        return [frame.shape[1::-1] for frame in self.frames()]

    def records(self, kind=records.Record):
        return [record for record in records.read(self.folder / "events.jsonl") if isinstance(record, kind)]

    def rules(self):
        return [record.vuid.removeprefix("VUID-") for record in self.records(records.BrokenRule)]


class Swapchain:
    def __init__(self, app, handle, info):
        self.app, self.handle, self.info = app, handle, info
        self.images = app.vkGetSwapchainImagesKHR(handle)
        self.acquired, self.drawn = app.vkCreateSemaphore({}), app.vkCreateSemaphore({})

    def raw_acquire(self, timeout=FOREVER, semaphore=None, fence=None):
        index = ffi.new("uint32_t *", 99)
        result = self.app.raw.vkAcquireNextImageKHR(self.app.device, self, timeout, semaphore, fence, index)
        return result, None if index[0] == 99 else index[0]

    def acquire(self, timeout=FOREVER):
        """With a fence, which must be signalled exactly when there is an image."""
        fence = self.app.vkCreateFence({})
        result, image = self.raw_acquire(timeout, None, fence)
        if result != vk.ERROR_DEVICE_LOST:
            waited = self.app.vkWaitForFences(1, [fence], True, 0 if image is None else 10**10)
            assert waited == (vk.TIMEOUT if image is None else SUCCESS)
        return result, image

    def paint(self, image, picture, waits=(), signals=()):
        """Fill an image with a colour or an array of RGB rows. Does not wait."""
        app, target, layout = self.app, self.images[image], vk.IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL
        commands, stage = app.begin(), vk.PIPELINE_STAGE_ALL_COMMANDS_BIT

        def transition(old, new):
            barrier = {"oldLayout": old, "newLayout": new, "image": target, "subresourceRange": _WHOLE}
            commands.vkCmdPipelineBarrier(stage, stage, 0, 0, None, 0, None, 1, barrier)

        transition(vk.IMAGE_LAYOUT_UNDEFINED, layout)
        if isinstance(picture, np.ndarray):
            if self.info["imageFormat"] in (vk.FORMAT_B8G8R8A8_UNORM, vk.FORMAT_B8G8R8A8_SRGB):
                picture = picture[..., ::-1]
            source = app.buffer(np.dstack([picture, np.full(picture.shape[:2], 7, np.uint8)]))
            region = {"imageSubresource": (1, 0, 0, 1), "imageExtent": (*self.info["imageExtent"], 1)}
            commands.vkCmdCopyBufferToImage(source, target, layout, 1, region)
        else:
            commands.vkCmdClearColorImage(
                target, layout, {"float32": [level / 255 for level in (*picture, 0)]}, 1, [_WHOLE]
            )
        transition(layout, vk.IMAGE_LAYOUT_PRESENT_SRC_KHR)
        commands.vkEndCommandBuffer()
        info = {
            "pWaitSemaphores": list(waits),
            "pWaitDstStageMask": [stage] * len(waits),
            "pCommandBuffers": [commands],
        }
        app.vkQueueSubmit(1, info | {"pSignalSemaphores": list(signals)}, None)

    def hold(self, picture=RED):
        """Acquire an image and paint it."""
        result, image = self.acquire(0)
        assert result in (SUCCESS, SUBOPTIMAL)
        self.paint(image, picture)
        return image

    def present(self, image, **keys):
        result, (own,) = self.app.present((self, image), **keys)
        assert own == result
        return result

    def show(self, picture=RED, **keys):
        """One frame, always on the same two semaphores. Gives the acquire's error, or the present's result."""
        result, image = self.raw_acquire(FOREVER, self.acquired)
        if image is None:
            return result
        self.paint(image, picture, [self.acquired], [self.drawn])
        return self.present(image, waits=[self.drawn], **keys)

    def take(self):
        return self.app.raw.vkAcquireFullScreenExclusiveModeEXT(self.app.device, self)

    def release(self):
        return self.app.raw.vkReleaseFullScreenExclusiveModeEXT(self.app.device, self)

    def wait(self, present_id, timeout=FOREVER):
        return self.app.raw.vkWaitForPresentKHR(self.app.device, self, present_id, timeout)

    def destroy(self):
        self.app.vkDestroySwapchainKHR(self)


def with_id(present_id):
    return [struct("VkPresentIdKHR", pPresentIds=[present_id])]
