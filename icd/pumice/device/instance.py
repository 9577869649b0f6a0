"""An instance and its one physical device."""

from collections.abc import Callable, Iterable

from pumice.abi import extensions, vk
from pumice.abi.errors import ExtensionNotPresent
from pumice.abi.handles import Object
from pumice.device import offer


def instance_extensions(direct: bool) -> tuple[str, ...]:
    return extensions.INSTANCE + extensions.DIRECT_MODE_INSTANCE if direct else extensions.INSTANCE


def require_extensions(wanted: Iterable[str], offered: tuple[str, ...]) -> frozenset[str]:
    names = frozenset(wanted)
    if missing := names.difference(offered):
        raise ExtensionNotPresent(f"not supported: {', '.join(sorted(missing))}")
    return names


class Instance(Object):
    def __init__(self, wanted_extensions: Iterable[str], api_version: int, engine: str, direct: bool) -> None:
        self.extensions = require_extensions(
            wanted_extensions, offer.current().extensions_among(instance_extensions(direct))
        )
        self.api_version = api_version
        self.direct = direct
        self.physical_device = PhysicalDevice(self, engine)
        self.debug_listeners: list[Object] = []
        self.on_destroy: list[Callable[[], object]] = []

    def destroy(self) -> None:
        while self.on_destroy:
            self.on_destroy.pop()()


class PhysicalDevice(Object):
    def __init__(self, instance: Instance, engine: str) -> None:
        self.instance = instance
        self.offer = offer.current()
        self.api_version = self.offer.api_version
        self.extensions = self.offer.extensions_among(extensions.DEVICE)
        if engine == "wgpu-hal":
            # wgpu hides a device whose conformanceVersion is 0, which is the truth for Pumice. It asks only where
            # Vulkan 1.2 or VK_KHR_driver_properties is offered, and finds all else that it needs in the extensions.
            self.api_version = vk.API_VERSION_1_1 | self.api_version & 0xFFF
            self._withhold("VK_KHR_driver_properties")
        elif engine == "IREE":
            # Where it can import host memory, IREE reads results back into arrays of any address and size, and then
            # refuses them as unaligned. Where it cannot, it copies through a buffer of its own.
            self._withhold("VK_EXT_external_memory_host")

    def _withhold(self, extension: str) -> None:
        self.extensions = tuple(name for name in self.extensions if name != extension)
