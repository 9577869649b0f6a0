"""The tessellation control shader's step. Small patches share a vector; a large one takes two, which take turns.

A patch comes out as the row of its own outputs, then a row for each vertex.
"""

from __future__ import annotations

from functools import partial
from typing import Final

from pumice import jit
from pumice.abi.errors import InvalidShader
from pumice.abi.spv import ExecutionModel
from pumice.jit import I32, I64, LANES, Value
from pumice.jit.resumable import suspend
from pumice.render import programs
from pumice.render.jobs.turns import take_turns
from pumice.render.keys import Varyings
from pumice.render.layouts import PRIVATE_OFFSET
from pumice.render.stages import rows
from pumice.render.stages.consumer import PrimitiveStage
from pumice.render.stages.keys import ControlKey, StageFacts, row_bytes
from pumice.render.stages.layouts import BATCH, MAX_PATCH_SIZE, PATCHES_OF_A_CHUNK, Room, close, id_of
from pumice.render.views import Work, add_statistics
from pumice.shader.program import Program
from pumice.shader.resources import MAX_PRIVATE_BYTES
from pumice.shader.stage import Rows

_ROOM: Final = Room(0, PATCHES_OF_A_CHUNK, PATCHES_OF_A_CHUNK)


class _Generator:
    def __init__(self, program: Program, key: ControlKey) -> None:
        self.program = program
        self.key = key
        self.outputs, self.patch_outputs = (self._varyings(arrayed) for arrayed in (True, False))
        self.patch_bytes = row_bytes(self.patch_outputs) + key.output_vertices * row_bytes(self.outputs)
        self.together = max(LANES // key.output_vertices, 1)  # patches in a vector
        self.subgroups = -(-key.output_vertices // LANES)
        self.waits = program.has_barriers and self.subgroups > 1

    def _varyings(self, arrayed: bool) -> Varyings:
        program = self.program
        slots = [slot for id_, own in program.outputs.items() if (id_ in program.arrayed) == arrayed for slot in own]
        return rows.varyings_of(program, slots)

    def _run(self, worker: Value, given: Value, made: Value, private: Value, first: Value, subgroup: Value) -> int:
        source, size = BATCH.fixed(given), self.key.output_vertices
        number = jit.lane_index() + (subgroup * LANES if self.subgroups > 1 else 0)
        if self.together == 1:
            patch, invocation, mask = first, jit.minimum(number, size - 1), number < size
        else:
            patch, invocation = (jit.constants(I32, [divmod(n, size)[part] for n in range(LANES)]) for part in (0, 1))
            mask = patch < jit.minimum(source.count - first, self.together)
            patch = jit.minimum(patch + first, source.count - 1)
        stage = _ControlStage(Work(worker), source, self.key.inputs, patch, invocation)
        stage.private, stage.generator, stage.target = private, self, BATCH.fixed(made).rows
        return self.program.run(stage, mask).private_bytes

    def define(self) -> tuple[object, ...]:
        with jit.function("subgroup", [I64] * 6 + [I32] * 2, resumable=self.waits) as (_, _, *arguments):
            private_bytes = self._run(*arguments)
        frame_bytes = jit.frame_size() if self.waits else 0
        if self.subgroups * (frame_bytes + private_bytes) > MAX_PRIVATE_BYTES * LANES:
            limit = MAX_PRIVATE_BYTES // self.subgroups
            raise InvalidShader(f"the shader's variables are past the limit of {limit} bytes an invocation")
        with jit.function("main", 3) as (worker, given, made):
            source, target = BATCH.at(given), _ROOM.open(made, self.key.output_vertices)
            count = source.count
            jit.copy(id_of(target), id_of(source), count * I32.size)
            jit.fill(target.rows, 0, count * self.patch_bytes)
            with jit.count(0, count, self.together) as first:

                def resume(subgroup: Value, place: Value) -> Value:
                    frame = jit.at(worker + PRIVATE_OFFSET, subgroup * (frame_bytes + private_bytes))
                    return jit.call("subgroup", frame, place, worker, given, made, frame + frame_bytes, first, subgroup)

                take_turns(self.subgroups, resume)
            close(target, count)
            source.set("pending", 0)
            add_statistics(Work(worker).state, patches=count)
        size = _ROOM.size(self.patch_bytes)
        return StageFacts(self.program.needs_order, size, self.outputs, self.patch_outputs, ()).plain()


class _ControlStage(PrimitiveStage):
    generator: _Generator
    target: Value

    def output_rows(self, arrayed: bool) -> Rows:
        own = self.generator
        start, last = self._primitive * own.patch_bytes, own.key.output_vertices - 1
        if not arrayed:
            return Rows(self.target, lambda _: start, partial(rows.word_of, own.patch_outputs), writable=True)
        return Rows(
            self.target + row_bytes(own.patch_outputs),
            lambda vertex: start + jit.umin(vertex, last) * row_bytes(own.outputs),
            partial(rows.word_of, own.outputs),
            writable=True,
        )

    def barrier(self) -> None:
        if self.generator.waits:
            suspend()


def generate(key: ControlKey) -> tuple[object, ...]:
    if not 0 < key.output_vertices <= MAX_PATCH_SIZE:
        raise InvalidShader(f"a patch of {key.output_vertices} vertices is not supported: 1 to {MAX_PATCH_SIZE} are")
    program = programs.program(key.shader, ExecutionModel.TessellationControl)
    return program.generate(lambda: _Generator(program, key).define())
