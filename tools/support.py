"""Prints docs/support.md from what the driver answers through its C entry points. `--write` updates the file."""

import argparse
import re
import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from pumice.abi import native, registry, vk
from pumice.abi.format_table import FORMATS
from pumice.abi.structs import ffi, member_names, string
from pumice.testing.install import LIBRARY_FOLDER

PAGE = Path(__file__).resolve().parent.parent / "docs" / "support.md"

_INTRODUCTION = """\
# What Pumice supports

Generated from the driver's own answers by `make support`.

`{name}` is a Vulkan {version} device of type CPU, for x86-64 Linux. It takes SPIR-V up to 1.6. It has one queue, for
graphics, compute and transfer, and one memory type, which is device-local, host-visible, coherent and cached. It is not
certified by Khronos: `conformanceVersion`, `vendorID` and `driverID` are 0.

Vulkan 1.4, transform feedback, ray tracing, mesh shaders, video, Wayland surfaces, Y'CbCr formats and the import or
export of memory, fences and semaphores are missing, as is whatever else this page does not list.
"""
_FORMAT_COLUMNS = {
    "Sample": ("optimalTilingFeatures", vk.FORMAT_FEATURE_SAMPLED_IMAGE_BIT),
    "Filter": ("optimalTilingFeatures", vk.FORMAT_FEATURE_SAMPLED_IMAGE_FILTER_LINEAR_BIT),
    "Colour": ("optimalTilingFeatures", vk.FORMAT_FEATURE_COLOR_ATTACHMENT_BIT),
    "Blend": ("optimalTilingFeatures", vk.FORMAT_FEATURE_COLOR_ATTACHMENT_BLEND_BIT),
    "Depth": ("optimalTilingFeatures", vk.FORMAT_FEATURE_DEPTH_STENCIL_ATTACHMENT_BIT),
    "Storage": ("optimalTilingFeatures", vk.FORMAT_FEATURE_STORAGE_IMAGE_BIT),
    "Atomic": ("optimalTilingFeatures", vk.FORMAT_FEATURE_STORAGE_IMAGE_ATOMIC_BIT),
    "Texel buffer": ("bufferFeatures", vk.FORMAT_FEATURE_UNIFORM_TEXEL_BUFFER_BIT),
    "Vertex": ("bufferFeatures", vk.FORMAT_FEATURE_VERTEX_BUFFER_BIT),
}
_FEATURE_STRUCTS = {f"Vulkan 1.{minor}": f"VkPhysicalDeviceVulkan1{minor}Features" for minor in (1, 2, 3)}
_EXTENSION_FEATURE_STRUCTS = [
    f"VkPhysicalDevice{name}"
    for name in (
        "4444FormatsFeaturesEXT",
        "ExtendedDynamicStateFeaturesEXT",
        "ExtendedDynamicState2FeaturesEXT",
        "PresentIdFeaturesKHR",
        "PresentWaitFeaturesKHR",
        "Robustness2FeaturesKHR",
        "TexelBufferAlignmentFeaturesEXT",
    )
]
_TYPES = {name: kind for kind, name in registry.STRUCT_NAMES.items()}


class _Driver:
    """Direct mode, so that no loader adds extensions of its own."""

    def __init__(self) -> None:
        self._library = native.dlopen(f"{LIBRARY_FOLDER}/libvulkan.so.1")

    def __getattr__(self, name: str) -> Any:
        return ffi.cast(ffi.typeof(getattr(native.lib, name)), native.symbol(name, self._library))

    def listed(self, command: str, kind: str, *args: object) -> list[Any]:
        count = ffi.new("uint32_t *")
        getattr(self, command)(*args, count, ffi.NULL)
        self._items = ffi.new(f"{kind}[]", count[0])
        getattr(self, command)(*args, count, self._items)
        return list(self._items)

    def extensions(self, command: str, *args: object) -> list[str]:
        return sorted(string(item.extensionName) for item in self.listed(command, "VkExtensionProperties", *args))

    def query(self, physical: int, topic: str, name: str) -> Any:
        """One struct of the chain of vkGetPhysicalDevice<topic>2."""
        struct = _new(name)
        head = _new(f"VkPhysicalDevice{topic}2", pNext=struct)
        getattr(self, f"vkGetPhysicalDevice{topic}2")(physical, head)
        return struct


