"""Loads, stores and atomics. An address is a 64-bit integer; nothing here checks bounds or assumes alignment."""

from __future__ import annotations

from collections.abc import Sequence

from pumice.jit import cpu
from pumice.jit.builder import builders, modules
from pumice.jit.control import when
from pumice.jit.lanes import all_lanes, concatenate, shuffle, transpose4
from pumice.jit.types import BOOL, I32, I64, LANES, Type
from pumice.jit.value import Value, const, emit, pure, select, splat


def _pointer(address: Value) -> Value:
    """The result is really of LLVM's pointer type, so only its name may be used."""
    if address.type is not I64:
        raise TypeError(f"an address of type {address.type}")
    root, offset = address.plus or (address, 0)
    # Not lifted out of loops: beside its access, this folds into the addressing mode.
    builder = builders[-1]
    pointer = emit(I64, f"inttoptr {root} to ptr")
    builder.removable.add(pointer.name)
    if offset:
        pointer = emit(I64, f"getelementptr i8, ptr {pointer.name}, i64 {offset}")
        builder.removable.add(pointer.name)
    return pointer


def _pointers(base: Value, offsets: Value) -> str:
    offsets = splat(offsets)
    kind = f"<{offsets.type.lanes} x ptr>"
    if base.uniform:
        return f"{kind} align 1 " + emit(I64, f"getelementptr i8, ptr {_pointer(base).name}, {offsets}").name
    return f"{kind} align 1 " + emit(I64, f"inttoptr {base + offsets.sext(I64)} to {kind}").name


def at(address: Value, offset: Value | int) -> Value:
    """An address plus an unsigned offset of any width."""
    return address + (offset.zext(I64) if isinstance(offset, Value) else offset)


def load(type_: Type, address: Value, mask: Value | None = None) -> Value:
    """Load a scalar, or a vector of adjacent elements. Lanes outside `mask` are not read, and are zero."""
    pointer = _pointer(address).name
    if mask is None or mask.const == 1:
        value = emit(type_, f"load {type_.text}, ptr {pointer}, align 1")
    else:
        arguments = f"ptr align 1 {pointer}, {splat(mask, type_.lanes)}, {type_.text} zeroinitializer"
        value = emit(type_, f"call {type_.text} @llvm.masked.load({arguments})")
    builders[-1].removable.add(value.name)
    return value


def load_fixed(type_: Type, address: Value) -> Value:
    """Load memory that does not change during the function.

    The load may move out of loops and out of the branches inside them, so the address must be readable whatever
    their conditions are.
    """
    builder = builders[-1]
    key = f"load {type_.text} {address.name}"
    known: Value | None = builder.shared.get(key)
    if known is not None and known.scope.open and not builder.detached:
        return known
    root, offset = address.plus or (address, 0)
    # Each pointer is used once, straight away, so that none is ever live across a suspension.
    tag = f" ; {len(builder.types)}"
    pointer = pure(I64, f"inttoptr {root} to ptr{tag}", root)
    pointer = pure(I64, f"getelementptr i8, ptr {pointer.name}, i64 {offset}", pointer)
    value = builder.shared[key] = pure(type_, f"load {type_.text}, ptr {pointer.name}, align 1", pointer)
    return value


def store(address: Value, value: Value, mask: Value | None = None) -> None:
    """Store a scalar, or a vector to adjacent elements."""
    if mask is None or mask.const == 1:
        builders[-1].line(f"store {value}, ptr {_pointer(address).name}, align 1")
    elif cpu.has("avx512f"):
        _store_masked(address, value, mask)
    else:  # AVX2's masked store is very slow on some CPUs
        with when(all_lanes(mask), likely=True) as whole:
            store(address, value)
        with whole.otherwise():
            _store_masked(address, value, mask)


def _store_masked(address: Value, value: Value, mask: Value) -> None:
    lanes = splat(mask, value.type.lanes)
    builders[-1].line(f"call void @llvm.masked.store({value}, ptr align 1 {_pointer(address).name}, {lanes})")


def update(address: Value, value: Value, mask: Value) -> None:
    """Store the lanes of `mask` to memory that is all this thread's own, so the others may be written back."""
    value = splat(value)
    if cpu.has("avx512f"):
        store(address, value, mask)
    else:  # volatile, or LLVM would make this a masked store
        merged = select(mask, value, load(value.type, address))
        builders[-1].line(f"store volatile {merged}, ptr {_pointer(address).name}, align 1")


def store_past_cache(address: Value, value: Value) -> None:
    """Store a vector, at an address aligned to its size, straight to memory. The next atomic makes it visible."""
    where = f"ptr {_pointer(address).name}, align {value.type.size}"
    builders[-1].line(f"store {value}, {where}, !nontemporal !{{i32 1}}")


