"""The table in which generated code finds an object's record by its handle, and learns if the handle is stale.

A handle is a kind, a generation and a place in the table. Any 64 bits are safe to look up.
"""

from __future__ import annotations

import _thread
import os
from collections import deque
from collections.abc import Callable
from typing import Final, NamedTuple

from pumice import jit
from pumice.abi import native
from pumice.abi.errors import TooManyObjects
from pumice.abi.handles import Object
from pumice.jit import I64, Fields, Record, Stored, Value
from pumice.render import layouts as render
from pumice.shader.resources import SET_HEADER
from pumice.stream import layouts

_PLACE_BITS: Final = 22
_PLACES: Final = 1 << _PLACE_BITS
_KIND_SHIFT: Final = 56
_WITHOUT_KIND: Final = (1 << _KIND_SHIFT) - 1

TABLE: Final = jit.Shared(__name__, "TABLE", Record(handle=I64, address=I64), _PLACES)  # a dead handle has no kind


class Kind(NamedTuple):
    number: int
    record: Record


BUFFER: Final = Kind(1, layouts.BUFFER)
BUFFER_VIEW: Final = Kind(2, layouts.OPAQUE)
IMAGE: Final = Kind(3, layouts.IMAGE)
IMAGE_VIEW: Final = Kind(4, layouts.IMAGE_VIEW)
SAMPLER: Final = Kind(5, layouts.OPAQUE)
SYNC: Final = Kind(6, layouts.SYNC)
QUERY_POOL: Final = Kind(7, layouts.QUERY_POOL)
SET_LAYOUT: Final = Kind(8, layouts.SET_LAYOUT)
PIPELINE_LAYOUT: Final = Kind(9, layouts.PIPELINE_LAYOUT)
DESCRIPTOR_POOL: Final = Kind(10, layouts.DESCRIPTOR_POOL)
DESCRIPTOR_SET: Final = Kind(11, SET_HEADER)
TEMPLATE: Final = Kind(12, layouts.TEMPLATE)
RENDER_PASS: Final = Kind(13, layouts.RENDER_PASS)
FRAMEBUFFER: Final = Kind(14, layouts.FRAMEBUFFER)
GRAPHICS_PIPELINE: Final = Kind(15, layouts.GRAPHICS_PIPELINE)
COMPUTE_PIPELINE: Final = Kind(16, render.COMPUTE_PIPELINE)
COMMAND_POOL: Final = Kind(17, layouts.COMMAND_POOL)


class Live(Fields):
    """The record of an object whose handle has been checked."""

    def __init__(self, kind: Kind, handle: Value) -> None:
        super().__init__(kind.record, TABLE(handle & _PLACES - 1).address, fixed=False)
        self.kind = kind
        self.handle = handle


def is_live(kind: Kind, handle: Value) -> Value:
    return (TABLE(handle & _PLACES - 1).handle == handle) & (handle.lshr(_KIND_SHIFT) == kind.number)


def revive(place: Value, kind: Kind) -> Value:
    """Give a place its next handle."""
    entry = TABLE(place)
    handle = (entry.handle | place.zext(I64)) + _PLACES & _WITHOUT_KIND | kind.number << _KIND_SHIFT
    entry.set("handle", handle)
    return handle


def kill(place: Value) -> None:
    TABLE(place).set("handle", TABLE(place).handle & _WITHOUT_KIND)


def place_of(handle: int) -> int:
    return handle & _PLACES - 1


def _word(place: int) -> int:
    return (TABLE.address >> 3) + 2 * place


def names_something(handle: int) -> bool:
    return handle > _WITHOUT_KIND and native.U64[_word(place_of(handle))] == handle


_unused: Final = iter(range(_PLACES))
_spare: Final[list[int]] = []


def take_place() -> int:
    try:
        return _spare.pop()
    except IndexError:
        if (place := next(_unused, None)) is None:
            raise TooManyObjects(f"more than {_PLACES} objects and descriptor sets") from None
        return place


def give_back(place: int) -> None:
    native.U64[_word(place)] &= _WITHOUT_KIND
    native.U64[_word(place) + 1] = 0
    _spare.append(place)


class Progress(NamedTuple):
    """A queue's counts of submissions."""

    record: Stored
    target: int

    @property
    def reached(self) -> bool:
        return self.record["completed"] >= self.target


queues: Final[list[Stored]] = []
owners: Final[dict[int, NativeObject]] = {}  # by handle, for as long as generated code may find them
_retired: Final[deque[tuple[Callable[[], object], list[Progress]]]] = deque()
_sweeping: Final = _thread.allocate_lock()
os.register_at_fork(after_in_child=lambda: _sweeping.release() if _sweeping.locked() else None)


class NativeObject(Object):
    """An object with a record. If it is destroyed while a queue is busy, it lasts until that work is done."""

    kind: Kind
    record: Stored

    def new_handle(self) -> int:
        place = take_place()
        handle = (native.U64[_word(place)] | place) + _PLACES & _WITHOUT_KIND | self.kind.number << _KIND_SHIFT
        native.U64[_word(place) + 1] = self.record.pointer
        native.U64[_word(place)] = handle
        owners[handle] = self
        return handle

    def replace_record(self, record: Stored) -> None:
        if self.handle in owners:
            native.U64[_word(place_of(self.handle)) + 1] = record.pointer
        self.record = record

    def retire(self) -> None:
        after_work_in_flight(self.dispose)

    def dispose(self) -> None:
        del owners[self.handle]
        give_back(place_of(self.handle))


def after_work_in_flight(action: Callable[[], object]) -> None:
    """Do something once every queue has run what it has now. Until then, all that the action refers to stays alive."""
    if marks := [Progress(each, target) for each in queues[:] if (target := each["submitted"]) > each["completed"]]:
        _retired.append((action, marks))
    else:
        action()
    sweep()


def sweep() -> None:
    """Dispose of the destroyed objects that no queue can be using any more."""
    if _retired and _sweeping.acquire(blocking=False):
        try:
            while _retired and all(mark.reached for mark in _retired[0][1]):
                _retired.popleft()[0]()
        finally:
            _sweeping.release()
