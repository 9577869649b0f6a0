"""Generates the decoding of BC6H and BC7. Each lane's block may be in another mode, so modes are data, not code."""

from __future__ import annotations

from collections.abc import Sequence

from pumice import jit
from pumice.formats import bitfields, codec
from pumice.formats import bptc_tables as tables
from pumice.jit import I32, Value, packed, select


def _partition(subsets: Value, number: Value, texel: Value) -> tuple[Value, Value, Value]:
    """The texel's subset, how many anchors come before it, and 1 if it is one. An anchor's index is a bit shorter."""
    entry = (jit.umin(subsets - 1, 2) * 64 + (number & 63)) * 4
    subset = jit.gather(I32, bitfields.table(tables.SUBSETS), entry).lshr(texel * 2) & 3
    anchors = jit.gather(I32, bitfields.table(tables.ANCHORS), entry)
    others = anchors & (anchors - 1)  # less texel 0, which always is one
    earlier = others & ((1 << texel) - 1)
    before = jit.umin(texel, 1) + jit.umin(earlier, 1) + jit.umin(earlier & (earlier - 1), 1)
    return subset, before, anchors.lshr(texel) & 1


def _weight(index: Value, bits: Value) -> Value:
    """From 0 to 64."""
    return (index.to_float() * (64.0 / ((1 << bits) - 1).to_float())).round_to_int()


def _mix(first: Value, last: Value, weight: Value) -> Value:
    return first + (((last - first) * weight + 32) >> 6)


def decode_bc7(words: Sequence[Value], texel: Value) -> list[Value]:
    """Four integers from 0 to 255."""
    number = jit.count_bits(~words[0] & (words[0] - 1) & 0xFF)  # the zeros before the first one; 8 is reserved
    mode = tables.Bc7Mode(
        *[packed.lookup(bitfields.table(column), number) for column in zip(*tables.BC7_MODES, strict=True)]
    )
    header = words[0].lshr(number + 1)
    rotation = header & ((1 << mode.rotation_bits) - 1)
    swapped = header.lshr(2) & mode.selector_bits != 0
    subset, before, anchor = _partition(mode.subsets, header & ((1 << mode.partition_bits) - 1), texel)

    ends = mode.subsets * 2
    colours_at = number + 1 + mode.partition_bits + mode.rotation_bits + mode.selector_bits
    low_bits_at = colours_at + ends * (mode.colour_bits * 3 + mode.alpha_bits)
    indices_at = low_bits_at + mode.subsets * mode.low_bits
    # A subset's two ends have a low bit each, share one, or have none.
    low_bits = bitfields.bits(words, low_bits_at + subset * mode.low_bits, mode.low_bits)
    extra = jit.umin(mode.low_bits, 1)
    lows = low_bits & 1, low_bits.lshr(mode.low_bits.lshr(1))

    def weight(start: Value, bits: Value) -> Value:
        return _weight(bitfields.bits(words, start + texel * bits - before, bits - anchor), bits)

    primary = weight(indices_at, mode.index_bits)
    secondary = weight(indices_at + mode.index_bits * 16 - 1, jit.umax(mode.second_index_bits, 1))
    secondary = select(mode.second_index_bits == 0, primary, secondary)
    weights = [select(swapped, secondary, primary)] * 3 + [select(swapped, primary, secondary)]

    levels = []
    for channel in range(4):
        bits = mode.alpha_bits if channel == 3 else mode.colour_bits
        both = bitfields.bits(words, colours_at + ends * mode.colour_bits * channel + subset * 2 * bits, bits * 2)
        fields = both & ((1 << bits) - 1), both.lshr(bits)
        tops = [(field << extra | low) << (8 - bits - extra) for field, low in zip(fields, lows, strict=True)]
        first, last = (top | top.lshr(bits + extra) for top in tops)
        levels.append(_mix(first, last, weights[channel]))
    alpha = select(mode.alpha_bits == 0, 255, levels[3])
    rotated = [select(rotation == channel + 1, alpha, levels[channel]) for channel in range(3)]
    for channel in range(3):
        alpha = select(rotation == channel + 1, levels[channel], alpha)
    return [select(number == 8, 0, level) for level in (*rotated, alpha)]


