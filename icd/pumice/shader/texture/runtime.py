"""The table through which shaders reach texture routines, and the compiling of those that it lacks.

It is a hash table of chains. A node never changes once it is linked in, and none is removed, so readers take no lock.
"""

from __future__ import annotations

from typing import Final

from pumice import jit, log
from pumice.abi import host, native
from pumice.jit import I64, Record, Value
from pumice.shader.texture import records
from pumice.shader.texture.variant import Operation, Variant

_NODE: Final = Record(key=I64, function=I64, next=I64)
_BUCKET_BITS: Final = 10
_MULTIPLIER: Final = 0x9E3779B97F4A7C15
_CHUNK: Final = 1 << 16
_BUCKETS_SYMBOL: Final = "pumice_texture_buckets"
_MISS_SYMBOL: Final = "pumice_texture_miss"
# Stands in for a routine that failed to compile, so it cannot be compiled itself. It zeroes the result:
# mov rdi, rdx; xor eax, eax; mov ecx, 256; rep stosb; ret
_GIVE_ZEROS: Final = bytes.fromhex("4889d7 31c0 b900010000 f3aa c3")


class _Table:
    def __init__(self) -> None:
        self._lock = host.process_lock()
        self._nodes: dict[int, int] = {}
        self._routines: list[jit.Routine] = []
        self._spare = range(0)
        self._zeros = 0
        self.failure: str | None = None
        self.callback = native.Callback(self._miss)
        self.buckets = native.mmap(8 << _BUCKET_BITS)
        end = self._node(0, 0, 0)  # no operation's key is 0
        native.view(self.buckets, 8 << _BUCKET_BITS)[:] = end.to_bytes(8, "little") * (1 << _BUCKET_BITS)

    def _node(self, key: int, function: int, following: int) -> int:
        if not self._spare:
            chunk = native.mmap(_CHUNK)
            self._spare = range(chunk, chunk + _CHUNK, 32)
        address, self._spare = self._spare[0], self._spare[1:]
        native.view(address, _NODE.size)[:] = _NODE.pack(key=key, function=function, next=following)
        return address

    def _give_zeros(self) -> int:
        if not self._zeros:
            self._zeros = native.mmap(len(_GIVE_ZEROS))
            native.view(self._zeros, len(_GIVE_ZEROS))[:] = _GIVE_ZEROS
            native.mprotect(self._zeros, len(_GIVE_ZEROS), native.PROT_READ | native.PROT_EXEC)
        return self._zeros

    def _miss(self, key: int) -> int:
        """Runs on whichever thread is shading. Returns the key's node."""
        with self._lock:
            if key not in self._nodes:
                bucket = (self.buckets >> 3) + ((key * _MULTIPLIER & (1 << 64) - 1) >> (64 - _BUCKET_BITS))
                try:
                    routine = compile_variant(_variant(key))
                except Exception as error:
                    self.failure = f"a texture routine could not be compiled: {type(error).__name__}: {error}"
                    log.error(self.failure)
                    log.trace(error)
                    # Not linked in, so that a later device tries again; remembered, so that this job does not.
                    self._nodes[key] = self._node(key, self._give_zeros(), 0)
                else:
                    self._routines.append(routine)
                    native.U64[bucket] = self._nodes[key] = self._node(key, routine.address, native.U64[bucket])
            return self._nodes[key]

    def take_failure(self) -> str | None:
        with self._lock:
            failure, self.failure = self.failure, None
            function = _NODE.offset("function")
            nodes = self._nodes.items()
            self._nodes = {key: at for key, at in nodes if native.U64[(at + function) >> 3] != self._zeros}
        return failure


def _variant(key: int) -> Variant:
    return Variant(Operation.from_bits(key), records.views.state(key), records.samplers.state(key)).simplified()


def compile_variant(variant: Variant) -> jit.Routine:
    def generate() -> None:
        from pumice.shader.texture import routine

        routine.generate(variant)

    return jit.routine("texture", variant, generate)


_table: _Table | None = None
_preparing: Final = host.process_lock()


def prepare() -> None:
    """Define the symbols that shader code imports. Call it before loading a shader; calling it again does nothing."""
    global _table
    with _preparing:
        if _table is None:
            _table = _Table()
            jit.export(_BUCKETS_SYMBOL, _table.buckets)
            jit.export(_MISS_SYMBOL, _table.callback.address)
            jit.export(records.NULL_VIEW_SYMBOL, records.views.null)
            jit.export(records.NULL_SAMPLER_SYMBOL, records.samplers.null)


def take_failure() -> str | None:
    """Why a shader read zeros in place of a texture since the last call, if one did."""
    return _table.take_failure() if _table and _table.failure else None


def find(key: Value) -> Value:
    """Emit the search for a key's routine, and give its address."""
    bucket = (key * _MULTIPLIER).lshr(64 - _BUCKET_BITS)
    node = jit.Var(jit.load(I64, jit.symbol(_BUCKETS_SYMBOL) + bucket * 8))
    with jit.when(_NODE.at(node.get()).key != key, likely=False), jit.loop() as chain:
        node.set(_NODE.at(node.get()).next)
        with jit.when(node.get() == 0):
            node.set(jit.call(jit.symbol(_MISS_SYMBOL), key))
        chain.break_if(_NODE.at(node.get()).key == key)
    return _NODE.at(node.get()).function
