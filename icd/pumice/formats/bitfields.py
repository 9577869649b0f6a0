"""What the block decoders share: fields at places that differ from lane to lane, and tables."""

from __future__ import annotations

import struct
from collections.abc import Sequence

from pumice import jit
from pumice.jit import I32, Value, packed, select


def table(numbers: Sequence[int]) -> Value:
    """The address of 32-bit entries, padded to the sixteen that `packed.lookup` reads."""
    return jit.table(struct.pack(f"<{len(numbers)}I", *numbers).ljust(64, b"\0"))


def entry(numbers: Sequence[int], index: Value) -> Value:
    """Each lane's entry of a table of unsigned numbers. An index past the end reads the last."""
    if len(numbers) <= 16:
        return packed.lookup(table(numbers), jit.umin(index, len(numbers) - 1))
    code = "B" if max(numbers) < 1 << 8 else "H" if max(numbers) < 1 << 16 else "I"
    size = struct.calcsize(code)
    data = jit.table(struct.pack(f"<{len(numbers)}{code}{4 - size}x", *numbers))
    return packed.load_each(I32, data, jit.umin(index, len(numbers) - 1) * size) & ((1 << 8 * size) - 1)


def field(word: Value, first: Value | int, count: Value | int) -> Value:
    return word.lshr(first) & ((1 << count) - 1)


def window(words: Sequence[Value], position: Value) -> Value:
    """The 32 bits from anywhere in a block of four words. Past its end they are a fifth word's, or else anything."""

    def word(candidates: Sequence[Value]) -> Value:
        odd = position & 32 != 0
        return select(position < 64, select(odd, candidates[1], candidates[0]), select(odd, *candidates[:1:-1]))

    return jit.intrinsic("fshr", I32.vector, word([*words[1:4], words[-1]]), word(words[:4]), jit.splat(position))


def bits(words: Sequence[Value], position: Value, count: Value | int) -> Value:
    """Fewer than 32 bits from anywhere in a block."""
    return window(words, position) & ((1 << count) - 1)


def choose(index: Value, choices: Sequence[Value]) -> Value:
    chosen = choices[0]
    for number, choice in enumerate(choices[1:], 1):
        chosen = select(index == number, choice, chosen)
    return chosen
