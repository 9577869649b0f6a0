"""Generates the decoding of one texel from each of sixteen compressed blocks: BC1 to BC5 here, the rest beside."""

from __future__ import annotations

from collections.abc import Sequence

from pumice import jit
from pumice.formats import bptc, codec, etc
from pumice.formats.astc import block as astc
from pumice.formats.format import Format
from pumice.jit import Value, select


def decode(format_: Format, words: Sequence[Value], texel: Value) -> list[Value]:
    """The channels that the format has, as floats. `texel` counts along the block's rows."""
    family = format_.name[:3]
    if family == "EAC":
        firsts = range(0, len(words), 2)
        return [etc.decode_eleven_bits(words[first:], texel, signed=format_.is_signed) for first in firsts]
    if family == "BC6":
        return bptc.decode_bc6(words, texel, signed=format_.is_signed)
    if family in ("BC4", "BC5"):
        unit = 1 / 127 if format_.is_signed else 1 / 255
        return [_ramp(words[first:], texel, format_.is_signed) * unit for first in range(0, len(words), 2)]
    if format_.name.startswith("ASTC"):
        wide = astc.decode(words, texel, (format_.block, format_.block_height), srgb=format_.is_srgb)
        if not format_.is_srgb:
            return [astc.to_float(channel) for channel in wide]
        levels = [channel.lshr(8).to_float() for channel in wide]
    elif family == "ETC":
        whole = etc.decode_colour(words[-2:], texel, may_be_clear="A1" in format_.name)
        if "A8" in format_.name:
            whole[3] = etc.decode_alpha(words, texel)
        levels = [level.to_float() for level in whole]
    elif family == "BC7":
        levels = [level.to_float() for level in bptc.decode_bc7(words, texel)]
    elif family == "BC1":
        levels = _colours(words, texel, may_be_clear=True)
    elif family == "BC2":
        nibble = select(texel < 8, words[0], words[1]).lshr(texel * 4) & 15
        levels = [*_colours(words[2:], texel, may_be_clear=False)[:3], (nibble * 17).to_float()]
    else:
        levels = [*_colours(words[2:], texel, may_be_clear=False)[:3], _ramp(words, texel, False)]
    return [
        codec.from_srgb(level, 1 / 255) if part.numeric == "SRGB" else level * (1 / 255)
        for part, level in zip(format_.components, levels, strict=False)
    ]


def _along(code: Value, steps: Value) -> Value:
    """Codes 0 and 1 are the two ends, and the others lie evenly between them."""
    return select(code < 2, code.to_float(), (code - 1).to_float() / steps)


def _colours(words: Sequence[Value], texel: Value, *, may_be_clear: bool) -> list[Value]:
    """Four levels from 0 to 255, between two R5G6B5 colours."""
    ends = words[0] & 0xFFFF, words[0].lshr(16)
    code = words[1].lshr(texel * 2) & 3
    three_colours = ends[0] <= ends[1] if may_be_clear else jit.const(jit.BOOL, 0)
    weight = _along(code, select(three_colours, 2.0, 3.0))
    levels = []
    for shift, bits in ((11, 5), (5, 6), (0, 5)):
        fields = [end.lshr(shift) & ((1 << bits) - 1) for end in ends]
        first, last = ((field << (8 - bits) | field.lshr(2 * bits - 8)).to_float() for field in fields)
        levels.append(jit.lerp(first, last, weight))
    clear = three_colours & (code == 3)
    return [select(clear, 0.0, level) for level in (*levels, jit.const(jit.F32, 255))]


def _ramp(words: Sequence[Value], texel: Value, signed: bool) -> Value:
    """One channel's level, from two bytes and sixteen codes of three bits."""
    low, high = (-127.0, 127.0) if signed else (0.0, 255.0)
    ends = [words[0] << (24 - shift) >> 24 if signed else words[0].lshr(shift) & 255 for shift in (0, 8)]
    codes = select(texel < 8, words[0].lshr(16) | words[1] << 16, words[1].lshr(8))
    code = codes.lshr((texel & 7) * 3) & 7
    with_extremes = ends[0] <= ends[1]
    first, last = (jit.maximum(end.to_float(), low) for end in ends)
    level = jit.lerp(first, last, _along(code, select(with_extremes, 5.0, 7.0)))
    return select(with_extremes & (code >= 6), select(code == 6, low, high), level)
