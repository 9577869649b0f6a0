"""The vertex routine: fetches, shades and projects a chunk's vertices, 16 at a time.

It returns whether any of them needs more than the plain triangle set-up, such as clipping.
"""

from __future__ import annotations

from collections.abc import Sequence

from pumice import formats, jit
from pumice.abi.spv import BuiltIn, ExecutionModel
from pumice.formats import codec
from pumice.jit import BOOL, F32, I32, LANES, Value, Var
from pumice.render import programs
from pumice.render.geometry.projection import SMALLEST_W, project, snap
from pumice.render.keys import Attribute, Varyings, VertexKey
from pumice.render.layouts import FIRST_VERTEX_STREAM, GUARD_CENTRE, GUARD_REACH
from pumice.render.views import DrawStage, Work
from pumice.shader import access, interface
from pumice.shader.program import Program, Result
from pumice.shader.stage import Slot


class VertexStage(DrawStage):
    def __init__(self, work: Work, key: VertexKey, first: Value, mask: Value) -> None:
        super().__init__(work)
        self._mask = mask
        self._attributes = {attribute.location: attribute for attribute in key.attributes}
        self._fetched: dict[int, Sequence[Value]] = {}
        indices = jit.load(I32.vector, work.own.address_of("vertex_index", first))
        self._vertex = indices + work.draw.vertex_offset
        self._instance = jit.load(I32.vector, work.own.address_of("instance", first))

    def builtin(self, builtin: int) -> Sequence[Value]:
        draw = self.work.draw
        values = {
            BuiltIn.VertexIndex: self._vertex,
            BuiltIn.InstanceIndex: self._instance,
            BuiltIn.BaseVertex: jit.select(draw.indexed != 0, draw.vertex_offset, draw.first),
            BuiltIn.BaseInstance: draw.first_instance,
            BuiltIn.DrawIndex: draw.draw_index,
        }
        return [values[builtin]] if builtin in values else super().builtin(builtin)

    def _divided_instance(self, divisor: int) -> Value:
        if divisor == 1:
            return self._instance
        first = self.work.draw.first_instance
        return (self._instance - first).udiv(divisor) + first if divisor else jit.splat(first)

    def _fetch(self, attribute: Attribute) -> Sequence[Value]:
        stream, format_ = self.work.stream(FIRST_VERTEX_STREAM + attribute.stream), formats.get(attribute.format)
        index = self._vertex if attribute.divisor is None else self._divided_instance(attribute.divisor)
        end = attribute.offset + format_.size
        last = jit.select(stream.stride == 0, -1, (stream.size - end).udiv(stream.stride))
        inside = self._mask & index.ule(last) & ~stream.size.ult(end)
        # Whole words are read, so the range is widened to match; `inside` keeps to the true one.
        size = jit.select(stream.size == 0, 0, stream.size + 3)
        span = access.Span(stream.address, size, index * stream.stride + attribute.offset)
        return codec.unpack(format_, access.load(span, I32, format_.words, inside, fixed=False))

    def input(self, slot: Slot) -> Value:
        def word(position: int) -> Value:
            location, component = divmod(position, 4)
            if location not in self._attributes:
                return jit.const(I32, 0)
            if location not in self._fetched:
                self._fetched[location] = self._fetch(self._attributes[location])
            return self._fetched[location][component]

        return interface.from_words(slot, word)


def store_rows(address: Value, stride: int, words: Sequence[Value]) -> None:
    for first in range(0, len(words), 4):
        columns = [*words[first : first + 4], *[jit.const(I32, 0)] * 3][:4]
        for lane, row in enumerate(jit.to_rows(columns)):
            jit.store(address + (lane * stride + 4 * first), row)


def _written(result: Result, builtin: int) -> list[Value]:
    """Compilers declare all of gl_PerVertex. A member that still holds its first zero was never written."""
    values = result.builtin(builtin)
    return [] if all(value is jit.const(value.type.scalar, 0) for value in values) else values


def _store_varyings(work: Work, first: Value, w: Value, result: Result) -> Varyings:
    clips, culls = (_written(result, builtin) for builtin in (BuiltIn.ClipDistance, BuiltIn.CullDistance))
    outputs = {
        slot.position + half: word
        for slot, value in result.outputs
        if slot.builtin < 0
        for half, word in enumerate(interface.to_words(slot, value))
    }
    varyings = Varyings(len(clips), len(culls), tuple(outputs))
    address = work.in_arena(work.fixed.vertices + first * varyings.size)
    store_rows(address, varyings.size, [w, *clips, *culls, *outputs.values()])
    return varyings


def cull_bits(distances: Sequence[Value]) -> Value:
    bits = jit.const(I32, 0)
    for bit, distance in enumerate(distances):
        bits |= (distance < 0.0).zext(I32) << bit
    return bits


def place(work: Work, first: Value, clip: Sequence[Value], extras: Sequence[Value]) -> Value:
    """Project 16 vertices, and give the lanes that are plain. `extras` are as in WORKER."""
    _, _, z, w = clip
    left, top, depth, inverse_w = project(work.viewport(0), clip)
    store_rows(work.own.address_of("screen", first * 4), 16, [snap(left), snap(top), depth, inverse_w])

    within_depth = (z >= w * work.state.near_plane) & (z <= w) | (work.state.clips_depth == 0)
    plain = (w >= SMALLEST_W) & within_depth & (inverse_w > 0.0)
    for pixels in (left, top):
        plain &= abs(pixels - GUARD_CENTRE) < GUARD_REACH - 1
    for name, columns in (("clip", clip), ("extras", extras)):
        for index, column in enumerate(columns):
            jit.store(work.own.address_of(name, first * 4 + index * LANES), jit.splat(column))
    _, layer, viewport, culled = extras
    return plain & (culled | layer | viewport == 0)


def _shade(work: Work, key: VertexKey, program: Program, first: Value, unusual: Var) -> Varyings:
    mask = jit.lane_index() < work.fixed.vertex_count - first
    result = program.run(VertexStage(work, key, first, mask), mask)
    zero = jit.const(I32, 0)
    clip = [jit.splat(part) for part in result.builtin(BuiltIn.Position) or [jit.const(F32, 0)] * 4]
    varyings = _store_varyings(work, first, clip[3], result)
    (size,) = result.builtin(BuiltIn.PointSize) or [jit.const(F32, 1)]
    layer, viewport = ([*result.builtin(builtin), zero][0] for builtin in (BuiltIn.Layer, BuiltIn.ViewportIndex))
    plain = place(work, first, clip, [size, layer, viewport, cull_bits(_written(result, BuiltIn.CullDistance))])
    unusual.set(unusual.get() | jit.any_lane(mask & ~plain))
    return varyings


def generate(key: VertexKey) -> tuple[object, ...]:
    program = programs.program(key.shader, ExecutionModel.Vertex)

    def routine() -> tuple[object, ...]:
        with jit.function("main", 1) as (worker,):
            work = Work(worker)
            unusual = Var(jit.const(BOOL, 0))
            with jit.count(0, work.fixed.vertex_count, LANES) as first:
                varyings = _shade(work, key, program, first, unusual)
            jit.ret(unusual.get())
        return program.needs_order, *varyings

    return program.generate(routine)
