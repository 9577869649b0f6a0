"""Resolves a multisampled tile in place, into its first sample."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from functools import reduce
from typing import Final

from pumice import jit
from pumice.abi import vk
from pumice.formats import Format, codec
from pumice.jit import I32, Value
from pumice.render.layouts import BLOCKS, VECTOR

_SAMPLES: Final = 4
_BYTE_FORMATS: Final = (vk.FORMAT_R8G8B8A8_UNORM, vk.FORMAT_B8G8R8A8_UNORM, vk.FORMAT_A8B8G8R8_UNORM_PACK32)
_COMBINE: Final = {vk.RESOLVE_MODE_MIN_BIT: jit.minimum, vk.RESOLVE_MODE_MAX_BIT: jit.maximum}


def _average_bytes(words: Sequence[Value]) -> Value:
    """Two channels at a time, with room between them for the carries."""
    low, high = (
        reduce(operator.add, [word.lshr(shift) & 0x00FF00FF for word in words]) + 0x00020002 for shift in (0, 8)
    )
    result: Value = low.lshr(2) & 0x00FF00FF | (high << 6) & 0xFF00FF00
    return result


def _resolve(format_: Format, mode: int, samples: list[list[Value]]) -> Sequence[Value]:
    if mode == vk.RESOLVE_MODE_AVERAGE_BIT and format_.value in _BYTE_FORMATS:
        return [_average_bytes([words[0] for words in samples])]
    channels = list(zip(*[codec.unpack(format_, words) for words in samples], strict=True))
    if mode == vk.RESOLVE_MODE_AVERAGE_BIT:
        return codec.pack(format_, [((a + b) + (c + d)) * 0.25 for a, b, c, d in channels])
    return codec.pack(format_, [reduce(_COMBINE[mode], channel) for channel in channels])


def generate(format_: Format, mode: int) -> None:
    words = format_.words
    with jit.function("main", 1) as (blocks,):
        if mode == vk.RESOLVE_MODE_SAMPLE_ZERO_BIT:
            return
        size = _SAMPLES * words * VECTOR
        with jit.count(blocks, blocks + BLOCKS * size, size) as block:
            samples = [
                [jit.load(I32.vector, block + (sample * words + word) * VECTOR) for word in range(words)]
                for sample in range(_SAMPLES)
            ]
            for word, value in enumerate(_resolve(format_, mode, samples)):
                jit.store(block + word * VECTOR, jit.splat(value))
