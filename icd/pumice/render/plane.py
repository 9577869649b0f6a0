"""Where one aspect of one mip level lies in memory."""

from __future__ import annotations

from typing import Final, NamedTuple

from pumice import formats
from pumice.jit import I32, I64, Record, Stored

PLANE: Final = Record(
    address=I64,
    row_pitch=I64,
    layer_pitch=I64,
    sample_pitch=I64,
    format=I32,  # or 0, for no plane
    samples=I32,
    width=I32,
    height=I32,
    layers=I32,
    texel_size=I32,  # or a block's
    block=(I32, 2),  # texels across and down
    is_integer=I32,
    writable=I32,  # by a blit or a resolve
)


class Plane(NamedTuple):
    """Rows of texels, or of compressed blocks. Each sample of each layer is a slice of its own.

    The layers of a 3D image are its depth slices.
    """

    format: int  # never one with both depth and stencil
    address: int  # of the first layer
    row_pitch: int
    layer_pitch: int
    sample_pitch: int
    samples: int
    width: int  # in texels
    height: int
    layers: int

    def packed(self, *, writable: bool = True) -> bytes:
        """As a PLANE."""
        format_ = formats.get(self.format)
        return PLANE.pack(
            **self._asdict(),
            texel_size=format_.size,
            block=(format_.block, format_.block_height),
            is_integer=format_.is_integer,
            writable=writable,
        )

    @classmethod
    def unpacked(cls, record: Stored) -> Plane:
        return cls(*[record[name] for name in cls._fields])
