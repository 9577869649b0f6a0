"""Instances, and the function pointers that a program asks for by name."""

from typing import TYPE_CHECKING

from pumice import log, settings
from pumice.abi import boundary, native, registry, vk
from pumice.abi.boundary import entry_point
from pumice.abi.errors import LayerNotPresent
from pumice.abi.handles import register_dispatchable, unregister
from pumice.abi.structs import Pointer, enumerate_into, string, strings
from pumice.device import offer
from pumice.device.instance import Instance, instance_extensions
from pumice.wsi import startup

if TYPE_CHECKING:
    from pumice.device.device import Device

_live: set[Instance] = set()


def configure() -> None:
    """Read the settings afresh. The boundary calls this ahead of vkCreateInstance."""
    chosen = settings.reload(native.getenv, keep_paths=bool(_live))
    if chosen.cpu:
        from pumice.jit import cpu

        cpu.check(chosen.cpu)
    startup.configure()


def write_extensions(names: tuple[str, ...], layer: Pointer, count: Pointer, out: Pointer) -> int:
    if layer:
        raise LayerNotPresent
    if not out:
        return enumerate_into(count, out, names)
    return enumerate_into(count, out, [(name.encode(), registry.EXTENSION_VERSIONS[name]) for name in names])


@entry_point
def vkEnumerateInstanceVersion(out: Pointer) -> None:
    out[0] = offer.before_an_instance().api_version


@entry_point
def vkEnumerateInstanceLayerProperties(count: Pointer, out: Pointer) -> int:
    return enumerate_into(count, out, ())


@entry_point
def vkEnumerateInstanceExtensionProperties(layer: Pointer, count: Pointer, out: Pointer) -> int:
    names = offer.before_an_instance().extensions_among(instance_extensions(not boundary.through_loader()))
    return write_extensions(names, layer, count, out)


@entry_point
def vkCreateInstance(info: Pointer, allocator: Pointer, out: Pointer) -> None:
    direct = not boundary.through_loader()
    if direct and info.enabledLayerCount:
        layers = ", ".join(strings(info.ppEnabledLayerNames, info.enabledLayerCount))
        raise LayerNotPresent(f"layers need the Khronos loader, and this is direct mode: {layers}")
    application = info.pApplicationInfo
    version = (application.apiVersion if application else 0) or vk.API_VERSION_1_0
    engine = string(application.pEngineName) if application else ""
    instance = Instance(strings(info.ppEnabledExtensionNames, info.enabledExtensionCount), version, engine, direct)
    register_dispatchable(instance.physical_device)
    out[0] = register_dispatchable(instance)
    _live.add(instance)
    log.info(f"created an instance {'in direct mode' if direct else 'through the loader'}")


@entry_point
def vkDestroyInstance(instance: Instance | None, allocator: Pointer) -> None:
    if instance is not None:
        unregister(instance.physical_device)
        unregister(instance)
        _live.discard(instance)
        instance.destroy()


def _is_version_within(provider: str, version: int) -> bool:
    minor = provider.removeprefix("VK_VERSION_1_")
    return minor.isdigit() and vk.API_VERSION_1_0 | int(minor) << 12 <= version


def _level(name: str) -> str | None:
    return registry.COMMANDS[registry.ALIASES.get(name, name)][1] if name in registry.PROVIDERS else None


@entry_point
def vkGetInstanceProcAddr(instance: Instance | None, text: Pointer) -> int:
    name = string(text)
    level = _level(name)
    if level is None:
        return 0
    if instance is None:
        available = level == "global" or name == "vkGetInstanceProcAddr"
    else:
        # Commands of device extensions are handed out before any device exists.
        physical = instance.physical_device
        available = level != "global" and any(
            _is_version_within(provider, physical.offer.api_version)
            or provider in instance.extensions
            or provider in physical.extensions
            for provider in registry.PROVIDERS[name]
        )
    return boundary.function_pointer(name) if available else 0


@entry_point
def vkGetDeviceProcAddr(device: "Device | None", text: Pointer) -> int:
    name = string(text)
    if device is not None and _level(name) == "device":
        version = device.physical_device.offer.api_version
        if "maintenance5" in device.features:  # without it, programs count on getting more than they asked for
            version = min(version, device.instance.api_version)
        enabled = device.extensions | device.instance.extensions
        for provider in registry.PROVIDERS[name]:
            if _is_version_within(provider, version) or provider in enabled:
                return boundary.function_pointer(name)
    return 0
