"""The renderer's routines by key. Their generators are imported only when the code is not cached."""

from __future__ import annotations

from typing import Any, Final

from pumice import formats, jit
from pumice.abi import discovery
from pumice.abi.errors import InvalidShader
from pumice.jit import Routine
from pumice.jit.builder import InvalidCodeError
from pumice.jit.lookup import RoutineTable
from pumice.render.jobs import watchdog  # noqa: F401 - it defines symbols that shaders import
from pumice.render.keys import (
    ComputeFacts,
    FragmentFacts,
    FragmentKey,
    LineKey,
    TestsKey,
    Varyings,
    VertexFacts,
    VertexKey,
)
from pumice.render.stages.keys import Outline, StageFacts
from pumice.shader.resources import ShaderKey

_FORMAT_BITS: Final = 30


class CompileRequired(Exception):
    """A routine is in no cache, and the caller would not wait for it."""


def _get(module: str, *key: Any, may_compile: bool = True) -> Routine:
    """The routine that `generate(*key)` defines in a module of `pumice`."""

    def generate() -> Any:
        if not may_compile:
            raise CompileRequired
        return discovery.load(f"pumice.{module}").generate(*key)

    return jit.routine(module.rpartition(".")[2], key, generate)


def _shader(stage: str, module: str, key: object, may_compile: bool) -> Routine:
    try:
        return _get(module, key, may_compile=may_compile)
    except InvalidCodeError as error:
        raise InvalidShader(f"SPIR-V is malformed: LLVM refuses the {stage} shader's code: {error}") from error


def vertex(key: VertexKey, *, may_compile: bool = True) -> tuple[Routine, VertexFacts]:
    routine = _shader("vertex", "render.geometry.vertex", key, may_compile)
    needs_order, *varyings = routine.facts
    return routine, VertexFacts(needs_order, Varyings(*varyings))


def fragment(key: FragmentKey, *, may_compile: bool = True) -> Routine:
    return _shader("fragment", "render.tiles.fragment", key, may_compile)


def compute(shader: ShaderKey, *, may_compile: bool = True) -> tuple[Routine, ComputeFacts]:
    routine = _shader("compute", "render.compute.workgroups", shader, may_compile)
    return routine, ComputeFacts(*routine.facts)


def fragment_facts(shader: ShaderKey) -> FragmentFacts:
    def find() -> tuple[bool, ...]:
        return tuple(discovery.load("pumice.render.programs").fragment_facts(shader))

    return FragmentFacts(*jit.remembered("facts", shader, find))


def check(shader: ShaderKey, model: int) -> None:
    """Read a shader, which raises InvalidShader if it is malformed."""
    jit.remembered(
        "checked", (shader, model), lambda: bool(discovery.load("pumice.render.programs").program(shader, model))
    )


def assembly(topology: int, restart: bool, provoking_last: bool) -> Routine:
    return _get("render.geometry.assembly", topology, restart, provoking_last)


def lines(key: LineKey) -> tuple[Routine, Routine]:
    """The routines that shape a line and that trim it."""
    return _get("render.geometry.lines", key.mode), _get("render.tiles.lines", key)


def outline(shader: ShaderKey, model: int) -> Outline:
    def find() -> tuple[int, ...]:
        return tuple(discovery.load("pumice.render.programs").outline(shader, model))

    return Outline(*jit.remembered("outline", (shader, model), find))


def stage(name: str, key: object, *, may_compile: bool) -> tuple[Routine, StageFacts]:
    """The step of a chain that runs a shader."""
    routine = _shader(name, f"render.stages.{name}_shader", key, may_compile)
    return routine, StageFacts.of_plain(routine.facts)


def fixed_stage(name: str, *key: object) -> Routine:
    """A part of a chain that has no shader."""
    return _get(f"render.stages.{name}", *key)


def tests(key: TestsKey) -> Routine:
    return _get("render.tiles.depth_stencil", key)


def _table(name: str, module: str, **widths: int) -> RoutineTable:
    """`widths` are the bits of each argument of the module's `generate`. A format's number becomes the format."""

    def find(*numbers: int) -> Routine:
        pairs = zip(widths, numbers, strict=True)
        return _get(module, *[formats.get(each) if part.endswith("format") else each for part, each in pairs])

    return RoutineTable(__name__, name, find, list(widths.values()))


# These are looked up by generated code, so that each is compiled only if some command needs it.
CHUNKS: Final = _table("CHUNKS", "render.geometry.chunks")
EXPANSION: Final = _table("EXPANSION", "render.geometry.expansion")
STEPPING: Final = _table("STEPPING", "render.stages.stepping")
SETUP: Final = _table("SETUP", "render.geometry.setup", samples=8, expanded=1)
TILES: Final = _table("TILES", "render.tiles.tile", samples=8)
SWIZZLE: Final = _table("SWIZZLE", "render.tiles.swizzle", texel_size=8, storing=1)
RESOLVE_TILE: Final = _table("RESOLVE_TILE", "render.tiles.resolve", format=_FORMAT_BITS, mode=8)
CLEAR_TEXEL: Final = _table("CLEAR_TEXEL", "formats.clears", format=_FORMAT_BITS)
COPY: Final = _table("COPY", "render.transfer.copy", streaming=1)
AVERAGE: Final = _table("AVERAGE", "render.transfer.average", format=_FORMAT_BITS, halving=1)
BLIT: Final = _table(
    "BLIT", "render.transfer.blit", source_format=_FORMAT_BITS, target_format=_FORMAT_BITS, linear_axes=2
)