def _bc6_fields(words: Sequence[Value], mode: Value) -> list[Value]:
    """The twelve endpoint components, put together from runs of bits by a pass for each mode among the lanes."""
    block, fields, modes = jit.stack(4 * 64), jit.stack(12 * 64), jit.stack(64)
    for index, word in enumerate(words):
        jit.store(block + 64 * index, word)
    for index in range(12):
        jit.store(fields + 64 * index, jit.const(I32.vector, 0))
    jit.store(modes, mode)
    runs = jit.table(b"".join([bytes(run) for mode_runs in tables.bc6_runs() for run in mode_runs]))
    remaining = jit.Var(jit.const(I32, 0xFFFF))
    with jit.loop() as passes:
        current = jit.load(I32, jit.at(modes, jit.trailing_zeros(remaining.get()) * 4))
        lanes = mode == current
        with jit.count(current * tables.BC6_RUNS, (current + 1) * tables.BC6_RUNS) as number:
            source, count, field, shift = (
                jit.load(jit.I8, jit.at(runs, number * 4) + byte).zext(I32) for byte in range(4)
            )
            bits = jit.load(I32.vector, jit.at(block, source.lshr(5) * 64)).lshr(source) & ((1 << count) - 1)
            target = jit.at(fields, field * 64)
            jit.store(target, jit.load(I32.vector, target) | select(lanes, bits << shift, 0))
        remaining.set(remaining.get() & ~jit.lane_bits(lanes))
        passes.break_if(remaining.get() == 0)
    return [jit.load(I32.vector, fields + 64 * index) for index in range(12)]


def _sign_extend(value: Value, bits: Value) -> Value:
    return value << (32 - bits) >> (32 - bits)


def _unquantize(value: Value, bits: Value, signed: bool) -> Value:
    """An endpoint widened to 16 bits."""
    if signed:
        value = _sign_extend(value, bits)
    size, size_bits, top = (abs(value), bits - 1, 0x7FFF) if signed else (value, bits, 0xFFFF)
    wide = (size * (top + 1) + (top + 1) // 2).lshr(size_bits)
    wide = select(size == 0, 0, select(size >= (1 << size_bits) - 1, top, wide))
    return select(bits == 16, value, select(value < 0, -wide, wide) if signed else wide)


def decode_bc6(words: Sequence[Value], texel: Value, *, signed: bool) -> list[Value]:
    """Three floats."""
    code = words[0] & 31
    # The modes in the order of `BC6_LAYOUTS`; 14 stands for the reserved codes.
    mode = select(code & 2 == 0, code & 1, jit.umin(code.lshr(2) + select(code & 1 == 0, 2, 10), 14))
    fields = _bc6_fields(words, mode)
    widths = [packed.lookup(bitfields.table(column), mode) for column in zip(*tables.bc6_widths(), strict=True)]
    bits, transformed = widths[0], widths[0] != widths[1]
    two = mode < 10
    subset, before, anchor = _partition(select(two, 2, 1), words[2].lshr(13) & 31, texel)
    index_bits = select(two, 3, 4)
    index = bitfields.bits(words, select(two, 82, 65) + texel * index_bits - before, index_bits - anchor)
    weight = _weight(index, index_bits)
    channels = []
    for channel in range(3):
        base, *others = fields[channel::3]
        others = [
            select(transformed, (base + _sign_extend(other, widths[1 + channel])) & ((1 << bits) - 1), other)
            for other in others
        ]
        first = _unquantize(select(subset == 0, base, others[1]), bits, signed)
        last = _unquantize(select(subset == 0, others[0], others[2]), bits, signed)
        mixed = _mix(first, last, weight)
        half = (abs(mixed) * 31).lshr(5) | mixed.lshr(16) & 0x8000 if signed else (mixed * 31).lshr(6)
        channels.append(codec.from_half(half))
    return channels
