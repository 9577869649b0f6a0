"""What a shader asks of an image, with SPIR-V's encoding already taken off."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple

from pumice.jit import Value

Operation = Literal["sample", "gather", "fetch", "write", "address", "size", "levels", "samples", "lod"]


class ImageShape(NamedTuple):
    """The image's type as the shader declares it. An input attachment is a 2D array."""

    dim: int  # spv.Dim: 1D, 2D, 3D, Cube or Buffer
    arrayed: bool
    multisampled: bool
    integer: bool
    wide: bool = False  # whether texels are 64-bit integers, which travel as red and green


class Request(NamedTuple):
    """One access for 16 lanes. Each value is 32 bits wide, and may be a scalar or a vector.

    Lanes 4q..4q+3 are a quad: (0, 0), (1, 0), (0, 1), (1, 1). Inactive lanes hold anything, NaN included.

    The result is four components for `sample` (one with a `reference`), `gather` and `fetch`; nothing for `write`;
    for `address` (atomics) the texels' 64-bit addresses and a mask of the lanes in range; one integer for each
    dimension for `size`; one for `levels` and `samples`; two floats for `lod`.
    """

    operation: Operation
    shape: ImageShape
    view: Value  # the scalar address of the view's record; that of the null view for a null descriptor
    sampler: Value | None  # likewise, for `sample`, `gather` and `lod`
    mask: Value  # the lanes that matter; only they may write
    coordinates: Sequence[Value] = ()  # already projected; the layer comes last. Integer cubes are (x, y, face-layer)
    lod: Value | None = None  # integer for `fetch` and `size`. With neither this nor gradients, quads give the LOD
    bias: Value | None = None
    min_lod: Value | None = None
    gradients: tuple[Sequence[Value], Sequence[Value]] | None = None
    reference: Value | None = None  # for a depth comparison
    offsets: Sequence[Sequence[Value]] = ()  # none, one, or four for a gather
    sample: Value | None = None
    component: int = 0  # to gather
    texel: Sequence[Value] = ()  # to write: four components
