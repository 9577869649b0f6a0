"""From a coordinate to the texels that it names along one axis. Whatever comes in, the indices are safe to read."""

from __future__ import annotations

from typing import Final, NamedTuple

from pumice import jit
from pumice.abi import vk
from pumice.jit import Value, select

FRACTION_BITS: Final = 8
_ONE: Final = 1 << FRACTION_BITS
ROUNDER: Final = 1.5 * (1 << 23)  # a sum with this is rounded to an integer, which its low bits then hold
ROUNDER_BITS: Final = 0x4B400000
_FAR: Final = float(1 << 20)  # in texels: outside any image, whatever the offset

REPEAT: Final = vk.SAMPLER_ADDRESS_MODE_REPEAT
MIRROR: Final = vk.SAMPLER_ADDRESS_MODE_MIRRORED_REPEAT
EDGE: Final = vk.SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE
BORDER: Final = vk.SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER
MIRROR_ONCE: Final = vk.SAMPLER_ADDRESS_MODE_MIRROR_CLAMP_TO_EDGE


class Index(NamedTuple):
    value: Value
    inside: Value | None = None  # false where the border stands in for the texel


class Span(NamedTuple):
    """The two texels of a linear filter."""

    first: Index
    second: Index
    fraction: Value  # the second's weight, in 256ths
    adjacent: bool = False  # whether the second is always next in memory, wherever it has any weight


class Axis(NamedTuple):
    coordinate: Value
    size: Value
    mode: int
    offset: Value | None
    unnormalized: bool

    def _scale(self) -> Value:
        return jit.const(jit.F32, 1) if self.unnormalized else self.size.to_float()

    def _reduced(self) -> Value:
        """Within one period, which keeps far coordinates precise."""
        if self.mode == REPEAT:
            return self.coordinate - jit.floor(self.coordinate)
        if self.mode == MIRROR:
            return jit.fma(jit.floor(self.coordinate * 0.5), -2.0, self.coordinate)
        return self.coordinate

    def _moved(self, index: Value) -> Value:
        if self.offset is None:
            return index
        index += self.offset
        if self.mode not in (REPEAT, MIRROR):
            return index
        period = self.size * (2 if self.mode == MIRROR else 1)
        return index - jit.floor((index.to_float() + 0.5) / period.to_float()).to_int() * period

    def _wrap(self, index: Value) -> Index:
        """A periodic mode's index is at most one texel outside its period."""
        last = self.size - 1
        if self.mode == REPEAT:
            return Index(jit.umin(index, last))
        if self.mode == MIRROR:
            index = jit.minimum(index, self.size + last - index)
        elif self.mode == MIRROR_ONCE:
            index ^= index >> 31
        return Index(jit.clamp(index, 0, last), index.ult(self.size) if self.mode == BORDER else None)

    def nearest(self) -> Index:
        texels = self._reduced() * self._scale()
        if self.mode not in (REPEAT, MIRROR):
            texels = jit.floor(jit.clamp(texels, -_FAR, _FAR))
        return self._wrap(self._moved(texels.to_int()))

    def _position(self, coordinate: Value, snapped: Value | None, addend: float) -> Value:
        """In 256ths of a texel from the first texel's centre. Lanes in `snapped` move to the nearest centre."""
        position = jit.fma(coordinate, self._scale() * float(_ONE), addend - _ONE / 2)
        if snapped is None:
            return position
        return select(snapped, jit.fma(jit.floor(coordinate * self._scale()), float(_ONE), addend), position)

    def fixed_point(self, snapped: Value | None) -> Value:
        if self.mode == REPEAT:
            return self._position(self._reduced(), snapped, ROUNDER).as_bits() - ROUNDER_BITS
        return jit.clamp(self._position(self._reduced(), snapped, 0.0), -_FAR * _ONE, _FAR * _ONE).round_to_int()

    def pair(self, snapped: Value | None = None) -> Span:
        """The very texels that the specification names, as a gather needs."""
        position = self.fixed_point(snapped)
        first = self._moved(position >> FRACTION_BITS)
        second = first + 1
        following = Index(select(second.ult(self.size), second, 0)) if self.mode == REPEAT else self._wrap(second)
        return Span(self._wrap(first), following, position & (_ONE - 1))

    def folded(self) -> Value:
        """A coordinate that filters to the same result, and is from 0 to 1 unless it is clamped."""
        if self.mode == MIRROR:
            return abs(jit.fma(jit.round_even(self.coordinate * 0.5), -2.0, self.coordinate))
        return abs(self.coordinate) if self.mode == MIRROR_ONCE else self._reduced()

    def linear(self, snapped: Value | None) -> Span:
        """Texels that filter to the same result as `pair`, found more cheaply."""
        if self.mode in (REPEAT, BORDER) or self.offset is not None:
            return self.pair(snapped)
        last = self.size - 1
        bits = jit.maximum(self._position(self.folded(), snapped, ROUNDER), ROUNDER).as_bits()
        position = jit.umin(bits - ROUNDER_BITS, last * _ONE)
        first = position.lshr(FRACTION_BITS)
        return Span(Index(first), Index(jit.umin(first + 1, last)), position & (_ONE - 1), adjacent=True)
