"""How LLVM's text spells a constant."""

from __future__ import annotations

import struct
from collections.abc import Sequence

from pumice.jit.folding import signed
from pumice.jit.types import Type


def of_number(element: Type, number: float) -> str:
    if not element.is_float:
        return str(signed(int(number), element.bits))
    if element.bits == 16:
        return "0xH" + struct.pack(">e", number).hex()
    if element.bits == 32:
        (number,) = struct.unpack("f", struct.pack("f", number))
    return "0x" + struct.pack(">d", number).hex()


def of_float_bits(element: Type, bits: int) -> str:
    """A NaN is spelled as a cast, which keeps its payload."""
    raw = (bits & ((1 << element.bits) - 1)).to_bytes(element.size, "little")
    (number,) = struct.unpack({16: "e", 32: "f", 64: "d"}[element.bits], raw)
    if number == number:
        return of_number(element, number)
    return f"bitcast (i{element.bits} {signed(bits, element.bits)} to {element.text})"


def of_lanes(element: Type, numbers: Sequence[float]) -> str:
    return f"<{', '.join([f'{element.text} {of_number(element, number)}' for number in numbers])}>"


def in_every_lane(type_: Type, literal: str) -> str:
    return literal if type_.lanes == 1 else f"splat ({type_.scalar.text} {literal})"
