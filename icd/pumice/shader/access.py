"""Bounded loads and stores of up to four adjacent scalars, by the cheapest way that the offsets' shape allows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Final, NamedTuple

from pumice import jit
from pumice.jit import BOOL, I32, I64, LANES, Value, when

_MAX_SPAN: Final = 4 * LANES  # elements that are cheaper to load whole and shuffle than to gather


class Span(NamedTuple):
    """Where an access starts. With no `size` the address is physical, and only the mask protects it."""

    base: Value
    size: Value | None
    offset: Value

    def fits(self, length: int, offset: Value | None = None) -> Value:
        if self.size is None:
            return jit.const(BOOL, 1)
        return (self.offset if offset is None else offset).ult(jit.subtract_to_zero(self.size, length - 1))

    def address(self) -> Value:
        return self.base + (self.offset.sext(I64) if self.size is None else self.offset.zext(I64))


def zeros() -> Value:
    """What reads out of bounds, and reads through null descriptors, are sent to."""
    return jit.table(bytes(64))


def _pattern(span: Span, element: jit.Type, length: int) -> tuple[Value, list[int]] | None:
    """For lanes that lie close together at constant distances: the lowest offset, and each lane's element from it."""
    if not (span.base.uniform and span.offset.linear):
        return None
    base, steps = span.offset.linear
    low = min(steps)
    if any((step - low) % element.size for step in steps) or (max(steps) - low) // element.size + length > _MAX_SPAN:
        return None
    return base + low, [(step - low) // element.size for step in steps]


def _pieces(span: Span, start: Value, element: jit.Type, elements: int) -> list[tuple[Value, Value]]:
    """The address of each vector that covers the elements, and which of its lanes are in bounds."""
    pieces = []
    for first in range(0, elements, LANES):
        offsets = jit.from_linear(start, [min(first + lane, elements - 1) * element.size for lane in range(LANES)])
        pieces.append((span.base + start.sext(I64) + first * element.size, span.fits(element.size, offsets)))
    return pieces


def _joined(vectors: list[Value]) -> Value:
    return jit.concatenate(vectors + vectors[-1:] * (len(vectors) == 3))


def load(span: Span, element: jit.Type, length: int, mask: Value, *, fixed: bool) -> list[Value]:
    """Out of bounds reads zero. `fixed` says that the memory does not change while the shader runs."""
    fits = span.fits(element.size * length)
    if span.base.uniform and span.offset.uniform:
        address = jit.select(jit.any_lane(mask) if span.size is None else fits, span.address(), zeros())
        read = jit.load_fixed if fixed else jit.load
        return [read(element, address + index * element.size) for index in range(length)]
    pattern = _pattern(span, element, length) if span.size is not None else None
    if pattern:
        start, picks = pattern
        pieces = _pieces(span, start, element, max(picks) + length)
        whole = _joined([jit.load(element.vector, address, inside) for address, inside in pieces])
        return [jit.shuffle(whole, [pick + index for pick in picks]) for index in range(length)]
    mask &= fits
    if element.bits == 32 and length > 2 and span.base.uniform and span.size is not None:
        # A fourth element may lie past the range, but never past the spare bytes that follow all memory.
        base = jit.select(span.size == 0, zeros(), span.base)
        offsets = jit.select(mask, span.offset, 0)
        rows = jit.load_rows(element, [jit.at(base, jit.extract(offsets, lane)) for lane in range(LANES)])
        return [jit.select(mask, row, 0) for row in rows[:length]]
    wide = element if element.bits >= 32 else I32
    values = [jit.gather(wide, span.base + index * element.size, span.offset, mask) for index in range(length)]
    return values if wide is element else [value.zext(jit.integer(element.bits)).bitcast(element) for value in values]


def store(span: Span, values: Sequence[Value], mask: Value) -> None:
    """Out of bounds writes nothing."""
    element, length = values[0].type.scalar, len(values)
    fits = span.fits(element.size * length)
    if span.base.uniform and span.offset.uniform:
        with when(jit.any_lane(mask) & fits):
            lane = jit.trailing_zeros(jit.lane_bits(mask))
            for index, value in enumerate(values):
                jit.store(span.address() + index * element.size, jit.extract(value, lane))
        return
    pattern = _pattern(span, element, length)
    if pattern:
        start, picks = pattern
        sources = {pick + index: (index, lane) for lane, pick in enumerate(picks) for index in range(length)}
        if len(sources) == LANES * length:
            whole = _joined([jit.splat(value) for value in values])
            for number, (address, inside) in enumerate(_pieces(span, start, element, max(sources) + 1)):
                wanted = [sources.get(number * LANES + lane) for lane in range(LANES)]
                data = jit.shuffle(whole, [0 if one is None else one[0] * LANES + one[1] for one in wanted])
                written = jit.shuffle(mask, [0 if one is None else one[1] for one in wanted]) & inside
                if None in wanted:
                    written &= jit.constants(BOOL, [one is not None for one in wanted])
                jit.store(address, data, written)
            return
    if span.base.uniform and (length > 1 or element.bits < 32):
        _store_by_lane(span, values, mask & fits)
        return
    for index, value in enumerate(values):
        jit.scatter(span.base + index * element.size, span.offset, value, mask & fits)


def _store_by_lane(span: Span, values: Sequence[Value], mask: Value) -> None:
    """One short loop is smaller than a scatter for each component, and no slower."""
    element = values[0].type.scalar
    staging = jit.stack(element.vector.size * len(values) + I32.vector.size)
    jit.store(staging, span.offset)
    for index, value in enumerate(values):
        jit.store(staging + I32.vector.size + index * element.vector.size, jit.splat(value))
    with jit.each_bit(jit.lane_bits(mask)) as lane:
        address = span.base + jit.load(I32, jit.at(staging, lane * 4)).sext(I64)
        source = jit.at(staging, lane * element.size) + I32.vector.size
        for index in range(len(values)):
            jit.store(address + index * element.size, jit.load(element, source + index * element.vector.size))
