"""The tessellation evaluation shader's step. A vector holds points of one patch, so control points stay scalar."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Final

from pumice import jit
from pumice.abi.spv import BuiltIn, ExecutionModel
from pumice.jit import F32, I32, LANES, Fields, Value, Var
from pumice.render import programs
from pumice.render.geometry.vertex import store_rows
from pumice.render.keys import PRIMITIVE_ID
from pumice.render.layouts import CHUNK
from pumice.render.stages import rows
from pumice.render.stages.keys import HEADER_WORDS, EvaluationKey, row_bytes
from pumice.render.stages.layouts import BATCH, CHAIN, MAX_POINTS, MAX_PRIMITIVES, PATCH, Room, close, id_of
from pumice.render.views import DrawStage, Work, add_statistics
from pumice.shader import interface
from pumice.shader.program import Program
from pumice.shader.stage import Rows, Slot

# A batch takes patches until it has CHUNK primitives or points.
_ROOM: Final = Room(3, CHUNK + MAX_PRIMITIVES, CHUNK + MAX_POINTS)
_LEVELS: Final = (BuiltIn.TessLevelOuter, BuiltIn.TessLevelInner)


class _EvaluationStage(DrawStage):
    def __init__(self, work: Work, key: EvaluationKey, inputs: Value, patch: Fields, first: Value) -> None:
        super().__init__(work)
        self._key = key
        self._inputs = inputs
        self._patch = patch
        self._first = first

    def builtin(self, builtin: int) -> Sequence[Value]:
        if builtin == BuiltIn.TessCoord:
            return [jit.load(F32.vector, self._patch.address_of(axis, self._first)) for axis in "uvw"]
        values = {BuiltIn.PrimitiveId: self._patch.id, BuiltIn.PatchVertices: jit.const(I32, self._key.vertices)}
        return [values[builtin]] if builtin in values else super().builtin(builtin)

    def builtin_element(self, slot: Slot) -> Value:
        return self.input(slot) if slot.builtin in _LEVELS else super().builtin_element(slot)

    def input(self, slot: Slot) -> Value:
        word = rows.word_of(self._key.patch_inputs, slot)
        if word is None:
            return jit.const(slot.element, 0)
        return interface.from_words(slot._replace(position=word), lambda at: jit.load(I32, self._inputs + 4 * at))

    def vertex_inputs(self) -> Rows:
        key = self._key
        return Rows(
            self._inputs + row_bytes(key.patch_inputs),
            lambda vertex: jit.umin(vertex, key.vertices - 1) * row_bytes(key.inputs),
            partial(rows.word_of, key.inputs),
        )


def _define(program: Program, key: EvaluationKey) -> tuple[object, ...]:
    outputs = rows.varyings_of(program, program.output_slots(), PRIMITIVE_ID)
    size, patch_bytes = row_bytes(outputs), row_bytes(key.patch_inputs) + key.vertices * row_bytes(key.inputs)
    with jit.function("main", 3) as (worker, given, made):
        work, source, target = Work(worker), BATCH.at(given), _ROOM.open(made, 1)
        chain, shaded = CHAIN.fixed(work.state.chain), Var(jit.const(I32, 0))
        patch = PATCH.local(reverses=chain.reverses)
        with jit.loop() as patches:
            number, first_row = source.taken, shaded.get()
            inputs = jit.at(source.rows, number * patch_bytes)
            jit.copy(patch.pointer, inputs, PATCH.offset("id"))
            patch.assign(id=jit.load(I32, id_of(source, number)), first_row=first_row)
            points = jit.call(chain.tessellator, patch.pointer, made).zext(I32)
            with jit.count(0, points, LANES) as first:
                stage = _EvaluationStage(work, key, inputs, patch, first)
                words = rows.words(outputs, program.run(stage, jit.lane_index() < points - first).outputs)
                words[HEADER_WORDS + outputs.word_at(PRIMITIVE_ID)] = patch.id
                store_rows(jit.at(target.rows, (first_row + first) * size), size, words)
            shaded.add(points)
            source.assign(taken=number + 1, pending=number + 1 < source.count)
            patches.break_if((source.pending == 0) | (jit.maximum(shaded.get(), target.count) >= CHUNK))
        close(target, target.count)
        add_statistics(work.state, evaluations=shaded.get())
    return rows.facts(program, _ROOM, outputs).plain()


def generate(key: EvaluationKey) -> tuple[object, ...]:
    program = programs.program(key.shader, ExecutionModel.TessellationEvaluation)
    return program.generate(lambda: _define(program, key))
