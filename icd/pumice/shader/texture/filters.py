"""Reads the texels of footprints, and combines them."""

from __future__ import annotations

from typing import Final

from pumice import jit
from pumice.abi import vk
from pumice.formats import Format, codec, texels
from pumice.jit import F32, I32, I64, LANES, Value, packed, select, when
from pumice.shader.texture.footprint import WHOLE, Row, Tap, row_weights
from pumice.shader.texture.window import Window

_COMPARISONS: Final = ("false", "olt", "oeq", "ole", "ogt", "une", "oge", "true")  # by VkCompareOp


class Reader:
    """Gives texels as channels, after the border and the depth comparison."""

    def __init__(self, format_: Format, base: Value, mask: Value, border: list[Value]) -> None:
        self.format = format_
        self.present = [part.channel for part in format_.components]
        self._base, self._mask, self._border = base, mask, border
        self.may_round = True
        self._comparison: tuple[str, Value] | None = None

    def compare_with(self, operation: int, reference: Value) -> None:
        if not self.format.is_integer:
            bounded = jit.clamp(reference, 0.0, 1.0) if self.format.is_normalized else reference
            self._comparison = _COMPARISONS[operation & 7], bounded

    @property
    def in_whole_levels(self) -> bool:
        """Linear bytes filter to bytes, as on lavapipe, so that reference images made there still match."""
        bytes_ = all((part.bits, part.numeric) == (8, "UNORM") for part in self.format.components)
        return bytes_ and self.may_round and not self._comparison

    def _finish(self, channels: list[Value], inside: Value | None) -> list[Value]:
        if inside is not None:
            for channel in self.present:
                border = self._border[channel].bitcast(channels[channel].type.scalar)
                if self.format.is_normalized:  # a custom colour may be anything
                    border = jit.clamp(border, -1.0 if self.format.is_signed else 0.0, 1.0)
                channels[channel] = select(inside, channels[channel], border)
        if self._comparison:
            channels[0] = select(jit.compare(*self._comparison, channels[0]), 1.0, 0.0)
        return channels

    def prefetch(self, tap: Tap) -> None:
        """What lies beside the first and last lanes' texels. The CPU cannot foresee so many short streams."""
        for lane in (0, LANES - 1):
            for step in (-64, 64):
                jit.prefetch(jit.at(self._base, jit.extract(tap.offset, lane)) + step)

    def texel(self, tap: Tap) -> list[Value]:
        return self._finish(texels.read(self.format, self._base, tap.offset, tap.within), tap.inside)

    def word_pairs(self, row: Row) -> Value:
        """For texels of at most four bytes: 32 words, each lane's left and then its right."""
        both = packed.load_each(I64, self._base, row.left.offset).reinterpret(I32.times(2 * LANES))
        return self._mend(row, both, [index for lane in range(LANES) for index in (2 * lane, 2 * LANES + lane)])

    def _mend(self, row: Row, loaded: Value, picks: list[int] | None) -> Value:
        """One load fetched each left texel and whatever follows it. Mend the lanes where that is not the right one."""
        if row.adjacent:
            return loaded
        apart = self._mask & (row.right.offset != row.left.offset + self.format.size)
        mended = jit.Var(loaded)
        with when(jit.any_lane(apart if row.right.inside is None else apart & row.right.inside), likely=False):
            right = jit.gather(I32, self._base, row.right.offset)
            mended.set(jit.shuffle(loaded, picks, jit.concatenate([right, right])) if picks else right)
        return mended.get()

    def pair(self, row: Row) -> list[list[Value]]:
        size = self.format.size
        if size == 4:
            words = texels.deinterleave(self.word_pairs(row), 2)
        elif size < 3:
            both = packed.load_each(I32, self._base, row.left.offset)
            words = [both, self._mend(row, both.lshr(8 * size), None)]
        else:
            return [self.texel(row.left), self.texel(row.right)]
        return [self.unpack(words[0], row.left.inside), self.unpack(words[1], row.right.inside)]

    def unpack(self, word: Value, inside: Value | None = None) -> list[Value]:
        return self._finish(codec.unpack(self.format, [word]), inside)


