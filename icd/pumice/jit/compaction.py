"""Moves chosen lanes to and from a dense run of memory."""

from __future__ import annotations

from pumice.jit import cpu
from pumice.jit.arithmetic import count_bits
from pumice.jit.lanes import concatenate, lane_mask, permute, shuffle
from pumice.jit.memory import at, load, store, table
from pumice.jit.types import I8, I32
from pumice.jit.value import Value, const, intrinsic, splat

_HALF = 8


def _orders(expanding: bool) -> Value:
    """For each mask of eight lanes, the lane that each lane takes."""
    rows = []
    for mask in range(256):
        chosen = [lane for lane in range(_HALF) if mask >> lane & 1]
        rows += (
            [(mask & ((1 << lane) - 1)).bit_count() for lane in range(_HALF)]
            if expanding
            else (chosen + [0] * _HALF)[:_HALF]
        )
    return table(bytes(rows))


class Compaction:
    """The lanes of a 16-bit mask. A whole vector's worth of memory is touched, whatever their number."""

    def __init__(self, bits: Value) -> None:
        self._bits = bits & 0xFFFF
        self.count = count_bits(self._bits)
        self._native = cpu.has("avx512f")
        self._orders: dict[bool, list[Value]] = {}

    def _half_orders(self, expanding: bool) -> list[Value]:
        if expanding not in self._orders:
            rows = [at(_orders(expanding), mask * _HALF) for mask in (self._bits & 0xFF, self._bits.lshr(_HALF))]
            self._orders[expanding] = [load(I8.times(_HALF), row).zext(I32) for row in rows]
        return self._orders[expanding]

    def _halves(self, address: Value) -> tuple[Value, Value]:
        return address, at(address, count_bits(self._bits & 0xFF) * I32.size)

    def store(self, address: Value, value: Value) -> None:
        words = splat(value.as_bits())
        if self._native:
            store(address, intrinsic("x86.avx512.mask.compress", words.type, words, words, lane_mask(self._bits)))
            return
        for half, (place, order) in enumerate(zip(self._halves(address), self._half_orders(False), strict=True)):
            store(place, permute(shuffle(words, range(half * _HALF, (half + 1) * _HALF)), order))

    def load(self, address: Value) -> Value:
        """The other lanes hold anything."""
        if self._native:
            words = load(I32.vector, address)
            return intrinsic("x86.avx512.mask.expand", words.type, words, const(words.type, 0), lane_mask(self._bits))
        halves = zip(self._halves(address), self._half_orders(True), strict=True)
        return concatenate([permute(load(I32.times(_HALF), place), order) for place, order in halves])
