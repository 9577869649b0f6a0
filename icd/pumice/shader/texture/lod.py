"""The level of detail, from how fast the coordinates change across the screen."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Final, NamedTuple

from pumice import jit
from pumice.jit import F32, LANES, Value, select
from pumice.jit.maths import polynomial

MAX_BIAS: Final = 16.0
_QUADS: Final = range(0, LANES, 4)
# Half of log2(1 + x) on [0, 1], within 0.0005 and exact at 0, so that a power of two picks exactly one level.
_HALF_LOG2: Final = (0.71143265, -0.2910427, 0.07961005)


class Probes(NamedTuple):
    """Anisotropic filtering takes a number of samples, spread along `line`."""

    number: Value
    line: list[Value]


def quad_differences(values: Sequence[Value]) -> tuple[list[Value], list[Value]]:
    """Coarse derivatives along x and y."""

    def corner(value: Value, lane: int) -> Value:
        return jit.shuffle(value, [quad + lane for quad in _QUADS for _ in range(4)])

    along_x, along_y = ([corner(value, lane) - corner(value, 0) for value in values] for lane in (1, 2))
    return along_x, along_y


def _from_square(scale_squared: Value) -> Value:
    bits = scale_squared.as_bits() & 0x7FFFFFFF
    fraction = (bits & 0x7FFFFF | 0x3F800000).bitcast(F32) - 1.0
    # Two short chains of operations rather than one long one: every weight waits for this.
    linear = jit.fma(fraction, _HALF_LOG2[0], jit.fma(bits.lshr(23).to_float(), 0.5, -63.5))
    return jit.fma(fraction * fraction, polynomial(fraction, _HALF_LOG2[1:]), linear)


def of_quads(u: Value, v: Value, sizes: Sequence[Value]) -> Value:
    """The usual case in few operations: a quad's four lanes hold its four derivatives."""

    def pick(lanes: Sequence[int]) -> Value:
        return jit.shuffle(u, [quad + lane for quad in _QUADS for lane in lanes], v)

    scales = jit.shuffle(jit.from_lanes(sizes[:2]), [0, 0, 1, 1] * 4)
    texels = (pick((1, 2, LANES + 1, LANES + 2)) - pick((0, 0, LANES, LANES))) * scales
    squares = texels * texels
    lengths = squares + jit.shuffle(squares, [lane ^ 2 for lane in range(LANES)])
    return _from_square(jit.maximum(lengths, jit.shuffle(lengths, [lane ^ 1 for lane in range(LANES)])))


def _length_squared(gradient: Sequence[Value], sizes: Sequence[Value]) -> Value:
    first, *others = (change * size for change, size in zip(gradient, sizes, strict=False))
    total = first * first
    for side in others:
        total = jit.fma(side, side, total)
    return total


def isotropic(along_x: Sequence[Value], along_y: Sequence[Value], sizes: Sequence[Value]) -> Value:
    return _from_square(jit.maximum(_length_squared(along_x, sizes), _length_squared(along_y, sizes)))


def anisotropic(
    along_x: Sequence[Value], along_y: Sequence[Value], sizes: Sequence[Value], limit: Value
) -> tuple[Value, Probes]:
    x, y = _length_squared(along_x, sizes), _length_squared(along_y, sizes)
    longer, shorter = jit.maximum(x, y), jit.minimum(x, y)
    # Probes less than a texel apart would add nothing.
    ratio_squared = jit.clamp(longer / jit.maximum(shorter, 1.0), 1.0, limit * limit)
    count = jit.ceil(jit.sqrt(ratio_squared) - 1 / 64)
    line = [select(x > y, *pair) for pair in zip(along_x, along_y, strict=True)]
    return _from_square(longer / ratio_squared), Probes(count, [select(count > 1.0, step, 0.0) for step in line])
