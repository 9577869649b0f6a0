"""The general path from primitives to triangles: clipping, lines, points, polygon modes, layers and viewports.

Clipping makes no new vertices for the fragment stage. A corner carries its weights in the original primitive instead.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Final

from pumice import jit
from pumice.abi import vk
from pumice.jit import F32, I32, I64, LANES, Fields, Value, Var, when
from pumice.render import routines
from pumice.render.geometry.projection import (
    POINT,
    SMALLEST_W,
    depth_bias,
    is_culled,
    line_width,
    point_of,
    project,
    snap,
)
from pumice.render.layouts import (
    BACK_FACING,
    CORNER,
    EXPANDED,
    GUARD_CENTRE,
    GUARD_REACH,
    NEVER_CULLED,
    OFFERED,
    PASS,
    WORKER,
)
from pumice.render.views import Work

_MAX_POINTS: Final = 32
# The planes, by bit: w, near and far, the guard band, the viewport's sides.
_W, _DEPTH, _GUARD, _SIDES = 0x1, 0x6, 0x78, 0x780


def _distances(state: Fields, viewport: Fields, point: Value) -> Value:
    """A point's distance inside each plane, one plane for each lane."""

    def column(*known: float) -> Value:
        return jit.constants(F32, [*known, *[0] * (LANES - len(known))])

    x, y, z, w = (jit.extract(point, axis) for axis in range(4))
    screen = [
        jit.fma(value, viewport.item("scale", axis), w * (viewport.item("centre", axis) - GUARD_CENTRE))
        for axis, value in enumerate((x, y))
    ]
    reaches = column(1, 0, 1, *[GUARD_REACH] * 4, 1, 1, 1, 1) - column(0, 1) * state.near_plane
    total = jit.fma(w, reaches, column(-SMALLEST_W))
    for value, first in ((z, 1), (screen[0], 3), (screen[1], 5), (x, 7), (y, 9)):
        total = jit.fma(value, column(*[0] * first, 1, -1), total)
    return total


def _clip(state: Fields, viewport: Fields, points: Value, count: Var, planes: Value, closed: Value) -> None:
    """Cut a polygon, or a line if it is not `closed`, by each of the planes."""
    spare = jit.stack(_MAX_POINTS * POINT.size)
    with jit.each_bit(planes) as plane:
        kept, total = Var(jit.const(I32, 0)), count.get()

        def keep(point: Value, wanted: Value) -> None:
            jit.store(jit.at(spare, kept.get() * POINT.size), point)
            kept.set(jit.umin(kept.get() + wanted.zext(I32), _MAX_POINTS - 1))

        with jit.count(0, total) as index:
            wraps = index + 1 == total
            here, there = (
                jit.load(POINT, jit.at(points, i * POINT.size)) for i in (index, jit.select(wraps, 0, index + 1))
            )
            near, far = (jit.extract(_distances(state, viewport, point), plane) for point in (here, there))
            inside = near >= 0.0
            keep(here, inside)
            # Always from the inside out, so that two triangles cut their shared edge alike.
            start, end = jit.select(inside, here, there), jit.select(inside, there, here)
            way = jit.select(inside, near, far) / abs(near - far)
            keep(jit.lerp(start, end, way), (inside ^ (far >= 0.0)) & (closed | ~wraps))
        count.set(kept.get())
        jit.copy(points, spare, kept.get() * POINT.size)


def _flush(own: Fields, pending: Value) -> None:
    jit.call(routines.SETUP(PASS.at(own.job).samples, True), own.pointer, jit.load(I32, pending).zext(I64))
    jit.store(pending, jit.const(I32, 0))


def _define_triangle() -> None:
    """Add a triangle of three projected points. `shared` holds the pending count, three vertices and the flags."""
    with jit.function("triangle", [I64, I64, POINT, POINT, POINT]) as (worker, shared, *points):
        own, pending = WORKER.at(worker), jit.load(I32, shared)
        for number, point in enumerate(points):
            corner = CORNER.at(own.address_of("expanded", (pending * 3 + number) * CORNER.size))
            jit.store(corner.pointer, point)
            jit.store(corner.pointer, snap(jit.shuffle(point, [0, 1])))
            corner.set("vertex", jit.load(I32, shared + 4 * (1 + number)))
            corner.set("flags", jit.load(I32, shared + 16))
        jit.store(shared, pending + 1)
        with when(pending + 1 == EXPANDED):
            _flush(own, shared)


