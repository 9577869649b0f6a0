"""Emits an image instruction into a shader: queries and addresses in place, the rest as a call to a shared routine."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Final

from pumice import jit
from pumice.abi.spv import Dim
from pumice.jit import F32, I32, I64, Value, cpu
from pumice.shader.texture import runtime, storage
from pumice.shader.texture.records import SAMPLER, VIEW
from pumice.shader.texture.request import Request
from pumice.shader.texture.variant import (
    EXPLICIT,
    FETCH,
    GATHER,
    GRADIENTS,
    IMPLICIT,
    QUERY_LOD,
    SAMPLE,
    WRITE,
    Operation,
)

_KINDS: Final = {"sample": SAMPLE, "gather": GATHER, "lod": QUERY_LOD, "fetch": FETCH, "write": WRITE}
_AXES: Final = {Dim.Dim1D: 1, Dim.Dim2D: 2, Dim.Dim3D: 3, Dim.Cube: 2, Dim.Rect: 2, Dim.Buffer: 1, Dim.SubpassData: 2}


def access(request: Request) -> list[Value]:
    """See `Request` for what each operation gives."""
    view = VIEW.at(request.view)
    if request.operation in ("levels", "samples"):
        return [view.item(request.operation, 0)]
    if request.operation == "size":
        return _size(request)
    if len(request.offsets) > 1:
        # Each offset names one texel: the first of its footprint, which a gather gives last.
        return [access(request._replace(offsets=[offset]))[3] for offset in request.offsets]
    operation, operands = _describe(request)
    if request.operation == "address":
        place = storage.find(view, operands)
        offset = place.y * place.row_pitch + place.start + place.x * view.texel_size
        inside = place.inside & (view.texel_size >= (8 if request.shape.wide else 4))
        return [jit.splat(view.address + jit.select(inside, offset, 0).zext(I64)), jit.splat(inside)]
    key = view.key | operation.to_bits()
    if request.sampler is not None and operation.kind not in (FETCH, WRITE):
        key |= SAMPLER.at(request.sampler).key
    result = jit.stack(256 + 64)
    vectors = [jit.splat(value.as_bits()) for values in operands.values() for value in values]
    sampler = request.view if request.sampler is None else request.sampler
    jit.call(runtime.find(key), request.view, sampler, result, jit.lane_bits(request.mask), *vectors)
    count = {WRITE: 0, QUERY_LOD: 2, SAMPLE: 1 if operation.compare else 4}.get(operation.kind, 4)
    element = I32 if request.shape.integer and operation.kind != QUERY_LOD else F32
    return [jit.load(element.vector, result + 64 * index) for index in range(count)]


def _size(request: Request) -> list[Value]:
    view, shape = VIEW.at(request.view), request.shape
    sizes = [view.item("size", axis) for axis in range(_AXES[shape.dim])]
    if request.lod is not None:
        sizes = [jit.umax(size.lshr(request.lod), jit.umin(size, 1)) for size in sizes]  # a null view's stay 0
    if shape.arrayed:
        sizes.append(view.layers.udiv(6) if shape.dim == Dim.Cube else view.layers)
    return sizes


def _describe(request: Request) -> tuple[Operation, dict[str, Sequence[Value]]]:
    """The operation, and its operands in the routine's order."""
    shape, kind = request.shape, _KINDS.get(request.operation, FETCH)
    axes, cube = _AXES[shape.dim], shape.dim == Dim.Cube
    coordinates, offset = list(request.coordinates), request.offsets[0] if request.offsets else ()
    filtered = kind not in (FETCH, WRITE)
    if not filtered:
        for axis, step in enumerate(offset[:axes]):
            coordinates[axis] += step
    lod = GRADIENTS if request.gradients else IMPLICIT if request.lod is None else EXPLICIT
    if kind == GATHER or (not filtered and request.lod is not None and request.lod.const == 0):
        lod = IMPLICIT
    operation = Operation(
        kind,
        axes,
        cube=cube and filtered,
        arrayed=kind != QUERY_LOD and (shape.arrayed or (cube and not filtered)),
        multisampled=request.sample is not None and not filtered,
        lod=lod,
        bias=request.bias is not None,
        min_lod=request.min_lod is not None,
        compare=request.reference is not None,
        offset=filtered and not cube and any(step.const != 0 for step in offset),
        component=request.component & 3 if kind == GATHER else 0,
        registers=cpu.has("avx") + cpu.has("avx512f"),
    )
    along_x, along_y = request.gradients or ((), ())
    given: dict[str, Sequence[Value | None]] = {
        "position": coordinates,
        "layer": coordinates[axes + operation.cube :],
        "lod": [request.lod],
        "along_x": along_x,
        "along_y": along_y,
        "bias": [request.bias],
        "min_lod": [request.min_lod],
        "reference": [request.reference],
        "offset": offset,
        "sample": [request.sample],
        "texel": request.texel,
    }
    # The routine's signature follows from the operation alone, so what a shader leaves out is made up.
    zeros = [jit.const(I32, 0)] * 4
    return operation, {
        name: [*[value for value in given[name] if value is not None], *zeros][:count]
        for name, count in operation.operands().items()
    }
