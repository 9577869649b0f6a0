"""Checks a function's ids and operand types, as far as safe code generation needs.

This is no full validator. It makes sure of two things: every id is defined before it is used, and no address that
generated code trusts (an image, a sampler, a logical pointer) can be made out of anything but another of its kind.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Final

from pumice.abi import spv
from pumice.abi.spv import Op
from pumice.spirv.module import Instruction
from pumice.spirv.types import Handle, PointerType, Type, locate

_KIND_NAMES: Final = {"f": "floating-point", "i": "an integer", "b": "a Boolean"}
# The kind of the result, then of each operand. The last letter repeats, and a dot allows any kind.
_KINDS: Final = {
    getattr(Op, name): kinds
    for kinds, names in {
        "ff": """FNegate FAdd FSub FMul FDiv FRem FMod VectorTimesScalar MatrixTimesScalar VectorTimesMatrix Dot
            MatrixTimesVector MatrixTimesMatrix OuterProduct Transpose FConvert QuantizeToF16
            DPdx DPdy Fwidth DPdxFine DPdyFine FwidthFine DPdxCoarse DPdyCoarse FwidthCoarse""",
        "ii": """SNegate IAdd ISub IMul UDiv SDiv UMod SRem SMod ShiftLeftLogical ShiftRightLogical ShiftRightArithmetic
            BitwiseAnd BitwiseOr BitwiseXor Not BitFieldInsert BitFieldSExtract BitFieldUExtract BitReverse BitCount
            SConvert UConvert SDot UDot SUDot SDotAccSat UDotAccSat SUDotAccSat GroupNonUniformBallotBitCount
            GroupNonUniformBallotFindLSB GroupNonUniformBallotFindMSB GroupNonUniformIAdd GroupNonUniformIMul
            GroupNonUniformSMin GroupNonUniformUMin GroupNonUniformSMax GroupNonUniformUMax
            GroupNonUniformBitwiseAnd GroupNonUniformBitwiseOr GroupNonUniformBitwiseXor""",
        "bb": """LogicalEqual LogicalNotEqual LogicalAnd LogicalOr LogicalNot Any All SubgroupAllKHR SubgroupAnyKHR
            GroupNonUniformQuadAllKHR GroupNonUniformQuadAnyKHR""",
        "bf": """IsNan IsInf FOrdEqual FUnordEqual FOrdNotEqual FUnordNotEqual FOrdLessThan FUnordLessThan
            FOrdGreaterThan FUnordGreaterThan FOrdLessThanEqual FUnordLessThanEqual FOrdGreaterThanEqual
            FUnordGreaterThanEqual""",
        "bi": """IEqual INotEqual UGreaterThan SGreaterThan UGreaterThanEqual SGreaterThanEqual ULessThan SLessThan
            ULessThanEqual SLessThanEqual GroupNonUniformInverseBallot GroupNonUniformBallotBitExtract""",
        "if": "ConvertFToS ConvertFToU",
        "fi": "ConvertSToF ConvertUToF",
        ".i": "IAddCarry ISubBorrow UMulExtended SMulExtended ConvertUToPtr Switch",
        ".b": "BranchConditional",
        ".b.": "Select",
        "..i": """AccessChain InBoundsAccessChain PtrAccessChain InBoundsPtrAccessChain VectorExtractDynamic
            SubgroupReadInvocationKHR""",
        "ib": "SubgroupBallotKHR",
        "f.iif": "AtomicFAddEXT AtomicFMinEXT AtomicFMaxEXT",
        "...i": "VectorInsertDynamic",
        "i.i": """AtomicIIncrement AtomicIDecrement AtomicIAdd AtomicISub AtomicSMin AtomicUMin AtomicSMax AtomicUMax
            AtomicAnd AtomicOr AtomicXor AtomicCompareExchange""",
        "iib": "GroupNonUniformBallot",
        "fifi": "GroupNonUniformFAdd GroupNonUniformFMul GroupNonUniformFMin GroupNonUniformFMax",
        "bibi": """GroupNonUniformAll GroupNonUniformAny GroupNonUniformLogicalAnd GroupNonUniformLogicalOr
            GroupNonUniformLogicalXor""",
        ".i.i": """GroupNonUniformBroadcast GroupNonUniformShuffle GroupNonUniformShuffleXor GroupNonUniformShuffleUp
            GroupNonUniformShuffleDown GroupNonUniformQuadBroadcast GroupNonUniformQuadSwap GroupNonUniformRotateKHR""",
    }.items()
    for name in names.split()
}
# Instructions whose ids are not all values, and the operands that are.
_VALUES: Final = {
    Op.Branch: slice(0),
    Op.LoopMerge: slice(0),
    Op.SelectionMerge: slice(0),
    Op.BranchConditional: slice(1),
    Op.Switch: slice(1),
    Op.FunctionCall: slice(1, None),
    Op.ExtInst: slice(2, None),
    Op.Phi: slice(0, None, 2),
}


@cache
def _id_positions(op: int, count: int) -> Sequence[int]:
    if op in _VALUES:
        return range(count)[_VALUES[op]]
    letters = spv.INSTRUCTIONS[op][3]
    if letters.endswith("I"):
        letters = letters[:-1].ljust(count, "i")
    return [position for position, letter in enumerate(letters[:count]) if letter == "i"]


def operands(instruction: Instruction) -> list[int]:
    """The ids of the values that an instruction uses."""
    args = instruction.args
    return [args[position] for position in _id_positions(instruction.op, len(args))]


def require_same(one: Type, other: Type) -> None:
    if one is not other and one.signature != other.signature:
        raise TypeError("the types do not match")


def _all_same(result: Type, given: Sequence[Type], _: Sequence[int]) -> None:
    for type_ in given:
        require_same(result, type_)


def _construct(result: Type, given: Sequence[Type], _: Sequence[int]) -> None:
    if sum(type_.count for type_ in given) != result.count or (
        tuple(leaf for type_ in given for leaf in type_.signature) != result.signature
    ):
        raise TypeError("the parts do not make up the result")


def _insert(result: Type, given: Sequence[Type], args: Sequence[int]) -> None:
    require_same(result, given[1])
    require_same(given[0], locate(result, args[2:])[0])


def _chain(result: Type, given: Sequence[Type], _: Sequence[int]) -> None:
    base = given[0]
    if not (isinstance(result, PointerType) and isinstance(base, PointerType) and result.storage == base.storage):
        raise TypeError("the base and the result are not pointers of one storage class")


def _variable(result: Type, _: Sequence[Type], args: Sequence[int]) -> None:
    if not isinstance(result, PointerType) or result.storage != args[0]:
        raise TypeError("a variable's type is not a pointer to its storage class")


def _handle(kind: int) -> Callable[[Type, Sequence[Type], Sequence[int]], None]:
    def check_result(result: Type, *_: object) -> None:
        if not isinstance(result, Handle) or result.op != kind:
            raise TypeError("the result is the wrong kind of image")

    return check_result


_MOVES: Final[dict[int, Callable[[Type, Sequence[Type], Sequence[int]], None]]] = {
    **dict.fromkeys((Op.CopyObject, Op.CopyLogical, Op.Phi, Op.ExpectKHR), _all_same),
    **dict.fromkeys((Op.CompositeConstruct, Op.ConstantComposite, Op.SpecConstantComposite), _construct),
    **dict.fromkeys((Op.AccessChain, Op.InBoundsAccessChain, Op.PtrAccessChain, Op.InBoundsPtrAccessChain), _chain),
    Op.Select: lambda result, given, args: _all_same(result, given[1:], args),
    Op.CompositeExtract: lambda result, given, args: require_same(result, locate(given[0], args[1:])[0]),
    Op.CompositeInsert: _insert,
    Op.Variable: _variable,
    Op.SampledImage: _handle(Op.TypeSampledImage),
    Op.Image: _handle(Op.TypeImage),
    Op.ImageTexelPointer: lambda result, given, _: _variable(result, given, [spv.StorageClass.Image]),
}
# These give zeros, or are checked as they are emitted, against what the pointer or the function really is.
_CHECKED_LATER: Final = frozenset({Op.Undef, Op.ConstantNull, Op.Load, Op.FunctionCall, Op.FunctionParameter})
_NO_RESULT: Final = Type()


def check(instruction: Instruction, types: Mapping[int, Type], known: Mapping[int, Type]) -> list[int]:
    """Return the instruction's operands. `known` has the type of each value that is defined at this point."""
    if instruction.op == Op.SpecConstantOp:
        op, *rest = instruction.args
        if not (Op.VectorShuffle <= op <= Op.CompositeInsert or Op.ConvertFToU <= op <= Op.Not):
            raise TypeError("not an operation on constants")
        instruction = instruction._replace(op=op, args=rest)
    op, type_id, _, args = instruction
    ids = operands(instruction)
    given = [known[id_] for id_ in ids]
    result = types[type_id] if spv.INSTRUCTIONS[op][1] else _NO_RESULT
    if kinds := _KINDS.get(op):
        for kind, type_ in zip(kinds.ljust(len(given) + 1, kinds[-1]), (result, *given), strict=False):
            if kind != type_.kind and kind != ".":
                raise TypeError(f"an operand or the result is not {_KIND_NAMES[kind]}")
    if rule := _MOVES.get(op):
        rule(result, given, args)
    elif result.opaque and op not in _CHECKED_LATER:
        raise TypeError("it cannot give an image, a sampler or a pointer")
    return ids
