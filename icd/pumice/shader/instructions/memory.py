"""Variables, access chains, loads and stores."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from functools import reduce
from typing import Final

from pumice import jit
from pumice.abi import spv
from pumice.abi.errors import InvalidShader
from pumice.abi.spv import BuiltIn, Op, StorageClass
from pumice.jit import I32, LANES
from pumice.shader import bulk, descriptors
from pumice.shader.access import Span
from pumice.shader.context import Context, Parts, expect, handles, zeros
from pumice.shader.pointers import LanePointer, MemoryPointer, Pointer, RegisterPointer
from pumice.shader.resources import BINDINGS, MAX_PRIVATE_BYTES, MAX_SHARED_BYTES, PUSH_CONSTANT_BYTES
from pumice.shader.rows import RowPointer, VerticesPointer
from pumice.shader.stage import Rows
from pumice.spirv.checks import require_same
from pumice.spirv.module import Instruction
from pumice.spirv.types import PointerType, Repeated, Struct, Type

_MAX_REGISTER_LEAVES: Final = 1024
_RESOURCES: Final = (StorageClass.UniformConstant, StorageClass.Uniform, StorageClass.StorageBuffer)


def _private(context: Context, variable: int, type_: Type, initial: Parts | None) -> Pointer:
    start = jit.const(I32, 0)
    table = context.source.tables.get(variable)
    if variable not in context.source.in_memory and (table or type_.count <= _MAX_REGISTER_LEAVES):
        # A table that holds its constants from the start never changes, so control flow has nothing to carry.
        initial = initial or (_checked(context, table, type_) if table else None)
        context.environment[variable] = initial or zeros(type_)
        return RegisterPointer(type_, variable, start, [0])
    if type_.unsized:
        raise TypeError("a private variable holds an array of no length")
    # No function calls itself, so every call of one can use the same place.
    if variable not in context.private_offsets:
        context.private_offsets[variable] = context.private_bytes
        context.private_bytes += (type_.size + -type_.size % 8) * LANES
    if context.private_bytes > MAX_PRIVATE_BYTES * LANES:
        raise InvalidShader(f"the shader's variables are past the limit of {MAX_PRIVATE_BYTES} bytes an invocation")
    pointer = LanePointer(type_, context.stage.private + context.private_offsets[variable], start)
    if initial:
        bulk.store(context, pointer, initial)
    else:
        jit.fill(pointer.base, 0, type_.size * LANES)  # or results would depend on what the thread ran before
    return pointer


def _in_rows(context: Context, variable: int, type_: Type, rows: Rows) -> Pointer:
    source, zero = context.source, jit.const(I32, 0)
    slots = (source.outputs if rows.writable else source.inputs)[variable]
    if variable in source.arrayed:
        return VerticesPointer(expect(type_, Repeated), rows, slots)
    return RowPointer(type_, rows, slots, rows.offset(zero), zero)


def _input(context: Context, variable: int, type_: Type) -> Pointer:
    stage = context.stage
    if variable in context.source.arrayed:
        return _in_rows(context, variable, type_, stage.vertex_inputs())
    context.inputs[variable] = [
        stage.input(slot) if slot.builtin < 0 else stage.builtin_element(slot)
        for slot in context.source.inputs[variable]
    ]
    return RegisterPointer(type_, variable, jit.const(I32, 0), [0])


def _shared(context: Context, type_: Type) -> Pointer:
    """Workgroup memory starts as zeros, which is also the only initialiser that it may have."""
    explicit = context.module.has_shared_blocks
    first = 0 if explicit else context.shared_bytes + -context.shared_bytes % type_.alignment
    size = type_.explicit_size if explicit else type_.size
    context.shared_bytes = max(context.shared_bytes, first + size)
    if context.shared_bytes > MAX_SHARED_BYTES:
        raise InvalidShader(f"workgroup memory is past the limit of {MAX_SHARED_BYTES} bytes")
    span = Span(context.stage.shared() + first, jit.const(I32, size), jit.const(I32, 0))
    return MemoryPointer(type_, span, StorageClass.Workgroup, explicit=explicit)


@handles(Op.Variable)
def _variable(context: Context, instruction: Instruction) -> Pointer:
    storage, *initializer = instruction.args
    type_ = expect(context.types[instruction.type], PointerType).pointee
    if storage in (StorageClass.Function, StorageClass.Private, StorageClass.Output):
        initial = _checked(context, initializer[0], type_) if initializer else None
        arrayed = instruction.result in context.source.arrayed
        if storage == StorageClass.Output and (rows := context.stage.output_rows(arrayed)):
            pointer = _in_rows(context, instruction.result, type_, rows)
            if initial:
                bulk.store(context, pointer, initial)
            return pointer
        return _private(context, instruction.result, type_, initial)
    if storage == StorageClass.Input:
        return _input(context, instruction.result, type_)
    if storage == StorageClass.Workgroup:
        return _shared(context, type_)
    if storage == StorageClass.PushConstant:
        base = context.stage.bindings + BINDINGS.offset("push")
        return MemoryPointer(
            type_, Span(base, jit.const(I32, PUSH_CONSTANT_BYTES), jit.const(I32, 0)), storage, fixed=True
        )
    if storage in _RESOURCES:
        return descriptors.resource(context, instruction.result, type_, storage)
    raise InvalidShader(f"storage class {spv.name_of(StorageClass, storage)} is not supported")


def _checked(context: Context, id_: int, type_: Type) -> Parts:
    require_same(context.value_types[id_], type_)
    return context.parts(id_)


def _descend(context: Context, pointer: Pointer, indices: Sequence[int]) -> Pointer:
    for index in indices:
        pointer = pointer.child(context.scalar(index))
    return pointer


@handles(Op.AccessChain, Op.InBoundsAccessChain)
def _access_chain(context: Context, instruction: Instruction) -> Pointer:
    return _descend(context, context.pointer(instruction.args[0]), instruction.args[1:])


def _stride(context: Context, id_: int) -> int:
    return expect(context.value_types[id_], PointerType).stride


@handles(Op.PtrAccessChain, Op.InBoundsPtrAccessChain)
def _pointer_chain(context: Context, instruction: Instruction) -> Pointer:
    base, element, *indices = instruction.args
    pointer = expect(context.pointer(base), MemoryPointer)
    moved = pointer.moved(context.scalar(element).sext(I32) * _stride(context, base), pointer.type)
    return _descend(context, moved, indices)


@handles(Op.PtrEqual, Op.PtrNotEqual)
def _pointers_equal(context: Context, instruction: Instruction) -> Parts:
    same = reduce(operator.and_, [a == b for a, b in zip(*map(context.parts, instruction.args), strict=True)])
    return [same if instruction.op == Op.PtrEqual else ~same]


@handles(Op.PtrDiff)
def _pointer_difference(context: Context, instruction: Instruction) -> Parts:
    one, other = (expect(context.pointer(id_), MemoryPointer).span.address() for id_ in instruction.args)
    return [((one - other) // _stride(context, instruction.args[0])).sext(context.types[instruction.type].leaves[0])]


@handles(Op.Load)
def _load(context: Context, instruction: Instruction) -> Parts:
    pointer = context.pointer(instruction.args[0])
    require_same(pointer.type, context.types[instruction.type])
    slots = context.source.inputs.get(pointer.variable) if isinstance(pointer, RegisterPointer) else None
    if slots and slots[0].builtin == BuiltIn.HelperInvocation:  # the one input that changes while the shader runs
        return [~context.stage.live()]
    return bulk.load(context, pointer)


@handles(Op.Store)
def _store(context: Context, instruction: Instruction) -> None:
    pointer = context.pointer(instruction.args[0])
    bulk.store(context, pointer, _checked(context, instruction.args[1], pointer.type))


@handles(Op.CopyMemory)
def _copy(context: Context, instruction: Instruction) -> None:
    target, source = map(context.pointer, instruction.args[:2])
    require_same(target.type, source.type)
    bulk.copy(context, target, source)


@handles(Op.ArrayLength)
def _array_length(context: Context, instruction: Instruction) -> Parts:
    pointer = expect(context.pointer(instruction.args[0]), MemoryPointer)
    block, member = expect(pointer.type, Struct), instruction.args[1]
    room = jit.subtract_to_zero(expect(pointer.span.size, jit.Value), pointer.span.offset + block.offset(member, True))
    return [room.udiv(expect(block.members[member], Repeated).stride)]