def _new(name: str, **members: object) -> Any:
    return ffi.new(f"{name} *", {"sType": _TYPES[name], **members} if name in _TYPES else None)


def _listing(label: str, names: Iterable[str]) -> str:
    text = f"{label}: {', '.join(f'`{name}`' for name in names) or 'none'}."
    return textwrap.fill(text, 120, break_long_words=False)


def _table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    columns = list(header)
    return "\n".join(f"| {' | '.join(row)} |" for row in (columns, ["---"] * len(columns), *rows))


def _features(driver: _Driver, physical: int) -> Iterator[str]:
    core = _new("VkPhysicalDeviceFeatures")
    driver.vkGetPhysicalDeviceFeatures(physical, core)
    groups = {"Vulkan 1.0": [core]}
    groups |= {title: [driver.query(physical, "Features", name)] for title, name in _FEATURE_STRUCTS.items()}
    groups["Extensions"] = [driver.query(physical, "Features", name) for name in _EXTENSION_FEATURE_STRUCTS]
    for title, structs in groups.items():
        values = {name: getattr(struct, name) for struct in structs for name in member_names(struct)}
        yield f"### {title}"
        yield _listing("Supported", (name for name, value in values.items() if value))
        yield _listing("Missing", (name for name, value in values.items() if not value))


def _formats(driver: _Driver, physical: int) -> Iterator[str]:
    rows, missing = [], []
    for info in sorted(FORMATS.values(), key=lambda info: info.value):
        found = _new("VkFormatProperties")
        driver.vkGetPhysicalDeviceFormatProperties(physical, info.value, found)
        marks = ["yes" if getattr(found, member) & bit else "" for member, bit in _FORMAT_COLUMNS.values()]
        if any(marks):
            rows.append([f"`{info.name}`", *marks])
        elif info.value < vk.FORMAT_ETC2_R8G8B8_UNORM_BLOCK:
            missing.append(info.name)
    yield _table(["Format", *_FORMAT_COLUMNS], rows)
    yield _listing("Missing, besides ETC2, EAC and ASTC", missing)


def _limits(structs: Iterable[Any]) -> str:
    rows = []
    for struct in structs:
        for name in member_names(struct):
            value = getattr(struct, name)
            if value and not re.match("driver|conformance|.*UID$", name):
                numbers = list(value) if isinstance(value, ffi.CData) else [value]
                rows.append([f"`{name}`", ", ".join(f"{n:g}" if isinstance(n, float) else str(n) for n in numbers)])
    return _table(["Limit or property", "Value"], rows)


def page() -> str:
    driver, instance = _Driver(), ffi.new("VkInstance *")
    if driver.vkCreateInstance(_new("VkInstanceCreateInfo"), ffi.NULL, instance) != vk.SUCCESS:
        raise SystemExit("cannot create an instance")
    (physical,) = driver.listed("vkEnumeratePhysicalDevices", "VkPhysicalDevice", instance[0])
    found = _new("VkPhysicalDeviceProperties")
    driver.vkGetPhysicalDeviceProperties(physical, found)
    version = f"{found.apiVersion >> 22}.{found.apiVersion >> 12 & 0x3FF}"
    later = ("Vulkan11Properties", "Vulkan12Properties", "Vulkan13Properties", "PushDescriptorProperties")
    parts = [
        _INTRODUCTION.format(name=string(found.deviceName), version=version).rstrip(),
        "## Extensions",
        _listing("Instance", driver.extensions("vkEnumerateInstanceExtensionProperties", ffi.NULL)),
        "`VK_KHR_android_surface` is offered only in direct mode.",
        _listing("Device", driver.extensions("vkEnumerateDeviceExtensionProperties", physical, ffi.NULL)),
        "## Features",
        *_features(driver, physical),
        "## Formats",
        *_formats(driver, physical),
        "## Limits",
        "Members that are not listed are 0. Flags and enums are given as numbers.",
        _limits(
            [
                ffi.addressof(found.limits),
                *(driver.query(physical, "Properties", f"VkPhysicalDevice{n}") for n in later),
            ]
        ),
    ]
    driver.vkDestroyInstance(instance[0], ffi.NULL)
    return "\n\n".join(parts) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help=f"replace docs/{PAGE.name}")
    if parser.parse_args().write:
        PAGE.write_text(page(), encoding="utf-8")
    else:
        print(page(), end="")


if __name__ == "__main__":
    main()
