"""Turns GLSL or SPIR-V assembly into SPIR-V, with the tools that real programs use."""

import subprocess
import tempfile
from functools import cache
from pathlib import Path

# One triangle that covers the target, with `uv` running from 0 to 1 across it.
FULL_SCREEN_VERTEX = """
layout(location = 0) out vec2 uv;
void main() {
    uv = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 2.0;
    gl_Position = vec4(uv * 2.0 - 1.0, 0.0, 1.0);
}
"""


def _run(command, name, source):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, name).write_text(source)
        done = subprocess.run([*command, name, "-o", "out.spv"], cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return Path(folder, "out.spv").read_bytes()


@cache
def glsl(source, stage, optimise=False, target="vulkan1.2"):
    """Compile for a stage such as vert, with glslangValidator or `glslc -O`. `#version` may be left out."""
    if "#version" not in source:
        source = "#version 460\n" + source
    command = ["glslc", "-O", f"--target-env={target}"] if optimise else ["glslangValidator", "--target-env", target]
    return _run(command, f"shader.{stage}", source.lstrip())


@cache
def assemble(source, target="vulkan1.2"):
    return _run(["spirv-as", "--target-env", target], "shader.spvasm", source)
