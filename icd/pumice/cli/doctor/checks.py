"""Checks of the install and the machine, from the interpreter up to a rendered frame."""

import importlib
import json
import os
import platform
import shutil
import sys
import sysconfig
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from pumice import __version__, settings
from pumice.cli.common import count
from pumice.cli.doctor import variables
from pumice.cli.doctor.finding import Finding, fault, note, ok
from pumice.testing import install
from pumice.testing.process import Ending, supervise

_REINSTALL = "reinstall Pumice with `pip install --force-reinstall`"
_PACKAGES = {"cffi": "_cffi_backend", "llvmlite": "llvmlite.binding", "numpy": "numpy", "pillow": "PIL.Image"}
_LIBRARIES = ("libvulkan.so.1", "libvulkan.so", "libandroid.so", "libpumice-bridge.so")
_RENDER = "import sys; from pumice.demo.renderer import render; print(render(sys.argv[1], (160, 90), 1))"
_RECORDING_VARIABLES = ("SCENARIO", "EVENTS", "FRAMES", "FRAME_SELECT", "ATTACHMENTS", "SESSION", "DUMP")
_TIME_LIMIT = 120


def _check_python() -> Iterator[Finding]:
    yield ok(
        f"Pumice {__version__} on {platform.python_implementation()} {platform.python_version()}, {sys.executable}"
    )
    for package, module in _PACKAGES.items():
        try:
            importlib.import_module(module)
        except Exception as error:  # a broken package can raise anything
            yield fault(f"{package} cannot be imported: {error}", f"pip install --force-reinstall {package}")


def _check_libpython() -> Iterator[Finding]:
    """Programs that are not written in Python need it. This looks where the driver's bootstrap does."""
    version = sysconfig.get_python_version()
    name = f"libpython{version}.so.1.0"
    prefixes = (sys.base_prefix, sys.prefix, "/usr/local", "/usr")
    places = (Path(prefix, folder, name) for prefix in prefixes for folder in ("lib", "lib/x86_64-linux-gnu", "lib64"))
    if found := next(filter(Path.exists, places), None):
        yield ok(str(found))
    else:
        remedy = f"install it (apt install libpython{version}), or use a Python built with --enable-shared"
        yield fault(f"{name} was not found, so only some Python programs can use the driver", remedy)


def _check_loader() -> Iterator[Finding]:
    if install.has_loader():
        yield ok(f"{install.LOADER_NAME} can be loaded")
    else:
        text = "there is no Vulkan loader, so VK_ICD_FILENAMES and layers do nothing; `pumice run` uses direct mode"
        yield note(text, "apt install libvulkan1")


def _check_manifest() -> Iterator[Finding]:
    manifest = Path(install.MANIFEST)
    try:
        driver = manifest.parent / json.loads(manifest.read_bytes())["ICD"]["library_path"]
    except (OSError, ValueError, KeyError, TypeError) as error:
        yield fault(f"{manifest} is missing or damaged: {error}", _REINSTALL)
        return
    libraries = [driver, *(Path(install.LIBRARY_FOLDER, name) for name in _LIBRARIES)]
    if missing := [str(library) for library in libraries if not library.exists()]:
        yield fault(f"missing: {', '.join(missing)}", _REINSTALL)
    elif os.pathsep in install.MANIFEST:
        text = f"{manifest} has a colon in its path, which the loader reads as the end of a path"
        yield fault(text, "install Pumice in a folder without one")
    else:
        yield ok(str(manifest))


def _check_cpu() -> Iterator[Finding]:
    from pumice.jit import cpu

    if platform.machine() != "x86_64":
        yield fault(f"this machine is {platform.machine()}", "use an x86-64 machine")
        return
    chosen = settings.reload(variables.valid_variables().get)
    threads = count(chosen.threads, "thread")
    if cpu.has("avx2") and cpu.has("fma"):
        yield ok(f"{'AVX-512' if cpu.has('avx512f') else 'AVX2'}, {threads}")
    else:
        remedy = "unset PUMICE_CPU" if chosen.cpu else "in a virtual machine, pass the host's CPU features through"
        yield note(f"no AVX2 and FMA, so pictures are the same but come many times more slowly; {threads}", remedy)


def _trial_environment() -> dict[str, str]:
    """What `pumice run` would give a program, without the faults that have been reported already."""
    return install.environment(variables.valid_variables()) | {f"PUMICE_{name}": "" for name in _RECORDING_VARIABLES}


def _failure(what: str, ending: Ending) -> Finding:
    lines = ending.stderr.splitlines()
    cause = next((line for line in lines if line.startswith("pumice:")), lines[-1] if lines else "it printed nothing")
    return fault(
        f"{what} {ending.describe()}: {cause}", f"mend any fault above; PUMICE_LOG=debug says more; or {_REINSTALL}"
    )


def _check_native_host() -> Iterator[Finding]:
    """A C program has no interpreter for the driver to fall back on."""
    if (program := shutil.which("vulkaninfo")) is None:
        yield note("not tried, for want of vulkaninfo (in vulkan-tools)")
        return
    no_windows = {name: value for name, value in _trial_environment().items() if not name.endswith("DISPLAY")}
    ending = supervise([program, "--summary"], no_windows, timeout=_TIME_LIMIT)
    if ending.returncode == 0 and "Pumice" in ending.stdout:
        yield ok("vulkaninfo finds the device")
    else:
        yield _failure("vulkaninfo", ending)


def _check_rendering() -> Iterator[Finding]:
    library = install.LOADER_NAME if install.has_loader() else install.DIRECT_LIBRARY
    with tempfile.TemporaryDirectory(prefix="pumice-") as folder:
        environment = _trial_environment() | {"PUMICE_FRAMES": folder}
        ending = supervise([sys.executable, "-P", "-c", _RENDER, library], environment, timeout=_TIME_LIMIT)
        frames = list(Path(folder).glob("*.png"))
        if ending.returncode != 0 or not frames:
            yield _failure("the test program", ending)
            return
        from pumice.testing.pictures import read_picture

        if read_picture(frames[0]).std(axis=(0, 1)).min() < 1:
            yield fault("the test frame is blank", f"try again with PUMICE_CACHE=off, or {_REINSTALL}")
        else:
            yield ok(f"drew and presented a frame on {ending.stdout.strip()} in {ending.seconds:.1f} s")


_CHECKS: dict[str, Callable[[], Iterator[Finding]]] = {
    "Python": _check_python,
    "libpython": _check_libpython,
    "loader": _check_loader,
    "manifest": _check_manifest,
    "CPU": _check_cpu,
    "settings": variables.check_settings,
    "cache": variables.check_cache,
    "VK_*": variables.check_loader_variables,
    "C programs": _check_native_host,
    "rendering": _check_rendering,
}


def diagnose() -> Iterator[tuple[str, Finding]]:
    for subject, check in _CHECKS.items():
        try:
            for finding in check():
                yield subject, finding
        except Exception as error:  # the doctor is called when things are broken, in ways that nobody foresaw
            yield subject, fault(f"the check could not be made: {type(error).__name__}: {error}", _REINSTALL)
