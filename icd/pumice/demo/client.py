"""Calls a Vulkan library through its public entry points, as any program would, with dicts for structures."""

import ctypes
from collections.abc import Mapping
from typing import Any

from pumice.abi import native, registry, vk
from pumice.abi.structs import Pointer, ffi

_STRUCTURE_TYPES = {
    "VK" + name.removeprefix("STRUCTURE_TYPE_").replace("_", ""): value
    for name, value in vars(vk).items()
    if name.startswith("STRUCTURE_TYPE_")
}


class CallFailed(Exception):
    """A Vulkan command returned an error."""

    def __init__(self, message: str, result: int = vk.ERROR_UNKNOWN) -> None:
        super().__init__(message)
        self.result = result


class Client:
    """A dict becomes a structure with its sType set, a list an array, and str and bytes a pointer to their data."""

    def __init__(self, library: str) -> None:
        self._library = ctypes.CDLL(library)
        self._lookup = self._library.vkGetInstanceProcAddr
        self._lookup.restype, self._lookup.argtypes = ctypes.c_void_p, (ctypes.c_void_p, ctypes.c_char_p)
        self._functions: dict[str, Any] = {}
        self.instance = 0

    def call(self, name: str, *arguments: object) -> None:
        function, alive = self._function(name), list[Pointer]()
        kinds = ffi.typeof(function).args
        result = function(*(_convert(kind, value, alive) for kind, value in zip(kinds, arguments, strict=True)))
        if result is not None and result < 0:
            raise CallFailed(f"{name} returned {registry.RESULT_NAMES.get(result, result)}", result)

    def get(self, name: str, *arguments: object) -> Any:
        """Call a command whose last parameter is its output, and return that."""
        output = ffi.new(ffi.typeof(self._function(name)).args[-1])
        self.call(name, *arguments, output)
        return output[0]

    def enumerate(self, name: str, *arguments: object) -> list[Any]:
        """Call a command that ends in a count and an array of handles."""
        count = ffi.new("uint32_t *")
        self.call(name, *arguments, count, None)
        items = ffi.new(ffi.getctype(ffi.typeof(self._function(name)).args[-1].item, "[]"), count[0])
        self.call(name, *arguments, count, items)
        return list(items)

    def _function(self, name: str) -> Any:
        if name not in self._functions:
            if not (address := self._lookup(self.instance, name.encode())):
                raise CallFailed(f"the Vulkan library has no {name}")
            self._functions[name] = ffi.cast(ffi.typeof(getattr(native.lib, name)), address)  # for the signature alone
        return self._functions[name]


def _convert(kind: Any, value: Any, alive: list[Pointer]) -> Any:
    """An initialiser of a C type. What it points to is added to `alive`."""
    if kind.kind in ("struct", "union") and isinstance(value, Mapping):
        fields = dict(kind.fields)
        tag = {"sType": _STRUCTURE_TYPES[kind.cname.split()[-1].upper()]} if "sType" in fields else {}
        return tag | {name: _convert(fields[name].type, each, alive) for name, each in value.items()}
    if kind.kind != "pointer" or isinstance(value, ffi.CData):
        return value
    if value is None:
        return ffi.NULL
    if isinstance(value, str | bytes):
        alive.append(ffi.new("char[]", value.encode() if isinstance(value, str) else value))
    else:
        items = value if isinstance(value, list) else [value]
        alive.append(ffi.new(ffi.getctype(kind.item, "[]"), [_convert(kind.item, item, alive) for item in items]))
    return ffi.cast(kind, alive[-1])
