"""An instance and a device, with every command as a method.

    fence = gpu.vkCreateFence({})                # the leading handle and pAllocator are filled in; outputs are returned
    gpu.vkWaitForFences(1, [fence], True, 0)     # returns the VkResult; an error raises VkError
    gpu.raw.vkDestroyFence(gpu.device, 0, None)  # every argument as in C; never raises

What was created is destroyed on closing. A message from the validation layer fails the call that caused it.
"""

import os
import threading
from contextlib import contextmanager
from unittest import mock

from harness import pipelines
from harness.calls import MANIFEST, Raw, call_with_outputs, core_name
from harness.resources import Buffer, Image
from harness.structs import ffi, struct, text
from pumice.abi import registry, vk

FOREVER = (1 << 64) - 1
_PATIENCE = 60 * 10**9
_DESTROYERS = {
    "vkAllocateMemory": "vkFreeMemory",
    "vkCreateComputePipelines": "vkDestroyPipeline",
    "vkCreateGraphicsPipelines": "vkDestroyPipeline",
    "vkCreateRenderPass2": "vkDestroyRenderPass",
}


def _destroyer(name):
    if name.startswith("vkCreate") and "Surface" in name:
        return "vkDestroySurfaceKHR"
    found = _DESTROYERS.get(name) or name.replace("vkCreate", "vkDestroy")
    return found if found != name and found in registry.COMMANDS else None


class Commands:
    """A command buffer that is recording, with every vkCmd* as a method."""

    def __init__(self, gpu, handle):
        self.gpu, self.handle = gpu, handle

    def __getattr__(self, name):
        return lambda *args: getattr(self.gpu, name)(self.handle, *args)


