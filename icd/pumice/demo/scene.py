"""Where everything in the demo is at a moment of its loop: pumice stones, which float, on the sea at sunset."""

from math import cos, radians, sin, tan
from typing import NamedTuple

import numpy as np

from pumice.demo.assets import Floats

_FIELD_OF_VIEW = radians(36)
_NEAR, _FAR = 0.5, 2000.0
_HORIZON = 900.0


class Stone(NamedTuple):
    x: float
    z: float
    size: float
    color: tuple[float, float, float]


_STONES = (
    Stone(0, 0, 1.25, (0.80, 0.74, 0.66)),
    Stone(-2.75, 0.7, 0.48, (0.62, 0.60, 0.60)),
    Stone(2.2, 1.7, 0.34, (0.78, 0.62, 0.50)),
    Stone(-1.35, 2.5, 0.2, (0.80, 0.74, 0.66)),
    Stone(-4.0, -7.5, 0.6, (0.70, 0.62, 0.58)),
    Stone(6.0, -3.6, 0.5, (0.60, 0.58, 0.58)),
    Stone(-12.0, -17.0, 0.8, (0.66, 0.60, 0.58)),
)


def _pack(matrix: Floats, *numbers: float) -> bytes:
    return np.array([*matrix.T.ravel(), *numbers], np.float32).tobytes()


def _turn(angle: float, first: int, second: int) -> Floats:
    matrix = np.eye(4)
    matrix[np.ix_((first, second), (first, second))] = [[cos(angle), -sin(angle)], [sin(angle), cos(angle)]]
    return matrix


def _placement(size: float, position: tuple[float, float, float] = (0, 0, 0)) -> Floats:
    matrix = np.diag([size, size, size, 1.0])
    matrix[:3, 3] = position
    return matrix


def frame_constants(phase: float, aspect: float) -> bytes:
    """The camera sways about the largest stone."""
    yaw, pitch = 0.02 + 0.07 * sin(phase), 0.085
    camera = _turn(yaw, 0, 2) @ _placement(1, (0.2, 1.35, 7.6)) @ _turn(-pitch, 1, 2)
    zoom, depth = 1 / tan(_FIELD_OF_VIEW / 2), _FAR / (_NEAR - _FAR)
    projection = np.array([[zoom / aspect, 0, 0, 0], [0, -zoom, 0, 0], [0, 0, depth, depth * _NEAR], [0, 0, -1, 0]])
    return _pack(projection @ np.linalg.inv(camera), *camera[:, 3], cos(phase), sin(phase), phase, 0)


def stone_constants(phase: float, *, reflected: bool) -> list[bytes]:
    constants = []
    for index, stone in enumerate(_STONES):
        beat = phase + 2.4 * index
        height = stone.size * 0.45 + 0.05 * sin(beat)
        attitude = _turn(0.07 * cos(beat), 0, 1) @ _turn(1.9 * index + 0.16 * sin(beat), 0, 2) @ _turn(index, 1, 2)
        constants.append(_pack(_placement(stone.size, (stone.x, height, stone.z)) @ attitude, *stone.color, reflected))
    return constants


def backdrop_constants() -> bytes:
    """For the sea and the sky, which both reach to the horizon."""
    return _pack(_placement(_HORIZON), 0, 0, 0, 0)
