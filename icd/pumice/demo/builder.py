"""A small SPIR-V builder, so that the demo needs no GLSL compiler: float vectors with operators, and no branches."""

import struct
from collections.abc import Callable, Sequence

from pumice.abi import spv
from pumice.abi.spv import Decoration, GLSLstd450, Op, StorageClass

_VERSION_1_0 = 0x10000
MATRIX = 16  # the width of a 4x4 matrix; scalars and vectors have widths 1 to 4


def _instruction(opcode: int, *operands: int) -> list[int]:
    return [(len(operands) + 1) << 16 | opcode, *operands]


def _string(text: str) -> tuple[int, ...]:
    count = len(text) // 4 + 1
    return struct.unpack(f"<{count}I", text.encode().ljust(4 * count, b"\0"))


def _binary(opcode: int, *, reflected: bool = False) -> Callable[["Value", "Operand"], "Value"]:
    def operator(self: "Value", other: "Operand") -> "Value":
        left, right = self.shader.widen(*((other, self) if reflected else (self, other)))
        return self.shader.compute(opcode, left.width, left.id, right.id)

    return operator


class Value:
    """A scalar, vector or matrix. Attributes such as `.xz` are swizzles, and scalars widen to meet vectors."""

    def __init__(self, shader: "Shader", identifier: int, width: int) -> None:
        self.shader = shader
        self.id = identifier
        self.width = width

    __add__ = __radd__ = _binary(Op.FAdd)
    __mul__ = __rmul__ = _binary(Op.FMul)
    __sub__, __rsub__ = _binary(Op.FSub), _binary(Op.FSub, reflected=True)
    __truediv__, __rtruediv__ = _binary(Op.FDiv), _binary(Op.FDiv, reflected=True)

    def __neg__(self) -> "Value":
        return self.shader.compute(Op.FNegate, self.width, self.id)

    def __pow__(self, exponent: float) -> "Value":
        return extended(GLSLstd450.Pow, self, exponent)

    def __matmul__(self, vector: "Value") -> "Value":
        return self.shader.compute(Op.MatrixTimesVector, vector.width, self.id, vector.id)

    def __getattr__(self, swizzle: str) -> "Value":
        indices = ["xyzw".find(letter) for letter in swizzle]
        if -1 in indices:
            raise AttributeError(swizzle)
        if len(indices) == 1:
            return self.shader.compute(Op.CompositeExtract, 1, self.id, *indices)
        return self.shader.compute(Op.VectorShuffle, len(indices), self.id, self.id, *indices)


Operand = Value | float | tuple[float, ...]


