"""Generates loads and stores of sixteen texels, as vectors of 32-bit words.

A load may read up to eight bytes past a texel, which the spare bytes after every allocation allow.
"""

from __future__ import annotations

from collections.abc import Sequence

from pumice import jit
from pumice.formats import codec
from pumice.formats.format import Format
from pumice.jit import F32, I32, I64, LANES, Value, packed, when


def load(format_: Format, base: Value, offsets: Value) -> list[Value]:
    """The texels, or compressed blocks, at byte offsets that must all be in bounds."""
    if format_.words == 1:
        return [packed.load_each(I32, base, offsets)]
    if format_.words == 2:
        return deinterleave(packed.load_each(I64, base, offsets).reinterpret(I32.times(2 * LANES)), 2)
    return jit.load_rows(I32, packed.lane_addresses(base, offsets))[: format_.words]


def read(format_: Format, base: Value, offsets: Value, within: Value | None) -> list[Value]:
    """The four channels at byte offsets. For a compressed format, `within` numbers the texel in its block."""
    if within is None:
        return codec.unpack(format_, load(format_, base, offsets))
    from pumice.formats import blocks

    # A decoder is large, so the taps of a filter share one copy.
    name = f"decode_{format_.name}"
    if not jit.is_defined(name):
        with jit.function(name, [I64, I64, I32.vector, I32.vector]) as (result, start, places, texel):
            for channel, value in enumerate(blocks.decode(format_, load(format_, start, places), texel)):
                jit.store(result + 64 * channel, jit.splat(value))
    result = jit.stack(256)
    jit.call(name, result, base, jit.splat(offsets), jit.splat(within))
    channels = codec.defaults(format_)
    for part in format_.components:
        channels[part.channel] = jit.load(F32.vector, result + 64 * part.channel)
    return channels


def locate(format_: Format, x: Value, y: Value, row_pitch: Value, start: Value) -> tuple[Value, Value | None]:
    """A texel's byte offset and, if the format is compressed, its number within the block there."""
    if not format_.is_compressed:
        return y * row_pitch + start + x * format_.size, None
    width, height = format_.block, format_.block_height
    return y.udiv(height) * row_pitch + start + x.udiv(width) * format_.size, y.urem(height) * width + x.urem(width)


def deinterleave(vector: Value, count: int) -> list[Value]:
    return [jit.shuffle(vector, range(first, vector.type.lanes, count)) for first in range(count)]


def load_run(format_: Format, address: Value, count: int = LANES) -> list[Value]:
    """Adjacent texels, whose size is a power of two."""
    if format_.size < 4:
        return [jit.load(jit.integer(8 * format_.size).times(count), address).zext(I32)]
    return deinterleave(jit.load(I32.times(count * format_.words), address), format_.words)


def store_run(format_: Format, address: Value, words: Sequence[Value]) -> None:
    """Sixteen adjacent texels, whose size is a power of two."""
    jit.store(address, _interleave(format_, words))


def _interleave(format_: Format, words: Sequence[Value]) -> Value:
    joined = jit.concatenate([jit.splat(word) for word in words])
    if format_.size < 4:
        return joined.zext(jit.integer(8 * format_.size))
    return jit.shuffle(joined, [word * LANES + lane for lane in range(LANES) for word in range(len(words))])


def store(format_: Format, base: Value, offsets: Value, words: Sequence[Value], mask: Value) -> None:
    """Store the active lanes' texels at byte offsets. Where offsets meet, the highest lane wins."""
    size, half = format_.size, LANES // 2
    staged, places = jit.stack(LANES * size), jit.stack(64)
    jit.store(staged, _interleave(format_, words))
    offsets = jit.splat(offsets)
    jit.store(places, offsets)

    def move(lane: Value, count: int) -> None:
        target = jit.at(base, jit.load(I32, jit.at(places, lane * 4)))
        jit.store(target, jit.load(jit.I8.times(size * count), jit.at(staged, lane * size)))

    # A workgroup that is at least eight wide writes runs of eight.
    firsts = jit.shuffle(offsets, [lane - lane % half for lane in range(LANES)])
    in_runs = offsets == firsts + jit.constants(I32, [lane % half * size for lane in range(LANES)])
    with when(jit.all_lanes(mask & in_runs)) as runs:
        for lane in (0, half):
            move(jit.const(I32, lane), half)
    with runs.otherwise():
        remaining = jit.Var(jit.lane_bits(mask))
        with jit.loop() as lanes:
            bits = remaining.get()
            lanes.break_if(bits == 0)
            move(jit.trailing_zeros(bits), 1)
            remaining.set(bits & (bits - 1))
