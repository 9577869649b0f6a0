"""SPIR-V's binary form: the header, the framing of instructions, and the limits on both."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Final

from pumice.abi.errors import InvalidShader

MAGIC: Final = 0x07230203
MAX_BYTES: Final = 16 << 20
MAX_ID_BOUND: Final = 4_194_303
MAX_NESTING: Final = 1023  # of control flow and calls together
MAX_TYPE_NESTING: Final = 255
_HEADER_WORDS: Final = 5


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise InvalidShader(f"SPIR-V of {size} bytes is past the limit of {MAX_BYTES}")
    if size % 4 or size < 4 * _HEADER_WORDS:
        raise InvalidShader(f"SPIR-V is truncated: {size} bytes are not a header and whole words")


def check(code: bytes) -> list[int]:
    """Check a module's header and framing, and return the word at which each instruction ends."""
    check_size(len(code))
    words = memoryview(code).cast("I")
    magic, version, _, bound, _ = words[:_HEADER_WORDS]
    if magic != MAGIC:
        raise InvalidShader(f"not SPIR-V: the magic number is {magic:#010x}, not {MAGIC:#010x}")
    if not 0x10000 <= version <= 0x10600:
        raise InvalidShader(f"SPIR-V version {version >> 16}.{version >> 8 & 255} is not supported: 1.0 to 1.6 are")
    if bound > MAX_ID_BOUND:
        raise InvalidShader(f"SPIR-V id bound {bound} is past the limit of {MAX_ID_BOUND}")
    ends = []
    position, end = _HEADER_WORDS, len(words)
    while position < end:
        following = position + (words[position] >> 16)
        if following == position:
            raise InvalidShader(f"SPIR-V is malformed: the instruction at word {position} has no length")
        if following > end:
            raise InvalidShader(f"SPIR-V is truncated: the instruction at word {position} runs past the end")
        ends.append(following)
        position = following
    return ends


def instructions(code: bytes) -> list[Sequence[int]]:
    """Split a module into its instructions' words."""
    ends = check(code)
    words = memoryview(code).cast("I").tolist()
    return [words[start:end] for start, end in zip([_HEADER_WORDS, *ends], ends, strict=False)]


def string(words: Sequence[int]) -> tuple[str, int]:
    """The literal string that `words` start with, and how many of them it takes."""
    text = bytearray()
    for length, word in enumerate(words, 1):
        text += word.to_bytes(4, "little")
        if not text[-1]:
            return text[: text.index(0)].decode("utf-8", "replace"), length
    raise InvalidShader("SPIR-V is malformed: a string has no end")
