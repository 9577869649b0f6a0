"""Decodes image instructions into requests for `shader.texture`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Final

from pumice import jit
from pumice.abi.spv import Dim, ImageOperands, Op
from pumice.jit import F32, I32, I64, Value
from pumice.shader.context import Context, Parts, expect, handles
from pumice.shader.instructions.conversions import regroup
from pumice.shader.pointers import Pointer
from pumice.shader.texture import records
from pumice.shader.texture.access import access
from pumice.shader.texture.request import ImageShape, Operation, Request
from pumice.spirv.module import Instruction
from pumice.spirv.types import Handle, Scalar, Type

_AXES: Final = {Dim.Dim1D: 1, Dim.Dim2D: 2, Dim.Dim3D: 3, Dim.Cube: 3, Dim.Buffer: 1, Dim.SubpassData: 2}
_SCALAR_OPERANDS: Final = {
    ImageOperands.Bias: "bias",
    ImageOperands.Lod: "lod",
    ImageOperands.Sample: "sample",
    ImageOperands.MinLod: "min_lod",
}
# Whether each compares with a reference, and whether it is projective.
_SAMPLES: Final = {
    Op.ImageSampleImplicitLod: (False, False),
    Op.ImageSampleExplicitLod: (False, False),
    Op.ImageSampleDrefImplicitLod: (True, False),
    Op.ImageSampleDrefExplicitLod: (True, False),
    Op.ImageSampleProjImplicitLod: (False, True),
    Op.ImageSampleProjExplicitLod: (False, True),
    Op.ImageSampleProjDrefImplicitLod: (True, True),
    Op.ImageSampleProjDrefExplicitLod: (True, True),
}
_QUERIES: Final[dict[int, Operation]] = {
    Op.ImageQuerySize: "size",
    Op.ImageQuerySizeLod: "size",
    Op.ImageQueryLevels: "levels",
    Op.ImageQuerySamples: "samples",
}


class TexelPointer(Pointer):
    def __init__(self, type_: Type, address: Value, inside: Value) -> None:
        super().__init__(type_)
        self.address = address
        self.inside = inside

    def flatten(self) -> Sequence[Value]:
        return self.address, self.inside

    def rebuild(self, parts: Sequence[Value]) -> Pointer:
        return TexelPointer(self.type, *parts)


def _words(context: Context, id_: int, floats: bool | None = None) -> list[Value]:
    parts = context.parts(id_)
    if floats is not None and parts[0].type.is_float != floats:
        raise TypeError("an image operand of the wrong type")
    return [part.to_float(F32) if part.type.is_float else part.sext(I32) for part in parts]


def _optional(context: Context, image: Handle, args: Sequence[int], *, floats: bool) -> dict[str, Any]:
    """Decode an image operands mask and its operands."""
    fields: dict[str, Any] = {}
    flags, *ids = args or [0]
    axes = _AXES[image.dim]
    for flag in (1 << bit for bit in range(8) if flags >> bit & 1):
        is_offset = flag in (ImageOperands.ConstOffset, ImageOperands.Offset, ImageOperands.ConstOffsets)
        parts = _words(context, ids.pop(0), floats and not is_offset and flag != ImageOperands.Sample)
        if flag in _SCALAR_OPERANDS:
            fields[_SCALAR_OPERANDS[flag]] = parts[0]
        elif flag == ImageOperands.Grad:
            fields["gradients"] = (parts[:axes], _words(context, ids.pop(0), True)[:axes])
        else:
            fields["offsets"] = [parts[first : first + axes] for first in range(0, len(parts), axes)]
    return fields


def _is_wide(image: Handle) -> bool:
    return expect(image.texel, Scalar).element is I64


def _perform(operation: Operation, image: Handle, handles_: Parts, mask: Value, **fields: Any) -> list[Value]:
    subpass = image.dim == Dim.SubpassData
    integer = not expect(image.texel, Scalar).element.is_float
    dim = Dim.Dim2D if subpass else image.dim
    shape = ImageShape(dim, bool(image.arrayed or subpass), bool(image.multisampled), integer, _is_wide(image))
    needs_sampler = operation in ("sample", "gather", "lod")
    handles_ = [handles_[0], handles_[1]] if needs_sampler else handles_[:1]

    def perform(addresses: Parts, lanes: Value) -> list[Value]:
        view = jit.select(addresses[0] == 0, records.null_view(), addresses[0])
        sampler = jit.select(addresses[1] == 0, records.null_sampler(), addresses[1]) if needs_sampler else None
        return access(Request(operation, shape, view, sampler, jit.splat(lanes), **fields))

    if all(handle.uniform for handle in handles_):
        return perform(handles_, mask)
    # Lanes name different images: serve those that agree with the first one left, until none is.
    left, before = jit.Var(jit.lane_bits(mask)), jit.Gap()
    results = []
    with jit.loop() as turns:
        waiting = left.get()
        turns.break_if(waiting == 0)
        chosen = [jit.extract(handle, jit.trailing_zeros(waiting)) for handle in handles_]
        lanes = jit.lane_mask(waiting) & (handles_[0] == chosen[0]) & (handles_[-1] == chosen[-1])
        for value in perform(chosen, lanes):
            with before:
                results.append(jit.Var(jit.const(value.type.vector, 0)))
            results[-1].set(jit.select(lanes, value, results[-1].get()))
        left.set(waiting & ~jit.lane_bits(lanes))
    return [result.get() for result in results]


def _image(context: Context, id_: int) -> tuple[Handle, Parts]:
    return expect(context.value_types[id_], Handle), context.parts(id_)


def _result(context: Context, instruction: Instruction, values: Parts) -> Parts:
    leaves = context.types[instruction.type].leaves
    return [
        value.bitcast(F32).to_float(leaf) if leaf.is_float else value.as_bits().zext(leaf)
        for value, leaf in zip(values[: len(leaves)], leaves, strict=True)
    ]


def _leading(coordinates: Parts, count: int) -> Parts:
    if len(coordinates) < count:
        raise TypeError("too few coordinates")
    return coordinates[:count]


def _texel_coordinates(context: Context, image: Handle, id_: int) -> Parts:
    coordinates = _words(context, id_, floats=False)
    if image.dim == Dim.SubpassData:
        x, y, layer = context.stage.subpass_coordinates()
        return [x + coordinates[0], y + coordinates[1], layer]
    return _leading(coordinates, _AXES[image.dim] + bool(image.arrayed and image.dim != Dim.Cube))


@handles(Op.SampledImage)
def _combine(context: Context, instruction: Instruction) -> Parts:
    (image, views), (sampler, samplers) = (_image(context, id_) for id_ in instruction.args)
    if image.op == Op.TypeSampler or sampler.op != Op.TypeSampler:
        raise TypeError("not an image and a sampler")
    return [views[0], samplers[0]]


@handles(Op.Image)
def _image_of(context: Context, instruction: Instruction) -> Parts:
    view, _ = _image(context, instruction.args[0])[1]
    return [view]


@handles(*_SAMPLES, Op.ImageGather, Op.ImageDrefGather)
def _sample(context: Context, instruction: Instruction) -> Parts:
    op, _, _, (image_id, coordinates_id, *rest) = instruction
    image, handles_ = _image(context, image_id)
    compares, projects = _SAMPLES.get(op, (op == Op.ImageDrefGather, False))
    coordinates = _words(context, coordinates_id, floats=True)
    reference = _words(context, rest.pop(0), floats=True)[0] if compares else None
    component = context.number(rest.pop(0)) & 3 if op == Op.ImageGather else 0
    count = _AXES[image.dim] + bool(image.arrayed)
    if projects:
        reference = None if reference is None else reference / coordinates[count]
        coordinates = [part / coordinates[count] for part in coordinates[:count]]
    fields = _optional(context, image, rest, floats=True)
    fields.update(coordinates=_leading(coordinates, count), reference=reference, component=component)
    operation: Operation = "sample" if op in _SAMPLES else "gather"
    return _result(context, instruction, _perform(operation, image, handles_, context.mask, **fields))


@handles(Op.ImageFetch, Op.ImageRead)
def _fetch(context: Context, instruction: Instruction) -> Parts:
    image, handles_ = _image(context, instruction.args[0])
    fields = _optional(context, image, instruction.args[2:], floats=False)
    fields["coordinates"] = _texel_coordinates(context, image, instruction.args[1])
    texel = _perform("fetch", image, handles_, context.mask, **fields)
    if _is_wide(image):
        texel = [*regroup(texel[:2], I64), texel[2], *texel[2:]]
    return _result(context, instruction, texel)


@handles(Op.ImageWrite)
def _write(context: Context, instruction: Instruction) -> None:
    image, handles_ = _image(context, instruction.args[0])
    fields = _optional(context, image, instruction.args[3:], floats=False)
    fields["coordinates"] = _texel_coordinates(context, image, instruction.args[1])
    data = instruction.args[2]
    texel = regroup([context.parts(data)[0].zext(I64)], I32) if _is_wide(image) else _words(context, data)
    fields["texel"] = texel + [jit.const(texel[0].type.scalar, 0)] * (4 - len(texel))
    _perform("write", image, handles_, context.effect_mask, **fields)


@handles(Op.ImageTexelPointer)
def _texel_pointer(context: Context, instruction: Instruction) -> Pointer:
    pointer = context.pointer(instruction.args[0])
    image = expect(pointer.type, Handle)
    if expect(image.texel, Scalar).size != 4 and not _is_wide(image):
        raise TypeError("an atomic on texels that are neither 32 bits wide nor 64-bit integers")
    coordinates = _texel_coordinates(context, image, instruction.args[1])
    sample = _words(context, instruction.args[2], floats=False)[0] if image.multisampled else None
    found = _perform("address", image, pointer.load(context), context.mask, coordinates=coordinates, sample=sample)
    return TexelPointer(expect(image.texel, Scalar), *found)


@handles(*_QUERIES)
def _query(context: Context, instruction: Instruction) -> Parts:
    image, handles_ = _image(context, instruction.args[0])
    lod = _words(context, instruction.args[1], floats=False)[0] if instruction.args[1:] else None
    return _result(context, instruction, _perform(_QUERIES[instruction.op], image, handles_, context.mask, lod=lod))


@handles(Op.ImageQueryLod)
def _query_lod(context: Context, instruction: Instruction) -> Parts:
    image, handles_ = _image(context, instruction.args[0])
    coordinates = _leading(_words(context, instruction.args[1], floats=True), _AXES[image.dim])
    coordinates = [*coordinates, jit.const(F32, 0)] if image.arrayed else coordinates
    return _result(context, instruction, _perform("lod", image, handles_, context.mask, coordinates=coordinates))
