"""What the stages share whose lanes each read the vertices of one primitive."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from pumice import jit
from pumice.abi.spv import BuiltIn
from pumice.jit import I32, Fields, Value
from pumice.render.keys import Varyings
from pumice.render.stages import rows
from pumice.render.stages.keys import row_bytes
from pumice.render.stages.layouts import corner_of, id_of
from pumice.render.views import DrawStage, Work
from pumice.shader.stage import Rows


class PrimitiveStage(DrawStage):
    """`primitive` is each lane's place in the batch. It must be in range even for a lane that is not active."""

    def __init__(self, work: Work, batch: Fields, inputs: Varyings, primitive: Value, invocation: Value) -> None:
        super().__init__(work)
        self._batch = batch
        self._inputs = inputs
        self._primitive = primitive
        self._invocation = invocation

    def builtin(self, builtin: int) -> Sequence[Value]:
        if builtin == BuiltIn.PrimitiveId:
            return [jit.gather(I32, id_of(self._batch), self._primitive * I32.size)]
        values = {BuiltIn.InvocationId: self._invocation, BuiltIn.PatchVertices: self._batch.corners}
        return [values[builtin]] if builtin in values else super().builtin(builtin)

    def _offset(self, vertex: Value) -> Value:
        place = jit.umin(vertex, self._batch.corners - 1) * self._batch.pitch + self._primitive * I32.size
        return jit.gather(I32, corner_of(self._batch, 0), place) * row_bytes(self._inputs)

    def vertex_inputs(self) -> Rows:
        return Rows(self._batch.rows, self._offset, partial(rows.word_of, self._inputs))
