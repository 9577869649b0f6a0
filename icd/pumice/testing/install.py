"""Where the installed driver's files are, and the environment that makes a program use them."""

import ctypes
import functools
import os
from collections.abc import Mapping

import pumice

LOADER_NAME = "libvulkan.so.1"
DRIVER_VARIABLES = ("VK_DRIVER_FILES", "VK_ICD_FILENAMES")
# Each of these can add another driver, or hide this one.
RIVAL_VARIABLES = ("VK_ADD_DRIVER_FILES", "VK_LOADER_DRIVERS_SELECT", "VK_LOADER_DRIVERS_DISABLE")

PACKAGE_FOLDER = os.path.dirname(os.path.abspath(pumice.__file__))
LIBRARY_FOLDER = os.path.join(PACKAGE_FOLDER, "lib")
DIRECT_LIBRARY = os.path.join(LIBRARY_FOLDER, LOADER_NAME)
CLOCK_LIBRARY = os.path.join(LIBRARY_FOLDER, "libpumice-clock.so")
MANIFEST = os.path.join(PACKAGE_FOLDER, "pumice_icd.json")


@functools.cache
def has_loader() -> bool:
    try:
        ctypes.CDLL(LOADER_NAME)
    except OSError:
        return False
    return True


def environment(base: Mapping[str, str] | None = None, *, direct: bool = False) -> dict[str, str]:
    """A copy of `base`, or of this process's environment, in which Pumice is the only Vulkan driver.

    In direct mode, and on a machine with no loader, Pumice's own libvulkan comes first on the library path.
    """
    result = dict(os.environ if base is None else base)
    for name in RIVAL_VARIABLES:
        result.pop(name, None)
    result.update(dict.fromkeys(DRIVER_VARIABLES, MANIFEST))
    if direct or not has_loader():
        result["LD_LIBRARY_PATH"] = os.pathsep.join(filter(None, [LIBRARY_FOLDER, result.get("LD_LIBRARY_PATH")]))
    return result
