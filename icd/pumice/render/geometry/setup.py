"""Triangle set-up, 16 at a time: culls, finds bounding boxes and planes, and puts what is left into tiles' bins."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from functools import reduce
from typing import Final, NamedTuple

from pumice import jit
from pumice.abi import vk
from pumice.jit import BOOL, F32, F64, I8, I32, I64, LANES, Value, Var, when
from pumice.render import layouts
from pumice.render.geometry.projection import depth_bias, is_culled
from pumice.render.layouts import (
    BACK_FACING,
    BIN,
    BIN_ENTRY,
    BIN_PAGE,
    CORNER,
    PRIMITIVE,
    SAMPLE_POSITIONS,
    SUBPIXELS,
    TILE,
    VECTOR,
)
from pumice.render.tiles.coverage import SMALL_SIDE, cover_small
from pumice.render.views import Work, allocate

_NUMBER_MASK: Final = layouts.MAX_VERTICES - 1


class _Corner(NamedTuple):
    x: Value
    y: Value
    z: Value
    inverse_w: Value
    weight1: Value  # over w
    weight2: Value
    vertex: Value


def _plain_corner(work: Work, first: Value, corner: int) -> _Corner:
    numbers = work.own.address_of(f"corner{corner}", first)
    # Lanes past the last triangle hold stale numbers, so they are masked into range.
    places = [
        work.own.address_of("screen", (jit.load(I32, numbers + 4 * lane) & _NUMBER_MASK) * 4) for lane in range(LANES)
    ]
    x, y, z, inverse_w = jit.load_rows(I32, places)
    inverse_w = inverse_w.bitcast(F32)
    weights = [inverse_w if corner == own else jit.const(F32, 0) for own in (1, 2)]
    vertex = jit.load(I32.vector, numbers) * work.state.vertex_size + work.fixed.vertices
    return _Corner(x, y, z.bitcast(F32), inverse_w, weights[0], weights[1], vertex)


def _expanded_field(work: Work, first: Value, corner: int, name: str) -> Value:
    type_, offset, _ = CORNER.fields[name]
    start = work.own.address_of("expanded", (first * 3 + corner) * CORNER.size)
    return jit.gather(type_, start + offset, jit.lane_index() * (3 * CORNER.size))


def _box(work: Work, corners: Sequence[_Corner], samples: int) -> tuple[list[Value], Value]:
    """The pixels with a sample inside the corners' bounds and the scissor, and whether the scissor cut any off."""
    viewport = work.viewport(work.fixed.viewport)
    inset = min(x for x, _ in SAMPLE_POSITIONS[samples])  # the same from all four sides
    box, cut = [], jit.const(BOOL, 0)
    for side in range(4):
        pick, limit = (jit.minimum, jit.maximum) if side < 2 else (jit.maximum, jit.minimum)
        a, b, c = (corner[side % 2] for corner in corners)
        pixel = (pick(pick(a, b), c) + (inset - 1 if side < 2 else -inset)) >> layouts.SUBPIXEL_BITS
        box.append(limit(pixel, limit(viewport.item("scissor", side), work.job.item("area", side))))
        cut |= box[-1] != pixel
    return box, cut


def _words(work: Work, corners: Sequence[_Corner], area: Value, is_polygon: Value) -> dict[str, list[Value]]:
    first, second, third = corners
    scale = 1.0 / area.to_float(F32)
    x1, y1, x2, y2 = ((corner[axis] - first[axis]).to_float() * scale for corner in (second, third) for axis in (0, 1))

    def plane(field: str) -> list[Value]:
        origin, at_second, at_third = (getattr(corner, field) for corner in corners)
        one, two = at_second - origin, at_third - origin
        return [origin, one * y2 - two * y1, two * x1 - one * x2]

    depth = plane("z")
    slope = jit.maximum(abs(depth[1]), abs(depth[2])) * SUBPIXELS
    deepest = jit.maximum(jit.maximum(abs(first.z), abs(second.z)), abs(third.z))
    depth[0] += jit.select(is_polygon, depth_bias(work.state, slope, deepest), 0.0)
    words = {"depth": depth} | {field: plane(field) for field in ("inverse_w", "weight1", "weight2")}
    return words | {f"vertex{number}": [corner.vertex] for number, corner in enumerate(corners)}


def _append(work: Work, tile: Value, primitive: Value) -> None:
    bin_ = BIN.at(jit.at(work.fixed.bins, tile * BIN.size))
    end = Var(bin_.end)
    with when(end.get() & (BIN_PAGE - 1) == 0, likely=False):
        page = allocate(work.own, work.job.pointer, BIN_PAGE, BIN_PAGE)
        jit.store(jit.select(end.get() == 0, bin_.address_of("first"), work.in_arena(end.get() - BIN_PAGE)), page)
        end.set(page + BIN_ENTRY)
    jit.store(work.in_arena(end.get()), work.fixed.chunk)
    jit.store(work.in_arena(end.get()) + 4, primitive)
    bin_.set("end", end.get() + BIN_ENTRY)


def _touches(primitive: jit.Fields, column: Value, row: Value) -> Value:
    """Whether no edge has the whole tile outside it."""
    points = [[primitive.item("corners", 2 * corner + axis).sext(I64) for axis in range(2)] for corner in range(3)]
    touches, side = jit.const(BOOL, 1), TILE * SUBPIXELS
    for (x, y), (next_x, next_y) in zip(points, points[1:] + points[:1], strict=True):
        a, b = y - next_y, next_x - x
        furthest_x, furthest_y = (
            (tile.zext(I64) + (slope > 0).zext(I64)) * side for tile, slope in ((column, a), (row, b))
        )
        touches &= a * (furthest_x - x) + b * (furthest_y - y) >= 0
    return touches


