"""Query pools: counters that the renderer adds to while a query is active, and which of them make a result."""

from __future__ import annotations

from typing import Final

from pumice.abi import native, vk
from pumice.abi.errors import Unsupported
from pumice.jit import Stored
from pumice.render.layouts import STATISTICS, STREAM_COUNTS
from pumice.stream import handles
from pumice.stream.handles import NativeObject
from pumice.stream.layouts import MAX_QUERY_VALUES, NO_COUNTER, QUERY_POOL

_SIZES: Final = {
    vk.QUERY_TYPE_OCCLUSION: 8,
    vk.QUERY_TYPE_PIPELINE_STATISTICS: STATISTICS.size,
    vk.QUERY_TYPE_TIMESTAMP: 8,
    vk.QUERY_TYPE_TRANSFORM_FEEDBACK_STREAM_EXT: STREAM_COUNTS.size,
    vk.QUERY_TYPE_PRIMITIVES_GENERATED_EXT: 8,
}
# Clipping may pass on any number of primitives for one that it receives, so both of its counts are the same.
_STATISTICS: Final = {
    vk.QUERY_PIPELINE_STATISTIC_INPUT_ASSEMBLY_VERTICES_BIT: "vertices",
    vk.QUERY_PIPELINE_STATISTIC_INPUT_ASSEMBLY_PRIMITIVES_BIT: "primitives",
    vk.QUERY_PIPELINE_STATISTIC_VERTEX_SHADER_INVOCATIONS_BIT: "shaded_vertices",
    vk.QUERY_PIPELINE_STATISTIC_TESSELLATION_CONTROL_SHADER_PATCHES_BIT: "patches",
    vk.QUERY_PIPELINE_STATISTIC_TESSELLATION_EVALUATION_SHADER_INVOCATIONS_BIT: "evaluations",
    vk.QUERY_PIPELINE_STATISTIC_GEOMETRY_SHADER_INVOCATIONS_BIT: "geometry_invocations",
    vk.QUERY_PIPELINE_STATISTIC_GEOMETRY_SHADER_PRIMITIVES_BIT: "geometry_primitives",
    vk.QUERY_PIPELINE_STATISTIC_CLIPPING_INVOCATIONS_BIT: "rasterized",
    vk.QUERY_PIPELINE_STATISTIC_CLIPPING_PRIMITIVES_BIT: "rasterized",
    vk.QUERY_PIPELINE_STATISTIC_FRAGMENT_SHADER_INVOCATIONS_BIT: "fragments",
    vk.QUERY_PIPELINE_STATISTIC_COMPUTE_SHADER_INVOCATIONS_BIT: "invocations",
}


class QueryPool(NativeObject):
    kind = handles.QUERY_POOL

    def __init__(self, type_: int, count: int, statistics: int) -> None:
        if type_ not in _SIZES:
            raise Unsupported(f"query type {type_} is not supported")
        self._counters, self._available = native.Block(_SIZES[type_] * count), native.Block(4 * count)
        offsets = list(range(0, _SIZES[type_], 8))
        if type_ == vk.QUERY_TYPE_PIPELINE_STATISTICS:  # a stage that Pumice lacks counts nothing
            names = [_STATISTICS.get(1 << bit) for bit in range(MAX_QUERY_VALUES) if statistics >> bit & 1]
            offsets = [STATISTICS.offset(name) if name else NO_COUNTER for name in names]
        self.record = Stored.new(
            QUERY_POOL,
            counters=self._counters.address,
            available=self._available.address,
            type=type_,
            count=count,
            size=_SIZES[type_],
            value_count=len(offsets),
            offsets=offsets,
        )
