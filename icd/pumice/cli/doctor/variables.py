"""Checks of the environment: Pumice's own settings, and the loader's variables that decide which driver is used."""

import difflib
import fnmatch
import os
import shlex
import tempfile
from collections.abc import Iterator

from pumice import settings
from pumice.cli.doctor.finding import Finding, fault, note, ok
from pumice.testing import install

_INTERNAL_VARIABLES = ("PUMICE_RECEIPT", "PUMICE_RUN_ID")


def valid_variables() -> dict[str, str]:
    """The environment without the settings that are refused, so that one bad value hides nothing else."""
    return {name: value for name, value in os.environ.items() if _refusal(name, value) is None}


def _refusal(name: str, value: str) -> str | None:
    try:
        chosen = settings.parse({name: value}.get)
        if chosen.cpu:
            from pumice.jit import cpu

            cpu.check(chosen.cpu)
    except settings.SettingError as error:
        return str(error)
    return None


def check_settings() -> Iterator[Finding]:
    known = [settings.variable_name(field) for field in settings.Settings._fields]
    given = {name: value for name, value in sorted(os.environ.items()) if name.startswith("PUMICE_") and value}
    for name, value in given.items():
        if name in _INTERNAL_VARIABLES:
            continue
        if name not in known:
            nearest = difflib.get_close_matches(name.upper(), known, n=1, cutoff=0)[0]
            yield note(f"{name} is not a setting, and is ignored", f"unset it, or use {nearest}")
        elif problem := _refusal(name, value) or _unusable(name, value):
            yield fault(problem, f"correct {name}, or unset it")
        else:
            yield ok(f"{name}={value}")
    if not given:
        yield ok("no PUMICE_* variable is set")


def _unusable(name: str, value: str) -> str | None:
    if name == "PUMICE_SCENARIO":
        from pumice.display.scenario import ScenarioError
        from pumice.display.scenario_file import load

        try:
            load(value)
        except ScenarioError as error:
            return str(error)
    elif name in ("PUMICE_FRAMES", "PUMICE_ATTACHMENTS", "PUMICE_SESSION", "PUMICE_DUMP", "PUMICE_EVENTS"):
        folder = os.path.dirname(os.path.abspath(value)) if name == "PUMICE_EVENTS" else value
        if reason := _why_unwritable(folder):
            return f"{name}: cannot write to {folder}: {reason}"
    return None


def _why_unwritable(folder: str) -> str | None:
    """Tries the folder, or the nearest one above it that exists, and leaves nothing there."""
    folder = os.path.abspath(folder)
    while not os.path.lexists(folder):
        folder = os.path.dirname(folder)
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        return error.strerror
    return None


def check_cache() -> Iterator[Finding]:
    folder = settings.parse(valid_variables().get).cache
    remedy = "set PUMICE_CACHE to a folder of your own"
    if folder is None:
        yield note("off, so every process compiles its shaders anew", remedy)
    elif reason := _why_unwritable(folder):
        yield note(f"{folder} cannot be written ({reason}), so shaders are compiled anew each time", remedy)
    elif not os.path.isdir(folder):
        yield ok(f"{folder}, empty")
    else:
        files = [entry.stat() for entry in os.scandir(folder) if entry.is_file()]
        if foreign := sum(file.st_uid != os.geteuid() or bool(file.st_mode & 0o022) for file in files):
            text = f"{foreign} files in {folder} could have been written by another user, so they are not used"
            yield note(text, f"{remedy}, or run: rm -r {shlex.quote(folder)}")
        else:
            yield ok(f"{folder}, {sum(file.st_size for file in files) / (1 << 20):.1f} MiB")


def check_loader_variables() -> Iterator[Finding]:
    """`pumice run` overrides all of these; they matter to a program that is started without it."""
    yield from _check_driver_list()
    name = os.path.basename(install.MANIFEST)
    if _filter_matches("VK_LOADER_DRIVERS_SELECT", name) is False:
        yield fault(f"VK_LOADER_DRIVERS_SELECT leaves out {name}", "unset VK_LOADER_DRIVERS_SELECT")
    elif _filter_matches("VK_LOADER_DRIVERS_DISABLE", name) and not os.environ.get("VK_LOADER_DRIVERS_SELECT"):
        yield fault(f"VK_LOADER_DRIVERS_DISABLE switches off {name}", "unset VK_LOADER_DRIVERS_DISABLE")
    for variable in ("VK_INSTANCE_LAYERS", "VK_LOADER_LAYERS_ENABLE"):
        if layers := os.environ.get(variable):
            yield note(f"{variable} adds layers to every program: {layers}")


def _check_driver_list() -> Iterator[Finding]:
    given = [name for name in install.DRIVER_VARIABLES if os.environ.get(name)]
    if not given:
        yield ok("no driver is chosen; use `pumice run`, or VK_ICD_FILENAMES=$(pumice manifest)")
    for variable in given:
        manifests = [path for path in os.environ[variable].split(os.pathsep) if path]
        others = [path for path in manifests if not _is_our_manifest(path)]
        remedy = f'export {variable}="$(pumice manifest)", or unset it'
        if len(others) == len(manifests):
            missing = "" if any(map(os.path.exists, others)) else ", which does not exist"
            wins = ", and it overrides VK_ICD_FILENAMES" if variable == given[0] and len(given) > 1 else ""
            yield fault(f"{variable} does not name this Pumice but {os.environ[variable]}{missing}{wins}", remedy)
        elif others:
            yield note(f"{variable} also names {', '.join(others)}, which a program may prefer", remedy)
        else:
            yield ok(f"{variable} names this Pumice alone")


def _is_our_manifest(path: str) -> bool:
    return os.path.realpath(path) in map(os.path.realpath, (install.MANIFEST, install.PACKAGE_FOLDER))


def _filter_matches(variable: str, name: str) -> bool | None:
    """None if the variable, a list of globs, is not set."""
    globs = os.environ.get(variable, "").lower()
    return any(glob == "~all~" or fnmatch.fnmatch(name, glob) for glob in globs.split(",")) if globs else None
