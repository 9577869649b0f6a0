"""The vertex routine of a chain. It leaves rows for the next stage, and projects nothing."""

from __future__ import annotations

from pumice import jit
from pumice.abi.spv import ExecutionModel
from pumice.jit import LANES
from pumice.render import programs
from pumice.render.geometry.vertex import VertexStage, store_rows
from pumice.render.keys import PRIMITIVE_ID, VertexKey
from pumice.render.stages import rows
from pumice.render.stages.keys import row_bytes
from pumice.render.stages.layouts import ASSEMBLED, BATCH
from pumice.render.views import Work


def generate(key: VertexKey) -> tuple[object, ...]:
    program = programs.program(key.shader, ExecutionModel.Vertex)

    def routine() -> tuple[object, ...]:
        outputs = rows.varyings_of(program, program.output_slots(), PRIMITIVE_ID)
        size = row_bytes(outputs)
        with jit.function("main", 2) as (worker, batch):
            work = Work(worker)
            with jit.count(0, work.fixed.vertex_count, LANES) as first:
                mask = jit.lane_index() < work.fixed.vertex_count - first
                result = program.run(VertexStage(work, key, first, mask), mask)
                store_rows(jit.at(BATCH.fixed(batch).rows, first * size), size, rows.words(outputs, result.outputs))
        return rows.facts(program, ASSEMBLED, outputs).plain()

    return program.generate(routine)
