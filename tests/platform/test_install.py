"""A wheel, installed away from the checkout, in the kinds of place that users have."""

import importlib.util
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent.parent
NOBODY = 65534
OK = (0, "ok\n", "")
SITE = f"lib/python{sysconfig.get_python_version()}/site-packages"


def link_or_copy(source, target):
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)


def build_wheel(folder):
    """From a clean copy, so that nothing generated in the checkout can help."""
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".*", "__pycache__", "tests", "pumice-demo*"))
    subprocess.run(["make", "clean", "VENV=.venv"], cwd=folder, check=True, capture_output=True)
    done = subprocess.run([sys.executable, "-m", "build", "-wnx"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return next(folder.glob("dist/*.whl"))


def install(wheel, venv):
    """Unpack without compiling, as uv does, beside this environment's copies of the dependencies."""
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", venv], check=True)
    zipfile.ZipFile(wheel).extractall(venv / SITE)
    for name in ("cffi", "_cffi_backend", "llvmlite", "numpy", "PIL"):
        origin = Path(importlib.util.find_spec(name).origin)
        if origin.name == "__init__.py":
            shutil.copytree(origin.parent, venv / SITE / name, copy_function=link_or_copy)
        else:
            link_or_copy(origin, venv / SITE / origin.name)


def bring_python_within_reach(venv):
    """Root's own Python may lie where nobody else can read it. The driver then looks in the venv itself."""
    if all(folder.stat().st_mode & 0o001 for folder in Path(sys.base_prefix, "lib", "any").parents):
        return
    unneeded = shutil.ignore_patterns("site-packages", "test", "idlelib", "config-*", "__pycache__")
    options = {"ignore": unneeded, "copy_function": link_or_copy, "dirs_exist_ok": True}
    shutil.copytree(sysconfig.get_path("stdlib"), (venv / SITE).parent, **options)
    for library in Path(sys.base_prefix, "lib").glob("libpython*.so.1.0"):
        link_or_copy(library, venv / "lib" / library.name)


@pytest.fixture
def place():
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        yield Path(folder)


def test_an_installed_wheel(guest, place):
    """One story, since building the wheel takes most of the time."""
    wheel = build_wheel(place / "source")
    shutil.rmtree(place / "source" / "icd")
    names = zipfile.ZipFile(wheel).namelist()
    assert "linux_x86_64" in wheel.name
    assert {"pumice/lib/libandroid.so", "pumice/include/android/native_window.h"} <= set(names)
    assert not [name for name in names if name.endswith("editable.cfg") or not name.startswith("pumice")]

    venv = place / "a venv with späces 浮石"
    install(wheel, venv)
    package = venv / SITE / "pumice"
    manifest = package / "pumice_icd.json"

    # As a user who can write neither to the install nor to their home.
    user = {}
    if os.getuid() == 0:
        bring_python_within_reach(venv)
        user = {"user": NOBODY, "group": NOBODY, "extra_groups": []}
    guest = type(guest)(place)
    home, cache = place / "home", place / "cache"
    home.mkdir(0o555)
    folders = [package, *(path for path in package.rglob("*") if path.is_dir())]
    for folder in folders:
        folder.chmod(0o555)
    assert guest.run("plain", {"HOME": home}, manifest=manifest, **user) == OK
    assert not list(home.iterdir())

    # Given a cache, that user does not compile, on every start, the Python that the bundle lacks.
    cache.mkdir(0o700)
    if user:
        os.chown(cache, NOBODY, NOBODY)
    assert guest.run("plain", {"PUMICE_CACHE": cache}, library=package / "lib" / "libvulkan.so.1", **user) == OK
    assert list(cache.rglob("bundle.*.pyc"))

    # Each package in a folder of its own, as some build systems lay them out.
    for folder in folders:
        folder.chmod(0o755)
    (place / "apart").mkdir()
    (venv / SITE / "llvmlite").rename(place / "apart" / "llvmlite")
    assert guest.run("plain", {"PYTHONPATH": place / "apart"}, manifest=manifest) == OK

    # A broken install says what is missing.
    next((venv / SITE).glob("_cffi_backend*")).unlink()
    status, _, errors = guest.run("plain", manifest=manifest)
    assert status == 2
    assert errors.startswith("pumice: cannot load the driver in ")
    assert errors.endswith("No module named '_cffi_backend'\n")
