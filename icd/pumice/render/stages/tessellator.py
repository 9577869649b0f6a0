"""The tessellator: from a patch's levels to its points, and the primitives that join them.

Coordinates are whole multiples of 2^-23, measured from the middle of their edge. So an edge is cut alike from either
end, 1 - x is exact, and patches that share an edge leave no crack. Triangles wind so that their area in (u, v) is
positive, unless the patch `reverses` them.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Final, NamedTuple

from pumice import jit
from pumice.abi.spv import ExecutionMode
from pumice.jit import I32, I64, LANES, Fields, Value, Var, when
from pumice.render.stages.layouts import BATCH, MAX_LEVEL, PATCH, corner_of, id_of

_ONE: Final = 1 << 23
_JUST_OVER_ONE: Final = 1 + 2.0**-23
_Coordinates = Sequence[Value | int]


class _Edge(NamedTuple):
    """The segments are 1 / `level` long, but for the two at the ends, which take what is left."""

    segments: Value
    level: Value

    def at(self, index: Value) -> Value:
        distance = (index.to_float() - self.segments.to_float() * 0.5) / self.level
        return (jit.clamp(distance, -0.5, 0.5) * _ONE).round_to_int() + _ONE // 2


def _edge(level: Value, spacing: int) -> _Edge:
    odd = spacing == ExecutionMode.SpacingFractionalOdd
    lowest = 2.0 if spacing == ExecutionMode.SpacingFractionalEven else 1.0
    level = jit.minimum(jit.select(level > lowest, level, lowest), float(MAX_LEVEL - odd))  # NaN gives the lowest
    segments = jit.ceil(level).to_int()
    if spacing == ExecutionMode.SpacingEqual:
        return _Edge(segments, segments.to_float())
    return _Edge(segments | 1 if odd else (segments + 1) & -2, level)


class _Run(NamedTuple):
    """Points in a line, by their numbers. The one at its end may be out of step, where a ring closes."""

    first: Value
    step: Value
    segments: Value
    last: Value

    @classmethod
    def of(cls, first: Value, step: Value | int, segments: Value, last: Value | None = None) -> _Run:
        step = step if isinstance(step, Value) else jit.const(I32, step)
        return cls(first, step, segments, first + step * segments if last is None else last)

    def backwards(self) -> _Run:
        return _Run(self.last, -self.step, self.segments, self.first)

    def at(self, index: Value) -> Value:
        return jit.select(index == self.segments, self.last, self.first + index * self.step)


def _append(patch: Fields, batch: Fields, count: Value, corners: Callable[[Value], Sequence[Value]]) -> None:
    start = batch.count
    with jit.count(0, count, LANES) as done:
        jit.store(id_of(batch, start + done), jit.splat(patch.id))
        for corner, point in enumerate(corners(jit.lane_index() + done)):
            jit.store(corner_of(batch, corner, start + done), jit.splat(point + patch.first_row))
    batch.set("count", start + count)


def _define_stitch() -> None:
    """Fill the band between two runs that go the same way, the second to the left of the first."""
    with jit.function("stitch", [I64, I64] + [I32] * 8) as (address, batch, *numbers):
        patch, outer, inner = PATCH.fixed(address), _Run(*numbers[:4]), _Run(*numbers[4:])
        total = outer.segments + inner.segments

        def corners(number: Value) -> list[Value]:
            # The outer run's segments are spread evenly among the triangles.
            passed, after = (
                ((n * outer.segments).to_float() / total.to_float() + 0.5).to_int() for n in (number, number + 1)
            )
            ahead = jit.select(after > passed, outer.at(after), inner.at(number - passed + 1))
            beside, reverses = inner.at(number - passed), patch.reverses != 0
            return [outer.at(passed), jit.select(reverses, beside, ahead), jit.select(reverses, ahead, beside)]

        _append(patch, BATCH.at(batch), total, corners)


class _Tessellator:
    def __init__(self, patch: Fields, batch: Fields, spacing: int, point_mode: bool) -> None:
        self._patch = patch
        self._batch = batch
        self._spacing = spacing
        self._joins = not point_mode
        self.points = Var(jit.const(I32, 0))

    def _add(self, count: Value, coordinates: Callable[[Value], _Coordinates]) -> Value:
        """Add points, and give the first one's number."""
        first = self.points.add(count)
        with jit.count(0, count, LANES) as done:
            for axis, value in zip("uvw", coordinates(jit.lane_index() + done), strict=True):
                whole = value if isinstance(value, Value) else jit.const(I32, value)
                jit.store(self._patch.address_of(axis, first + done), jit.splat(whole.to_float() * (1 / _ONE)))
        return first

    def _stitch(self, outer: _Run, inner: _Run) -> None:
        if self._joins:
            jit.call("stitch", self._patch.pointer, self._batch.pointer, *outer, *inner)

    def _outer(self, count: int, spacing: int | None = None) -> list[_Edge]:
        """A patch with a level that is not above zero has nothing, and the function returns."""
        levels = [self._patch.item("outer", index) for index in range(count)]
        for level in levels:
            with when(~(level > 0.0)):
                jit.ret(0)
        return [_edge(level, (spacing if index == 0 else None) or self._spacing) for index, level in enumerate(levels)]

    def _inner(self, count: int, outer: Sequence[_Edge]) -> tuple[list[_Edge], Value]:
        """The inner edges, which have two segments or more, and whether instead the patch is not divided at all."""
        levels, most = [self._patch.item("inner", index) for index in range(count)], jit.const(I32, 1)
        for edge in (*outer, *[_edge(level, self._spacing) for level in levels]):
            most = jit.maximum(most, edge.segments)
        return [_edge(jit.select(level > 1.0, level, _JUST_OVER_ONE), self._spacing) for level in levels], most == 1

    def _ring(self, sides: Sequence[tuple[Value, Callable[[Value], _Coordinates]]]) -> list[_Run]:
        """Each side has its segments, and the coordinates of its points, less the last."""
        firsts = [self._add(*side) for side in sides]
        return [
            _Run.of(first, 1, segments, firsts[(index + 1) % len(sides)])
            for index, (first, (segments, _)) in enumerate(zip(firsts, sides, strict=True))
        ]

    def _triangle_ring(self, edges: Sequence[_Edge], depth: Value) -> list[_Run]:
        """Its sides are where v, w and u are lowest. A corner lies `depth` segments in from those of the patch."""

        def side(number: int, edge: _Edge) -> tuple[Value, Callable[[Value], _Coordinates]]:
            def coordinates(index: Value) -> _Coordinates:
                along, third = edge.at(index + depth), edge.at(depth).udiv(3)
                turned = [along - third, 2 * third, _ONE - along - third]
                return turned[-number:] + turned[:-number]

            return edge.segments - 2 * depth, coordinates

        return self._ring([side(number, edge) for number, edge in enumerate(edges)])

    def _fill(self, ring: Sequence[_Run]) -> None:
        """The one triangle inside a ring whose sides are not divided."""
        self._stitch(ring[0], _Run.of(ring[2].first, 0, jit.const(I32, 0)))

    def triangles(self) -> None:
        left, bottom, right = outer = self._outer(3)
        (inner,), whole = self._inner(1, outer)
        rim = self._triangle_ring([bottom, right, left], jit.const(I32, 0))
        around = [[Var(part) for part in run] for run in rim]
        with jit.count(1, jit.select(whole, 1, inner.segments.lshr(1) + 1)) as depth:
            ring = self._triangle_ring([inner] * 3, depth)
            with when(inner.segments == 2 * depth):  # the ring is one point, which its empty sides all name
                self._add(jit.const(I32, 1), lambda _: (_ONE // 3, _ONE // 3, _ONE - _ONE // 3 * 2))
            for variables, run in zip(around, ring, strict=True):
                self._stitch(_Run(*[each.get() for each in variables]), run)
                for variable, part in zip(variables, run, strict=True):
                    variable.set(part)
        with when(whole | (inner.segments & 1 != 0)):
            self._fill([_Run(*[each.get() for each in variables]) for variables in around])

    def quads(self) -> None:
        left, bottom, right, top = outer = self._outer(4)
        (across, down), whole = self._inner(2, outer)
        rim = self._ring(
            [
                (bottom.segments, lambda index: (bottom.at(index), 0, 0)),
                (right.segments, lambda index: (_ONE, right.at(index), 0)),
                (top.segments, lambda index: (_ONE - top.at(index), _ONE, 0)),
                (left.segments, lambda index: (0, _ONE - left.at(index), 0)),
            ]
        )
        with when(whole) as undivided:
            self._stitch(rim[0], rim[2].backwards())
        with undivided.otherwise():
            self._grid(rim, across, down)

    def _grid(self, rim: Sequence[_Run], across: _Edge, down: _Edge) -> None:
        """A quad's inner points lie in rows, but are joined ring by ring, so that diagonals point to the middle."""
        first, width, height = self.points.get(), across.segments - 1, down.segments - 1
        with jit.count(0, height) as row:
            self._add(width, lambda index: (across.at(index + 1), down.at(row + 1), 0))

        def ring(depth: Value) -> list[_Run]:
            runs, start, one = [], first + depth * (width + 1), jit.const(I32, 1)
            for step, length in zip((one, width, -one, -width), (width, height) * 2, strict=True):
                runs.append(_Run.of(start, step, length - 1 - 2 * depth))
                start = runs[-1].last
            return runs

        for pair in zip(rim, ring(jit.const(I32, 0)), strict=True):
            self._stitch(*pair)
        deepest = (jit.minimum(width, height) - 1).lshr(1)
        with jit.count(0, deepest) as depth:
            for pair in zip(ring(depth), ring(depth + 1), strict=True):
                self._stitch(*pair)
        bottom, right, top, left = ring(deepest)  # a line, or a band that is one segment across
        with when((right.segments == 1) & (bottom.segments > 0)):
            self._stitch(bottom, top.backwards())
        with when((bottom.segments == 1) & (right.segments > 1)):
            self._stitch(right, left.backwards())

    def isolines(self) -> None:
        lines, along = self._outer(2, ExecutionMode.SpacingEqual)
        with jit.count(0, lines.segments) as line:
            first = self._add(along.segments + 1, lambda index: (along.at(index), lines.at(line), 0))
            if self._joins:
                _append(self._patch, self._batch, along.segments, lambda index: (first + index, first + index + 1))


def generate(domain: int, spacing: int, point_mode: bool) -> None:
    """The routine adds a patch's primitives to a batch, and gives the number of its points."""
    _define_stitch()
    with jit.function("main", 2) as (address, made):
        patch, batch = PATCH.fixed(address), BATCH.at(made)
        batch.set("corners", 1 if point_mode else 2 if domain == ExecutionMode.Isolines else 3)
        tessellator = _Tessellator(patch, batch, spacing, point_mode)
        {
            ExecutionMode.Triangles: tessellator.triangles,
            ExecutionMode.Quads: tessellator.quads,
            ExecutionMode.Isolines: tessellator.isolines,
        }[domain]()
        if point_mode:
            _append(patch, batch, tessellator.points.get(), lambda index: (index,))
        jit.ret(tessellator.points.get())
