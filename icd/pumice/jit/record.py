"""Layouts of the records that Python and generated code share."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import Any, Final

from pumice.abi import native
from pumice.jit.memory import at, copy, load, load_fixed, stack, store
from pumice.jit.types import F32, I8, I16, I32, I64, Type
from pumice.jit.value import Operand, Value, const

_CODES: Final = {I8: "B", I16: "H", I32: "I", I64: "Q", F32: "f"}
_ALIGNMENT: Final = 8
# All memory as an array of each type, and the shift from an address to an index.
_MEMORY: Final[dict[Type, tuple[Any, int]]] = {
    type_: (memoryview(native.BYTES).cast(code), type_.size.bit_length() - 1)  # type: ignore[call-overload]
    for type_, code in _CODES.items()
}
_NEW_BYTES: Final = native.ffi.typeof("char[]")

Packable = float | Sequence[float] | bytes


class Record:
    """Named, naturally aligned fields. Each is a type or another record, or `(either, count)` for an array.

    `Record(address=I64, size=(I32, 3))` gives `.pack(address=..., size=[...])` in Python, and in generated code
    `.fixed(pointer).address` for a record that does not change, or `.at(pointer).address` for one that does.
    """

    def __init__(self, **fields: Type | Record | tuple[Type | Record, int]) -> None:
        self.fields: dict[str, tuple[Type, int, int]] = {}
        self.parts: dict[str, Record] = {}  # in `fields`, these are arrays of bytes
        offset = 0
        for name, field in fields.items():
            kind, length = field if isinstance(field, tuple) else (field, 0)
            if isinstance(kind, Record):
                self.parts[name] = kind
                offset += -offset % _ALIGNMENT
                kind, length = I8, kind.size * (length or 1)
            offset += -offset % kind.size
            self.fields[name] = (kind, offset, length)
            offset += kind.size * (length or 1)
        self.size = offset + -offset % _ALIGNMENT

    def offset(self, name: str) -> int:
        return self.fields[name][1]

    def encode(self, name: str, given: Packable) -> bytes:
        """A field's bytes, or its first items'. Negative integers wrap, and a nested record is given packed."""
        type_, _, length = self.fields[name]
        if isinstance(given, (int, float)):
            if not type_.is_float:
                return (int(given) & (1 << type_.bits) - 1).to_bytes(type_.bits >> 3, "little")
            given = (given,)
        if len(given) > (length or 1):
            raise ValueError(f"{len(given)} items do not fit in {name}")
        if isinstance(given, bytes):
            return given
        if not type_.is_float:
            ones = (1 << type_.bits) - 1
            given = [int(item) & ones for item in given]
        return struct.pack(f"<{len(given)}{_CODES[type_]}", *given)

    def pack(self, **values: Packable) -> bytes:
        """Fields left out, and the ends of short arrays, are zero."""
        packed = bytearray(self.size)
        for name, given in values.items():
            offset, data = self.fields[name][1], self.encode(name, given)
            packed[offset : offset + len(data)] = data
        return bytes(packed)

    def at(self, address: Value) -> Fields:
        return Fields(self, address, fixed=False)

    def fixed(self, address: Value) -> Fields:
        """Fields are read with `load_fixed`, under its conditions."""
        return Fields(self, address, fixed=True)

    def element(self, array: Value, index: Value | int) -> Fields:
        return self.at(at(array, (index.zext(I64) if isinstance(index, Value) else index) * self.size))

    def local(self, **values: Operand | Sequence[Operand] | Fields) -> Fields:
        """A record on the stack. Fields left out are not set."""
        return self.at(stack(self.size)).assign(**values)


class Fields:
    """A record at an address, in generated code. Reading an attribute emits a load."""

    def __init__(self, record: Record, address: Value, *, fixed: bool) -> None:
        self.record = record
        self.pointer = address
        self._fixed = fixed

    def __getattr__(self, name: str) -> Value:
        return self.item(name, 0)

    @property
    def tail(self) -> Value:
        """The address of whatever follows the record."""
        return self.pointer + self.record.size

    def address_of(self, name: str, index: Value | int = 0) -> Value:
        type_, offset, _ = self.record.fields[name]
        return at(self.pointer + offset, index * type_.size)

    def item(self, name: str, index: Value | int) -> Value:
        return (load_fixed if self._fixed else load)(self.record.fields[name][0], self.address_of(name, index))

    def part(self, name: str, index: Value | int = 0) -> Fields:
        """A nested record."""
        record = self.record.parts[name]
        return Fields(record, self.address_of(name, index * record.size), fixed=self._fixed)

    def set(self, name: str, value: Operand, index: Value | int = 0) -> None:
        type_ = self.record.fields[name][0]
        value = value if isinstance(value, Value) else const(type_, value)
        if value.type is not type_:
            raise TypeError(f"a {value.type} stored in {name}, a {type_}")
        store(self.address_of(name, index), value)

    def assign(self, **values: Operand | Sequence[Operand] | Fields) -> Fields:
        """Set several fields. Integers are resized as unsigned, and nested records are copied."""
        for name, given in values.items():
            if isinstance(given, Fields):
                self.part(name).copy_from(given)
                continue
            type_ = self.record.fields[name][0]
            for index, value in enumerate(given if isinstance(given, Sequence) else [given]):
                self.set(name, value.zext(type_) if isinstance(value, Value) and not type_.is_float else value, index)
        return self

    def copy_from(self, source: Fields) -> Fields:
        copy(self.pointer, source.pointer, self.record.size)
        return self


class Stored:
    """A record at an address, in Python. Each integer is read or written in one step, so threads may share it."""

    __slots__ = ("_owner", "pointer", "record")

    def __init__(self, record: Record, address: int, owner: object = None) -> None:
        self.record = record
        self.pointer = address
        self._owner = owner

    @classmethod
    def new(cls, record: Record, tail: bytes = b"", **values: Packable) -> Stored:
        """A record in memory that lasts as long as the result. `tail` follows it."""
        return cls.holding(record, record.pack(**values) + tail)

    @classmethod
    def holding(cls, record: Record, packed: bytes) -> Stored:
        owner = native.ffi.new(_NEW_BYTES, packed)
        return cls(record, native.address_of(owner), owner)

    def address_of(self, name: str) -> int:
        return self.pointer + self.record.fields[name][1]

    def part(self, name: str, index: int = 0) -> Stored:
        record = self.record.parts[name]
        return Stored(record, self.address_of(name) + index * record.size, self._owner)

    def __getitem__(self, name: str) -> int:
        type_, offset, _ = self.record.fields[name]
        memory, shift = _MEMORY[type_]
        value: int = memory[self.pointer + offset >> shift]
        return value

    def __setitem__(self, name: str, value: int) -> None:
        type_, offset, _ = self.record.fields[name]
        memory, shift = _MEMORY[type_]
        memory[self.pointer + offset >> shift] = value

    def items_of(self, name: str) -> list[int]:
        type_, offset, length = self.record.fields[name]
        memory, shift = _MEMORY[type_]
        first = self.pointer + offset >> shift
        return list(memory[first : first + (length or 1)])
