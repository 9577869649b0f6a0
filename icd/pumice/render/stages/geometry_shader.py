"""The geometry shader's step. Each lane is one invocation for one primitive, and emits into rows of its own.

The rows are then read in the order of the lanes, which is the order of primitives and invocations, and joined up.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Final, NamedTuple

from pumice import jit
from pumice.abi.errors import InvalidShader
from pumice.abi.spv import Capability, ExecutionMode, ExecutionModel
from pumice.jit import I8, I32, I64, LANES, Fields, Record, Value, Var, when
from pumice.render import programs
from pumice.render.keys import Varyings
from pumice.render.layouts import VECTOR
from pumice.render.stages import rows
from pumice.render.stages.consumer import PrimitiveStage
from pumice.render.stages.keys import GeometryKey, row_bytes
from pumice.render.stages.layouts import BATCH, CHAIN, MAX_EMITTED_VERTICES, MAX_INVOCATIONS, Room, corner_of
from pumice.render.views import Work, add_statistics
from pumice.shader.program import Program
from pumice.shader.resources import MAX_VERTEX_STREAMS
from pumice.shader.stage import Slot

_ROWS_OF_A_BATCH: Final = 1024  # unless one vector of invocations needs more
_CORNERS: Final = {
    ExecutionMode.OutputPoints: 1,
    ExecutionMode.OutputLineStrip: 2,
    ExecutionMode.OutputTriangleStrip: 3,
}
_STARTS_A_STRIP: Final = MAX_VERTEX_STREAMS  # in a row's mark, beside its stream
# One vector of invocations. The words of the vertex that is being emitted follow, a vector each.
_EMITTER: Final = Record(
    rows=I64,
    marks=I64,  # a byte for each row
    counts=I64,  # of the rows that each lane has emitted
    ended=(I32, MAX_VERTEX_STREAMS),  # a bit for each lane whose next vertex starts a strip
    gap=(I8, 24),
)


class _Shape(NamedTuple):
    corners: int
    vertices: int  # at most, from one invocation
    invocations: int
    streams: int
    outputs: Varyings

    @property
    def lanes(self) -> int:
        """The invocations of a batch."""
        return max(_ROWS_OF_A_BATCH // (LANES * max(self.vertices, 1)), 1) * LANES

    @property
    def room(self) -> Room:
        return Room(3, self.lanes * self.vertices, self.lanes * self.vertices)


def _shape(program: Program) -> _Shape:
    modes = program.modes
    corners = [count for mode, count in _CORNERS.items() if mode in modes]
    if len(corners) != 1 or ExecutionMode.OutputVertices not in modes:
        raise InvalidShader("SPIR-V is malformed: the geometry shader does not say what it emits, or how much")
    vertices, invocations = modes[ExecutionMode.OutputVertices][0], modes.get(ExecutionMode.Invocations, [1])[0]
    if vertices > MAX_EMITTED_VERTICES:
        raise InvalidShader(f"{vertices} vertices from a geometry shader are past the limit of {MAX_EMITTED_VERTICES}")
    if not 0 < invocations <= MAX_INVOCATIONS:
        raise InvalidShader(f"{invocations} geometry shader invocations are not supported: 1 to {MAX_INVOCATIONS} are")
    streams = MAX_VERTEX_STREAMS if Capability.GeometryStreams in program.module.capabilities else 1
    return _Shape(corners[0], vertices, invocations, streams, rows.varyings_of(program, program.output_slots()))


class _GeometryStage(PrimitiveStage):
    emitter: Fields
    outputs: Varyings

    def emit_vertex(self, outputs: Sequence[tuple[Slot, Value]], stream: int, mask: Value) -> None:
        for index, word in enumerate(rows.words(self.outputs, outputs)):
            jit.store(self.emitter.tail + index * VECTOR, jit.splat(word))
        jit.call("emit", self.emitter.pointer, jit.const(I32, stream), jit.lane_bits(mask))

    def end_primitive(self, stream: int, mask: Value) -> None:
        self.emitter.set("ended", self.emitter.item("ended", stream) | jit.lane_bits(mask), stream)


def _define_emit(shape: _Shape) -> None:
    """Vertices past the shader's declared number are dropped. They, and idle lanes, are written to a spare row."""
    size, spare = row_bytes(shape.outputs), LANES * shape.vertices
    with jit.function("emit", [I64, I32, I32]) as (address, stream, bits):
        emitter = _EMITTER.at(address)
        counts, ended = jit.load(I32.vector, emitter.counts), emitter.item("ended", stream)
        emits = jit.lane_mask(bits) & (counts < shape.vertices)
        numbers = jit.select(emits, jit.lane_index() * shape.vertices + counts, spare)
        marks = jit.select(jit.lane_mask(ended), _STARTS_A_STRIP, 0) | stream
        jit.store(emitter.counts, counts + emits.zext(I32))
        emitter.set("ended", ended & ~bits, stream)
        own, base, first_mark = [jit.extract(numbers, lane) for lane in range(LANES)], emitter.rows, emitter.marks
        for lane, number in enumerate(own):
            jit.store(jit.at(first_mark, number), jit.extract(marks, lane).zext(I8))
        with jit.count(0, size, 4 * I32.size) as offset:
            columns = [jit.load(I32.vector, jit.at(emitter.tail, offset * LANES) + word * VECTOR) for word in range(4)]
            for number, row in zip(own, jit.to_rows(columns), strict=True):
                jit.store(jit.at(base, number * size + offset), row)


