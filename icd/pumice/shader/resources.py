"""The records through which shaders reach descriptors and push constants, and the key of a shader."""

from __future__ import annotations

from typing import Final, NamedTuple

from pumice.jit import I8, I32, I64, Record

MAX_SETS: Final = 8
MAX_DYNAMIC_BUFFERS: Final = 32
PUSH_CONSTANT_BYTES: Final = 256
MAX_PRIVATE_BYTES: Final = 256 << 10  # of variables in memory, for one invocation
MAX_SHARED_BYTES: Final = 128 << 10  # above the advertised limit, which counts no padding and packs Booleans
MAX_VERTEX_STREAMS: Final = 4
MAX_FEEDBACK_BUFFERS: Final = 4
MAX_FEEDBACK_STRIDE: Final = 2048

BINDINGS: Final = Record(
    sets=(I64, MAX_SETS),
    dynamic_offsets=(I64, MAX_SETS),  # the address of each set's own, which lie in the command buffer
    dynamic_counts=(I8, MAX_SETS),
    push=(I8, PUSH_CONSTANT_BYTES),
)
# Every kind of descriptor has fields of its own, so one read as another kind is null rather than wild.
# `reach` is the distance from `address` to the buffer's end, which bounds a dynamic offset.
DESCRIPTOR: Final = Record(address=I64, range=I32, reach=I32, view=I64, sampler=I64)
# A set's memory starts with this. Shaders read only its size in bytes; `position` is among its pool's live sets.
SET_HEADER: Final = Record(size=I32, capacity=I32, variable_length=I32, position=I32, layout=I64, pool=I64)
# Shaders look at `raised` in every loop that might not end. The one that sees it leaves its pipeline's number.
ALARM: Final = Record(raised=I32, culprit=I64)
ALARM_SYMBOL: Final = "pumice_alarm"


class BindingLayout(NamedTuple):
    binding: int
    type: int  # VkDescriptorType
    length: int  # in descriptors, or in bytes for an inline uniform block
    offset: int  # in the set's memory
    dynamic_index: int  # among the set's dynamic buffers, or -1


SetLayout = tuple[BindingLayout, ...]


class Code:
    """A module's SPIR-V, which stands in keys by its digest."""

    def __init__(self, words: bytes, digest: bytes) -> None:
        self.words = words
        self._digest = digest

    def __repr__(self) -> str:
        return self._digest.hex()

    def __hash__(self) -> int:
        return hash(self._digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Code) and self._digest == other._digest


class ShaderKey(NamedTuple):
    code: Code
    entry: str
    specialization: tuple[tuple[int, int], ...]  # (constant id, bits)
    sets: tuple[SetLayout, ...]
