"""The routines that average four texels: the samples of a resolve, or a square of the mip level above."""

from __future__ import annotations

from collections.abc import Sequence

from pumice import jit
from pumice.formats import Format, codec, texels
from pumice.jit import I32, LANES, Value, packed, select
from pumice.render.transfer import rows


def _average_srgb(format_: Format, four: Sequence[Value]) -> list[Value]:
    """Two texels share each 32-bit lane while they are decoded."""
    channels, ones = [], jit.const(I32, 0x10001)
    for part in format_.components:
        total = jit.const(I32, 0)
        for first, second in (four[:2], four[2:]):
            both = first.lshr(16) | second & 0xFFFF0000 if part.shift >= 16 else first & 0xFFFF | second << 16
            levels = (packed.halves(both).lshr(part.shift % 16) & 0xFF) * codec.FINE_LEVEL
            total += packed.dot_halves(codec.linear_from_srgb(levels) if part.numeric == "SRGB" else levels, ones)
        channels.append(total.to_float() * (1 / (4 * 255 * codec.FINE_LEVEL)))
    return channels


def _average(format_: Format, four: Sequence[Sequence[Value]]) -> list[Value]:
    if format_.is_four_bytes and format_.is_srgb:
        return codec.pack(format_, _average_srgb(format_, [words[0] for words in four]))
    if format_.is_four_bytes:
        even, odd = (
            sum([words[0].lshr(shift) & 0xFF00FF for words in four], jit.const(I32, 0x20002)) for shift in (0, 8)
        )
        return [even.lshr(2) & 0xFF00FF | odd << 6 & 0xFF00FF00]
    unpacked = zip(*[codec.unpack(format_, words) for words in four], strict=True)
    # Scaling first keeps the sum of large floats finite.
    return codec.pack(format_, [jit.fma(a, 0.25, b * 0.25) + jit.fma(c, 0.25, d * 0.25) for a, b, c, d in unpacked])


def _generate_resolve(format_: Format) -> None:
    with rows.each_row() as (job, y, z):
        source = rows.row_address(job.part("source"), y, z)
        with rows.each_run(job, format_, y, z) as (x, target):
            # Up to 15 texels past the row are read, which an allocation's spare bytes allow.
            samples = [source + x * format_.size + job.sample_pitch * sample for sample in range(4)]
            texels.store_run(format_, target, _average(format_, [texels.load_run(format_, at) for at in samples]))


def _generate_halving(format_: Format) -> None:
    """The step from one mip level to the next, where a linear filter is the average of four adjacent texels."""
    with rows.each_row() as (job, y, z):
        sources = [rows.row_address(job.part("source"), y * 2 + row, z) for row in (0, 1)]
        with rows.each_run(job, format_, y, z) as (x, target):
            four: list[Sequence[Value]] = []
            for source in sources:
                first = source + x * 2 * format_.size
                # The CPU's own prefetching stops at each page, and so at each row.
                for line in range(0, 2 * LANES * format_.size, 64):
                    jit.prefetch(first + job.part("source").row_pitch * 2 + line)
                # Each load starts inside the row, so it ends within an allocation's spare bytes.
                second = select(job.width - x > LANES // 2, first + LANES * format_.size, first)
                halves = zip(texels.load_run(format_, first), texels.load_run(format_, second), strict=True)
                four += zip(*[texels.deinterleave(jit.concatenate(pair), 2) for pair in halves], strict=True)
            texels.store_run(format_, target, _average(format_, four))


def generate(format_: Format, halving: bool) -> None:
    (_generate_halving if halving else _generate_resolve)(format_)
