"""Whether a picture that this process made can have come from Pumice."""

import os
import re

from pumice.testing.install import LIBRARY_FOLDER

# Vulkan drivers, and the OpenGL ones that wgpu falls back to.
_RENDERER = re.compile(
    r"libvulkan_\w+\.so|libvk_swiftshader|\w+_dri\.so|libgallium|libOSMesa|lib(E?GLX?_nvidia|nvidia-e?glcore)|amdvlk"
)


def other_renderers() -> list[str]:
    """The other drivers in this process, if Pumice has been given no work here. One of them must have drawn."""
    with open("/proc/self/maps", errors="surrogateescape") as maps:
        paths = {line.split(maxsplit=5)[-1].strip() for line in maps}
    others = sorted({name for name in map(os.path.basename, paths) if _RENDERER.match(name)})
    if others and os.path.realpath(os.path.join(LIBRARY_FOLDER, "libpumice.so")) in paths:
        from pumice.abi import boundary, remote

        if remote.call(boundary.called) & {"vkQueueSubmit", "vkQueueSubmit2"}:
            return []
    return others
