"""High dynamic range: frames as BT.2100 PQ signals of 16 bits, the PNG chunks that say so, and their look on X.

An scRGB frame is converted too, since a linear PNG would clip it at white. Curves go through tables that Python
computes, because numpy's powers vary with the CPU.
"""

import functools
import struct
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from pumice.abi import vk

if TYPE_CHECKING:
    from numpy.typing import NDArray

HDR10, SCRGB = vk.COLOR_SPACE_HDR10_ST2084_EXT, vk.COLOR_SPACE_EXTENDED_SRGB_LINEAR_EXT
_NAMES = {HDR10: b"VK_COLOR_SPACE_HDR10_ST2084_EXT", SCRGB: b"VK_COLOR_SPACE_EXTENDED_SRGB_LINEAR_EXT"}
_WHITE_NITS = {HDR10: 203, SCRGB: 80}  # what an ordinary screen's white stands for
_BT2100_PQ = bytes((9, 16, 0, 1))  # H.273's codes for the primaries and the curve, then RGB of full range
_TOP = 0xFFFF
_PEAK_NITS = 10_000
_M1, _M2, _C1, _C2, _C3 = 2610 / 16384, 2523 / 32, 3424 / 4096, 2413 / 128, 2392 / 128  # SMPTE ST 2084
_TO_BT2020 = ((0.627404, 0.329283, 0.043313), (0.069097, 0.919541, 0.011362), (0.016391, 0.088013, 0.895596))
_TO_BT709 = ((1.660491, -0.587641, -0.072850), (-0.124550, 1.132900, -0.008350), (-0.018151, -0.100579, 1.118730))
_CHROMATICITY_STEPS, _NIT_STEPS = 50_000, 10_000  # to a unit, in a PNG


class Metadata(NamedTuple):
    """`VkHdrMetadataEXT`."""

    chromaticities: tuple[float, ...]  # x and y of red, green, blue and white
    luminances: tuple[float, float]  # the mastering display's highest and lowest
    light_levels: tuple[float, float]  # the content's highest, and its highest average over a frame


def labels(color_space: int, metadata: Metadata | None) -> list[tuple[bytes, bytes]]:
    chunks = [(b"cICP", _BT2100_PQ), (b"tEXt", b"VkColorSpaceKHR\0" + _NAMES[color_space])]
    if metadata is not None:
        corners = _steps(metadata.chromaticities, _CHROMATICITY_STEPS, _TOP)
        nits = _steps((*metadata.luminances, *metadata.light_levels), _NIT_STEPS, 0x7FFFFFFF)
        chunks += [(b"mDCV", struct.pack(">8H2I", *corners, *nits[:2])), (b"cLLI", struct.pack(">2I", *nits[2:]))]
    return chunks


def _steps(values: Sequence[float], to_a_unit: int, most: int) -> list[int]:
    return [round(min(value * to_a_unit, most)) if value > 0 else 0 for value in values]


def _nits(signal: float) -> float:
    root = signal ** (1 / _M2)
    return float(_PEAK_NITS * (max(root - _C1, 0) / (_C2 - _C3 * root)) ** (1 / _M1))


@functools.cache
def _pq_steps() -> "NDArray[Any]":
    """The luminance at which each signal gives way to the next."""
    import numpy as np

    return np.array([_nits((signal + 0.5) / _TOP) for signal in range(_TOP)], np.float32)


@functools.cache
def _srgb_steps() -> "NDArray[Any]":
    import numpy as np

    halves = [(level + 0.5) / 255 for level in range(255)]
    return np.array([each / 12.92 if each <= 0.04045 else ((each + 0.055) / 1.055) ** 2.4 for each in halves], "f4")


def _mix(matrix: Sequence[Sequence[float]], rgb: "NDArray[Any]") -> "NDArray[Any]":
    import numpy as np

    return np.dstack([red * rgb[..., 0] + green * rgb[..., 1] + blue * rgb[..., 2] for red, green, blue in matrix])


def signal_of_scrgb(linear: "NDArray[Any]") -> "NDArray[Any]":
    return _pq_steps().searchsorted(_mix(_TO_BT2020, linear) * _WHITE_NITS[SCRGB]).astype("u2")


def srgb_of_signal(signal: "NDArray[Any]", color_space: int) -> "NDArray[Any]":
    """What a screen without HDR shows. Whatever lies beyond its white or its gamut is clipped."""
    nits = _pq_steps().take(signal, mode="clip")
    return _srgb_steps().searchsorted(_mix(_TO_BT709, nits) / _WHITE_NITS[color_space]).astype("u1")