def _join(shape: _Shape, target: Fields, counts: Value, marks: Value, lanes: Value, provokes_last: Value) -> None:
    """List the primitives of each stream's strips."""
    count = Var(jit.const(I32, 0))
    with jit.count(0, MAX_VERTEX_STREAMS) as stream:
        with jit.count(0, jit.select(stream < shape.streams, lanes, 0)) as lane:
            length, older, old = (Var(jit.const(I32, 0)) for _ in range(3))
            first = lane * shape.vertices
            with jit.count(first, first + jit.load(I32, jit.at(counts, lane * I32.size))) as row:
                mark = jit.load(I8, jit.at(marks, row)).zext(I32)
                with when(mark & (_STARTS_A_STRIP - 1) == stream):
                    before = jit.select(mark & _STARTS_A_STRIP != 0, 0, length.get())
                    corners = [older.get(), old.get(), row][-shape.corners :]
                    if shape.corners == 3:  # every other triangle swaps two corners, neither of them the provoking one
                        a, b, c = corners
                        swapped = [jit.select(provokes_last, *pair) for pair in ((b, a), (a, c), (c, b))]
                        corners = [jit.select(before & 1 != 0, *pair) for pair in zip(swapped, corners, strict=True)]
                    elif shape.corners == 2:
                        corners.append(before - 1)
                    slot = count.add((before >= shape.corners - 1).zext(I32))
                    for corner, number in enumerate(corners):
                        jit.store(corner_of(target, corner, slot), number)
                    length.set(before + 1)
                    older.set(old.get())
                    old.set(row)
        target.set("ends", count.get(), stream)
    target.set("count", count.get())


def _define(program: Program, key: GeometryKey) -> tuple[object, ...]:
    shape = _shape(program)
    size = row_bytes(shape.outputs)
    _define_emit(shape)
    with jit.function("main", 3) as (worker, given, made):
        work, source, target = Work(worker), BATCH.fixed(given), shape.room.open(made, shape.corners)
        start, total = BATCH.at(given).taken, source.count * shape.invocations
        lanes = jit.minimum(total - start, shape.lanes)
        counts, marks = jit.stack(shape.lanes * I32.size), jit.stack(shape.room.rows + 1)
        emitter = _EMITTER.at(jit.stack(_EMITTER.size + size * LANES))
        with jit.count(0, lanes, LANES) as first:
            row, own_counts = first * shape.vertices, jit.at(counts, first * I32.size)
            emitter.assign(rows=jit.at(target.rows, row * size), marks=jit.at(marks, row), counts=own_counts)
            jit.store(own_counts, jit.const(I32.vector, 0))
            number = jit.minimum(jit.lane_index() + (start + first), total - 1)
            stage = _GeometryStage(
                work, source, key.inputs, number.udiv(shape.invocations), number.urem(shape.invocations)
            )
            stage.emitter, stage.outputs = emitter.assign(ended=[0] * MAX_VERTEX_STREAMS), shape.outputs
            program.run(stage, jit.lane_index() < lanes - first)
        _join(shape, target, counts, marks, lanes, CHAIN.fixed(work.state.chain).provokes_last != 0)
        BATCH.at(given).assign(taken=start + lanes, pending=start + lanes < total)
        add_statistics(work.state, geometry_invocations=lanes, geometry_primitives=target.count)
    facts = rows.facts(program, shape.room, shape.outputs)
    return facts._replace(corners=shape.corners, amplification=max(shape.vertices, 1) * shape.invocations).plain()


def generate(key: GeometryKey) -> tuple[object, ...]:
    program = programs.program(key.shader, ExecutionModel.Geometry)
    return program.generate(lambda: _define(program, key))
