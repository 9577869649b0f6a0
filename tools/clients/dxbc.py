"""The shaders of guest/patch.c, as Shader Model 5 bytecode. Wine 8 cannot compile hull and domain shaders."""

import math
import struct
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

_FACTOR = 12.0
_WORD = 0xFFFFFFFF
_Words = list[int]


class Op(IntEnum):
    MAD = 50
    MOV = 54
    MUL = 56
    RET = 62
    SINCOS = 77
    INPUT = 95
    PIXEL_INPUT = 98
    OUTPUT = 101
    SYSTEM_OUTPUT = 103
    TEMPS = 104
    HULL_DECLARATIONS = 113
    FORK_PHASE = 115
    INPUT_POINTS = 147
    OUTPUT_POINTS = 148
    DOMAIN = 149
    PARTITIONING = 150
    OUTPUT_PRIMITIVE = 151


class File(IntEnum):
    TEMP = 0
    INPUT = 1
    OUTPUT = 2
    IMMEDIATE = 4
    NULL = 13
    CONTROL_POINT = 25
    DOMAIN_POINT = 28


_PIXEL, _VERTEX, _HULL, _DOMAIN = 0, 1, 3, 4
_QUAD, _INTEGER, _CLOCKWISE, _LINEAR = 3, 1, 3, 2
_POSITION, _QUAD_EDGE, _QUAD_INSIDE = 1, 11, 12  # system values; a declaration numbers the six factors from the edges'
_FLOAT = 3


class Element(NamedTuple):
    """A line of a signature. Its register is its place in the list."""

    name: str
    number: int = 0
    system_value: int = 0
    mask: int = 15


def _operand(file: File, indices: Sequence[int], selection: int) -> _Words:
    return [2 | selection << 2 | file << 12 | len(indices) << 20, *indices]


def _to(file: File, *indices: int, parts: str = "xyzw") -> _Words:
    return _operand(file, indices, sum(4 << "xyzw".index(part) for part in parts))


def _of(file: File, *indices: int, parts: str = "xyzw") -> _Words:
    return _operand(file, indices, 1 + sum("xyzw".index(part) << 2 + 2 * lane for lane, part in enumerate(parts)))


def _numbers(*four: float) -> _Words:
    return [*_operand(File.IMMEDIATE, (), 0), *struct.unpack("<4I", struct.pack("<4f", *four))]


def _op(op: Op, *operands: _Words, control: int = 0) -> _Words:
    words = [word for operand in operands for word in operand]
    return [op | control << 11 | len(words) + 1 << 24, *words]


def _pack(*words: int) -> bytes:
    return struct.pack(f"<{len(words)}I", *words)


def _signature(elements: Sequence[Element], *, read: bool) -> bytes:
    rows, names = b"", b""
    for register, (name, number, system_value, mask) in enumerate(elements):
        masks = mask | (mask if read else 15 - mask) << 8
        rows += _pack(8 + 24 * len(elements) + len(names), number, system_value, _FLOAT, register, masks)
        names += name.encode() + b"\0"
    return _pack(len(elements), 8) + rows + names + bytes(-len(names) % 4)


