"""SPIR-V types. A value of any of them is a flat run of scalars, its leaves.

Each type has two layouts: the explicit one of its decorations, for buffers, and a natural one for all other memory.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Final

from pumice import jit
from pumice.abi.errors import InvalidShader
from pumice.abi.spv import Capability, Decoration, Op, StorageClass
from pumice.spirv.binary import MAX_TYPE_NESTING
from pumice.spirv.module import Decorations, Instruction, Module

MAX_LEAVES: Final = 1 << 16  # in a value that is handled whole
LARGE: Final = 32  # leaves from which a value is better not handled whole
_OPAQUE_LEAVES: Final = {"view": jit.I64, "sampler": jit.I64, "base": jit.I64, "size": jit.I32, "offset": jit.I32}

# A type's leaves, with the opaque ones by name. A value may stand for any other of the same signature.
Signature = tuple[jit.Type | str, ...]


class Type:
    count = 0  # leaves
    size = 0  # natural, in bytes
    alignment = 1
    depth = 0
    kind = ""  # of a scalar, vector or matrix: "f", "i" or "b"
    opaque = False  # whether it holds an address that generated code trusts
    unsized = False  # whether it holds a run-time array

    def _signature(self) -> Signature:
        return ()

    @cached_property
    def signature(self) -> Signature:
        if self.count > MAX_LEAVES:
            raise InvalidShader(f"a value of {self.count} scalars is past the limit of {MAX_LEAVES}")
        return self._signature()

    @cached_property
    def leaves(self) -> tuple[jit.Type, ...]:
        return tuple([_OPAQUE_LEAVES[leaf] if isinstance(leaf, str) else leaf for leaf in self.signature])

    def child(self, index: int) -> tuple[Type, int]:
        """A member's type, and the position of its first leaf."""
        raise TypeError("not a composite")

    def offset(self, index: int, explicit: bool) -> int:
        raise TypeError("not a composite")

    @cached_property
    def explicit_size(self) -> int:
        return self.size

    def runs(self, explicit: bool, offset: int = 0) -> Iterator[tuple[int, jit.Type, int]]:
        """Where the leaves lie, in order, as (offset, type, length) for each scalar or packed vector."""
        yield offset, self.leaves[0], self.count


class Scalar(Type):
    count = 1

    def __init__(self, element: jit.Type, signed: bool = False) -> None:
        self.element = element
        self.signed = signed
        self.size = self.alignment = 4 if element is jit.BOOL else element.size
        self.kind = "b" if element is jit.BOOL else "f" if element.is_float else "i"

    def _signature(self) -> Signature:
        return (self.element,)


class Repeated(Type):
    """A vector, matrix or array. `length` is 0 for a run-time array."""

    def __init__(self, op: int, element: Type, length: int, stride: int) -> None:
        self.op = op
        self.element = element
        self.length = length
        self.stride = stride
        self.count = element.count * length
        self.size = element.size * length
        self.alignment = element.alignment
        self.depth = element.depth + 1
        self.kind = element.kind if op in (Op.TypeVector, Op.TypeMatrix) else ""
        self.opaque = element.opaque
        self.unsized = element.unsized or not length

    def _signature(self) -> Signature:
        return self.element.signature * self.length if self.count else ()

    def child(self, index: int) -> tuple[Type, int]:
        if not 0 <= index < self.length:
            raise IndexError("index out of range")
        return self.element, index * self.element.count

    @cached_property
    def explicit_size(self) -> int:
        return self.stride * max(self.length - 1, 0) + self.element.explicit_size

    def step(self, explicit: bool) -> int:
        return self.stride if explicit else self.element.size

    def runs(self, explicit: bool, offset: int = 0) -> Iterator[tuple[int, jit.Type, int]]:
        if self.op == Op.TypeVector and self.step(explicit) == self.element.size:
            yield from super().runs(explicit, offset)
        elif self.leaves:
            for index in range(self.length):
                yield from self.element.runs(explicit, offset + index * self.step(explicit))


class Struct(Type):
    def __init__(self, members: Sequence[Type], decorations: Sequence[Decorations], own: Decorations) -> None:
        self.members = members
        self.decorations = decorations
        self.own_decorations = own
        self._firsts: list[int] = []
        self._natural: list[int] = []
        for member in members:
            self.size += -self.size % member.alignment
            self._firsts.append(self.count)
            self._natural.append(self.size)
            self.count += member.count
            self.size += member.size
            self.alignment = max(self.alignment, member.alignment)
            self.depth = max(self.depth, member.depth + 1)
        self.size += -self.size % self.alignment
        self.opaque = any(member.opaque for member in members)
        self.unsized = any(member.unsized for member in members)

    def _signature(self) -> Signature:
        return tuple([leaf for member in self.members for leaf in member.signature])

    def child(self, index: int) -> tuple[Type, int]:
        return self.members[index], self._firsts[index]

    def offset(self, index: int, explicit: bool) -> int:
        natural = self._natural[index]
        return self.decorations[index].get(Decoration.Offset, [natural])[0] if explicit else natural

    @cached_property
    def explicit_size(self) -> int:
        return max(
            (self.offset(index, True) + each.explicit_size for index, each in enumerate(self.members)), default=0
        )

    def runs(self, explicit: bool, offset: int = 0) -> Iterator[tuple[int, jit.Type, int]]:
        for index, member in enumerate(self.members):
            if member.count:
                yield from member.runs(explicit, offset + self.offset(index, explicit))


