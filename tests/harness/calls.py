"""Loads a Vulkan library and calls its commands with Python values."""

from functools import cache
from pathlib import Path

import pumice
from harness.structs import convert, ffi, new_array
from pumice.abi import native, registry

LIBRARY_FOLDER = Path(pumice.__file__).parent / "lib"
MANIFEST = Path(pumice.__file__).parent / "pumice_icd.json"


class VkError(Exception):
    def __init__(self, command, result):
        super().__init__(f"{command} returned {registry.RESULT_NAMES.get(result, result)}")
        self.result = result


def core_name(name):
    return registry.ALIASES.get(name, name)


def signature(name):
    return ffi.typeof(getattr(native.lib, core_name(name)))


@cache
def get_instance_proc_addr(direct):
    library = native.dlopen(str(LIBRARY_FOLDER / "libvulkan.so.1")) if direct else _khronos_loader()
    return ffi.cast(signature("vkGetInstanceProcAddr"), native.symbol("vkGetInstanceProcAddr", library))


def _khronos_loader():
    # By path: once direct mode's library is loaded, the bare name would find that.
    for folder in ("/usr/lib/x86_64-linux-gnu", "/usr/lib64", "/usr/lib", "/usr/local/lib"):
        if Path(folder, "libvulkan.so.1").exists():
            return native.dlopen(f"{folder}/libvulkan.so.1")
    raise FileNotFoundError("the Khronos loader is not installed; `make test` installs it")


class Raw:
    """Commands exactly as in C, but for the conversion of arguments. They return the VkResult."""

    def __init__(self, direct):
        self.get_instance_proc_addr = get_instance_proc_addr(direct)
        self.instance = self.device = 0

    def address(self, name):
        level = registry.COMMANDS[core_name(name)][1]
        if level == "device" and self.device and name != "vkGetDeviceProcAddr":
            return self.vkGetDeviceProcAddr(self.device, name)
        return self.get_instance_proc_addr(0 if level == "global" else self.instance, name.encode())

    def __getattr__(self, name):
        if not name.startswith("vk") or not (address := self.address(name)):
            raise AttributeError(f"{name} is not available; is its extension enabled?")
        function = ffi.cast(signature(name), address)
        kinds = signature(name).args

        def call(*args):
            owned = []
            return function(*(convert(kind, value, owned) for kind, value in zip(kinds, args, strict=True)))

        return call


def call_with_outputs(raw, name, args):
    """Call a command, making and returning the one or two trailing parameters that `args` leaves out."""
    function, missing = getattr(raw, name), signature(name).args[len(args) :]

    def call(*outputs):
        result = function(*args, *outputs)
        if registry.COMMANDS[core_name(name)][2] == "VkResult" and result < 0:
            raise VkError(name, result)
        return result

    if not missing:
        return call()
    if len(missing) == 1:
        out = new_array(missing[0].item, 1)
        call(out)
        return _items(out, 1)[0]
    count = new_array(missing[0].item, 1)
    call(count, None)
    is_blob = missing[1].item.kind == "void"
    out = new_array(ffi.typeof("char") if is_blob else missing[1].item, count[0])
    call(count, out)
    return ffi.buffer(out, count[0])[:] if is_blob else _items(out, count[0])


def _items(array, count):
    if ffi.typeof(array).item.kind != "struct":
        return list(array[0:count])
    return [ffi.gc(array + index, lambda _, array=array: None) for index in range(count)]