def _checksum(data: bytes) -> bytes:
    """MD5's rounds, with a padding of the format's own that no library's MD5 allows."""
    whole, bits = len(data) & -64, len(data) * 8
    rest = data[whole:] + b"\x80"
    ending = _pack(bits) + rest if len(rest) <= 56 else rest.ljust(64, b"\0") + _pack(bits)
    padded = data[:whole] + ending + bytes(-(len(ending) + 4) % 64) + _pack(bits >> 2 | 1)
    state = [0x67452301, 0xEFCDAB89, 0x98BADCFE, 0x10325476]
    for block in struct.iter_unpack("<16I", padded):
        a, b, c, d = state
        for step in range(64):
            mixed, word, turns = (
                (b & c | ~b & d, step, (7, 12, 17, 22)),
                (d & b | ~d & c, 5 * step + 1, (5, 9, 14, 20)),
                (b ^ c ^ d, 3 * step + 5, (4, 11, 16, 23)),
                (c ^ (b | ~d), 7 * step, (6, 10, 15, 21)),
            )[step // 16]
            total, turn = a + mixed + int(abs(math.sin(step + 1)) * 2**32) + block[word % 16] & _WORD, turns[step % 4]
            a, b, c, d = d, b + (total << turn | total >> 32 - turn) & _WORD, b, c
        state = [old + new & _WORD for old, new in zip(state, (a, b, c, d), strict=True)]
    return _pack(*state)


def _shader(
    stage: int, code: Sequence[_Words], inputs: list[Element], outputs: list[Element], patch: Sequence[Element] = ()
) -> bytes:
    words = [word for instruction in (*code, _op(Op.RET)) for word in instruction]
    chunks = {b"ISGN": _signature(inputs, read=True), b"OSGN": _signature(outputs, read=False)}
    if patch:
        chunks[b"PCSG"] = _signature(patch, read=stage == _DOMAIN)
    chunks[b"SHEX"] = _pack(stage << 16 | 0x50, len(words) + 2, *words)
    start, offsets, body = 32 + 4 * len(chunks), [], b""
    for tag, chunk in chunks.items():
        offsets.append(start + len(body))
        body += tag + _pack(len(chunk)) + chunk
    checked = _pack(1, start + len(body), len(chunks), *offsets) + body
    return b"DXBC" + _checksum(checked) + checked


def shaders() -> dict[str, bytes]:
    """A quad patch whose domain shader bends it into a wave, and colours it by its coordinates."""
    corner, shaded = [Element("CORNER")], [Element("SV_Position", system_value=_POSITION), Element("COLOR")]
    factors = [Element("SV_TessFactor", edge, _QUAD_EDGE, 1) for edge in range(4)]
    factors += [Element("SV_InsideTessFactor", axis, _QUAD_INSIDE, 1) for axis in range(2)]
    output, temp = _to(File.OUTPUT, 0), _of(File.TEMP, 0)
    vertex = [_op(Op.INPUT, _to(File.INPUT, 0)), _op(Op.OUTPUT, output), _op(Op.MOV, output, _of(File.INPUT, 0))]
    patch = [_op(Op.INPUT_POINTS, control=4), _op(Op.DOMAIN, control=_QUAD)]
    hull = [_op(Op.HULL_DECLARATIONS), *patch, _op(Op.OUTPUT_POINTS, control=4)]
    hull += [_op(Op.PARTITIONING, control=_INTEGER), _op(Op.OUTPUT_PRIMITIVE, control=_CLOCKWISE), _op(Op.FORK_PHASE)]
    hull += [_op(Op.SYSTEM_OUTPUT, _to(File.OUTPUT, each, parts="x"), [_QUAD_EDGE + each]) for each in range(6)]
    hull += [_op(Op.MOV, _to(File.OUTPUT, each, parts="x"), _numbers(*[_FACTOR] * 4)) for each in range(6)]
    u, v = (_of(File.DOMAIN_POINT, parts=part * 4) for part in "xy")
    origin, across, up = (_of(File.CONTROL_POINT, each, 0) for each in range(3))
    domain = [
        *patch,
        _op(Op.INPUT, _to(File.DOMAIN_POINT, parts="xy")),
        _op(Op.INPUT, _to(File.CONTROL_POINT, 4, 0)),
        _op(Op.SYSTEM_OUTPUT, output, [_POSITION]),
        _op(Op.OUTPUT, _to(File.OUTPUT, 1)),
        _op(Op.TEMPS, [1]),
        _op(Op.MUL, _to(File.TEMP, 0), u, _numbers(*[math.tau] * 4)),
        _op(Op.SINCOS, _to(File.TEMP, 0), [File.NULL << 12], temp),
        _op(Op.MAD, _to(File.TEMP, 0), temp, _of(File.CONTROL_POINT, 3, 0), origin),
        _op(Op.MAD, _to(File.TEMP, 0), u, across, temp),
        _op(Op.MAD, output, v, up, temp),
        _op(Op.MOV, _to(File.OUTPUT, 1, parts="xy"), _of(File.DOMAIN_POINT, parts="xyxx")),
        _op(Op.MOV, _to(File.OUTPUT, 1, parts="zw"), _numbers(0, 0, 0.5, 1)),
    ]
    pixel = [_op(Op.PIXEL_INPUT, _to(File.INPUT, 1), control=_LINEAR), _op(Op.OUTPUT, output)]
    pixel += [_op(Op.MOV, output, _of(File.INPUT, 1))]
    return {
        "vertex": _shader(_VERTEX, vertex, corner, corner),
        "hull": _shader(_HULL, hull, corner, corner, factors),
        "domain": _shader(_DOMAIN, domain, corner, shaded, factors),
        "pixel": _shader(_PIXEL, pixel, shaded, [Element("SV_Target")]),
    }
