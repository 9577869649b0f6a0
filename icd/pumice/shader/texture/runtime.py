"""The table through which shaders reach texture routines."""

from __future__ import annotations

from typing import Final

from pumice import jit
from pumice.jit.lookup import RoutineTable
from pumice.shader.texture import records
from pumice.shader.texture.variant import Operation, Variant

# Zeroes the result: mov rdi, rdx; xor eax, eax; mov ecx, 256; rep stosb; ret
_GIVE_ZEROS: Final = bytes.fromhex("4889d7 31c0 b900010000 f3aa c3")


def _compile(key: int) -> jit.Routine:
    variant = Variant(Operation.from_bits(key), records.views.state(key), records.samplers.state(key)).simplified()

    def generate() -> None:
        from pumice.shader.texture import routine

        routine.generate(variant)

    return jit.routine("texture", variant, generate)


find: Final = RoutineTable(__name__, "find", _compile, [64], _GIVE_ZEROS)


def prepare() -> None:
    """Define the symbols that shader code imports. Call it before loading a shader."""
    jit.export(records.NULL_VIEW_SYMBOL, records.views.null)
    jit.export(records.NULL_SAMPLER_SYMBOL, records.samplers.null)
