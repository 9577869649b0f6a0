"""Tables in which generated code finds a routine by a key that is known only when it runs.

A table is chains in buckets. A node never changes once it is linked in, and none is freed, so readers take no lock.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Final

from pumice import log
from pumice.abi import host, native
from pumice.jit.control import Var, loop, symbol, when
from pumice.jit.linkage import Shared, callback
from pumice.jit.memory import load
from pumice.jit.record import Record, Stored
from pumice.jit.routines import Routine
from pumice.jit.types import I32, I64
from pumice.jit.value import Value, const

_NODE: Final = Record(key=I64, function=I64, next=I64)
_BUCKET_BITS: Final = 10
_BUCKET_BYTES: Final = I64.size << _BUCKET_BITS
_MULTIPLIER: Final = 0x9E3779B97F4A7C15
_NO_KEY: Final = (1 << 64) - 1
_RETURN: Final = bytes.fromhex("31c0 c3")  # xor eax, eax; ret
_END: Final = Stored.new(_NODE, key=_NO_KEY)

# Set while a stand-in has been handed out in place of a routine that could not be compiled.
TROUBLE: Final = Shared(__name__, "TROUBLE", Record(failed=I32))
_tables: Final[dict[int, RoutineTable]] = {}
_failures: Final[list[str]] = []
_lock: Final = host.process_lock()
_target: str | None = None


class RoutineTable:
    """Calling the table emits a search, and gives the routine's address. `find` is asked for those that it lacks.

    The table must be the global `name` of `module`. A key has one number for each of `widths`, and is never 64 ones.
    `stand_in` is machine code that replaces a routine which fails to compile, so it cannot be compiled itself.
    """

    def __init__(
        self, module: str, name: str, find: Callable[..., Routine], widths: Sequence[int], stand_in: bytes = _RETURN
    ) -> None:
        self._name = f"{module}.{name}"
        self._find = find
        self._places = [(sum(widths[:index]), (1 << width) - 1) for index, width in enumerate(widths)]
        self._stand_in = stand_in
        self._nodes: dict[int, Stored] = {}
        self._kept: list[object] = []
        self._buckets = native.Block(_BUCKET_BYTES)
        self.address = self._buckets.address
        self._empty()
        _tables[self.address] = self

    def _empty(self) -> None:
        self._nodes = {}
        native.view(self.address, _BUCKET_BYTES)[:] = _END.pointer.to_bytes(8, "little") * (1 << _BUCKET_BITS)

    def _add(self, key: int) -> int:
        if key not in self._nodes:
            bucket = (self.address >> 3) + ((key * _MULTIPLIER & _NO_KEY) >> (64 - _BUCKET_BITS))
            try:
                routine = self._find(*[key >> shift & ones for shift, ones in self._places])
            except Exception as error:
                _failures.append(f"a routine could not be compiled: {type(error).__name__}: {error}")
                log.trace(error)
                TROUBLE["failed"] = 1
                # Not linked in, so that a later device tries again; remembered, so that this job does not.
                routine = Routine("stand-in", self._stand_in, 0, {}, None)
                self._nodes[key] = Stored.new(_NODE, key=key, function=routine.address)
            else:
                self._nodes[key] = Stored.new(_NODE, key=key, function=routine.address, next=native.U64[bucket])
                native.U64[bucket] = self._nodes[key].pointer
            self._kept += (routine, self._nodes[key])
        return self._nodes[key].pointer

    def __call__(self, *numbers: Value | int) -> Value:
        key, buckets = const(I64, 0), symbol(self._name)
        for number, (shift, ones) in zip(numbers, self._places, strict=True):
            key |= (number.zext(I64) if isinstance(number, Value) else const(I64, number)) << shift & ones << shift
        node = Var(load(I64, buckets + (key * _MULTIPLIER).lshr(64 - _BUCKET_BITS) * I64.size))
        with when(_NODE.at(node.get()).key != key, likely=False), loop() as chain:
            node.set(_NODE.at(node.get()).next)
            with when(node.get() == 0):
                node.set(_miss(buckets, key))
            chain.break_if(_NODE.at(node.get()).key == key)
        return _NODE.at(node.get()).function


@callback
def _miss(table: int, key: int) -> int:
    with _lock:
        return _tables[table]._add(key)


def forget() -> None:
    """Have every routine found again."""
    with _lock:
        for table in list(_tables.values()):
            table._empty()


def retarget(cpu: str | None) -> None:
    """Say which CPU code is for from now on."""
    global _target
    if cpu != _target:
        _target = cpu
        forget()


def take_failure() -> str | None:
    """Why a stand-in was handed out since the last call, if one was."""
    with _lock:
        if not _failures:
            return None
        failure = _failures[0]
        _failures.clear()
        TROUBLE["failed"] = 0
        forget()
        return failure
