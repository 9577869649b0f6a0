"""The renderer's routines by key. Their generators are imported only when the code is not cached."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from pumice import jit
from pumice.abi.errors import InvalidShader
from pumice.jit.builder import InvalidCodeError
from pumice.render.keys import ShaderFacts
from pumice.shader.resources import ShaderKey


def get(module: str, *key: Any) -> jit.Routine:
    """The routine that `generate(*key)` defines in the named module of `pumice.render`."""
    try:
        return jit.routine(module, key, lambda: import_module(f"pumice.render.{module}").generate(*key))
    except InvalidCodeError as error:
        if module not in ("vertex", "fragment", "compute"):
            raise
        raise InvalidShader(f"SPIR-V is malformed: LLVM refuses the {module} shader's code: {error}") from error


def facts(shader: ShaderKey, model: int) -> ShaderFacts:
    def find() -> tuple[bool, ...]:
        from pumice.render import programs

        return tuple(programs.facts(shader, model))

    return ShaderFacts(*jit.remembered("facts", (shader, model), find))
