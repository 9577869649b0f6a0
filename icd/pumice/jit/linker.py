"""Links an x86-64 ELF object into one position-independent block, so that loading cached code needs no LLVM."""

from __future__ import annotations

import struct
from typing import Final

_ALLOCATED: Final = 2
_SYMBOLS, _RELOCATIONS, _ZEROED, _UNWIND = 2, 4, 8, 0x70000001
_DIRECT: Final = (2, 4)  # R_X86_64_PC32, PLT32
_THROUGH_TABLE: Final = (9, 41, 42)  # R_X86_64_GOTPCREL and its relaxable forms
_JUMP: Final = b"\xff\x25\x02\x00\x00\x00\xcc\xcc"  # jmp *2(%rip): to the address stored behind it


def link(elf: bytes) -> tuple[bytes, int, dict[str, int]]:
    """Return the code, the offset of `main`, and the offset at which each imported name's address must be written."""
    (headers,) = struct.unpack_from("<Q", elf, 0x28)
    (count,) = struct.unpack_from("<H", elf, 0x3C)
    sections = [struct.unpack_from("<IIQQQQIIQQ", elf, headers + 64 * index) for index in range(count)]
    code = bytearray()
    placed: dict[int, int] = {}
    symbols: list[tuple[str, int, int]] = []
    for index, (_, kind, flags, _, start, size, strings, _, alignment, _) in enumerate(sections):
        if flags & _ALLOCATED and kind != _UNWIND:
            code += bytes(-len(code) % max(alignment, 1))
            placed[index] = len(code)
            code += bytes(size) if kind == _ZEROED else elf[start : start + size]
        elif kind == _SYMBOLS:
            for name, _, _, section, value, _ in struct.iter_unpack("<IBBHQQ", elf[start : start + size]):
                first = sections[strings][4] + name
                symbols.append((elf[first : elf.index(0, first)].decode(), section, value))
    imports: dict[str, int] = {}
    for _, kind, _, _, start, size, _, target, _, _ in sections:
        if kind != _RELOCATIONS or target not in placed:
            continue
        for offset, relocation, number, addend in struct.iter_unpack("<QIIq", elf[start : start + size]):
            name, section, value = symbols[number]
            if section and relocation in _DIRECT:
                destination = placed[section] + value
            elif not section and relocation in _DIRECT + _THROUGH_TABLE:
                if name not in imports:
                    code += bytes(-len(code) % 8) + _JUMP + bytes(8)
                    imports[name] = len(code) - 8
                destination = imports[name] - (len(_JUMP) if relocation in _DIRECT else 0)
            else:
                raise ValueError(f"relocation {relocation} of {name!r} is not supported")
            place = placed[target] + offset
            struct.pack_into("<i", code, place, destination + addend - place)
    entry = next(placed[section] + value for name, section, value in symbols if name == "main")
    return bytes(code), entry, imports
