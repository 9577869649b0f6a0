"""A geometry shader's instructions, which emit vertices and end strips."""

from __future__ import annotations

from pumice.abi.errors import InvalidShader
from pumice.abi.spv import Op
from pumice.shader.context import Context, handles
from pumice.shader.resources import MAX_VERTEX_STREAMS
from pumice.spirv.module import Instruction


def _stream(context: Context, instruction: Instruction) -> int:
    stream = context.number(instruction.args[0]) if instruction.args else 0
    if not 0 <= stream < MAX_VERTEX_STREAMS:
        raise InvalidShader(f"vertex stream {stream} is past the limit of {MAX_VERTEX_STREAMS} streams")
    return stream


@handles(Op.EmitVertex, Op.EmitStreamVertex)
def _emit_vertex(context: Context, instruction: Instruction) -> None:
    outputs = context.outputs()
    context.source.spend(len(outputs))
    context.stage.emit_vertex(outputs, _stream(context, instruction), context.mask)


@handles(Op.EndPrimitive, Op.EndStreamPrimitive)
def _end_primitive(context: Context, instruction: Instruction) -> None:
    context.stage.end_primitive(_stream(context, instruction), context.mask)
