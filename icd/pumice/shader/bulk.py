"""Moves whole values, by loops where they are large: LLVM takes seconds over thousands of accesses in a row."""

from __future__ import annotations

from typing import Final

from pumice import jit
from pumice.abi.errors import InvalidShader
from pumice.jit import I32
from pumice.shader.context import Context, Parts
from pumice.shader.pointers import Pointer, constant_table, look_up
from pumice.spirv.types import LARGE, Repeated, Struct, Type

MAX_SCALARS: Final = 8192  # in one access that no loop can make


def _is_large(pointer: Pointer) -> bool:
    return pointer.in_memory and pointer.type.count > LARGE


def _check_size(pointer: Pointer) -> None:
    if pointer.in_memory and pointer.type.count > MAX_SCALARS:
        raise InvalidShader(f"a load or store of {pointer.type.count} scalars is past the limit of {MAX_SCALARS}")


def _member_counts(type_: Type) -> list[int]:
    return [member.count for member in type_.members] if isinstance(type_, Struct) else []


def load(context: Context, pointer: Pointer) -> Parts:
    _check_size(pointer)
    return pointer.load(context)


def store(context: Context, pointer: Pointer, values: Parts) -> None:
    type_, large = pointer.type, _is_large(pointer)
    if large and isinstance(type_, Struct):
        for index, count in enumerate(_member_counts(type_)):
            _, first = type_.child(index)
            store(context, pointer.child(jit.const(I32, index)), values[first : first + count])
        return
    if large and isinstance(type_, Repeated):
        count = type_.element.count
        repeats = all(value is later for value, later in zip(values, values[count:], strict=False))
        data = None if repeats or count > LARGE else constant_table(context, values)
        if repeats or data:
            with jit.count(0, type_.length) as number:
                element = look_up(data, number * count, type_.element) if data else values[:count]
                store(context, pointer.child(number), element)
            return
    _check_size(pointer)
    pointer.store(context, values)


def copy(context: Context, target: Pointer, source: Pointer) -> None:
    """The two have the same signature, but not always the same layout."""
    one, other = target.type, source.type
    large = _is_large(target) and _is_large(source)
    if large and isinstance(one, Repeated) and isinstance(other, Repeated) and one.length == other.length:
        with jit.count(0, one.length) as number:
            copy(context, target.child(number), source.child(number))
    elif large and isinstance(one, Struct) and _member_counts(one) == _member_counts(other):
        for index in range(len(one.members)):
            copy(context, target.child(jit.const(I32, index)), source.child(jit.const(I32, index)))
    else:
        store(context, target, load(context, source))
