"""A command's C arguments as generated code sees them. Their layouts come from the bindings, and so the registry."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pumice import jit
from pumice.abi.native import ffi, lib
from pumice.abi.registry import STRUCT_NAMES
from pumice.jit import I64, Type, Value


class CPointer:
    """To one C value or to an array. A struct's members are attributes: numbers are loaded, and the rest pointed to."""

    def __init__(self, item: Any, address: Value) -> None:
        self._item = item
        self.address = address

    @classmethod
    def to(cls, type_name: str, address: Value) -> CPointer:
        return cls(ffi.typeof(type_name), address)

    def moved_to(self, address: Value) -> CPointer:
        return CPointer(self._item, address)

    @property
    def present(self) -> Value:
        return self.address != 0

    @property
    def item_size(self) -> int:
        return int(ffi.sizeof(self._item))

    def __getitem__(self, index: Value | int) -> Any:
        wide = index.zext(I64) if isinstance(index, Value) else index
        return _read(self._item, jit.at(self.address, wide * self.item_size))

    def __getattr__(self, name: str) -> Any:
        field = dict(self._item.fields)[name]
        return _read(field.type, self.address + field.offset)

    @contextmanager
    def each(self, count: Value) -> Iterator[Any]:
        with jit.count(0, count) as index:
            yield self[index]

    def find(self, structure_type: int) -> CPointer:
        """The struct of that type in the pNext chain, which may not be `present`."""
        link = jit.Var(self.pNext.address)
        with jit.loop() as chain:
            chain.break_if(link.get() == 0)
            base = CPointer.to("VkBaseOutStructure", link.get())
            chain.break_if(base.sType == structure_type)
            link.set(base.pNext.address)
        return CPointer.to(STRUCT_NAMES[structure_type], link.get())


def _type(ctype: Any) -> Type:
    if ctype.kind == "pointer":
        return I64
    return jit.F32 if ctype.cname == "float" else jit.integer(8 * ffi.sizeof(ctype))


def _typed(ctype: Any, value: Value) -> Value | CPointer:
    return CPointer(ctype.item, value) if ctype.kind == "pointer" else value


def _read(ctype: Any, address: Value) -> Value | CPointer:
    if ctype.kind in ("struct", "union", "array"):
        return CPointer(ctype.item if ctype.kind == "array" else ctype, address)
    return _typed(ctype, jit.load(_type(ctype), address))


@contextmanager
def entry_function(command: str) -> Iterator[list[Any]]:
    """Define `main` with a command's C signature, and give its arguments."""
    parameters = ffi.typeof(getattr(lib, command)).args
    with jit.function("main", [_type(each) for each in parameters]) as values:
        yield list(map(_typed, parameters, values))
