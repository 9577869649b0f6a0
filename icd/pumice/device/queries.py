"""Query pools."""

from __future__ import annotations

import time

from pumice.abi import native, vk
from pumice.abi.errors import Unsupported
from pumice.abi.handles import Object
from pumice.device.device import Device


class QueryPool(Object):
    def __init__(self, device: Device, type_: int, count: int) -> None:
        if type_ not in (vk.QUERY_TYPE_OCCLUSION, vk.QUERY_TYPE_TIMESTAMP):
            raise Unsupported(f"query type {type_} is not supported: occlusion and timestamp queries are")
        self._device = device
        self._block = native.Block(8 * count)
        self._values = self._block.view().cast("Q")
        self._available = [False] * count

    def address(self, query: int) -> int:
        """Where the renderer counts an occlusion query's samples."""
        return self._block.address + 8 * range(len(self._available))[query]

    def reset(self, first: int, count: int) -> None:
        for query in range(first, first + count):
            self._values[query], self._available[query] = 0, False

    def finish(self, first: int, count: int) -> None:
        """With multiview a query takes one place for each view. The first has the whole result."""
        for query in range(first, first + count):
            self._available[query] = True
        self._device.notify()

    def write_timestamp(self, first: int, count: int) -> None:
        for query in range(first, first + count):
            self._values[query] = time.monotonic_ns()
        self.finish(first, count)

    def copy(self, first: int, count: int, target: memoryview, stride: int, flags: int) -> int:
        if flags & vk.QUERY_RESULT_WAIT_BIT:
            self._device.wait(lambda: all(self._available[first : first + count]))
        size, result = 8 if flags & vk.QUERY_RESULT_64_BIT else 4, vk.SUCCESS

        def put(offset: int, value: int) -> None:
            if offset + size <= len(target):
                target[offset : offset + size] = value.to_bytes(8, "little")[:size]

        for index in range(count):
            available = self._available[first + index]
            if available or flags & vk.QUERY_RESULT_PARTIAL_BIT:
                put(index * stride, self._values[first + index])
            if flags & vk.QUERY_RESULT_WITH_AVAILABILITY_BIT:
                put(index * stride + size, available)
            result = result if available else vk.NOT_READY
        return result
