"""Generates the C that describes the API: types for cffi, and the command list for the bootstrap's trampolines."""

from typing import Any

from native_shim.selection import Command, Selection

# Window-system types, reduced to what the ABI sees. A native window is an integer, like every other handle.
_PLATFORM_TYPES = """
typedef uint32_t VkBool32;
typedef uint32_t VkSampleMask;
typedef uint64_t VkDeviceSize;
typedef uint64_t VkDeviceAddress;
typedef uint64_t ANativeWindowHandle;
typedef uint64_t Window;
typedef uint64_t VisualID;
typedef uint32_t xcb_window_t;
typedef uint32_t xcb_visualid_t;
typedef uint64_t PFN_vkVoidFunction;
typedef struct { int32_t platform; } VkIcdSurfaceBase;
typedef struct { int32_t left, top, right, bottom; } ARect;
typedef struct { int32_t width, height, stride, format; void *bits; uint32_t reserved[6]; } ANativeWindow_Buffer;
"""
_OPAQUE = {
    "struct ANativeWindow*": "ANativeWindowHandle",
    "Display*": "void*",
    "xcb_connection_t*": "void*",
    "struct wl_display*": "void*",
    "struct wl_surface*": "void*",
    "HMONITOR": "void*",
}
_FAILURES = {"VkResult": "failure_result()", "int32_t": "-ENODEV"}
_CLEANUP = """
    vkDeviceWaitIdle vkQueueWaitIdle vkWaitForFences vkGetFenceStatus vkWaitSemaphores vkResetFences
    vkFreeDescriptorSets vkResetDescriptorPool vkEndCommandBuffer vkResetCommandBuffer vkResetCommandPool
""".split()
_OWN_FAILURES = dict.fromkeys(_CLEANUP, "cleanup_result()") | {"vkGetSemaphoreCounterValue": "counter_result(pValue)"}


def _scalars(registry: Any) -> dict[str, str]:
    """The integer type behind every handle, enum and flags type."""
    types = {}
    for handle in registry.handles.values():
        types.update(dict.fromkeys([handle.name, *handle.aliases], "uint64_t"))
    for enum in registry.enums.values():
        types.update(dict.fromkeys([enum.name, *enum.aliases], "int32_t"))
    for flags in (*registry.flags.values(), *registry.bitmasks.values()):
        types.update(dict.fromkeys([flags.name, *flags.aliases], f"uint{flags.bitWidth}_t"))
    return types


def _member(member: Any, registry: Any) -> str:
    sizes = (size if size.isdigit() else registry.constants[size].value for size in member.fixedSizeArray)
    return f"{_OPAQUE.get(member.fullType, member.fullType)} {member.name}{''.join(f'[{n}]' for n in sizes)};"


def scalar_types(selection: Selection) -> str:
    used = {member.type for struct in selection.structs.values() for member in struct.members}
    used |= {p.type.removeprefix("const ").rstrip("*") for c in selection.commands.values() for p in c.parameters}
    used.add("VkResult")
    scalars = _scalars(selection.registry)
    lines = [f"typedef {scalars[name]} {name};\n" for name in sorted(used & scalars.keys())]
    lines += [f"typedef void *{name};\n" for name in sorted(used) if name.startswith("PFN_")]
    return _PLATFORM_TYPES + "".join(lines)


def types(selection: Selection) -> str:
    forward, bodies = [], []
    for struct in selection.structs.values():
        tag = f"{'union' if struct.union else 'struct'} {struct.name}"
        forward += [f"typedef {tag} {name};\n" for name in (struct.name, *struct.aliases)]
        bodies.append(f"{tag} {{ {' '.join(_member(m, selection.registry) for m in struct.members)} }};\n")
    return scalar_types(selection) + "".join(forward + bodies)


def _parameters(command: Command, pointer_type: str | None = None) -> str:
    return ", ".join(
        f"{pointer_type if pointer_type and p.is_pointer else _OPAQUE.get(p.type, p.type)} {p.name}"
        for p in command.parameters
    )


def python_entry_points(selection: Selection) -> str:
    """An `extern "Python"` function for each command."""
    lines = []
    for command in selection.commands.values():
        lines.append(f'extern "Python" {command.returns} {command.name}({_parameters(command)});\n')
    return "".join(lines)


def command_header(selection: Selection) -> str:
    """X-macro lists. A row is X(slot, type, name, parameters, arguments, result on failure), or X_VOID without two."""

    def row(command: Command, name: str) -> str:
        signature = f"{name}, ({_parameters(command, 'void *')}), ({', '.join(p.name for p in command.parameters)})"
        if command.returns == "void":
            return f"    X_VOID({command.slot}, {signature})"
        failure = _OWN_FAILURES.get(command.name) or _FAILURES.get(command.returns, "0")
        return f"    X({command.slot}, {command.returns}, {signature}, {failure})"

    commands = selection.commands
    lists = {
        "ALL_COMMANDS": [row(command, name) for name, command in commands.items()],
        "VULKAN_EXPORTS": [row(commands[selection.aliases.get(name, name)], name) for name in selection.providers],
        "ANDROID_EXPORTS": [row(c, name) for name, c in commands.items() if c.level == "native window"],
    }
    macros = [f"#define {name}(X, X_VOID) \\\n" + " \\\n".join(rows) + "\n" for name, rows in lists.items()]
    constants = f"#define COMMAND_COUNT {len(commands)}\n#define FINGERPRINT {selection.fingerprint}ull\n"
    slots = "".join(f"#define SLOT_{name} {command.slot}\n" for name, command in commands.items())
    physical = ", ".join(str(command.slot) for command in commands.values() if command.level == "physical device")
    slots += f"#define PHYSICAL_DEVICE_SLOTS {physical}\n"
    return "#include <stddef.h>\n#include <stdint.h>\n" + scalar_types(selection) + constants + slots + "".join(macros)