def _bin(work: Work, offset: Value) -> None:
    primitive, job = PRIMITIVE.at(work.in_arena(offset)), work.job
    low, high = primitive.item("box", 0), primitive.item("box", 1)
    (left, top), (right, bottom) = (((word & 0xFFFF).udiv(TILE), word.lshr(16).udiv(TILE)) for word in (low, high))
    origin = work.fixed.layer * job.tiles_in_layer - job.item("area", 1).udiv(TILE) * job.tiles_across
    origin -= job.item("area", 0).udiv(TILE)
    large = (right - left > 1) & (bottom - top > 1)
    column, row = Var(left), Var(top)
    with jit.loop() as tiles:
        x, y = column.get(), row.get()
        wanted = Var(jit.const(BOOL, 1))
        with when(large, likely=False):
            wanted.set(_touches(PRIMITIVE.at(work.in_arena(offset)), x, y))
        with when(wanted.get()):
            _append(work, origin + y * job.tiles_across + x, offset)
        tiles.break_if((x == right) & (y == bottom))
        column.set(jit.select(x == right, left, x + 1))
        row.set(y + (x == right).zext(I32))


def _cover_if_small(
    corners: Sequence[Sequence[Value]], box: Sequence[Value], eligible: Value, samples: int
) -> tuple[Value, list[Value]]:
    """Which triangles count as small, and two words of their coverage for each sample."""
    small = eligible & (jit.maximum(box[2] - box[0], box[3] - box[1]) < SMALL_SIDE)
    small &= jit.count_bits(jit.lane_bits(small)) > samples  # for fewer, the tile's own search is quicker
    words = jit.stack(2 * samples * VECTOR)
    jit.fill(words, 0, 2 * samples * VECTOR)
    positions = jit.table(bytes(each for position in SAMPLE_POSITIONS[samples] for each in position))
    with when(jit.any_lane(small)), jit.count(0, samples) as sample:
        position = [jit.load(I8, jit.at(positions, sample * 2) + axis).zext(I32) for axis in range(2)]
        for half, word in enumerate(cover_small(corners, box, small, position)):
            jit.store(jit.at(words, sample * (2 * VECTOR)) + half * VECTOR, word)
    return small, [jit.load(I32.vector, words + number * VECTOR) for number in range(2 * samples)]


def _set_up(work: Work, first: Value, count: Value, samples: int, expanded: bool) -> None:
    if expanded:
        corners = [
            _Corner(*[_expanded_field(work, first, each, name) for name in _Corner._fields]) for each in range(3)
        ]
        given = _expanded_field(work, first, 0, "flags")
    else:
        corners, given = [_plain_corner(work, first, each) for each in range(3)], jit.const(I32, 0)
    is_polygon = given & layouts.NEVER_CULLED == 0
    x1, y1, x2, y2 = ((corner[axis] - corners[0][axis]).to_float(F64) for corner in corners[1:] for axis in (0, 1))
    area = (x1 * y2 - x2 * y1).to_float(F32)  # exact until it is rounded here; positive when clockwise
    back = jit.select(
        is_polygon, (area > 0.0) ^ (work.state.front_face == vk.FRONT_FACE_CLOCKWISE), given & BACK_FACING != 0
    )
    (left, top, right, bottom), cut = _box(work, corners, samples)
    visible = (jit.lane_index() < count - first) & (area != 0.0) & (left <= right) & (top <= bottom)
    visible &= ~(is_polygon & is_culled(work.state, back))
    one, two = corners[1:]
    second, third = ([jit.select(area < 0.0, b[axis], a[axis]) for axis in (0, 1)] for a, b in ((one, two), (two, one)))
    box = (left, top, right, bottom)
    small, covered = _cover_if_small((corners[0][:2], second, third), box, visible & ~cut, samples)
    bits = jit.lane_bits(visible & ~(small & (reduce(operator.or_, covered) == 0)))
    with when(bits != 0):
        flags = work.fixed.draw_number << layouts.DRAW_SHIFT | work.fixed.viewport << layouts.VIEWPORT_SHIFT
        for flag, holds in ((BACK_FACING, back), (layouts.SCISSORED, cut), (layouts.SMALL, small)):
            flags |= jit.select(holds, flag, 0)
        others = [*second, *third]
        others[: len(covered)] = [jit.select(small, *pair) for pair in zip(covered, others, strict=False)] + covered[4:]
        words = _words(work, corners, area, is_polygon) | {"flags": [flags], "corners": [*corners[0][:2], *others]}
        words["box"] = [left | top << 16, right | bottom << 16]
        _write(work, [word for name in PRIMITIVE.fields for word in words[name]], bits)


def _write(work: Work, columns: Sequence[Value], bits: Value) -> None:
    """Store the records of the lanes in `bits`, and bin them."""
    stride = len(columns) * I32.size
    size = jit.count_bits(bits) * stride
    start = allocate(work.own, work.job.pointer, size + stride, 16)
    work.own.set("free", start + size)
    # Every lane is written, but a culled one lands where the next will overwrite it.
    places = [work.in_arena(start)]
    for lane in range(LANES - 1):
        places.append(jit.at(places[-1], (bits.lshr(lane) & 1) * stride))
    for group in range(0, len(columns), 4):
        for place, row in zip(places, jit.to_rows(columns[group : group + 4]), strict=True):
            jit.store(place + 4 * group, row)
    with jit.count(start, start + size, stride) as offset:
        _bin(work, offset)


def generate(samples: int, expanded: bool) -> None:
    """The triangles are the chunk's own, or those in the worker's `expanded` list."""
    with jit.function("main", 2) as (worker, count):
        work = Work(worker)
        with jit.count(0, count.zext(I32), LANES) as first:
            _set_up(work, first, count.zext(I32), samples, expanded)
