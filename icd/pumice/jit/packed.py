"""Operations that LLVM has no portable form for. Each picks the target's instruction; the result never varies."""

from __future__ import annotations

from collections.abc import Sequence

from pumice.jit import cpu
from pumice.jit.lanes import concatenate, from_lanes, shuffle
from pumice.jit.memory import at, gather, load, load_fixed, stack, store
from pumice.jit.types import I16, I32, LANES, Type
from pumice.jit.value import Value, intrinsic, select, splat


def _pieces(vector: Value, count: int) -> list[Value]:
    lanes = vector.type.lanes // count
    return [shuffle(vector, range(first, first + lanes)) for first in range(0, vector.type.lanes, lanes)]


def halves(vector: Value) -> Value:
    """Sixteen 32-bit lanes as thirty-two of 16 bits."""
    return splat(vector).reinterpret(I16.times(2 * LANES))


def _on_halves(names: tuple[str, str, str], element: Type, first: Value, second: Value) -> Value:
    """Apply an instruction, given its names for 512, 256 and 128 bits."""
    width = 0 if cpu.has("avx512bw") else 1 if cpu.has("avx2") else 2
    result = element.times((512 >> width) // element.bits)
    pairs = zip(_pieces(halves(first), 1 << width), _pieces(halves(second), 1 << width), strict=True)
    return concatenate([intrinsic(f"x86.{names[width]}", result, *pair) for pair in pairs]).reinterpret(I32.vector)


def dot_halves(first: Value, second: Value) -> Value:
    """In each 32-bit lane, the product of the low halves plus that of the high halves, all signed."""
    return _on_halves(("avx512.pmaddw.d.512", "avx2.pmadd.wd", "sse2.pmadd.wd"), I32, first, second)


def scale_halves(vector: Value, fractions: Value) -> Value:
    """Each unsigned half of a 32-bit lane times the like half of `fractions`, over 65536, rounded down."""
    return _on_halves(("avx512.pmulhu.w.512", "avx2.pmulhu.w", "sse2.pmulhu.w"), I16, vector, fractions)


def scale_rounded(first: Value, second: Value) -> Value:
    """The product of signed 16-bit lanes, over 32768, rounded to nearest."""
    if not cpu.has("ssse3"):
        return (first.sext(I32) * second.sext(I32) + (1 << 14)).lshr(15).zext(I16)
    names = "avx512.pmul.hr.sw.512", "avx2.pmul.hr.sw", "ssse3.pmul.hr.sw.128"
    return halves(_on_halves(names, I16, first, second))


def pick(table: Sequence[Value], index: Value) -> Value:
    """Entries of a table of 16- or 32-bit integers in two 512-bit vectors. The index wraps. It needs AVX-512."""
    low, high = table
    return intrinsic(f"x86.avx512.vpermi2var.{'hi' if low.type.bits == 16 else 'd'}.512", low.type, low, index, high)


def lookup(address: Value, index: Value) -> Value:
    """Entries of an unchanging table of sixteen 32-bit integers. The index wraps."""
    if index.uniform:
        return load_fixed(I32, at(address, (index & 15) * 4))
    if cpu.has("avx512f"):
        return intrinsic("x86.avx512.permvar.si.512", I32.vector, load_fixed(I32.vector, address), index)
    if not cpu.has("avx2"):
        return gather(I32, address, (index & 15) * 4)
    eight = I32.times(8)
    low, high = (
        concatenate([intrinsic("x86.avx2.permd", eight, table, piece) for piece in _pieces(index, 2)])
        for table in (load_fixed(eight, address), load_fixed(eight, address + 32))
    )
    return select(index << 28 < 0, high, low)


def lane_addresses(base: Value, offsets: Value) -> list[Value]:
    """`base` plus each lane's unsigned offset. Going through memory keeps the work off the vector units."""
    spilled = stack(64)
    store(spilled, splat(offsets))
    return [at(base, load(I32, spilled + 4 * lane)) for lane in range(LANES)]


def load_each(element: Type, base: Value, offsets: Value) -> Value:
    """A gather without a mask, at unsigned offsets that must all be readable."""
    if cpu.has("avx512f"):  # as fast there, and quicker to compile
        return gather(element, base, offsets)
    return from_lanes([load(element, address) for address in lane_addresses(base, offsets)])
