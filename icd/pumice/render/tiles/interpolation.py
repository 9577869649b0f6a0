"""A fragment shader's inputs: interpolated varyings and built-ins."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from pumice import jit
from pumice.abi.spv import BuiltIn, Decoration, GLSLstd450
from pumice.jit import F32, I32, Value, Var
from pumice.render.keys import PRIMITIVE_ID, FragmentKey
from pumice.render.layouts import LANE_X, LANE_Y, SAMPLE_POSITIONS, SUBPIXELS
from pumice.render.tiles.block import CENTRE, Block, Position, as_coverage, sample_lanes
from pumice.render.views import DrawStage
from pumice.shader import interface
from pumice.shader.stage import Slot


class FragmentStage(DrawStage):
    """`coverage` has the samples that this invocation stands for. `sample` is set when it stands for one."""

    view_mask = "fragment_view_mask"

    def __init__(self, block: Block, key: FragmentKey, coverage: Value, covered: Value, sample: Value | None) -> None:
        super().__init__(block.work)
        self._block = block
        self._key = key
        self._coverage = coverage
        self._sample = sample
        self._live = Var(covered)
        self.position = CENTRE if sample is None else self._sample_position(sample)

    def live(self) -> Value:
        return self._live.get()

    def demote(self, mask: Value) -> None:
        self._live.set(self._live.get() & ~mask)

    def _sample_position(self, sample: Value) -> Position:
        positions = SAMPLE_POSITIONS[self._key.samples]
        tables = [sum(position[axis] << 8 * index for index, position in enumerate(positions)) for axis in range(2)]
        x, y = ((jit.const(I32, table).lshr((sample & (len(positions) - 1)) * 8) & 255).to_float() for table in tables)
        return x, y

    def _centroid(self) -> Position:
        """The centre if all of the pixel or none is covered, and else its first covered sample."""
        if self._key.samples == 1 or self._sample is not None:
            return self.position
        lanes = [sample_lanes(self._coverage, sample) for sample in range(self._key.samples)]
        whole = lanes[0] & lanes[1] & lanes[2] & lanes[3]
        x, y = centre = (jit.const(F32, CENTRE[0]), jit.const(F32, CENTRE[1]))
        for covered, (sample_x, sample_y) in reversed(list(zip(lanes, SAMPLE_POSITIONS[4], strict=True))):
            x, y = jit.select(covered, sample_x, x), jit.select(covered, sample_y, y)
        return jit.select(whole, centre[0], x), jit.select(whole, centre[1], y)

    def _word(self, corner: int, word: int) -> Value:
        vertex = self.work.in_arena(getattr(self._block.primitive, f"vertex{corner}"))
        return jit.load_fixed(F32, vertex + 4 * word)

    def _weights(self, position: Position, perspective: bool = True) -> list[Value]:
        w = 1.0 / self._block.plane("inverse_w", position)
        return [
            self._block.plane(f"weight{each}", position) * (w if perspective else self._word(each, 0))
            for each in (1, 2)
        ]

    def varying(self, word: int, position: Position, perspective: bool = True) -> Value:
        """By differences, so that a value that is the same at all three vertices comes out exactly."""
        value = first = self._word(0, word)
        for corner, weight in enumerate(self._weights(position, perspective), 1):
            value = jit.fma(weight, self._word(corner, word) - first, value)
        return value

    def _input(self, slot: Slot, position: Position) -> Value:
        varyings = self._key.varyings
        flat = Decoration.Flat in slot.decorations or not slot.element.is_float or slot.element.bits == 64

        def word(place: int) -> Value:
            if place not in varyings.positions:
                return jit.const(F32, 0)
            index = varyings.word_at(place)
            return (
                self._word(self._key.provoking_corner, index)
                if flat
                else self.varying(index, position, Decoration.NoPerspective not in slot.decorations)
            )

        return interface.from_words(slot, word)

    def input(self, slot: Slot) -> Value:
        return self._input(slot, self._centroid() if Decoration.Centroid in slot.decorations else self.position)

    def interpolate(self, slot: Slot, where: int, operand: Sequence[Value]) -> Value:
        if where == GLSLstd450.InterpolateAtCentroid:
            return self._input(slot, self._centroid())
        if where == GLSLstd450.InterpolateAtSample:
            return self._input(slot, self._sample_position(operand[0].zext(I32)))
        x, y = ((offset + 0.5) * SUBPIXELS for offset in operand)
        return self._input(slot, (x, y))

    def _in_pixel(self) -> list[Value]:
        return [(jit.const(F32, each) if isinstance(each, int) else each) * (1 / SUBPIXELS) for each in self.position]

    def _distances(self, first: int, count: int) -> list[Value]:
        return [self.varying(1 + first + index, self.position) for index in range(count)]

    def _fragment_coordinates(self) -> list[Value]:
        block, (x, y) = self._block, self._in_pixel()
        depth = block.plane("depth", self.position)
        pixel_x, pixel_y, _ = self.subpass_coordinates()
        return [pixel_x.to_float() + x, pixel_y.to_float() + y, depth, block.plane("inverse_w", self.position)]

    def _sample_mask(self) -> list[Value]:
        mask = jit.const(I32, 0)
        for sample in range(self._key.samples):
            mask |= jit.select(sample_lanes(self._coverage, sample), 1 << sample, 0)
        return [mask]

    def _primitive_id(self) -> list[Value]:
        varyings = self._key.varyings
        if PRIMITIVE_ID not in varyings.positions:
            return []
        return [self._word(self._key.provoking_corner, varyings.word_at(PRIMITIVE_ID)).as_bits()]

    def builtin(self, builtin: int) -> Sequence[Value]:
        block, varyings = self._block, self._key.varyings
        sources: dict[int, Callable[[], Sequence[Value]]] = {
            BuiltIn.FragCoord: self._fragment_coordinates,
            BuiltIn.FrontFacing: lambda: [block.back_facing == 0],
            BuiltIn.PointCoord: lambda: self._weights(CENTRE),
            BuiltIn.SampleId: lambda: [jit.const(I32, 0) if self._sample is None else self._sample],
            BuiltIn.SamplePosition: self._in_pixel,
            BuiltIn.SampleMask: self._sample_mask,
            BuiltIn.HelperInvocation: lambda: [~self.live()],
            BuiltIn.ClipDistance: lambda: self._distances(0, varyings.clip_distances),
            BuiltIn.CullDistance: lambda: self._distances(varyings.clip_distances, varyings.cull_distances),
            BuiltIn.PrimitiveId: self._primitive_id,
            BuiltIn.Layer: lambda: [self.work.fixed.layer],
            BuiltIn.ViewportIndex: lambda: [block.viewport_index],
        }
        return sources[builtin]() if builtin in sources else super().builtin(builtin)

    def subpass_coordinates(self) -> Sequence[Value]:
        x, y = jit.from_linear(self._block.x, LANE_X), jit.from_linear(self._block.y, LANE_Y)
        return x, y, self.work.fixed.layer + self.work.job.view


def unclipped(block: Block, key: FragmentKey) -> Value:
    """The block's covered samples at which no clip distance is negative."""
    coverage = block.coverage
    if key.varyings.clip_distances:
        stage = FragmentStage(block, key, coverage, jit.const(jit.BOOL, 1), None)
        for word in range(1, 1 + key.varyings.clip_distances):
            coverage &= as_coverage(
                [stage.varying(word, position) >= 0.0 for position in SAMPLE_POSITIONS[key.samples]]
            )
    return coverage
