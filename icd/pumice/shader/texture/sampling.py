"""Accesses through a sampler. Probes, levels and depth slices are loops, which keeps a routine short to compile."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from pumice import formats, jit
from pumice.abi import vk
from pumice.jit import F32, I32, Fields, Value, select
from pumice.shader.texture import footprint, lod, window
from pumice.shader.texture.cube import Face
from pumice.shader.texture.filters import ByteFilter, Filter, Reader
from pumice.shader.texture.footprint import WHOLE, CubeSlice, Row, Tap
from pumice.shader.texture.storage import Level, Operands, level_of
from pumice.shader.texture.variant import EXPLICIT, GRADIENTS, IMPLICIT, Variant
from pumice.shader.texture.wrapping import BORDER, EDGE, FRACTION_BITS, Axis, Index


class _Shares:
    """A weight, whole or divided between two levels or slices. The second is skipped if no lane gives it any."""

    def __init__(self, whole: Value, fraction: Value | None, mask: Value) -> None:
        self._shares = [whole]
        needs_second = jit.const(jit.BOOL, 0)
        if fraction is not None:
            second = footprint.part(whole, fraction)
            self._shares = [whole - second, second]
            needs_second = jit.any_lane(mask & (second != 0))
        self.next = jit.Var(needs_second.zext(I32))

    def take(self) -> tuple[Value, Value]:
        """The next step, 1 or 0, and its share."""
        step = self.next.add(-1)
        return step, select(step == 0, self._shares[0], self._shares[-1])

    @contextmanager
    def each(self) -> Iterator[tuple[Value, Value]]:
        """Take all that are left."""
        with jit.when(self.next.get() >= 0):
            if len(self._shares) == 1:
                yield jit.const(I32, 0), self._shares[0]
                return
            with jit.loop() as both:
                yield self.take()
                both.break_if(self.next.get() < 0)


class Sampling:
    def __init__(self, variant: Variant, view: Fields, sampler: Fields, operands: Operands, mask: Value) -> None:
        self._operation, _, self._state = variant
        self._view, self._sampler, self._mask = view, sampler, mask
        self._format = formats.get(variant.view.format)
        self._offsets: list[Value | None] = [*operands["offset"]] or [None] * 3
        self._floats = {name: [value.bitcast(F32) for value in values] for name, values in operands.items()}
        self._face = Face(self._floats["position"]) if self._operation.cube else None
        self._crosses_edges = self._face is not None and self._state.seamless
        self._position = self._face.position() if self._face else self._floats["position"]
        self._reader = Reader(self._format, view.address, mask, [sampler.item("border", index) for index in range(4)])
        self._reader.may_round = variant.view.conversion is None  # which would magnify the error
        for reference in self._floats["reference"]:
            self._reader.compare_with(self._state.compare, reference)

    def query_lod(self) -> list[Value]:
        unclamped, _ = self._lod()
        level = self._level(unclamped)
        return [level if self._state.mip_linear else _nearest_level(level), unclamped]

    def gather(self) -> list[list[Value]]:
        level = level_of(self._view, None)
        whole = jit.const(I32.vector, WHOLE)
        if self._crosses_edges:
            upper, lower = self._cube_rows(level, self._position, whole, None)
        else:
            spans = [axis.pair() for axis in self._axes(level, self._position)[:2]]
            upper, *others = footprint.rows(self._format, level, self._start(level), spans, whole)
            lower = others[0] if others else upper
        return [*self._reader.pair(lower), *self._reader.pair(upper)[::-1]]

    def sample(self, memo: Value) -> list[Value]:
        """`memo` is the address of a word in which the caller may still have what the last call left there."""
        state = self._state
        unclamped, probes = self._lod()  # dead code, unless something below uses it
        level = self._level(unclamped)
        linear = state.mag_linear or state.min_linear
        snapped = None
        if state.mag_linear != state.min_linear:
            clamped = jit.clamp(unclamped, self._least_lod(), self._sampler.max_lod)
            snapped = clamped > 0.0 if state.mag_linear else clamped <= 0.0
        first = _nearest_level(level).to_int() if state.mipmapped else None
        if not (linear or state.mip_linear):
            return self._reader.texel(self._nearest(level_of(self._view, first), self._position))
        fraction = None
        if state.mip_linear:
            fixed = (level * float(1 << FRACTION_BITS)).round_to_int()
            first, fraction = fixed.lshr(FRACTION_BITS), fixed & 255
        total = self._filter(linear)
        with self._each_probe(probes) as (position, whole):
            levels = _Shares(whole, fraction, self._mask)
            if self._suits_windows():
                self._add_windows(total, first, levels, memo)
            with levels.each() as (step, share):
                if first is not None and fraction is not None:
                    first = jit.umin(first + step, self._view.levels - 1)
                mip = level_of(self._view, first)
                if linear:
                    self._add_linear(total, mip, position, share, snapped)
                else:
                    total.add_tap(self._nearest(mip, position), share)
        return total.result(probes.number if probes else None)

    def _suits_windows(self) -> bool:
        """Windows hold words of one slice, and know nothing of borders, offsets or a filter that varies by lane."""
        operation, state = self._operation, self._state
        flat = operation.axes == 2 and not operation.cube and not operation.offset
        plain = state.mag_linear and state.min_linear and not (state.anisotropic or state.unnormalized)
        return flat and plain and BORDER not in state.address_modes and self._format.size == 4 and window.available()

    def _add_windows(self, total: Filter, first: Value | None, levels: _Shares, memo: Value) -> None:
        """Take as many of the levels as can be read through windows."""
        layers = self._layer(self._view.layers)
        layer, level, step = jit.extract(layers, 0), jit.const(I32, 0), levels.next.get()
        alike = layers == layer
        if first is not None:
            # The level is nearly always the last call's. Through a branch, the loads need not wait for the LOD.
            guess, actual = jit.Var(jit.load(I32, memo)), jit.extract(first, 0) + step
            with jit.when(guess.get() != actual, likely=False):
                guess.set(actual)
                jit.store(memo, actual)
            level = guess.get()
            alike &= first == jit.extract(first, 0)
        position = [axis.folded() for axis in self._axes(level_of(self._view, None), self._position)]
        coarser = window.Window(self._view, position, layer, level, 1)
        with jit.when(coarser.fits & jit.all_lanes(alike), likely=True):
            total.add_window(coarser, levels.take()[1])
            if self._state.mip_linear:
                with jit.when(step != 0):
                    finer = window.Window(self._view, position, layer, level - 1, 2)
                    with jit.when(finer.fits, likely=True):
                        total.add_window(finer, levels.take()[1])

    def _filter(self, linear: bool) -> Filter:
        state = self._state
        plain = state.reduction == vk.SAMPLER_REDUCTION_MODE_WEIGHTED_AVERAGE and BORDER not in state.address_modes
        if linear and plain and self._format.is_four_bytes and not self._operation.compare:
            return ByteFilter(self._reader, state.anisotropic)
        return Filter(self._reader, state.reduction)

    def _lod(self) -> tuple[Value, lod.Probes | None]:
        """With the bias, but before the clamps."""
        operation, floats, probes = self._operation, self._floats, None
        sizes = [self._view.item("size", axis).to_float() for axis in range(operation.axes)]
        if operation.lod == EXPLICIT:
            base = floats["lod"][0]
        elif operation.lod == IMPLICIT and operation.axes == 2 and not (self._face or self._state.anisotropic):
            base = lod.of_quads(self._position[0], self._position[1], sizes)
        else:
            given = floats["along_x"], floats["along_y"]
            along_x, along_y = given if operation.lod == GRADIENTS else lod.quad_differences(floats["position"])
            if self._face:
                along_x, along_y = self._face.derivative(along_x), self._face.derivative(along_y)
            if self._state.anisotropic:
                base, probes = lod.anisotropic(along_x, along_y, sizes, self._sampler.anisotropy)
            else:
                base = lod.isotropic(along_x, along_y, sizes)
        bias = self._sampler.bias
        for extra in floats["bias"]:
            bias = jit.clamp(bias + extra, -lod.MAX_BIAS, lod.MAX_BIAS)
        return base + bias, probes

    def _least_lod(self) -> Value:
        given = self._floats["min_lod"]
        return jit.maximum(given[0], self._sampler.min_lod) if given else self._sampler.min_lod

    def _level(self, unclamped: Value) -> Value:
        """Clamped by the sampler and to the view's levels."""
        last = jit.clamp(self._sampler.max_lod, 0.0, (self._view.levels - 1).to_float())
        return jit.clamp(unclamped, jit.maximum(self._least_lod(), 0.0), last)

    @contextmanager
    def _each_probe(self, probes: lod.Probes | None) -> Iterator[tuple[list[Value], Value]]:
        """Gives a position and its weight, which is zero in the lanes that have had all their probes."""
        if probes is None:
            yield self._position, jit.const(I32.vector, WHOLE)
            return
        done = jit.Var(jit.const(F32, 0))
        with jit.loop() as probing:
            number = done.add(1.0)
            along = jit.fma(number + 0.5, 1.0 / probes.number, -0.5)
            position = [jit.fma(step, along, centre) for step, centre in zip(probes.line, self._position, strict=True)]
            yield position, select(number < probes.number, WHOLE, 0)
            probing.break_if(~jit.any_lane(self._mask & (number + 1.0 < probes.number)))

    def _axes(self, level: Level, position: list[Value]) -> list[Axis]:
        modes = self._state.address_modes or (EDGE, EDGE)
        return [
            Axis(coordinate, size, mode, offset, self._state.unnormalized)
            for coordinate, size, mode, offset in zip(position, level.sizes, modes, self._offsets, strict=False)
        ]

    def _layer(self, count: Value) -> Value:
        for layer in self._floats["layer"]:
            return jit.clamp(layer, 0.0, (jit.umax(count, 1) - 1).to_float()).round_to_int()
        return jit.const(I32, 0)

    def _cube(self, face: Face) -> CubeSlice:
        layers = self._view.layers
        return CubeSlice(self._layer(layers.udiv(6)) * 6, face.number, layers - 1)

    def _start(self, level: Level, z: Index | None = None) -> Index:
        """The offset of the slice that a layer, a face or a depth names."""
        if self._face:
            return self._cube(self._face).start(level, self._face.number)
        number, inside = z or Index(self._layer(self._view.layers))
        return Index(level.start + number * level.slice_pitch, inside)

    def _nearest(self, level: Level, position: list[Value]) -> Tap:
        indices = [axis.nearest() for axis in self._axes(level, position)]
        return footprint.tap(self._format, level, self._start(level, *indices[2:]), indices[:2])

    def _cube_rows(self, level: Level, position: list[Value], share: Value, snapped: Value | None) -> list[Row]:
        assert self._face
        fixed = [axis.fixed_point(snapped) for axis in self._axes(level, position)]
        return footprint.cube_rows(self._format, level, self._cube(self._face), fixed, share, self._mask)

    def _add_linear(
        self, total: Filter, level: Level, position: list[Value], whole: Value, snapped: Value | None
    ) -> None:
        if self._crosses_edges:
            for row in self._cube_rows(level, position, whole, snapped):
                total.add_row(row)
            return
        spans = [axis.linear(snapped) for axis in self._axes(level, position)]
        depth = spans.pop() if len(spans) == 3 else None
        with _Shares(whole, depth.fraction if depth else None, self._mask).each() as (step, share):
            z = _either(step == 0, depth.first, depth.second) if depth else None
            for row in footprint.rows(self._format, level, self._start(level, z), spans, share):
                self._reader.prefetch(row.left)
                total.add_row(row)


def _nearest_level(level: Value) -> Value:
    """A tie goes to the finer level."""
    return jit.ceil(level + 0.5) - 1.0


def _either(condition: Value, first: Index, second: Index) -> Index:
    if first.inside is None or second.inside is None:
        return Index(select(condition, first.value, second.value))
    return Index(select(condition, first.value, second.value), select(condition, first.inside, second.inside))
