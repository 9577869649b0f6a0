"""The types of the vector language. Integers carry no sign: operations do."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Final

LANES: Final = 16
widths: Final = [LANES]  # the last is the width of the code being generated
_FLOAT_NAMES: Final = {16: "half", 32: "float", 64: "double"}


class Type:
    """A scalar or vector type. Types are interned, so `is` compares them."""

    __slots__ = ("bits", "is_float", "lanes", "scalar", "text")

    def __init__(self, is_float: bool, bits: int, lanes: int) -> None:
        self.is_float = is_float
        self.bits = bits
        self.lanes = lanes
        element = _FLOAT_NAMES[bits] if is_float else f"i{bits}"
        self.scalar: Type = self if lanes == 1 else self.times(1)
        self.text = element if lanes == 1 else f"<{lanes} x {element}>"

    def times(self, lanes: int) -> Type:
        """The same element in another number of lanes."""
        return make_type(self.is_float, self.bits, lanes)

    @property
    def vector(self) -> Type:
        return self.times(widths[-1])

    @property
    def size(self) -> int:
        return (self.bits * self.lanes + 7) // 8

    def __repr__(self) -> str:
        return self.text


_types: dict[tuple[bool, int, int], Type] = {}


def make_type(is_float: bool, bits: int, lanes: int = 1) -> Type:
    key = (is_float, bits, lanes)
    return _types.get(key) or _types.setdefault(key, Type(*key))


@contextmanager
def widened(lanes: int) -> Iterator[None]:
    """Make `.vector`, `splat` and the lane masks this wide, up to 32 lanes."""
    widths.append(lanes)
    try:
        yield
    finally:
        widths.pop()


def integer(bits: int) -> Type:
    return make_type(False, bits)


def floating(bits: int) -> Type:
    return make_type(True, bits)


BOOL: Final = integer(1)
I8: Final = integer(8)
I16: Final = integer(16)
I32: Final = integer(32)
I64: Final = integer(64)
F16: Final = floating(16)
F32: Final = floating(32)
F64: Final = floating(64)
