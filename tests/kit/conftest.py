import functools
import os
import subprocess
import sys
from pathlib import Path

import pytest

from pumice.testing import install
from wsi.x_server import xvfb

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def program(tmp_path_factory):
    """Builds a C program from programs/ or from the examples, and gives its path."""
    folder = tmp_path_factory.mktemp("programs")

    @functools.cache
    def build(name):
        places = (Path(__file__).with_name("programs"), ROOT / "examples")
        source = next(place / f"{name}.c" for place in places if (place / f"{name}.c").exists())
        flags = [f"-I{ROOT}/examples", f"-I{install.PACKAGE_FOLDER}/include", f"-L{install.LIBRARY_FOLDER}", "-lvulkan"]
        flags += ["-pthread", "-Wno-unused-function", *["-landroid"] * ("android" in name), *["-lxcb"] * ("x_" in name)]
        subprocess.run(["cc", "-Wall", "-Werror", source, "-o", folder / name, *flags], check=True)
        return str(folder / name)

    return build


@pytest.fixture(scope="session")
def x_display():
    with xvfb() as name:
        yield name


@pytest.fixture
def user_environment():
    """A shell's environment with Pumice installed, and nothing set that points at it."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("VK_", "PUMICE_", "PYTEST_"))}
    cache = {"PUMICE_CACHE": os.environ["PUMICE_CACHE"]} if "PUMICE_CACHE" in os.environ else {}
    quick_pytest = {"PYTEST_ADDOPTS": "-p no:hypothesispytest"}  # its plugin alone takes seconds to start
    return {**kept, **cache, **quick_pytest, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


@pytest.fixture
def no_loader(tmp_path):
    """Variables under which the system's Vulkan loader cannot be loaded."""
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib/libvulkan.so.1").touch()
    return {"LD_LIBRARY_PATH": str(tmp_path / "lib")}


@pytest.fixture
def cli(tmp_path, user_environment):
    """Runs `pumice ARGUMENTS` in the test's folder. Keywords are environment variables."""

    def run(*arguments, **variables):
        result = subprocess.run(
            ["pumice", *map(str, arguments)],
            cwd=tmp_path,
            env=user_environment | variables,
            capture_output=True,
            errors="replace",
            timeout=180,
        )
        assert "Traceback" not in result.stderr, result.stderr
        return result

    return run
