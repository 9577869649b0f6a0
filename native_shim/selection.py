"""The part of the Vulkan registry that Pumice binds, with every command given a slot in the dispatch table."""

import hashlib
import re
import runpy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vulkan_object import get_vulkan_object

_EXTENSIONS = Path(__file__).parent.parent / "icd" / "pumice" / "abi" / "extensions.py"
_GLOBAL_COMMANDS = ("vkCreateInstance", "vkEnumerateInstance")
_LEVELS = {"VkInstance": "instance", "VkPhysicalDevice": "physical device"}

_WINDOW = "ANativeWindowHandle window"
_FRAME_RATE = (_WINDOW, "float rate", "int8_t compatibility")
_NATIVE_WINDOW_FUNCTIONS = {
    "ANativeWindow_acquire": ("void", _WINDOW),
    "ANativeWindow_release": ("void", _WINDOW),
    "ANativeWindow_getWidth": ("int32_t", _WINDOW),
    "ANativeWindow_getHeight": ("int32_t", _WINDOW),
    "ANativeWindow_getFormat": ("int32_t", _WINDOW),
    "ANativeWindow_setBuffersGeometry": ("int32_t", _WINDOW, "int32_t width", "int32_t height", "int32_t format"),
    "ANativeWindow_lock": ("int32_t", _WINDOW, "ANativeWindow_Buffer* buffer", "ARect* dirty"),
    "ANativeWindow_unlockAndPost": ("int32_t", _WINDOW),
    "ANativeWindow_setBuffersTransform": ("int32_t", _WINDOW, "int32_t transform"),
    "ANativeWindow_setBuffersDataSpace": ("int32_t", _WINDOW, "int32_t space"),
    "ANativeWindow_getBuffersDataSpace": ("int32_t", _WINDOW),
    "ANativeWindow_getBuffersDefaultDataSpace": ("int32_t", _WINDOW),
    "ANativeWindow_setFrameRate": ("int32_t", *_FRAME_RATE),
    "ANativeWindow_setFrameRateWithChangeStrategy": ("int32_t", *_FRAME_RATE, "int8_t strategy"),
    "ANativeWindow_clearFrameRate": ("int32_t", _WINDOW),
    "ANativeWindow_tryAllocateBuffers": ("void", _WINDOW),
    "ANativeWindow_fromSurface": ("ANativeWindowHandle", "void* environment", "uint64_t surface"),
    "ANativeWindow_toSurface": ("uint64_t", "void* environment", _WINDOW),
    "ANativeWindow_readFromParcel": ("int32_t", "void* parcel", "void* window"),
    "ANativeWindow_writeToParcel": ("int32_t", _WINDOW, "void* parcel"),
    "pumice_window_create": ("ANativeWindowHandle", "int32_t width", "int32_t height"),
    "pumice_window_references": ("int32_t", _WINDOW),
}


@dataclass(frozen=True)
class Parameter:
    name: str
    type: str  # the full C type; an array has decayed to a pointer

    @property
    def is_pointer(self) -> bool:
        return self.type.endswith("*")


@dataclass(frozen=True)
class Command:
    slot: int
    name: str
    level: str  # global, instance, physical device, device, or native window
    returns: str
    parameters: tuple[Parameter, ...]
    success_codes: tuple[str, ...] = ()
    error_codes: tuple[str, ...] = ()


class Selection:
    def __init__(self) -> None:
        self.registry: Any = get_vulkan_object()
        offered = runpy.run_path(str(_EXTENSIONS))
        groups = ("INSTANCE", "DIRECT_MODE_INSTANCE", "DEVICE", "LINK_ONLY")
        self.extensions = {name: self.registry.extensions[name] for group in groups for name in offered[group]}
        self.handle_types = {name for h in self.registry.handles.values() for name in (h.name, *h.aliases)}
        self.providers: dict[str, tuple[str, ...]] = {}  # by the name a program asks for, alias or not
        self.aliases: dict[str, str] = {}
        self.commands: dict[str, Command] = {}
        for command in self.registry.commands.values():
            if providers := self._providers(command):
                self.providers[command.name] = providers
                if command.alias:
                    self.aliases[command.name] = command.alias
                self._add(self.registry.commands[command.alias or command.name])
        for name, (returns, *declarations) in _NATIVE_WINDOW_FUNCTIONS.items():
            parameters = tuple(Parameter(text.split()[1], text.split()[0]) for text in declarations)
            self.commands[name] = Command(len(self.commands), name, "native window", returns, parameters)
        self.structs: dict[str, Any] = {}  # each after those that it mentions
        self._select_structs()
        digest = hashlib.sha256(repr(list(self.commands.values())).encode())
        self.fingerprint = int(digest.hexdigest()[:15], 16)

    def _bound(self, providers: Any) -> tuple[str, ...]:
        return tuple(filter(self._is_offered, providers))

    def _is_offered(self, name: str) -> bool:
        return name in self.extensions or name.startswith("VK_VERSION_")

    def _providers(self, command: Any) -> tuple[str, ...]:
        """An extension may have a command only together with another."""
        needs = command.definingRequirements
        return tuple(
            name for name in self._bound(needs) if not needs[name] or self._bound(re.findall(r"\w+", needs[name]))
        )

    def _add(self, command: Any) -> None:
        if command.name in self.commands:
            return
        level = _LEVELS.get(command.params[0].type, "device")
        self.commands[command.name] = Command(
            len(self.commands),
            command.name,
            "global" if command.name.startswith(_GLOBAL_COMMANDS) else level,
            command.returnType,
            tuple(Parameter(p.name, p.fullType + "*" * bool(p.fixedSizeArray)) for p in command.params),
            tuple(command.successCodes),
            tuple(command.errorCodes),
        )

    def _select_structs(self) -> None:
        known = {name: s for s in self.registry.structs.values() for name in (s.name, *s.aliases)}
        seen = set()

        def visit(name: str) -> None:
            struct = known.get(name)
            if struct is not None and struct.name not in seen:
                seen.add(struct.name)
                for member in struct.members:
                    visit(member.type)
                self.structs[struct.name] = struct

        for struct in self.registry.structs.values():
            if self._bound([*struct.definingRequirements, *struct.extensions]):
                visit(struct.name)
        for name in self.providers:
            for parameter in self.registry.commands[name].params:
                visit(parameter.type)
