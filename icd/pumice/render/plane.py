"""Where one aspect of one mip level lies in memory."""

from typing import NamedTuple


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