class Filter:
    """A weighted average in floats, or the least or greatest of the texels that have any weight."""

    def __init__(self, reader: Reader, reduction: int) -> None:
        self._reader = reader
        self._extreme = {vk.SAMPLER_REDUCTION_MODE_MIN: jit.minimum, vk.SAMPLER_REDUCTION_MODE_MAX: jit.maximum}.get(
            reduction
        )
        first = {jit.minimum: float("inf"), jit.maximum: float("-inf"), None: 0.0}[self._extreme]
        self._totals = {channel: jit.Var(jit.const(F32.vector, first)) for channel in reader.present}

    def _add(self, channels: list[Value], weight: Value) -> None:
        for channel, total in self._totals.items():
            before = total.get()
            if self._extreme:
                after = self._extreme(channels[channel], before)
            else:
                after = jit.fma(channels[channel], weight.to_float() * (1 / WHOLE), before)
            # A float may be infinite or NaN, which a weight of zero would not silence.
            silent_at_zero = self._reader.format.is_normalized and not self._extreme
            total.set(after if silent_at_zero else select(weight != 0, after, before))

    def add_tap(self, tap: Tap, weight: Value) -> None:
        self._add(self._reader.texel(tap), weight)

    def add_row(self, row: Row) -> None:
        self._add_pair(self._reader.pair(row), row.weights)

    def _add_pair(self, pair: list[list[Value]], weights: Value) -> None:
        self._add(pair[0], weights & 0xFFFF)
        self._add(pair[1], weights.lshr(16))

    def add_window(self, window: Window, share: Value) -> None:
        rows = window.words(0), window.words(1)
        # Floats must be added in the same order as from any other footprint: the upper row first.
        for parity, weights in enumerate(row_weights(share, window.fractions)):
            words = [select(window.flipped, *pair) for pair in zip(rows[1 - parity], rows[parity], strict=True)]
            self._add_pair([self._reader.unpack(word) for word in words], weights)

    def result(self, probes: Value | None) -> list[Value]:
        channels = codec.defaults(self._reader.format)
        for channel, total in self._totals.items():
            channels[channel] = total.get() if probes is None or self._extreme else total.get() / probes
            if self._reader.in_whole_levels and not self._extreme:
                channels[channel] = jit.round_even(channels[channel] * 255.0) * (1 / 255)
        return channels


class ByteFilter(Filter):
    """The weighted average of four bytes, in integers: one multiplication takes a channel of two texels.

    It cannot be used with a border, a comparison or another reduction.
    """

    def __init__(self, reader: Reader, anisotropic: bool) -> None:
        self._reader = reader
        self._narrowed = anisotropic
        self._sums = [jit.Var(jit.const(I32.vector, 0)) for _ in range(4)]
        self._srgb = [part.shift // 8 for part in reader.format.components if part.numeric == "SRGB"]

    def add_row(self, row: Row) -> None:
        halves = self._reader.word_pairs(row).reinterpret(jit.I16.times(4 * LANES))
        self._add_halves(texels.deinterleave(halves, 2), row.weights)

    def add_window(self, window: Window, share: Value) -> None:
        weights = row_weights(share, window.fractions)
        for parity in (0, 1):
            self._add_halves(window.halves(parity), select(window.flipped, weights[1 - parity], weights[parity]))

    def _add_halves(self, halves: list[Value], weights: Value) -> None:
        for first, both in enumerate(halves):
            for byte, pair in enumerate((both & 0xFF, both.lshr(8)), 2 * first):
                if byte in self._srgb:
                    pair = codec.linear_from_srgb(pair * codec.FINE_LEVEL)
                total = packed.dot_halves(pair, weights)
                # Sixteen probes of the finer numbers would overflow.
                self._sums[byte].add(total.lshr(2) if self._narrowed and byte in self._srgb else total)

    def result(self, probes: Value | None) -> list[Value]:
        channels = []
        for part in self._reader.format.components:
            level = codec.FINE_LEVEL >> 2 * self._narrowed if part.numeric == "SRGB" else 1
            exact = self._sums[part.shift // 8].get()
            total = exact.to_float() if probes is None else exact.to_float() / probes
            if self._reader.in_whole_levels:
                rounded = (exact if probes is None else total.to_int()) + WHOLE // 2
                total = (rounded & -WHOLE).to_float()
            channels.append(total * (1 / (255 * level * WHOLE)))
        return channels
