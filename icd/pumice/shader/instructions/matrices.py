"""Products of vectors and matrices, determinants and inverses. A matrix's leaves run column by column."""

from __future__ import annotations

from collections.abc import Sequence

from pumice.abi.spv import Op
from pumice.jit import Value
from pumice.shader.context import Context, Parts, expect, handles
from pumice.shader.instructions.arithmetic import dot, multiply
from pumice.spirv.module import Instruction
from pumice.spirv.types import Repeated

Matrix = Sequence[Sequence[Value]]


def columns(context: Context, id_: int) -> Matrix:
    """A vector counts as one column."""
    parts, type_ = context.parts(id_), expect(context.value_types[id_], Repeated)
    height = type_.element.count if type_.op == Op.TypeMatrix else type_.length
    return [parts[first : first + height] for first in range(0, len(parts), height)]


def _transposed(matrix: Matrix) -> Matrix:
    return list(zip(*matrix, strict=True))


@handles(Op.VectorTimesScalar, Op.MatrixTimesScalar)
def _scale(context: Context, instruction: Instruction) -> Parts:
    parts, (factor,) = map(context.parts, instruction.args)
    return [multiply(part, factor, context.may_fuse(instruction)) for part in parts]


@handles(Op.Dot, Op.VectorTimesMatrix, Op.MatrixTimesVector, Op.MatrixTimesMatrix, Op.OuterProduct)
def _product(context: Context, instruction: Instruction) -> Parts:
    left, right = (columns(context, id_) for id_ in instruction.args)
    rows = left if instruction.op in (Op.Dot, Op.VectorTimesMatrix) else _transposed(left)
    if instruction.op == Op.OuterProduct:
        right = _transposed(right)
    return [dot(row, column, context.may_fuse(instruction)) for column in right for row in rows]


@handles(Op.Transpose)
def _transpose(context: Context, instruction: Instruction) -> Parts:
    return [part for row in _transposed(columns(context, instruction.args[0])) for part in row]


def _cofactor(matrix: Matrix, column: int, row: int) -> Value:
    minor = determinant([[*each[:row], *each[row + 1 :]] for index, each in enumerate(matrix) if index != column])
    return -minor if (column + row) % 2 else minor


def determinant(matrix: Matrix) -> Value:
    if len(matrix) == 1:
        return matrix[0][0]
    return dot(matrix[0], [_cofactor(matrix, 0, row) for row in range(len(matrix))], may_fuse=False)


def inverse(matrix: Matrix) -> Parts:
    scale = 1.0 / determinant(matrix)
    return [_cofactor(matrix, row, column) * scale for column in range(len(matrix)) for row in range(len(matrix))]
