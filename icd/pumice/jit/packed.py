"""Operations that LLVM has no portable form for. Each picks the target's instruction; the result never varies."""

from __future__ import annotations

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


def dot_halves(first: Value, second: Value) -> Value:
    """In each 32-bit lane, the product of the low halves plus that of the high halves, all signed."""
    if cpu.has("avx512bw"):
        name, count = "avx512.pmaddw.d.512", 1
    else:
        name, count = ("avx2.pmadd.wd", 2) if cpu.has("avx2") else ("sse2.pmadd.wd", 4)
    pairs = zip(_pieces(halves(first), count), _pieces(halves(second), count), strict=True)
    return concatenate([intrinsic(f"x86.{name}", I32.times(LANES // count), *pair) for pair in pairs])


def scale_halves(vector: Value, fractions: Value) -> Value:
    """Each unsigned half of a 32-bit lane times the like half of `fractions`, over 65536, rounded down."""
    product = halves(vector).zext(I32) * halves(fractions).zext(I32)
    return product.lshr(16).zext(I16).reinterpret(I32.vector)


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
    return from_lanes([load(element, address) for address in lane_addresses(base, offsets)])
