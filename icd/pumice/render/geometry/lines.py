"""Lines that are more than a plain rectangle: Bresenham's, smooth ones and stippled ones.

Each becomes a quadrilateral that holds all of its pixels, and a LINE by which `tiles.lines` finds them there.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Final, NamedTuple

from pumice import jit
from pumice.abi import vk
from pumice.jit import F32, I32, Fields, Value, when
from pumice.render.geometry.projection import POINT, line_width, point_of, snap
from pumice.render.layouts import LINE, STIPPLE_BITS, SUBPIXELS
from pumice.render.views import Work, allocate

_SMOOTH_MARGIN: Final = 1.25  # half a pixel of fading, and from there to the pixel's furthest sample


class _Shape(NamedTuple):
    """The quadrilateral is `start` and `end`, each plus and minus `across`."""

    start: Value
    end: Value
    across: Value
    length: Value  # this and the rest are a LINE's
    half_width: Value
    origin: Sequence[Value]
    along: Sequence[Value]
    aside: Sequence[Value]


def _position(point: Value) -> list[Value]:
    return [jit.extract(point, axis) for axis in range(2)]


def _rectangle(start: Value, end: Value, width: Value, margin: float) -> _Shape:
    x, y = _position(end - start)
    length = jit.sqrt(x * x + y * y)
    x, y, half = x / length, y / length, width * 0.5
    beyond, reach = (end - start) * (margin / length), half + margin
    across = point_of(-y * reach, x * reach)
    return _Shape(start - beyond, end + beyond, across, length, half, _position(start), (x, y), (-y, x))


def _boundary(major: Value, minor: Value, forwards: Value) -> Value:
    """The side of a pixel at which a line starts or stops, by the diamond-exit rule."""
    cell = jit.ceil(major) - 1.0
    ahead, aside = major - cell - 0.5, minor - jit.floor(minor) - 0.5
    has_left = (abs(ahead) + abs(aside) >= 0.5) & ~((ahead > 0.0) ^ forwards)
    return jit.select(has_left ^ forwards, cell, cell + 1.0)


def _bresenham(start: Value, end: Value, width: Value) -> _Shape:
    first, last = ([snap(each).to_float() * (1 / SUBPIXELS) for each in _position(point)] for point in (start, end))
    x_major = abs(last[0] - first[0]) >= abs(last[1] - first[1])

    def turned(one: Value, other: Value) -> list[Value]:
        """From x and y to the major and the minor axis, or back."""
        return [jit.select(x_major, one, other), jit.select(x_major, other, one)]

    first, last, width = turned(*first), turned(*last), jit.floor(width + 0.5)
    run, rise = last[0] - first[0], last[1] - first[1]
    slope, sign, zero = rise / run, jit.copysign(jit.const(F32, 1), run), jit.const(F32, 0)
    sides = [_boundary(major, minor - (width - 1.0) * 0.5, run > 0.0) for major, minor in (first, last)]
    places = [turned(side, first[1] + (side - first[0]) * slope) for side in sides]

    def placed(point: Value, position: Sequence[Value]) -> Value:
        return jit.insert(jit.insert(point, 0, position[0]), 1, position[1])

    ends = [jit.lerp(start, end, (side - first[0]) / run) for side in sides]
    # A wide line's values are the same across it. A thin one's are those of the nearest point on it.
    reach = width * 0.5 + 1.0
    across = (end - start) * jit.select(width > 1.0, 0.0, reach * rise / (run * run + rise * rise))
    # This sign settles which of two pixels gets a line that passes midway between them.
    down = jit.select(x_major & (slope > 0.0), jit.const(F32, -1), 1.0)
    return _Shape(
        placed(ends[0], places[0]),
        placed(ends[1], places[1]),
        placed(across, turned(zero, reach)),
        length=(sides[1] - sides[0]) * sign,
        half_width=width * 0.5,
        origin=places[0],
        along=turned(sign, zero),
        aside=turned(-slope * down, down),
    )


def _new_line(work: Work, third_vertex: Value) -> Fields:
    """A LINE lies just before a copy of its primitive's third vertex, which is how its triangles find it."""
    size = work.state.vertex_size
    offset = allocate(work.own, work.job.pointer, size + LINE.size, 16)
    line = LINE.at(work.in_arena(offset))
    jit.copy(line.tail, work.in_arena(jit.load(I32, third_vertex)), size)
    jit.store(third_vertex, offset + LINE.size)
    return line


def generate(mode: int) -> None:
    """`points` has the projected ends, and gets the quadrilateral. The result is whether there is one."""
    with jit.function("main", 3) as (worker, points, third_vertex):
        work = Work(worker)
        start, end = (jit.load(POINT, points + index * POINT.size) for index in range(2))
        width = line_width(work.state)
        if mode == vk.LINE_RASTERIZATION_MODE_BRESENHAM:
            shape = _bresenham(start, end, width)
        else:
            shape = _rectangle(
                start, end, width, _SMOOTH_MARGIN * (mode == vk.LINE_RASTERIZATION_MODE_RECTANGULAR_SMOOTH)
            )
        with when(shape.length > 0.0):
            line = _new_line(work, third_vertex).assign(stipple=work.own.stipple)
            line.assign(**{name: value for name, value in shape._asdict().items() if name in LINE.fields})
            counted, period = (
                work.own.stipple + shape.length,
                jit.umax(work.state.stipple_factor, 1).to_float() * STIPPLE_BITS,
            )
            work.own.set("stipple", counted - jit.floor(counted / period) * period)
            for index, point in enumerate((shape.start, shape.end, shape.across)):
                jit.store(points + index * POINT.size, point)
            jit.ret(1)
        jit.ret(0)