class Shader:
    """One entry point, called "main". Operations are appended to its only block in the order Python runs them."""

    def __init__(self, execution_model: int) -> None:
        self._execution_model = execution_model
        self._bound = 1
        self._declared: dict[tuple[int, ...], int] = {}
        self._decorations: list[int] = []
        self._declarations: list[int] = []
        self._code: list[int] = []
        self._interface: list[int] = []
        self.library = self._new_id()

    def input(self, location: int, width: int) -> Value:
        variable = self._variable(StorageClass.Input, self._type(width), (Decoration.Location, location))
        return self.compute(Op.Load, width, variable)

    def output(self, location: int, value: Value) -> None:
        self._store(value, (Decoration.Location, location))

    def output_position(self, value: Value) -> None:
        self._store(value, (Decoration.BuiltIn, spv.BuiltIn.Position))

    def block(self, widths: Sequence[int], binding: int | None = None) -> list[Value]:
        """The members of a uniform buffer, or with no binding of the push constants. Each is a vec4 or a matrix."""
        storage = StorageClass.PushConstant if binding is None else StorageClass.Uniform
        members = [self._type(width) for width in widths]
        layout = self._new_id()
        self._declarations += _instruction(Op.TypeStruct, layout, *members)
        self._decorations += _instruction(Op.Decorate, layout, Decoration.Block)
        variable = self._variable(storage, layout, *([] if binding is None else self._bound_at(binding)))
        values = []
        for index, width in enumerate(widths):
            matrix = [(Decoration.ColMajor,), (Decoration.MatrixStride, 16)] if width == MATRIX else []
            for decoration in ((Decoration.Offset, 4 * sum(widths[:index])), *matrix):
                self._decorations += _instruction(Op.MemberDecorate, layout, index, *decoration)
            pointer = self._declare_type(Op.TypePointer, storage, members[index])
            member = self._emit(
                Op.AccessChain, pointer, variable, self._constant(self._declare_type(Op.TypeInt, 32, 1), index)
            )
            values.append(self.compute(Op.Load, width, member))
        return values

    def texture(self, binding: int) -> Callable[[Value], Value]:
        """A function that samples the 2D texture at a binding."""
        image = self._declare_type(Op.TypeImage, self._type(1), spv.Dim.Dim2D, 0, 0, 0, 1, spv.ImageFormat.Unknown)
        sampled = self._declare_type(Op.TypeSampledImage, image)
        loaded = self._emit(
            Op.Load, sampled, self._variable(StorageClass.UniformConstant, sampled, *self._bound_at(binding))
        )
        return lambda coordinate: self.compute(Op.ImageSampleImplicitLod, 4, loaded, coordinate.id)

    def compute(self, opcode: int, width: int, *operands: int) -> Value:
        return Value(self, self._emit(opcode, self._type(width), *operands), width)

    def value(self, operand: Operand) -> Value:
        if isinstance(operand, Value):
            return operand
        if isinstance(operand, tuple):
            return self.join(*operand)
        return Value(self, self._constant(self._type(1), *struct.unpack("<I", struct.pack("<f", operand))), 1)

    def join(self, *parts: Operand) -> Value:
        values = [self.value(part) for part in parts]
        return self.compute(Op.CompositeConstruct, sum(each.width for each in values), *(each.id for each in values))

    def widen(self, *operands: Operand) -> list[Value]:
        values = [self.value(operand) for operand in operands]
        width = max(value.width for value in values)
        return [value if value.width == width else self.join(*[value] * width) for value in values]

    def assemble(self) -> bytes:
        void = self._declare_type(Op.TypeVoid)
        signature = self._declare_type(Op.TypeFunction, void)
        main, label = self._new_id(), self._new_id()
        is_fragment = self._execution_model == spv.ExecutionModel.Fragment
        words = [
            *(spv.MAGIC, _VERSION_1_0, 0, self._bound, 0),
            *_instruction(Op.Capability, spv.Capability.Shader),
            *_instruction(Op.ExtInstImport, self.library, *_string("GLSL.std.450")),
            *_instruction(Op.MemoryModel, spv.AddressingModel.Logical, spv.MemoryModel.GLSL450),
            *_instruction(Op.EntryPoint, self._execution_model, main, *_string("main"), *self._interface),
            *(_instruction(Op.ExecutionMode, main, spv.ExecutionMode.OriginUpperLeft) if is_fragment else ()),
            *self._decorations,
            *self._declarations,
            *_instruction(Op.Function, void, main, 0, signature),
            *_instruction(Op.Label, label),
            *self._code,
            *_instruction(Op.Return),
            *_instruction(Op.FunctionEnd),
        ]
        return struct.pack(f"<{len(words)}I", *words)

    def _new_id(self) -> int:
        self._bound += 1
        return self._bound - 1

    def _emit(self, opcode: int, result_type: int, *operands: int) -> int:
        result = self._new_id()
        self._code += _instruction(opcode, result_type, result, *operands)
        return result

    def _declare(self, opcode: int, before_id: tuple[int, ...], after_id: tuple[int, ...]) -> int:
        key = (opcode, *before_id, *after_id)
        if key not in self._declared:
            self._declared[key] = self._new_id()
            self._declarations += _instruction(opcode, *before_id, self._declared[key], *after_id)
        return self._declared[key]

    def _declare_type(self, opcode: int, *operands: int) -> int:
        return self._declare(opcode, (), operands)

    def _constant(self, result_type: int, word: int) -> int:
        return self._declare(Op.Constant, (result_type,), (word,))

    def _type(self, width: int) -> int:
        if width == 1:
            return self._declare_type(Op.TypeFloat, 32)
        if width == MATRIX:
            return self._declare_type(Op.TypeMatrix, self._type(4), 4)
        return self._declare_type(Op.TypeVector, self._type(1), width)

    def _variable(self, storage: int, pointee: int, *decorations: tuple[int, int]) -> int:
        pointer, variable = self._declare_type(Op.TypePointer, storage, pointee), self._new_id()
        self._declarations += _instruction(Op.Variable, pointer, variable, storage)
        for decoration in decorations:
            self._decorations += _instruction(Op.Decorate, variable, *decoration)
        if storage in (StorageClass.Input, StorageClass.Output):
            self._interface.append(variable)
        return variable

    def _store(self, value: Value, decoration: tuple[int, int]) -> None:
        variable = self._variable(StorageClass.Output, self._type(value.width), decoration)
        self._code += _instruction(Op.Store, variable, value.id)

    @staticmethod
    def _bound_at(binding: int) -> list[tuple[int, int]]:
        return [(Decoration.DescriptorSet, 0), (Decoration.Binding, binding)]


def _shader_of(operands: Sequence[Operand]) -> Shader:
    return next(operand.shader for operand in operands if isinstance(operand, Value))


def extended(instruction: int, *operands: Operand) -> Value:
    """A GLSL.std.450 instruction whose result is as wide as its operands."""
    shader = _shader_of(operands)
    values = shader.widen(*operands)
    return shader.compute(Op.ExtInst, values[0].width, shader.library, instruction, *(value.id for value in values))


def _function(instruction: int) -> Callable[..., Value]:
    return lambda *operands: extended(instruction, *operands)


exp, sin, sqrt = _function(GLSLstd450.Exp), _function(GLSLstd450.Sin), _function(GLSLstd450.Sqrt)
maximum, clamp, mix = _function(GLSLstd450.FMax), _function(GLSLstd450.FClamp), _function(GLSLstd450.FMix)
normalize, reflect = _function(GLSLstd450.Normalize), _function(GLSLstd450.Reflect)
smoothstep = _function(GLSLstd450.SmoothStep)


def vector(*parts: Operand) -> Value:
    return _shader_of(parts).join(*parts)


def dot(left: Value, right: Operand) -> Value:
    return left.shader.compute(Op.Dot, 1, left.id, left.shader.value(right).id)
