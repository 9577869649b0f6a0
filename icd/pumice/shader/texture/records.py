"""What generated code knows of a view or a sampler: a record of numbers, and a key for the state that shapes code."""

from __future__ import annotations

import weakref
from collections.abc import Hashable
from typing import Final, Generic, NamedTuple, TypeVar

from pumice import jit
from pumice.abi import host, native, vk
from pumice.abi.errors import TooManyObjects
from pumice.formats.ycbcr import Conversion
from pumice.jit import F32, I32, I64, Record, Value

MAX_LEVELS: Final = 16
WINDOW_SIDE: Final = 8
# A routine's key is the operation's bits, then the view state's number, then the sampler state's.
OPERATION_BITS: Final = 20
STATE_BITS: Final = 22
NULL_VIEW_SYMBOL: Final = "pumice_null_view"
NULL_SAMPLER_SYMBOL: Final = "pumice_null_sampler"

# Of `depth` and `layers`, one is always 1. That keeps an access in bounds even if the shader mistakes the view's type.
VIEW: Final = Record(
    offsets=(I32, MAX_LEVELS),
    row_pitches=(I32, MAX_LEVELS),
    slice_pitches=(I32, MAX_LEVELS),
    key=I64,
    address=I64,
    size=(I32, 3),
    layers=I32,
    levels=I32,
    samples=I32,
    sample_pitch=I32,
    texel_size=I32,
    window_levels=I32,  # how many are at least WINDOW_SIDE both ways
    scales=(F32, 2 * MAX_LEVELS),  # each level's width and height, in 256ths of a texel
    parts=(I64, 2),  # the records of a Y'CbCr image's other parts
)
SAMPLER: Final = Record(key=I64, bias=F32, min_lod=F32, max_lod=F32, anisotropy=F32, border=(I32, 4))

ZERO, ONE = 4, 5  # in a swizzle, after the four channels


class ViewState(NamedTuple):
    format: int = vk.FORMAT_UNDEFINED  # a null descriptor
    swizzle: tuple[int, ...] = (0, 1, 2, 3)
    mipmapped: bool = False
    conversion: Conversion | None = None  # with one, `format` is that of the first part


class SamplerState(NamedTuple):
    mag_linear: bool = False
    min_linear: bool = False
    mip_linear: bool = False
    mipmapped: bool = False  # whether the LOD's range reaches past the first level
    address_modes: tuple[int, ...] = (vk.SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE,) * 3
    compare: int = vk.COMPARE_OP_NEVER
    reduction: int = vk.SAMPLER_REDUCTION_MODE_WEIGHTED_AVERAGE
    anisotropic: bool = False
    unnormalized: bool = False
    seamless: bool = True  # whether a filter runs on into a cube's next face, whatever the address modes


State = TypeVar("State", bound=Hashable)


class Pool(Generic[State]):
    """Records of one kind, and the numbering of their states.

    The memory is never given back, and a released record is all zeros, which is the null record. So a descriptor
    that outlives its view reads zeros or another view, never freed memory.
    """

    _CHUNK: Final = 1 << 16

    def __init__(self, record: Record, null_state: State, key_shift: int) -> None:
        self._size = record.size + -record.size % 64
        self._key_shift = key_shift
        self._states = [null_state]
        self._numbers = {null_state: 0}
        self._free: list[int] = []
        self._lock = host.process_lock()
        self.null = self._allocate(b"")

    def key(self, state: State) -> int:
        with self._lock:
            number = self._numbers.get(state)
            if number is None:
                number = len(self._states)
                if number >> STATE_BITS:
                    raise TooManyObjects(f"more than {number} kinds of view or sampler")
                self._numbers[state] = number
                self._states.append(state)
        return number << self._key_shift

    def state(self, key: int) -> State:
        return self._states[key >> self._key_shift & ((1 << STATE_BITS) - 1)]

    def record_for(self, owner: object, contents: bytes) -> int:
        """The address of a record that lasts as long as `owner`."""
        address = self._allocate(contents)
        weakref.finalize(owner, self._release, address).atexit = False  # a queue may still be at work then
        return address

    def _allocate(self, contents: bytes) -> int:
        with self._lock:
            if not self._free:
                chunk = native.mmap(self._CHUNK)
                self._free += reversed(range(chunk, chunk + self._CHUNK - self._size + 1, self._size))
            address = self._free.pop()
        native.view(address, self._size)[: len(contents)] = contents
        return address

    def _release(self, address: int) -> None:
        native.fill(address, 0, self._size)
        self._free.append(address)


views: Final = Pool(VIEW, ViewState(), OPERATION_BITS)
samplers: Final = Pool(SAMPLER, SamplerState(), OPERATION_BITS + STATE_BITS)


def null_view() -> Value:
    """The record to use for a null descriptor: reads give zero, and writes are dropped."""
    return jit.symbol(NULL_VIEW_SYMBOL)


def null_sampler() -> Value:
    return jit.symbol(NULL_SAMPLER_SYMBOL)