class PointerType(Type):
    """As data, a physical pointer is an address; any other is a base address, a size and an offset."""

    alignment = 8

    def __init__(self, storage: int) -> None:
        self.storage = storage
        self.pointee = Type()  # set later, after a forward declaration
        self.stride = 0
        self.explicit = storage != StorageClass.Workgroup  # which layout the memory has
        self.opaque = storage != StorageClass.PhysicalStorageBuffer
        self.count, self.size = (3, 16) if self.opaque else (1, 8)

    def _signature(self) -> Signature:
        return ("base", "size", "offset") if self.opaque else (jit.I64,)

    def runs(self, explicit: bool, offset: int = 0) -> Iterator[tuple[int, jit.Type, int]]:
        yield offset, jit.I64, 1
        if self.opaque:
            yield offset + 8, jit.I32, 2


class Handle(Type):
    """An image, a sampler or both, as the addresses of their records."""

    alignment = 8
    opaque = True

    def __init__(self, op: int, image: Sequence[int] = (), texel: Type | None = None) -> None:
        self.op = op
        self.count = 2 if op == Op.TypeSampledImage else 1
        self.size = 8 * self.count
        self.texel = texel
        self.dim, _, self.arrayed, self.multisampled = image[:4] or (0, 0, 0, 0)
        self.image = image

    def _signature(self) -> Signature:
        return ("sampler",) if self.op == Op.TypeSampler else ("view", "sampler")[: self.count]


def _with_matrix_layout(type_: Type, decorations: Decorations) -> Type:
    """A member's decorations give the strides of the matrices inside it."""
    if not isinstance(type_, Repeated) or Decoration.MatrixStride not in decorations:
        return type_
    column = type_.element
    if type_.op != Op.TypeMatrix or not isinstance(column, Repeated):
        return Repeated(type_.op, _with_matrix_layout(column, decorations), type_.length, type_.stride)
    across, down = decorations[Decoration.MatrixStride][0], column.element.size
    if Decoration.RowMajor in decorations:
        across, down = down, across
    return Repeated(type_.op, Repeated(column.op, column.element, column.length, down), type_.length, across)


def _scalar(op: int, args: Sequence[int]) -> Type:
    if op == Op.TypeBool:
        return Scalar(jit.BOOL)
    if op == Op.TypeInt and args[0] in (8, 16, 32, 64):
        return Scalar(jit.integer(args[0]), signed=bool(args[1]))
    if op == Op.TypeFloat and args[0] in (16, 32, 64) and len(args) == 1:
        return Scalar(jit.floating(args[0]))
    raise InvalidShader(f"SPIR-V numbers of {args[0]} bits are not supported")


def _pointer(module: Module, types: dict[int, Type], instruction: Instruction) -> Type:
    pointer = types.get(instruction.result) or PointerType(instruction.args[0])
    if not isinstance(pointer, PointerType) or pointer.storage != instruction.args[0]:
        raise TypeError("it does not match its forward declaration")
    pointer.pointee = types[instruction.args[1]]
    pointer.explicit = pointer.explicit or module.has_shared_blocks
    decorations = module.decorations[instruction.result] if pointer.explicit else {}
    pointer.stride = decorations.get(Decoration.ArrayStride, [pointer.pointee.size])[0]
    return pointer


def _build(module: Module, types: dict[int, Type], instruction: Instruction, number: Callable[[int], int]) -> Type:
    op, _, result, args = instruction
    if op in (Op.TypeBool, Op.TypeInt, Op.TypeFloat):
        return _scalar(op, args)
    if op in (Op.TypeVector, Op.TypeMatrix):
        element = types[args[0]]
        if not 2 <= args[1] <= 4 or element.depth != (op == Op.TypeMatrix) or not element.kind:
            raise TypeError("not a valid vector or matrix")
        return Repeated(op, element, args[1], element.size)
    if op in (Op.TypeArray, Op.TypeRuntimeArray):
        element = types[args[0]]
        stride = module.decorations[result].get(Decoration.ArrayStride, [element.size])[0]
        return Repeated(op, element, number(args[1]) if op == Op.TypeArray else 0, stride)
    if op == Op.TypeStruct:
        decorations = [module.member_decorations[result, index] for index in range(len(args))]
        members = [_with_matrix_layout(types[member], own) for member, own in zip(args, decorations, strict=True)]
        return Struct(members, decorations, module.decorations[result])
    if op == Op.TypePointer:
        return _pointer(module, types, instruction)
    if op == Op.TypeImage:
        return Handle(op, args[1:], types[args[0]])
    if op == Op.TypeSampledImage and isinstance(image := types[args[0]], Handle):
        return Handle(op, image.image, image.texel)
    if op == Op.TypeSampler:
        return Handle(op)
    if op in (Op.TypeVoid, Op.TypeFunction):
        return Type()
    raise InvalidShader(f"{instruction.name} is not supported")


def declare(module: Module, types: dict[int, Type], instruction: Instruction, number: Callable[[int], int]) -> None:
    """Add the type that an `OpType...` declares. `number` gives a constant's value, after specialisation."""
    if instruction.op in (Op.TypePointer, Op.TypeForwardPointer):
        physical = instruction.args[instruction.op == Op.TypeForwardPointer] == StorageClass.PhysicalStorageBuffer
        if physical and Capability.PhysicalStorageBufferAddresses not in module.capabilities:
            raise TypeError("a physical pointer needs the capability PhysicalStorageBufferAddresses")
    if instruction.op == Op.TypeForwardPointer:
        types.setdefault(instruction.args[0], PointerType(instruction.args[1]))
        return
    type_ = types[instruction.result] = _build(module, types, instruction, number)
    if type_.depth > MAX_TYPE_NESTING:
        raise InvalidShader(f"SPIR-V types are nested past the limit of {MAX_TYPE_NESTING}")


def locate(type_: Type, indices: Sequence[int]) -> tuple[Type, int]:
    """The type of a member, however deep, and the position of its first leaf."""
    first = 0
    for index in indices:
        type_, offset = type_.child(index)
        first += offset
    return type_, first
