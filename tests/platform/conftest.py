import subprocess
from pathlib import Path

import pytest

from harness import MANIFEST, glsl

SHADER = """
layout(local_size_x = 1) in;
layout(binding = 0) volatile buffer Words { uint spin; float given; float doubled; };
void main() {
    while (spin != 0u) {}
    doubled = given * 2.0;
}
"""


class Guest:
    """Runs a scene of guest.c in an environment that holds nothing but what the test puts there."""

    def __init__(self, folder, *flags):
        self.program, self.shader = folder / "guest", folder / "guest.spv"
        source = Path(__file__).with_name("guest.c")
        subprocess.run(["cc", "-O1", "-pthread", *flags, source, "-o", self.program, "-ldl"], check=True)
        self.shader.write_bytes(glsl(SHADER, "comp", target="vulkan1.0"))
        self.other_shader = folder / "other.spv"
        self.other_shader.write_bytes(glsl(SHADER.replace("* 2.0", "+ given"), "comp", target="vulkan1.0"))

    def start(self, scene, env=None, library="libvulkan.so.1", manifest=MANIFEST, under=(), **options):
        variables = {"VK_ICD_FILENAMES": manifest, "NODEVICE_SELECT": "1"} | (env or {})
        command = [*under, self.program, library, self.shader, scene]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen(command, env=variables, cwd="/", **pipes, **options)

    def run(self, *args, **options):
        """The exit status, stdout and stderr."""
        with self.start(*args, **options) as process:
            try:
                output, errors = process.communicate(timeout=180)
            finally:
                process.kill()
        return process.returncode, output, errors


@pytest.fixture(scope="session")
def compile_library(tmp_path_factory):
    def compile_(source):
        library = tmp_path_factory.mktemp("library") / "library.so"
        subprocess.run(["cc", "-shared", "-fPIC", "-x", "c", "-", "-o", library], input=source, text=True, check=True)
        return str(library)

    return compile_


@pytest.fixture(scope="session")
def no_libpython(compile_library):
    """An environment in which the driver finds none, as on a machine whose Python is linked statically."""
    source = """
    #include <fcntl.h>
    #include <string.h>
    #include <unistd.h>
    int access(const char *path, int mode) {
        return strstr(path, "libpython") ? -1 : faccessat(AT_FDCWD, path, mode, 0);
    }
    """
    return {"LD_PRELOAD": compile_library(source)}


@pytest.fixture(scope="session")
def guest(tmp_path_factory):
    return Guest(tmp_path_factory.mktemp("guest"))
