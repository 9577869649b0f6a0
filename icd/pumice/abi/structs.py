"""Reading and writing the API's structs: pNext chains, arrays, strings and the two-call enumeration idiom."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

from pumice.abi import vk
from pumice.abi.handles import objects
from pumice.abi.native import ffi as ffi
from pumice.abi.registry import STRUCT_NAMES

Pointer: TypeAlias = Any  # a cffi pointer or struct
_Item = TypeVar("_Item")

_BASE = ffi.typeof("VkBaseOutStructure *")


def find(head: Pointer, structure_type: int) -> Pointer:
    """The struct of that type in the pNext chain of `head`, or None."""
    link = head.pNext
    while link:
        base = ffi.cast(_BASE, link)
        if base.sType == structure_type:
            return ffi.cast(STRUCT_NAMES[structure_type] + "*", link)
        link = base.pNext
    return None


def chain(head: Pointer) -> list[Pointer]:
    """Every struct that Pumice knows in the pNext chain of `head`. One type may come twice, under two of its names."""
    found = []
    link = head.pNext
    while link:
        base = ffi.cast(_BASE, link)
        if name := STRUCT_NAMES.get(base.sType):
            found.append(ffi.cast(name + "*", link))
        link = base.pNext
    return found


def string(text: Pointer) -> str:
    return str(ffi.string(text), "utf-8", "replace") if text else ""


def strings(array: Pointer, count: int) -> list[str]:
    return [string(array[index]) for index in range(count)]


def objects_at(handles: Pointer, count: int) -> list[Any]:
    return [objects[handles[index]] for index in range(count)]


def member_names(struct: Pointer) -> list[str]:
    """The members of the struct that a pointer points to, without sType and pNext."""
    return [name for name, _ in ffi.typeof(struct).item.fields if name not in ("sType", "pNext")]


def assign(struct: Pointer, values: Mapping[str, object]) -> None:
    for name, value in values.items():
        setattr(struct, name, value)


def enumerate_into(
    count: Pointer, out: Pointer, items: Sequence[_Item], write: Callable[[Pointer, _Item], object] | None = None
) -> int:
    """Report how many items there are, or store as many as fit: by assignment, or by `write(struct, item)`."""
    if not out:
        count[0] = len(items)
        return vk.SUCCESS
    written = count[0] = min(count[0], len(items))
    for index in range(written):
        if write is None:
            out[index] = items[index]
        else:
            write(out[index], items[index])
    return vk.SUCCESS if written == len(items) else vk.INCOMPLETE
