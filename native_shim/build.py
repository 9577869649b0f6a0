"""Writes everything generated into a `pumice` package folder. `python -m native_shim.build` rebuilds a checkout."""

import contextlib
import io
import json
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import cffi

from native_shim import bundling, declarations, spirv_tables, vulkan_tables, wrappers
from native_shim.selection import Selection

ROOT = Path(__file__).resolve().parent.parent
_SOURCES = ROOT / "native_shim" / "c"
_SHIM_SOURCES = ("dispatch.c", "process.c", "install.c", "namespace.c", "python.c", "host_python.c")


def _compile(output: Path, *arguments: str | Path) -> None:
    includes = [f"-I{output.parent}", f"-iquote{_SOURCES}", f"-I{sysconfig.get_path('include')}"]
    compiler = shlex.split(os.environ.get("CC") or "cc")
    subprocess.run([*compiler, "-shared", "-fPIC", "-pthread", *includes, "-o", output, *arguments], check=True)


def _build_cffi_module(selection: Selection, folder: Path) -> None:
    types = declarations.types(selection) + (_SOURCES / "shim_state.h").read_text()
    ffi = cffi.FFI()
    ffi.cdef(types + (_SOURCES / "libc.h").read_text() + declarations.python_entry_points(selection))
    ffi.set_source("pumice.abi._ffi", f'#include "threads.h"\n#include "processor.h"\n{types}#include "callbacks.h"')
    with contextlib.redirect_stdout(io.StringIO()):
        ffi.emit_c_code(str(folder / "_ffi.c"))
    _compile(folder / "_ffi.abi3.so", "-O1", folder / "_ffi.c", "-ldl")


def _build_libraries(selection: Selection, folder: Path) -> None:
    (folder / "commands.h").write_text(declarations.command_header(selection))
    _compile(
        folder / "libpumice.so",
        *("-O2", "-Wall", "-fvisibility=hidden", "-Wl,-soname,libpumice.so"),
        "-Wl,-z,nodelete",  # the loader unloads drivers between calls, and an interpreter cannot be unloaded
        f'-DPYTHON_VERSION="{sysconfig.get_python_version()}"',
        f"-DBUILD_PREFIX={json.dumps(sys.base_prefix, ensure_ascii=False)}",
        *(_SOURCES / name for name in _SHIM_SOURCES),
        "-ldl",
    )
    _compile(folder / "libpumice-bridge.so", "-O2", "-Wall", "-fno-builtin", _SOURCES / "bridge.c")
    clock = (_SOURCES / "clock.c", _SOURCES / "clock_waits.c")
    _compile(folder / "libpumice-clock.so", "-O2", "-Wall", "-fvisibility=hidden", *clock, "-ldl")
    for name, exports in {"libvulkan.so.1": "VULKAN_EXPORTS", "libandroid.so": "ANDROID_EXPORTS"}.items():
        link = (f"-Wl,-soname,{name}", "-Wl,-rpath,$ORIGIN", f"-L{folder}", "-lpumice")
        _compile(folder / name, "-O2", "-Wall", f"-DEXPORTS={exports}", _SOURCES / "exports.c", *link)
    shutil.copy(folder / "libvulkan.so.1", folder / "libvulkan.so")  # a wheel cannot hold a symbolic link


def _install(source: Path, folder: Path) -> None:
    """Replace a file without changing the old one, which a running process may have mapped."""
    target = folder / source.name
    if target.exists() and target.read_bytes() == source.read_bytes():
        return  # a new timestamp would throw away its bytecode
    folder.mkdir(parents=True, exist_ok=True)
    Path(shutil.copy(source, folder / f"{source.name}.new")).replace(target)


def _prebuild_routines(package: Path) -> None:
    """The package does this itself, so it must be whole by now."""
    script = "import sys; sys.path.insert(0, sys.argv[1]); from pumice.api import prebuild; prebuild.main()"
    subprocess.run([sys.executable, "-B", "-c", script, package.parent], check=True)


def build(package: Path, *, editable: bool) -> None:
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        raise SystemExit("Building Pumice needs Python's headers: install python3-dev, or your system's equivalent.")
    selection = Selection()
    modules = {
        "vk.py": vulkan_tables.constants(selection.registry),
        "format_table.py": vulkan_tables.format_table(selection.registry),
        "registry.py": vulkan_tables.registry_tables(selection),
        "spv.py": spirv_tables.generate(),
        "wrappers.py": wrappers.generate(selection),
    }
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        _build_cffi_module(selection, folder)
        _build_libraries(selection, folder)
        for name, text in modules.items():
            (folder / name).write_text(text)
        for name in (*modules, "_ffi.abi3.so"):
            _install(folder / name, package / "abi")
        for library in folder.glob("lib*"):
            _install(library, package / "lib")
    _install(ROOT / "json" / "pumice_icd.json", package)
    bundling.write(package)
    _prebuild_routines(package)
    if editable:
        (package / "lib" / "editable.cfg").write_bytes(b"environment = " + os.fsencode(sys.prefix) + b"\n")


if __name__ == "__main__":
    build(ROOT / "icd" / "pumice", editable=True)