def gather(element: Type, base: Value, offsets: Value, mask: Value | None = None) -> Value:
    """Load one element for each lane, at signed byte offsets. Lanes outside `mask` are not read, and are zero."""
    lanes = splat(offsets).type.lanes
    type_ = element.times(lanes)
    active = splat(const(BOOL, 1) if mask is None else mask, lanes)
    arguments = f"{_pointers(base, offsets)}, {active}, {type_.text} zeroinitializer"
    value = emit(type_, f"call {type_.text} @llvm.masked.gather({arguments})")
    builders[-1].removable.add(value.name)
    return value


def scatter(base: Value, offsets: Value, value: Value, mask: Value) -> None:
    """Store each active lane at its signed byte offset. Where offsets meet, the highest lane wins."""
    builders[-1].line(f"call void @llvm.masked.scatter({splat(value)}, {_pointers(base, offsets)}, {splat(mask)})")


def load_rows(element: Type, addresses: Sequence[Value]) -> list[Value]:
    """Load four adjacent 32-bit elements from each of 16 addresses, as four vectors. Far cheaper than four gathers."""
    rows = [load(element.times(4), address) for address in addresses]
    return transpose4([concatenate(rows[first::4]) for first in range(4)])


def to_rows(columns: Sequence[Value]) -> list[Value]:
    """Turn four 32-bit vectors into 16 four-element rows of integers, one for each lane."""
    mixed = transpose4([splat(column.as_bits()) for column in columns])
    return [shuffle(mixed[lane % 4], range(lane - lane % 4, lane - lane % 4 + 4)) for lane in range(LANES)]


def stack(size: int) -> Value:
    """The address of `size` uninitialised bytes, 64-byte aligned, that last as long as the function."""
    builder = builders[-1]
    name = builder.name(I64)
    builder.reserve_stack(size)
    builder.allocas.append(f"{name} = alloca [{size} x i8], align 64")
    return pure(I64, f"ptrtoint ptr {name} to i64")


def table(data: bytes) -> Value:
    """The address of constant bytes, 64-byte aligned."""
    module = modules[-1]
    name = module.tables.get(data)
    if name is None:
        name = module.tables[data] = f"@table{len(module.tables)}"
        escaped = "".join([f"\\{byte:02x}" for byte in data])
        module.declarations[name] = f'{name} = private constant [{len(data)} x i8] c"{escaped}", align 64'
    return pure(I64, f"ptrtoint ptr {name} to i64")


def _size(size: Value | int) -> Value:
    return size.zext(I64) if isinstance(size, Value) else const(I64, size)


def copy(target: Value, source: Value, size: Value | int) -> None:
    """Copy bytes between ranges that may overlap."""
    pointers = f"ptr {_pointer(target).name}, ptr {_pointer(source).name}"
    builders[-1].line(f"call void @llvm.memmove({pointers}, {_size(size)}, i1 false)")


def fill(target: Value, byte: int, size: Value | int) -> None:
    builders[-1].line(f"call void @llvm.memset(ptr {_pointer(target).name}, i8 {byte}, {_size(size)}, i1 false)")


def atomic(operation: str, address: Value, value: Value | int) -> Value:
    """Apply `add`, `sub`, `and`, `or`, `xor`, `xchg`, `min`, `max`, `umin` or `umax`, and return the old value."""
    operand = value if isinstance(value, Value) else const(I32, value)
    return emit(operand.type, f"atomicrmw {operation} ptr {_pointer(address).name}, {operand} seq_cst")


def compare_exchange(address: Value, expected: Value, value: Value) -> Value:
    """Store `value` if `expected` is there, and return what was there."""
    pair = emit(value.type, f"cmpxchg ptr {_pointer(address).name}, {expected}, {value} seq_cst seq_cst")
    return emit(value.type, f"extractvalue {{{value.type.text}, i1}} {pair.name}, 0")


def load_acquire(type_: Type, address: Value) -> Value:
    """Load an aligned scalar that another thread may write."""
    return emit(type_, f"load atomic {type_.text}, ptr {_pointer(address).name} acquire, align {type_.size}")


def store_release(address: Value, value: Value) -> None:
    builders[-1].line(f"store atomic {value}, ptr {_pointer(address).name} release, align {value.type.size}")


def fence() -> None:
    builders[-1].line("fence seq_cst")


def prefetch(address: Value) -> None:
    builders[-1].line(f"call void @llvm.prefetch(ptr {_pointer(address).name}, i32 0, i32 3, i32 1)")
