"""Shading on full vectors, however small the triangles.

The inputs of covered pixels (or quads, if the shader takes derivatives) are packed into dense arrays, the shader runs
over those, and its outputs are spread back to their blocks in the order that they came.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Final

from pumice import jit
from pumice.abi.errors import InvalidShader
from pumice.abi.spv import BuiltIn, GLSLstd450, Op
from pumice.jit import BOOL, I32, I64, LANES, Value, Var, cpu, when
from pumice.jit.builder import EVERYWHERE
from pumice.jit.compaction import Compaction
from pumice.render.keys import FragmentKey
from pumice.render.layouts import FRAGMENTS
from pumice.render.tiles import output
from pumice.render.tiles.block import Block, covered_pixels, whole_quads
from pumice.render.tiles.interpolation import FragmentStage, unclipped
from pumice.render.views import DrawStage, Work
from pumice.shader import interface
from pumice.shader.program import Program, Result
from pumice.shader.stage import Slot

_BATCH: Final = 256  # lanes, so that all the arrays stay in the first-level cache
_ARRAY_BYTES: Final = (_BATCH + 3 * LANES) * I32.size
_WORTHWHILE: Final = 120  # a shader's rough cost in vector operations, above which packing pays
_PER_PIXEL: Final = frozenset(
    getattr(BuiltIn, name)
    for name in "FragCoord FrontFacing PointCoord SampleMask ClipDistance CullDistance ViewportIndex".split()
) | {BuiltIn.PrimitiveId}
_PER_SAMPLE: Final = (BuiltIn.SampleId, BuiltIn.SamplePosition)
_IMAGES: Final = range(Op.ImageSampleImplicitLod, Op.ImageQuerySamples + 1)
_INTERPOLATIONS: Final = range(GLSLstd450.InterpolateAtCentroid, GLSLstd450.InterpolateAtOffset + 1)
Source = Callable[[FragmentStage], Value]


def suits(program: Program, key: FragmentKey) -> bool:
    """Packing is illegal where a shader can tell which pixels share its vector, as those depend on the threads."""
    if (
        key.per_sample
        or key.first_tests
        or program.has_effects
        or program.uses_subgroups
        or any(program.reads(builtin) for builtin in _PER_SAMPLE)
    ):
        return False
    cost = 0
    for op, type_, _, args in program.body:
        if op == Op.ExtInst and args[1] in _INTERPOLATIONS:
            return False
        if op in _IMAGES or op == Op.LoopMerge:
            cost += _WORTHWHILE
        elif op == Op.ExtInst or Op.ConvertFToU <= op <= Op.FwidthCoarse:
            cost += program.types[type_].count * (4 if op == Op.ExtInst else 1)
    return cost >= _WORTHWHILE


def _may_widen(program: Program) -> bool:
    """A loop's turns wait on each other. Twice the lanes fill that wait, where there are registers for them."""
    opcodes = {instruction.op for instruction in program.body}
    return cpu.has("avx512f") and Op.LoopMerge in opcodes and not program.needs_quads and opcodes.isdisjoint(_IMAGES)


class _PackedStage(DrawStage):
    """Notes how to find each input that the shader asks for, and reads it from an array."""

    view_mask = FragmentStage.view_mask

    def __init__(self, work: Work, place: Value, sources: list[Source]) -> None:
        super().__init__(work)
        self._place = place
        self._sources = sources
        self._coordinates: Sequence[Value] = ()

    def read(self, source: Source, element: jit.Type) -> Value:
        self._sources.append(source)
        word = jit.load(I32.vector, self._place + (len(self._sources) - 1) * _ARRAY_BYTES)
        return word != 0 if element is BOOL else word.bitcast(element)

    def start(self, mask: Value, program: Program) -> None:
        covered = self.read(FragmentStage.live, BOOL) if program.needs_quads else mask
        self._live = Var(covered)
        if program.reads_attachments:
            x, y = (self.read(lambda stage, axis=axis: stage.subpass_coordinates()[axis], I32) for axis in range(2))  # type: ignore[misc]
            self._coordinates = (x, y, self.work.fixed.layer + self.work.job.view)

    def live(self) -> Value:
        return self._live.get()

    def demote(self, mask: Value) -> None:
        self._live.set(self._live.get() & ~mask)

    def input(self, slot: Slot) -> Value:
        def word(position: int) -> Value:
            return self.read(lambda stage: interface.to_words(slot, stage.input(slot))[position - slot.position], I32)

        return interface.from_words(slot, word)

    def builtin_element(self, slot: Slot) -> Value:
        if slot.builtin in _PER_PIXEL:
            return self.read(lambda stage: stage.builtin_element(slot), slot.element)
        return super().builtin_element(slot)

    def builtin(self, builtin: int) -> Sequence[Value]:
        if builtin == BuiltIn.HelperInvocation:
            return [~self.live()]
        return [self.work.fixed.layer] if builtin == BuiltIn.Layer else super().builtin(builtin)

    def subpass_coordinates(self) -> Sequence[Value]:
        return self._coordinates


