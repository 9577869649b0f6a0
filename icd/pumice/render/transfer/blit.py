"""The routine of a blit: rows of texels that are filtered and converted sixteen at a time."""

from __future__ import annotations

from collections.abc import Sequence

from pumice import jit
from pumice.formats import Format, codec, texels
from pumice.jit import I32, Fields, Value, select
from pumice.render.transfer import rows


def _taps(job: Fields, axis: int, index: Value, linear: bool) -> tuple[list[Value], Value]:
    """The one or two source coordinates for a target's, and the weight of the second."""
    position = jit.fma(index.to_float(), job.item("step", axis), job.item("origin", axis))
    if linear:
        position -= 0.5
    whole = jit.floor(position)
    first = whole.to_int()
    return [jit.clamp(first + tap, 0, job.item("last", axis)) for tap in range(1 + linear)], position - whole


def generate(source_format: Format, target_format: Format, linear_axes: int) -> None:
    with rows.each_row() as (job, y, z):
        ys, down = _taps(job, 1, y, linear_axes > 1)
        zs, deep = _taps(job, 2, z, linear_axes > 2)
        base, row_pitch, slice_pitch = (job.part("source").item(name, 0) for name in rows.BOX.fields)
        with rows.each_run(job, target_format, y, z) as (x, target):
            xs, across = _taps(job, 0, jit.lane_index() + x.zext(I32), linear_axes > 0)
            places = [
                texels.locate(source_format, i, j, row_pitch.zext(I32), k * slice_pitch.zext(I32))
                for k in zs
                for j in ys
                for i in xs
            ]
            if source_format is target_format and not linear_axes:
                words = texels.load(source_format, base, places[0][0])
            else:
                colours = [texels.read(source_format, base, *place) for place in places]
                for weight in (across, down, deep)[:linear_axes]:
                    colours = [_mix(*pair, weight) for pair in zip(colours[::2], colours[1::2], strict=True)]
                words = codec.pack(target_format, colours[0])
            texels.store_run(target_format, target, words)


def _mix(first: Sequence[Value], second: Sequence[Value], weight: Value) -> list[Value]:
    """An infinite neighbour with no weight must not turn the result into NaN."""
    return [select(weight == 0.0, a, jit.lerp(a, b, weight)) for a, b in zip(first, second, strict=True)]
