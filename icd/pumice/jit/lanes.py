"""Operations across the lanes of a vector."""

from __future__ import annotations

from collections.abc import Sequence

from pumice.jit import cpu
from pumice.jit.types import BOOL, I32, integer, widths
from pumice.jit.value import Value, const, constants, intrinsic, matched, pure, splat

_PERMUTES = {8: ("x86.avx2.permd", "avx2"), 16: ("x86.avx512.permvar.si.512", "avx512f")}


def lane_index() -> Value:
    return constants(I32, range(widths[-1]))


def lane_bits(mask: Value) -> Value:
    """A mask as a 32-bit scalar with one bit for each lane."""
    mask = splat(mask)
    if mask.const is not None:
        return const(I32, mask.const * ((1 << mask.type.lanes) - 1))
    return mask.reinterpret(integer(mask.type.lanes)).zext(I32)


def lane_mask(bits: Value) -> Value:
    """The mask whose lanes are the low bits of a scalar."""
    if not cpu.has("avx512f"):  # with no mask registers, LLVM would move the bits one at a time
        return bits.zext(I32) & constants(I32, [1 << lane for lane in range(widths[-1])]) != 0
    return bits.zext(integer(widths[-1])).reinterpret(BOOL.vector)


def opaque(mask: Value) -> Value:
    """The same mask, with its origin hidden from LLVM's optimiser."""
    bits = mask.reinterpret(integer(mask.type.lanes))
    return pure(bits.type, f'call {bits.type.text} asm "", "=r,0"({bits})', bits).reinterpret(mask.type)


def any_lane(mask: Value) -> Value:
    return mask if mask.uniform else lane_bits(mask) != 0


def all_lanes(mask: Value) -> Value:
    return mask if mask.uniform else lane_bits(mask) == (1 << mask.type.lanes) - 1


def extract(vector: Value, lane: Value | int) -> Value:
    """One lane as a scalar. The lane number wraps."""
    if vector.uniform:
        return vector
    index = const(I32, lane) if isinstance(lane, int) else lane & (vector.type.lanes - 1)
    return pure(vector.type.scalar, f"extractelement {vector}, {index}", vector, index).bounded(vector.top)


def insert(vector: Value, lane: Value | int, value: Value) -> Value:
    index = const(I32, lane) if isinstance(lane, int) else lane & (vector.type.lanes - 1)
    return pure(vector.type, f"insertelement {vector}, {value}, {index}", vector, value, index)


def from_lanes(values: Sequence[Value]) -> Value:
    """A vector of the given scalars."""
    vector = const(values[0].type.times(len(values)), 0)
    for lane, value in enumerate(values):
        vector = insert(vector, lane, value)
    return vector


def shuffle(vector: Value, lanes: Sequence[int], second: Value | None = None) -> Value:
    """Pick lanes by constant numbers. Numbers past the first vector's end pick from `second`."""
    if second is None and (vector.uniform or list(lanes) == list(range(vector.type.lanes))):
        return vector
    vector, other = matched(vector, vector if second is None else second)
    picks = ", ".join([f"i32 {lane}" for lane in lanes])
    text = f"shufflevector {vector}, {other}, <{len(lanes)} x i32> <{picks}>"
    return pure(vector.type.times(len(lanes)), text, vector, other)


def concatenate(vectors: Sequence[Value]) -> Value:
    """Join vectors of one type, whose number is a power of two."""
    while len(vectors) > 1:
        both = range(2 * vectors[0].type.lanes)
        vectors = [shuffle(low, both, high) for low, high in zip(vectors[::2], vectors[1::2], strict=True)]
    return vectors[0]


def permute(vector: Value, lanes: Value) -> Value:
    """Pick lanes by numbers known only at run time."""
    if vector.uniform or lanes.uniform:
        return extract(vector, lanes)
    if vector.type.bits == 32 and vector.type.lanes == lanes.type.lanes:
        name, flag = _PERMUTES.get(vector.type.lanes, ("", ""))
        if name and cpu.has(flag):
            return intrinsic(name, I32.times(vector.type.lanes), vector.as_bits(), lanes).bitcast(vector.type.scalar)
    return from_lanes([extract(vector, extract(lanes, lane)) for lane in range(lanes.type.lanes)])


def reduce(operation: str, vector: Value) -> Value:
    """Combine an integer vector's lanes by `add`, `or`, `and`, `smin`, `smax`, `umin` or `umax`."""
    return intrinsic(f"vector.reduce.{operation}", vector.type.scalar, splat(vector))


def transpose4(rows: Sequence[Value]) -> list[Value]:
    """Transpose four vectors within each group of four lanes. Doing it twice gives the input."""
    count = rows[0].type.lanes

    def mix(low: Value, high: Value, picks: tuple[int, int, int, int]) -> Value:
        return shuffle(
            low, [group + pick % 4 + pick // 4 * count for group in range(0, count, 4) for pick in picks], high
        )

    a, b, c, d = rows
    ab_low, ab_high = mix(a, b, (0, 4, 1, 5)), mix(a, b, (2, 6, 3, 7))
    cd_low, cd_high = mix(c, d, (0, 4, 1, 5)), mix(c, d, (2, 6, 3, 7))
    return [
        mix(ab_low, cd_low, (0, 1, 4, 5)),
        mix(ab_low, cd_low, (2, 3, 6, 7)),
        mix(ab_high, cd_high, (0, 1, 4, 5)),
        mix(ab_high, cd_high, (2, 3, 6, 7)),
    ]