class _Generator:
    def __init__(self, program: Program, key: FragmentKey, lanes: int) -> None:
        self._program = program
        self._key = key
        self._sources: list[Source] = []
        self._outputs: list[tuple[Slot, Value | int]] = []  # a constant, or the number of an array
        self._live_array = 0
        self._define_shade(lanes)
        with jit.function("main", 2) as (worker, end):
            self._run(Work(worker), end)

    def _define_shade(self, lanes: int) -> None:
        with jit.function("shade", [I64, I64, I32]) as (worker, arrays, count), jit.widened(lanes):
            with jit.count(0, count, lanes) as first:
                place, mask = jit.at(arrays, first * I32.size), jit.lane_index() < count - first
                stage = _PackedStage(Work(worker), place, self._sources)
                stage.start(mask, self._program)
                result = self._program.run(stage, mask)
                if lanes != LANES and result.private_bytes:
                    raise InvalidShader("private memory is laid out for 16 lanes")
                # Outputs overwrite the inputs, which are no longer needed.
                used = 0
                for slot, value in result.outputs:
                    if value.scope is not EVERYWHERE:
                        jit.store(place + used * _ARRAY_BYTES, jit.splat(interface.widen(slot, value)))
                    self._outputs.append((slot, value if value.scope is EVERYWHERE else used))
                    used += value.scope is not EVERYWHERE
                self._live_array = used
                if self._program.discards:
                    jit.store(place + used * _ARRAY_BYTES, stage.live().zext(I32))
            jit.ret(1)

    def _lanes(self, coverage: Value) -> Compaction:
        pixels = covered_pixels(coverage, self._key.samples)
        return Compaction(whole_quads(pixels) if self._program.needs_quads else pixels)

    def _pack(self, block: Block, arrays: Value, count: Var) -> None:
        coverage = unclipped(block, self._key)
        if self._key.varyings.clip_distances:
            block.record.set("coverage", coverage)
        lanes = self._lanes(coverage)
        stage = FragmentStage(
            block, self._key, coverage, jit.lane_mask(covered_pixels(coverage, self._key.samples)), None
        )
        place = jit.at(arrays, count.add(lanes.count) * I32.size)
        for number, source in enumerate(self._sources):
            value = source(stage)
            lanes.store(place + number * _ARRAY_BYTES, value.zext(I32) if value.type.bits == 1 else value)

    def _spread(self, block: Block, arrays: Value, count: Var) -> None:
        lanes = self._lanes(block.coverage)
        place = jit.at(arrays, count.add(lanes.count) * I32.size)
        outputs = [
            (slot, interface.narrow(slot, lanes.load(place + each * _ARRAY_BYTES)) if isinstance(each, int) else each)
            for slot, each in self._outputs
        ]
        live = lanes.load(place + self._live_array * _ARRAY_BYTES) != 0 if self._program.discards else None
        kept = output.finish(block, self._key, Result(outputs, 0, 0), block.coverage, live)
        if self._key.late:
            block.record.set("coverage", kept)

    def _run(self, work: Work, end: Value) -> None:
        arrays = jit.stack(max(len(self._sources), self._live_array + 1) * _ARRAY_BYTES)
        cursor = Var(work.own.address_of("queue"))
        with jit.loop() as batches:
            first, count = cursor.get(), Var(jit.const(I32, 0))
            with jit.loop() as packing:
                self._pack(Block(work, cursor.add(FRAGMENTS.size)), arrays, count)
                packing.break_if((count.get() > _BATCH - LANES) | (cursor.get() == end))
            with when(jit.call("shade", work.address, arrays, count.get()) == 0):
                jit.ret()  # it was stopped
            count.set(0)
            with jit.count(first, cursor.get(), FRAGMENTS.size) as address:
                self._spread(Block(work, address), arrays, count)
            batches.break_if(cursor.get() == end)


def generate(program: Program, key: FragmentKey) -> None:
    if _may_widen(program):
        try:
            program.generate(lambda: _Generator(program, key, 2 * LANES))
            return
        except InvalidShader:
            # Some memory accesses exist only for 16 lanes. A real fault in the shader shows again below.
            jit.restart()
    program.generate(lambda: _Generator(program, key, LANES))