class _Expander:
    def __init__(self, work: Work) -> None:
        self._work = work
        self.shared = jit.stack(32)
        self._points = jit.stack(_MAX_POINTS * POINT.size)
        jit.store(self.shared, jit.const(I32, 0))

    def _component(self, field: str, number: Value, index: int) -> Value:
        return self._work.own.item(field, (number & -LANES) * 4 + (number & (LANES - 1)) + index * LANES)

    def _point(self, index: Value | int) -> Value:
        return jit.load(POINT, jit.at(self._points, index * POINT.size))

    def _triangle(self, *points: Value) -> None:
        jit.call("triangle", self._work.address, self.shared, *points)

    def _quad(self, a: Value, b: Value, across: Value) -> None:
        self._triangle(a - across, a + across, b + across)
        self._triangle(a - across, b + across, b - across)

    def _line(self, start: Value, end: Value) -> None:
        state = self._work.state
        x, y = (jit.extract(end - start, axis) for axis in range(2))
        length = jit.sqrt(x * x + y * y)
        scale = line_width(state) * 0.5 / length
        points, visible = jit.stack(3 * POINT.size), Var(length > 0.0)
        for index, point in enumerate((start, end, point_of(-y * scale, x * scale))):
            jit.store(points + index * POINT.size, point)
        with when(state.shape_line != 0):
            visible.set(jit.call(state.shape_line, self._work.address, points, self.shared + 12) != 0)
        with when(visible.get()):
            self._quad(*[jit.load(POINT, points + index * POINT.size) for index in range(3)])

    def _dot(self, centre: Value, size: Value, with_coordinates: Value) -> None:
        """A real point's three vertices are all the same, which leaves the weights free to be its coordinates."""
        half = jit.clamp(size, 1.0, OFFERED().point_size.to_float()) * 0.5
        weight = jit.select(with_coordinates, jit.extract(centre, 3) * 0.5, 0.0)
        centre += point_of(0.0, 0.0, 0.0, 0.0, weight, weight)
        along = point_of(half, 0.0, 0.0, 0.0, weight)
        self._quad(centre - along, centre + along, point_of(0.0, half, 0.0, 0.0, 0.0, weight))

    def _facing_and_bias(self, count: Value) -> tuple[Value, Value]:
        """For a polygon that is drawn as lines or points."""
        normal, deepest = Var(jit.const(POINT, 0)), Var(abs(self._point(0)))
        with jit.count(2, count) as index:
            one, two = (self._point(each) - self._point(0) for each in (index - 1, index))
            left, right = [1, 2, 0, 3, 4, 5, 6, 7], [2, 0, 1, 3, 4, 5, 6, 7]
            normal.add(
                jit.shuffle(one, left) * jit.shuffle(two, right) - jit.shuffle(one, right) * jit.shuffle(two, left)
            )
            deepest.set(jit.maximum(deepest.get(), jit.maximum(abs(self._point(index - 1)), abs(self._point(index)))))
        x, y, area = (jit.extract(normal.get(), axis) for axis in range(3))
        slope = jit.select(area == 0.0, 0.0, jit.maximum(abs(x), abs(y)) / abs(area))
        back = (area > 0.0) ^ (self._work.state.front_face == vk.FRONT_FACE_CLOCKWISE)
        return back, depth_bias(self._work.state, slope, jit.extract(deepest.get(), 2))

    def _outline(self, count: Value, sizes: Sequence[Value]) -> None:
        """Draw the points, or the lines between them."""
        state = self._work.state
        is_polygon = state.corners == 3
        back, bias = Var(jit.const(jit.BOOL, 0)), Var(jit.const(F32, 0))
        with when(is_polygon):
            for variable, value in zip((back, bias), self._facing_and_bias(count), strict=True):
                variable.set(value)
        jit.store(self.shared + 16, jit.select(back.get(), BACK_FACING, 0) | NEVER_CULLED)
        with when(~(is_polygon & is_culled(state, back.get()))):
            with jit.count(0, count - (state.corners == 2).zext(I32)) as index:
                here, there = (
                    self._point(i) + point_of(0.0, 0.0, bias.get()) for i in (index, (index + 1).urem(count))
                )
                with when((state.corners == 1) | is_polygon & (state.polygon_mode == vk.POLYGON_MODE_POINT)) as dots:
                    one, two = (jit.extract(here, axis) / jit.extract(here, 3) for axis in (4, 5))
                    self._dot(here, sizes[0] + one * (sizes[1] - sizes[0]) + two * (sizes[2] - sizes[0]), ~is_polygon)
                with dots.otherwise():
                    self._line(here, there)

    def _draw(self, viewport: Fields, count: Value, filled: Value, numbers: Sequence[Value]) -> None:
        with jit.count(0, count) as index:
            point = self._point(index)
            x, y, z, inverse_w = project(viewport, [jit.extract(point, axis) for axis in range(4)])
            weights = [jit.extract(point, axis) * inverse_w for axis in (4, 5)]
            jit.store(jit.at(self._points, index * POINT.size), point_of(x, y, z, inverse_w, *weights))
        for corner, number in enumerate(numbers):
            jit.store(self.shared + 4 * (1 + corner), self._work.fixed.vertices + number * self._work.state.vertex_size)
        with when(filled) as filling:
            jit.store(self.shared + 16, jit.const(I32, 0))
            with jit.count(2, count) as index:
                self._triangle(self._point(0), self._point(index - 1), self._point(index))
        with filling.otherwise():
            self._outline(count, [self._component("extras", number, 0).bitcast(F32) for number in numbers])

    def primitive(self, index: Value) -> None:
        work, own, state = self._work, self._work.own, self._work.state
        numbers = [own.item("corner0", index)]
        numbers += [jit.select(state.corners > each, own.item(f"corner{each}", index), numbers[0]) for each in (1, 2)]
        with when((state.carries_stipple == 0) | (own.item("corner2", index) == 0)):
            own.set("stipple", 0.0)
        provoking = jit.select(state.provoking_vertex == 0, numbers[0], jit.select(state.corners == 2, *numbers[1:]))
        layer, viewport_index = (self._component("extras", provoking, each) for each in (1, 2))
        viewport_index = jit.select(viewport_index.ult(state.viewport_count), viewport_index, 0)
        viewport = work.viewport(viewport_index)
        filled = (state.corners == 3) & (state.polygon_mode == vk.POLYGON_MODE_FILL)
        planes = jit.select(filled, 0, _SIDES) | jit.select(state.clips_depth != 0, _DEPTH, 0) | (_W | _GUARD)
        outside_any, outside_all, finite = jit.const(I32, 0), jit.const(I32, -1), jit.const(jit.BOOL, 1)
        for corner, number in enumerate(numbers):
            point = point_of(*[self._component("clip", number, axis) for axis in range(4)], corner == 1, corner == 2)
            jit.store(self._points + corner * POINT.size, point)
            outside = jit.lane_bits(_distances(state, viewport, point) < 0.0) & planes
            outside_any |= outside
            outside_all &= outside | self._component("extras", number, 3) << 16
            finite &= jit.all_lanes(abs(point) < float("inf"))
        with when((outside_all == 0) & finite & layer.ult(work.job.layers)):
            with when((own.layer != layer) | (own.viewport != viewport_index)):
                _flush(own, self.shared)
                own.set("layer", layer)
                own.set("viewport", viewport_index)
            count = Var(state.corners)
            _clip(state, viewport, self._points, count, outside_any, state.corners == 3)
            with when(count.get() >= state.corners):
                self._draw(viewport, count.get(), filled, numbers)


def generate() -> None:
    _define_triangle()
    with jit.function("main", 1) as (worker,):
        work = Work(worker)
        work.own.set("layer", 0)
        work.own.set("viewport", 0)
        expander = _Expander(work)
        with jit.count(0, work.fixed.primitives) as index:
            expander.primitive(index)
        _flush(work.own, expander.shared)