class Gpu:
    """Through the Khronos loader and validation layer, or with `direct`, Pumice's own libvulkan.

    `env` holds settings for the driver. With `device=False` there is only an instance; call `create_device` later.
    """

    def __init__(
        self,
        *,
        direct=False,
        validate=True,
        icd=None,
        env=None,
        instance_extensions=(),
        extensions=(),
        features=(),
        all_features=True,
        device=True,
        version=vk.API_VERSION_1_3,
        engine=None,
    ):
        self.raw = Raw(direct)
        self.instance = self.physical_device = self.device = self.queue = self._pool = 0
        self.messages = []
        self._created = []
        self._queue_lock = threading.Lock()
        self._listener = ffi.callback("uint32_t(uint32_t, uint32_t, void *, void *)", self._listen)
        validate = validate and not direct
        info = {
            "pApplicationInfo": {"apiVersion": version, "pEngineName": engine},
            "ppEnabledLayerNames": ["VK_LAYER_KHRONOS_validation"] * validate,
            "ppEnabledExtensionNames": list({*instance_extensions, *["VK_EXT_debug_utils"] * validate}),
        }
        manifest = str(icd or os.environ.get("PUMICE_TEST_ICD") or MANIFEST)
        variables = {"VK_ICD_FILENAMES": manifest, "VK_DRIVER_FILES": manifest, "NODEVICE_SELECT": "1"}
        with mock.patch.dict(os.environ, variables | {name: str(value) for name, value in (env or {}).items()}):
            self.instance = self.raw.instance = self.vkCreateInstance(info)
            (self.physical_device,) = self.vkEnumeratePhysicalDevices()
        if validate:
            messenger = {
                "messageSeverity": vk.DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
                "messageType": vk.DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT,
                "pfnUserCallback": self._listener,
            }
            self.vkCreateDebugUtilsMessengerEXT(messenger)
        if device:
            self.create_device(extensions, features, all_features and version >= vk.API_VERSION_1_3)

    @classmethod
    def with_extensions(cls, names, *features, **options):
        """A device with those extensions, named without `VK_`, and all that it has of those feature structs."""
        gpu = cls(device=False, **options)
        structs = [struct(f"VkPhysicalDevice{name}") for name in features]
        for each in structs:
            gpu.vkGetPhysicalDeviceFeatures2(struct("VkPhysicalDeviceFeatures2", pNext=each))
        gpu.create_device([f"VK_{name}" for name in names.split()], structs)
        return gpu

    def _listen(self, severity, kinds, data, user_data):
        self.messages.append(text(ffi.cast("VkDebugUtilsMessengerCallbackDataEXT *", data).pMessage))
        return 0

    def create_device(self, extensions=(), features=(), all_features=True):
        """`features` is a list of further feature structs. `all_features` enables every supported core feature."""
        self.all_features = all_features
        chain = list(features)
        if all_features:
            versions = [struct(f"VkPhysicalDeviceVulkan1{minor}Features") for minor in (1, 2, 3)]
            supported = struct("VkPhysicalDeviceFeatures2", pNext=versions)
            self.vkGetPhysicalDeviceFeatures2(supported)
            chain.append(supported)
        queues = [{"pQueuePriorities": [1.0]}]
        info = {"pNext": chain, "pQueueCreateInfos": queues, "ppEnabledExtensionNames": list(extensions)}
        self.device = self.raw.device = self.vkCreateDevice(info)
        self.queue = self.vkGetDeviceQueue(0, 0)

    def __getattr__(self, name):
        if core_name(name) not in registry.COMMANDS:
            raise AttributeError(name)
        return lambda *args: self._call(name, list(args))

    def _call(self, name, args):
        parameters = registry.COMMANDS[core_name(name)][3]
        owners = {"VkInstance": "instance", "VkPhysicalDevice": "physical_device", "VkDevice": "device"}
        if owner := (owners | {"VkQueue": "queue"}).get(parameters[0][1]):
            args.insert(0, getattr(self, owner))
        names = [parameter for parameter, _ in parameters]
        if "pAllocator" in names:
            args.insert(names.index("pAllocator"), None)
        if name.startswith(("vkDestroy", "vkFreeMemory")):
            entry = (core_name(name), getattr(args[1], "handle", args[1]))
            if entry in self._created:
                self._created.remove(entry)
        result = call_with_outputs(self.raw, name, args)
        destroyer = _destroyer(core_name(name))
        if destroyer and len(args) < len(names) and name not in ("vkCreateInstance", "vkCreateDevice"):
            self._created.append((destroyer, result))
        self.check_validation()
        return result

    def check_validation(self):
        messages = self.messages[:]
        self.messages.clear()
        assert not messages, "\n".join(messages)

    def begin(self, level=vk.COMMAND_BUFFER_LEVEL_PRIMARY, **info):
        """A new command buffer, recording. `info` holds members of VkCommandBufferBeginInfo."""
        self._pool = self._pool or self.vkCreateCommandPool({"flags": vk.COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT})
        handle = self.vkAllocateCommandBuffers({"commandPool": self._pool, "level": level, "commandBufferCount": 1})
        self.vkBeginCommandBuffer(handle, info)
        return Commands(self, handle)

    def submit(self, *command_buffers):
        """Run finished command buffers, and wait for them."""
        fence = self.vkCreateFence({})
        with self._queue_lock:
            self.vkQueueSubmit(1, {"pCommandBuffers": command_buffers}, fence)
        assert self.vkWaitForFences(1, [fence], True, _PATIENCE) == vk.SUCCESS
        self.vkDestroyFence(fence)

    @contextmanager
    def commands(self):
        """Record in the block; on leaving it the commands have run."""
        commands = self.begin()
        yield commands
        commands.vkEndCommandBuffer()
        self.submit(commands)
        self.vkFreeCommandBuffers(self._pool, 1, [commands])

    @contextmanager
    def scope(self):
        """The same device, for one thread. What is created through it is destroyed on leaving the block."""
        inner = object.__new__(type(self))
        vars(inner).update(vars(self), _created=[], _pool=0)
        try:
            yield inner
        finally:
            inner._destroy(list(inner._created))

    def buffer(self, data):
        return Buffer(self, data)

    def image(self, *args, **options):
        return Image(self, *args, **options)

    compute = pipelines.compute
    draw = pipelines.draw

    def _destroy(self, entries):
        for destroyer, handle in reversed(entries):
            name = destroyer if self.raw.address(destroyer) else destroyer + "KHR"
            getattr(self, name)(handle)

    def destroy_device(self):
        if self.device:
            self.raw.vkDeviceWaitIdle(self.device)
            self._destroy([entry for entry in self._created if registry.COMMANDS[entry[0]][1] == "device"])
            self.raw.vkDestroyDevice(self.device, None)
            self.device = self.raw.device = self.queue = self._pool = 0

    def close(self):
        if self.instance:
            self.destroy_device()
            self._destroy(list(self._created))
            self.raw.vkDestroyInstance(self.instance, None)
            self.instance = self.raw.instance = 0
            self.check_validation()

    def __enter__(self):
        return self

    def __exit__(self, kind, error, traceback):
        if error is not None:
            self.check_validation = self.messages.clear  # the first failure is the one to show
        self.close()
