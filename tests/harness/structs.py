"""Builds C structs from keywords.

sType is filled in. A dict stands for a struct, a list for an array, and str, bytes or a numpy array for their bytes.
An array's count (or size) is filled in unless given. `pNext` takes a struct, or a list of structs to chain.
"""

import numpy as np

from pumice.abi import registry
from pumice.abi.native import ffi

_TYPES = {ffi.typeof(name).cname: kind for kind, name in registry.STRUCT_NAMES.items()}


def struct(type_name, /, **members):
    """A pointer to a new struct, which keeps everything that it points to alive."""
    owned = []
    pointer = ffi.new(f"{type_name} *")
    _fill(pointer[0], members, owned)
    return ffi.gc(pointer, lambda _, owned=owned: None)


def text(characters):
    return ffi.string(characters).decode()


def convert(kind, value, owned):
    """`value` as cffi wants it for the C type `kind`. New memory is appended to `owned`."""
    if value is None:
        return ffi.NULL if kind.kind == "pointer" else 0
    if kind.kind != "pointer":
        return getattr(value, "handle", value) if not isinstance(value, ffi.CData) else value
    if isinstance(value, str):
        value = value.encode()
    if isinstance(value, np.ndarray):
        value = value.tobytes()
    if isinstance(value, bytes | bytearray):
        owned.append(ffi.new("char[]", bytes(value)))
        return ffi.cast(kind, owned[-1])
    if isinstance(value, dict):
        value = [value]
    if isinstance(value, list | tuple):
        array = new_array(kind.item, len(value))
        owned.append(array)
        for index, item in enumerate(value):
            if kind.item.kind in ("struct", "union"):
                _fill(array[index], item, owned)
            else:
                array[index] = convert(kind.item, item, owned)
        return array if value else ffi.NULL
    owned.append(value)
    return ffi.cast(kind, value) if isinstance(value, int) else value


def new_array(item, count):
    array = ffi.new(ffi.getctype(item, "[]"), count)
    for index in range(count if item.cname in _TYPES else 0):
        array[index].sType = _TYPES[item.cname]
    return array


def _fill(target, members, owned):
    kind = ffi.typeof(target)
    if isinstance(members, ffi.CData):
        owned.append(members)
        source = ffi.addressof(members) if ffi.typeof(members) is kind else members
        ffi.memmove(ffi.addressof(target), source, ffi.sizeof(kind))
        return
    fields = {name: field.type for name, field in kind.fields}
    if not isinstance(members, dict):
        members = dict(zip(fields, members, strict=False))
    if kind.cname in _TYPES:
        target.sType = _TYPES[kind.cname]
    for name, value in members.items():
        if name not in fields:
            raise TypeError(f"{kind.cname} has no member {name}")
        if name == "pNext" and isinstance(value, list | tuple):
            _chain(target, value, owned)
        elif fields[name].kind in ("struct", "union"):
            _fill(getattr(target, name), value, owned)
        else:
            setattr(target, name, convert(fields[name], value, owned))
            if fields[name].kind == "pointer":
                _fill_count(target, list(fields), name, members)


def _chain(head, links, owned):
    for link in links:
        owned.append(link)
        head.pNext = link
        head = link


def _fill_count(target, names, array_name, members):
    value = members[array_name]
    if isinstance(value, list | tuple):
        suffix, count = "Count", len(value)
    elif isinstance(value, bytes | bytearray | np.ndarray):
        suffix, count = ("Size", "size"), memoryview(value).nbytes
    else:
        return
    counters = [name for name in names[: names.index(array_name)] if name.endswith(suffix)]
    if counters and counters[-1] not in members and count:
        setattr(target, counters[-1], count)
