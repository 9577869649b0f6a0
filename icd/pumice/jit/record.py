"""Layouts of the records that Python packs and generated code reads."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import Final

from pumice.jit.memory import at, load, load_fixed, store
from pumice.jit.types import F32, I8, I16, I32, I64, Type
from pumice.jit.value import Operand, Value, const

_CODES: Final = {I8: "B", I16: "H", I32: "I", I64: "Q", F32: "f"}


class Record:
    """Named, naturally aligned fields. Each is a type, or `(type, count)` for an array.

    `Record(address=I64, size=(I32, 3))` gives `.pack(address=..., size=[...])` in Python, and in generated code
    `.fixed(pointer).address` for a record that does not change, or `.at(pointer).address` for one that does.
    """

    def __init__(self, **fields: Type | tuple[Type, int]) -> None:
        self.fields: dict[str, tuple[Type, int, int]] = {}
        offset, layout = 0, "<"
        for name, field in fields.items():
            type_, length = field if isinstance(field, tuple) else (field, 0)
            padding = -offset % type_.size
            self.fields[name] = (type_, offset + padding, length)
            layout += f"{padding}x{length or 1}{_CODES[type_]}"
            offset += padding + type_.size * (length or 1)
        self.size = offset + -offset % 8
        self._struct = struct.Struct(f"{layout}{self.size - offset}x")

    def offset(self, name: str) -> int:
        return self.fields[name][1]

    def pack(self, **values: float | Sequence[float]) -> bytes:
        """Fields left out, and the ends of short arrays, are zero. Negative integers wrap."""
        flat: list[float] = []
        for name, (type_, _, length) in self.fields.items():
            given = values.pop(name, ())
            items = [given] if isinstance(given, (int, float)) else given
            if type_.is_float:
                flat += items
            else:
                ones = (1 << type_.bits) - 1
                flat += [int(item) & ones for item in items]
            flat += [0] * ((length or 1) - len(items))
        if values:
            raise KeyError(f"no such fields: {', '.join(values)}")
        return self._struct.pack(*flat)

    def at(self, address: Value) -> Fields:
        return Fields(self, address, fixed=False)

    def fixed(self, address: Value) -> Fields:
        """Fields are read with `load_fixed`, under its conditions."""
        return Fields(self, address, fixed=True)


class Fields:
    """A record at an address, in generated code. Reading an attribute emits a load."""

    def __init__(self, record: Record, address: Value, *, fixed: bool) -> None:
        self._record = record
        self._load = load_fixed if fixed else load
        self.pointer = address

    def __getattr__(self, name: str) -> Value:
        return self.item(name, 0)

    def address_of(self, name: str, index: Value | int = 0) -> Value:
        type_, offset, _ = self._record.fields[name]
        return at(self.pointer + offset, index * type_.size)

    def item(self, name: str, index: Value | int) -> Value:
        return self._load(self._record.fields[name][0], self.address_of(name, index))

    def set(self, name: str, value: Operand, index: Value | int = 0) -> None:
        type_ = self._record.fields[name][0]
        value = value if isinstance(value, Value) else const(type_, value)
        if value.type is not type_:
            raise TypeError(f"a {value.type} stored in {name}, a {type_}")
        store(self.address_of(name, index), value)
