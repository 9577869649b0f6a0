"""Prints docs/support.md from what the driver answers through its C entry points. `--write` updates the file.

`--record` prints the same answers as a release's record, for icd/pumice/device/releases/.
"""

import argparse
import json
import re
import textwrap
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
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

Ray tracing, mesh shaders, video, Wayland surfaces, HDR ASTC, dma-bufs and sync
fds are missing, as is whatever else this page does not list.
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
_TYPES = {name: kind for kind, name in registry.STRUCT_NAMES.items()}
_NOT_IN_CHAINS = {
    *(f"VkPhysicalDevice{name}Properties" for name in ("Group", "Tool")),
    *(f"VkPhysicalDeviceLayeredApi{name}PropertiesKHR" for name in ("", "Vulkan")),
    "VkPhysicalDeviceMemoryBudgetPropertiesEXT",
}
_IDENTITY = re.compile("driver|conformance|.*UID$")


class _Driver:
    """Direct mode, so that no loader adds extensions of its own."""

    def __init__(self) -> None:
        self._library = native.dlopen(f"{LIBRARY_FOLDER}/libvulkan.so.1")

    @contextmanager
    def physical_device(self) -> Iterator[int]:
        instance = ffi.new("VkInstance *")
        if self.vkCreateInstance(_new("VkInstanceCreateInfo"), ffi.NULL, instance) != vk.SUCCESS:
            raise SystemExit("cannot create an instance")
        yield self.listed("vkEnumeratePhysicalDevices", "VkPhysicalDevice", instance[0])[0]
        self.vkDestroyInstance(instance[0], ffi.NULL)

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

    def answers(self, physical: int, topic: str, prefix: str = "") -> dict[str, Any]:
        """The members of every struct of that chain whose name goes on with `prefix`, the core versions' first."""
        pattern = re.compile(rf"VkPhysicalDevice{prefix or '.'}\w*{topic}[A-Z]*")
        names = sorted(
            filter(pattern.fullmatch, _TYPES.keys() - _NOT_IN_CHAINS), key=lambda name: ("Vulkan1" not in name, name)
        )
        return {key: value for name in names for key, value in _members(self.query(physical, topic, name)).items()}

    def core(self, physical: int, topic: str) -> Any:
        struct = _new(f"VkPhysicalDevice{topic}")
        getattr(self, f"vkGetPhysicalDevice{topic}")(physical, struct)
        return struct


def _members(struct: Any) -> dict[str, Any]:
    """Those that are numbers or arrays of them, and do not say which driver this is."""
    found = {}
    for name in member_names(struct):
        value = getattr(struct, name)
        if isinstance(value, ffi.CData):
            value = list(value) if ffi.typeof(value).kind == "array" else None
        if value is not None and not _IDENTITY.match(name):
            found[name] = value
    return found


def _given(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if (any(value) if isinstance(value, list) else value)}


def _new(name: str, **members: object) -> Any:
    return ffi.new(f"{name} *", {"sType": _TYPES[name], **members} if name in _TYPES else None)


def _listing(label: str, names: Iterable[str]) -> str:
    text = f"{label}: {', '.join(f'`{name}`' for name in names) or 'none'}."
    return textwrap.fill(text, 120, break_long_words=False)


def _table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    columns = list(header)
    return "\n".join(f"| {' | '.join(row)} |" for row in (columns, ["---"] * len(columns), *rows))


def _features(driver: _Driver, physical: int) -> Iterator[str]:
    groups = {"Vulkan 1.0": _members(driver.core(physical, "Features"))}
    for minor in range(1, (driver.core(physical, "Properties").apiVersion >> 12 & 0x3FF) + 1):
        groups[f"Vulkan 1.{minor}"] = driver.answers(physical, "Features", f"Vulkan1{minor}")
    listed = {name for values in groups.values() for name in values}
    groups["Extensions"] = {k: v for k, v in driver.answers(physical, "Features").items() if k not in listed}
    for title, values in groups.items():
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
        elif info.value <= vk.FORMAT_ASTC_12x12_SRGB_BLOCK:
            missing.append(info.name)
    yield _table(["Format", *_FORMAT_COLUMNS], rows)
    yield _listing("Missing, of the formats of Vulkan 1.0", missing)


def _limits(values: dict[str, Any]) -> str:
    rows = []
    for name, value in _given(values).items():
        numbers = value if isinstance(value, list) else [value]
        rows.append([f"`{name}`", ", ".join(f"{n:g}" if isinstance(n, float) else str(n) for n in numbers)])
    return _table(["Limit or property", "Value"], rows)


def record() -> dict[str, Any]:
    """All that a program can learn of what the device has."""
    driver = _Driver()
    with driver.physical_device() as physical:
        found = driver.core(physical, "Properties")
        extensions = driver.extensions("vkEnumerateInstanceExtensionProperties", ffi.NULL)
        extensions += driver.extensions("vkEnumerateDeviceExtensionProperties", physical, ffi.NULL)
        features = _members(driver.core(physical, "Features")) | driver.answers(physical, "Features")
        formats = {}
        for number in sorted(FORMATS):
            wide = _new("VkFormatProperties3")
            driver.vkGetPhysicalDeviceFormatProperties2(physical, number, _new("VkFormatProperties2", pNext=wide))
            formats[str(number)] = list(_members(wide).values())
        return {
            "api_version": found.apiVersion,
            "extensions": extensions,
            "features": sorted(_given(features)),
            "limits": _given(_members(ffi.addressof(found.limits))),
            "properties": _given(driver.answers(physical, "Properties")),
            "formats": _given(formats),
        }


def _record_text() -> str:
    """JSON in which short lists of numbers stay on one line."""
    return re.sub(r"\[[-\d\s,.]+\]", lambda found: json.dumps(json.loads(found[0])), json.dumps(record(), indent=1))


def page() -> str:
    driver = _Driver()
    with driver.physical_device() as physical:
        return _page(driver, physical)


def _page(driver: _Driver, physical: int) -> str:
    found = driver.core(physical, "Properties")
    version = f"{found.apiVersion >> 22}.{found.apiVersion >> 12 & 0x3FF}"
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
        _limits(_members(ffi.addressof(found.limits)) | driver.answers(physical, "Properties")),
    ]
    return "\n\n".join(parts) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help=f"replace docs/{PAGE.name}")
    parser.add_argument("--record", action="store_true", help="print the record that PUMICE_RELEASE reads")
    options = parser.parse_args()
    if options.record:
        print(_record_text())
    elif options.write:
        PAGE.write_text(page(), encoding="utf-8")
    else:
        print(page(), end="")


if __name__ == "__main__":
    main()
