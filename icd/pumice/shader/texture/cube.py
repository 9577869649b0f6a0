"""From directions to the faces of a cube, and across its edges."""

from __future__ import annotations

from collections.abc import Sequence

from pumice import jit
from pumice.jit import F32, Value, select


def _flip(value: Value, sign_bit: Value) -> Value:
    return (value.as_bits() ^ sign_bit).bitcast(F32)


class Face:
    """The face that each lane's direction points at. In a tie z wins over y, and y over x."""

    def __init__(self, direction: Sequence[Value]) -> None:
        x, y, z = (abs(component) for component in direction)
        self._on_z = (z >= x) & (z >= y)
        self._on_y = ~self._on_z & (y >= x)
        self._sign = self._major(direction).as_bits() & 1 << 31
        self.number = (select(self._on_z, 4, select(self._on_y, 2, 0)) | self._sign.lshr(31)).bounded(5)
        across, down, distance = self.project(direction)
        self._reciprocal = 1.0 / distance
        self._slopes = across * self._reciprocal, down * self._reciprocal

    def _major(self, vector: Sequence[Value]) -> Value:
        return select(self._on_z, vector[2], select(self._on_y, vector[1], vector[0]))

    def project(self, vector: Sequence[Value]) -> tuple[Value, Value, Value]:
        """A vector's components across the face, down it, and towards it."""
        x, y, z = vector
        across = select(self._on_y, x, _flip(select(self._on_z, x, -z), self._sign))
        return across, select(self._on_y, _flip(z, self._sign), -y), _flip(self._major(vector), self._sign)

    def position(self) -> list[Value]:
        return [jit.fma(slope, 0.5, 0.5) for slope in self._slopes]

    def derivative(self, change: Sequence[Value]) -> list[Value]:
        """How `position` changes when the direction does."""
        *sideways, towards = self.project(change)
        scale = self._reciprocal * 0.5
        return [jit.fma(-slope, towards, side) * scale for slope, side in zip(self._slopes, sideways, strict=True)]


def cross_edge(face: Value, x: Value, y: Value, size: Value) -> tuple[Value, Value, Value]:
    """The face, x and y of a texel that may be one past an edge. One past a corner gives a texel at that corner."""
    # In half texels from the cube's centre, such a texel is further out along another axis than along its face's.
    across, down = ((index * 2 + 1 - size).to_float() for index in (x, y))
    sign = face << 31
    towards = _flip(jit.splat(size).to_float(), sign)
    on_x, on_z = face < 2, face >= 4
    on_y = ~(on_x | on_z)
    landed = Face(
        direction := [
            select(on_x, towards, select(on_z, _flip(across, sign), across)),
            select(on_y, towards, -down),
            select(on_z, towards, _flip(select(on_y, down, -across), sign)),
        ]
    )
    x, y = (jit.clamp((side.to_int() + size - 1) >> 1, 0, size - 1) for side in landed.project(direction)[:2])
    return landed.number, x, y
