"""Compiles the benchmark program and its shaders, once for each state of their sources."""

import hashlib
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from tools.common import ToolError, cache_folder

PROGRAM = Path(__file__).parent / "program"
SHADERS = Path(__file__).parent / "shaders"
SHADER_COMPILERS = {"glslang": ("glslangValidator", "-V"), "glslc": ("glslc", "-O")}
C_FLAGS = ("-std=gnu11", "-O2", "-Wall", "-Wextra", "-pthread")


def build(shader_compiler: str = "glslang") -> Path:
    """The folder that holds `bench` and the compiled shaders."""
    digest = hashlib.sha256(repr((shader_compiler, C_FLAGS)).encode())
    for source in sorted([*PROGRAM.iterdir(), *SHADERS.iterdir()]):
        digest.update(source.name.encode() + source.read_bytes())
    folder = cache_folder("bench") / digest.hexdigest()[:16]
    if not folder.exists():
        staging = Path(tempfile.mkdtemp(dir=folder.parent))
        try:
            _compile_into(staging, shader_compiler)
            _publish(staging, folder)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    return folder


def _compile_into(folder: Path, shader_compiler: str) -> None:
    sources = sorted(PROGRAM.glob("*.c"))
    _run(os.environ.get("CC", "cc"), *C_FLAGS, *sources, "-o", folder / "bench", "-lvulkan", "-lm")
    for shader in SHADERS.iterdir():
        _run(*SHADER_COMPILERS[shader_compiler], shader, "-o", folder / f"{shader.name}.spv")


def _publish(staging: Path, folder: Path) -> None:
    try:
        staging.rename(folder)
    except OSError:
        if not folder.exists():  # otherwise a parallel build got there first
            raise


def _run(*command: str | Path) -> None:
    try:
        result = subprocess.run(command, capture_output=True, text=True, check=False)
    except FileNotFoundError:
        raise ToolError(f"the benchmark needs {command[0]}, which is not installed") from None
    if result.returncode != 0:
        raise ToolError(f"{command[0]} failed:\n{result.stdout}{result.stderr}")
