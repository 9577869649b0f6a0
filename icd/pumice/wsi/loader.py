"""Whether the program's Vulkan loader puts off creating a driver's surface until it is used."""

import os
import re

from pumice.abi import native
from pumice.abi.structs import ffi

_FIRST_TO_DEFER = (1, 4, 310)
_LOADER_FILE = re.compile(r"libvulkan(-\w+)?\.so")  # a wheel adds a digest to the name of a library that it bundles


def deferring_version() -> str | None:
    """A loader does not tell a driver its version, so the one that is in the process is asked."""
    with open("/proc/self/maps", errors="surrogateescape") as maps:
        paths = {line.split(maxsplit=5)[-1].strip() for line in maps}
    versions = [_version(path) for path in paths if _LOADER_FILE.match(os.path.basename(path))]
    newest = max(versions, default=(0,))
    return ".".join(map(str, newest)) if newest >= _FIRST_TO_DEFER else None


def _version(path: str) -> tuple[int, ...]:
    if os.path.exists(os.path.join(os.path.dirname(path), "libpumice.so")):  # direct mode's
        return (0,)
    try:
        ask = native.function(native.symbol("vkEnumerateInstanceVersion", native.dlopen(path)), "int(*)(uint32_t *)")
    except OSError:
        return (0,)
    version = ffi.new("uint32_t *")
    ask(version)
    return version[0] >> 22 & 0x7F, version[0] >> 12 & 0x3FF, version[0] & 0xFFF
