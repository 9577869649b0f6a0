"""Query pools, and the counters that the renderer adds to while a query is active."""

from __future__ import annotations

import time
from typing import Final

from pumice.abi import native, vk
from pumice.abi.errors import Unsupported
from pumice.abi.handles import Object
from pumice.device.device import Device
from pumice.render.layouts import STATISTICS

OCCLUSION: Final = vk.QUERY_TYPE_OCCLUSION
PIPELINE_STATISTICS: Final = vk.QUERY_TYPE_PIPELINE_STATISTICS

_SIZES: Final = {OCCLUSION: 8, PIPELINE_STATISTICS: STATISTICS.size, vk.QUERY_TYPE_TIMESTAMP: 8}
# Clipping may pass on any number of primitives for one that it receives, so both of its counts are the same.
_STATISTICS: Final = {
    vk.QUERY_PIPELINE_STATISTIC_INPUT_ASSEMBLY_VERTICES_BIT: "vertices",
    vk.QUERY_PIPELINE_STATISTIC_INPUT_ASSEMBLY_PRIMITIVES_BIT: "primitives",
    vk.QUERY_PIPELINE_STATISTIC_VERTEX_SHADER_INVOCATIONS_BIT: "shaded_vertices",
    vk.QUERY_PIPELINE_STATISTIC_CLIPPING_INVOCATIONS_BIT: "rasterized",
    vk.QUERY_PIPELINE_STATISTIC_CLIPPING_PRIMITIVES_BIT: "rasterized",
    vk.QUERY_PIPELINE_STATISTIC_FRAGMENT_SHADER_INVOCATIONS_BIT: "fragments",
    vk.QUERY_PIPELINE_STATISTIC_COMPUTE_SHADER_INVOCATIONS_BIT: "invocations",
}


def count_invocations(statistics: int, invocations: int) -> None:
    native.U64[(statistics + STATISTICS.offset("invocations")) >> 3] += invocations


class InheritedCounters:
    """What a secondary buffer counts into, since it is recorded before its caller's query is known."""

    def __init__(self, type_: int) -> None:
        self.type = type_
        self._block = native.Block(_SIZES[type_])
        self.address = self._block.address

    def hand_over(self, target: int) -> None:
        """Add the counts to those at `target`, unless that is 0, and start again."""
        for offset in range(0, self._block.size if target else 0, 8):
            native.U64[(target + offset) >> 3] += native.U64[(self.address + offset) >> 3]
        native.fill(self.address, 0, self._block.size)


class QueryPool(Object):
    def __init__(self, device: Device, type_: int, count: int, statistics: int) -> None:
        if type_ not in _SIZES:
            raise Unsupported(f"query type {type_} is not supported: occlusion, statistics and timestamp queries are")
        self.type = type_
        self._device = device
        self._size = _SIZES[type_]
        self._block = native.Block(self._size * count)
        self._available = [False] * count
        # The offset of each value of a result. A stage that Pumice lacks has None, and counts nothing.
        self._offsets: list[int | None] = [0]
        if type_ == PIPELINE_STATISTICS:
            names = [_STATISTICS.get(1 << bit) for bit in range(32) if statistics >> bit & 1]
            self._offsets = [STATISTICS.offset(name) if name else None for name in names]

    def address(self, query: int) -> int:
        """Where the renderer counts for a query."""
        return self._block.address + self._size * self._range(query, 1).start

    def _range(self, first: int, count: int) -> range:
        if first + count > len(self._available):
            raise Unsupported(f"query {first + count - 1} is past the end of a pool of {len(self._available)}")
        return range(first, first + count)

    def reset(self, first: int, count: int) -> None:
        for query in self._range(first, count):
            self._available[query] = False
        native.fill(self._block.address + self._size * first, 0, self._size * count)

    def finish(self, first: int, count: int) -> None:
        """With multiview a query takes one place for each view. The first has the whole result."""
        for query in self._range(first, count):
            self._available[query] = True
        self._device.notify()

    def write_timestamp(self, first: int, count: int) -> None:
        for query in range(first, first + count):
            native.U64[self.address(query) >> 3] = time.monotonic_ns()
        self.finish(first, count)

    def copy(self, first: int, count: int, target: memoryview, stride: int, flags: int) -> int:
        queries = self._range(first, count)
        if flags & vk.QUERY_RESULT_WAIT_BIT:
            self._device.wait(lambda: all(self._available[first : first + count]))
        size, result = 8 if flags & vk.QUERY_RESULT_64_BIT else 4, vk.SUCCESS

        def put(offset: int, value: int) -> None:
            if offset + size <= len(target):
                target[offset : offset + size] = value.to_bytes(8, "little")[:size]

        for index, query in enumerate(queries):
            available, address = self._available[query], self.address(query)
            for place, offset in enumerate(self._offsets if available or flags & vk.QUERY_RESULT_PARTIAL_BIT else ()):
                put(index * stride + place * size, 0 if offset is None else native.U64[(address + offset) >> 3])
            if flags & vk.QUERY_RESULT_WITH_AVAILABILITY_BIT:
                put(index * stride + len(self._offsets) * size, available)
            result = result if available else vk.NOT_READY
        return result
