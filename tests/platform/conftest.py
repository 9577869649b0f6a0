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

    def __init__(self, folder):
        self.program, self.shader = folder / "guest", folder / "guest.spv"
        source = Path(__file__).with_name("guest.c")
        subprocess.run(["cc", "-O1", "-pthread", source, "-o", self.program, "-ldl"], check=True)
        self.shader.write_bytes(glsl(SHADER, "comp", target="vulkan1.0"))

    def start(self, scene, env=None, library="libvulkan.so.1", manifest=MANIFEST, **options):
        variables = {"VK_ICD_FILENAMES": manifest, "NODEVICE_SELECT": "1"} | (env or {})
        command = [self.program, library, self.shader, scene]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen(command, env=variables, cwd="/", **pipes, **options)

    def run(self, *args, **options):
        """The exit status, stdout and stderr."""
        with self.start(*args, **options) as process:
            try:
                output, errors = process.communicate(timeout=60)
            finally:
                process.kill()
        return process.returncode, output, errors


@pytest.fixture(scope="session")
def guest(tmp_path_factory):
    return Guest(tmp_path_factory.mktemp("guest"))
