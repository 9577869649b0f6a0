"""Carries a value across control flow in the narrowest form that fits every path."""

from __future__ import annotations

from collections.abc import Iterable

from pumice import jit
from pumice.jit import Value

# () for a uniform value, each lane's distance from a uniform base for a linear one, None for a varying one.
Shape = tuple[int, ...] | None


def shape_of(value: Value) -> Shape:
    return () if value.uniform else value.linear[1] if value.linear else None


def join(shapes: Iterable[Shape]) -> Shape:
    distinct = set(shapes)
    return distinct.pop() if len(distinct) == 1 else None


class Carrier:
    """Starts as zero, so that lanes that never arrive hold the same on every CPU."""

    def __init__(self, type_: jit.Type, shape: Shape) -> None:
        self.shape = shape
        self._variable = jit.Var(jit.const(type_.vector if shape is None else type_.scalar, 0))

    def set(self, value: Value, mask: Value | None) -> None:
        if self.shape and value.linear:
            value = value.linear[0]
        self._variable.set(value if mask is None else jit.select(mask, value, self._variable.get()))

    def get(self) -> Value:
        value = self._variable.get()
        return jit.from_linear(value, self.shape) if self.shape else value
