"""A SPIR-V module, sorted into entry points, decorations, declarations and functions."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Final, NamedTuple

from pumice.abi import spv
from pumice.abi.errors import InvalidShader
from pumice.abi.spv import Op
from pumice.spirv import binary

Decorations = dict[int, Sequence[int]]

_IGNORED: Final = frozenset(
    getattr(Op, name)
    for name in (
        "Nop Source SourceContinued SourceExtension Name MemberName String Line NoLine ModuleProcessed Extension "
        "MemoryModel DecorationGroup DecorateString MemberDecorateString DecorateId AssumeTrueKHR "
    ).split()
)
_EXTENDED: Final = (Op.ExtInst, Op.ExtInstWithForwardRefsKHR)
ATOMICS: Final = frozenset(
    {*range(Op.AtomicLoad, Op.AtomicXor + 1), Op.AtomicFAddEXT, Op.AtomicFMinEXT, Op.AtomicFMaxEXT}
)
TYPE_DECLARATIONS: Final = frozenset(range(Op.TypeVoid, Op.TypeForwardPointer + 1))
_DECLARATIONS: Final = TYPE_DECLARATIONS | {Op.Undef, Op.Variable, *range(Op.ConstantTrue, Op.SpecConstantOp + 1)}
_CAPABILITIES: Final = frozenset(
    getattr(spv.Capability, name)
    for name in (
        "Matrix Shader Float16 Float64 Int8 Int16 Int64 Int64Atomics ImageGatherExtended StorageImageMultisample "
        "UniformBufferArrayDynamicIndexing SampledImageArrayDynamicIndexing StorageBufferArrayDynamicIndexing "
        "StorageImageArrayDynamicIndexing ClipDistance CullDistance ImageCubeArray SampleRateShading "
        "InputAttachment MinLod Sampled1D Image1D SampledCubeArray SampledBuffer ImageBuffer ImageMSArray "
        "StorageImageExtendedFormats ImageQuery DerivativeControl InterpolationFunction "
        "StorageImageReadWithoutFormat MultiViewport StorageImageWriteWithoutFormat GroupNonUniform "
        "GroupNonUniformVote GroupNonUniformArithmetic GroupNonUniformBallot GroupNonUniformShuffle "
        "GroupNonUniformShuffleRelative GroupNonUniformClustered GroupNonUniformQuad ShaderLayer "
        "ShaderViewportIndex ShaderViewportIndexLayerEXT DrawParameters StorageBuffer16BitAccess "
        "UniformAndStorageBuffer16BitAccess StoragePushConstant16 StorageInputOutput16 DeviceGroup MultiView "
        "VariablePointersStorageBuffer VariablePointers StorageBuffer8BitAccess UniformAndStorageBuffer8BitAccess "
        "StoragePushConstant8 DenormPreserve SignedZeroInfNanPreserve RoundingModeRTE ShaderNonUniform "
        "RuntimeDescriptorArray InputAttachmentArrayDynamicIndexing UniformTexelBufferArrayDynamicIndexing "
        "StorageTexelBufferArrayDynamicIndexing UniformBufferArrayNonUniformIndexing "
        "SampledImageArrayNonUniformIndexing StorageBufferArrayNonUniformIndexing "
        "StorageImageArrayNonUniformIndexing InputAttachmentArrayNonUniformIndexing "
        "UniformTexelBufferArrayNonUniformIndexing StorageTexelBufferArrayNonUniformIndexing VulkanMemoryModel "
        "VulkanMemoryModelDeviceScope PhysicalStorageBufferAddresses DemoteToHelperInvocation DotProductInputAll "
        "DotProductInput4x8Bit DotProductInput4x8BitPacked DotProduct FloatControls2 ExpectAssumeKHR "
        "GroupNonUniformRotateKHR SubgroupBallotKHR SubgroupVoteKHR QuadControlKHR Int64ImageEXT "
        "AtomicFloat16AddEXT AtomicFloat32AddEXT AtomicFloat64AddEXT AtomicFloat16MinMaxEXT AtomicFloat32MinMaxEXT "
        "AtomicFloat64MinMaxEXT WorkgroupMemoryExplicitLayoutKHR WorkgroupMemoryExplicitLayout8BitAccessKHR "
        "WorkgroupMemoryExplicitLayout16BitAccessKHR Geometry GeometryPointSize GeometryStreams Tessellation "
        "TessellationPointSize TransformFeedback StencilExportEXT SampleMaskPostDepthCoverage "
    ).split()
)


class Instruction(NamedTuple):
    op: int
    type: int  # 0 if it has none
    result: int  # likewise
    args: Sequence[int]

    @property
    def name(self) -> str:
        return "Op" + spv.INSTRUCTIONS[self.op][0].removeprefix("Op")


class EntryPoint(NamedTuple):
    model: int
    function: int
    name: str
    interface: Sequence[int]


class Function(NamedTuple):
    parameters: list[Instruction]
    blocks: dict[int, list[Instruction]]  # by label, the entry block first

    def instructions(self) -> list[Instruction]:
        return [instruction for block in self.blocks.values() for instruction in block]


class Module:
    def __init__(self, code: bytes) -> None:
        self.capabilities: set[int] = set()
        self.entry_points: list[EntryPoint] = []
        self.modes: defaultdict[int, dict[int, Sequence[int]]] = defaultdict(dict)
        # For each entry point and float type, the id of the constant that holds its fast-math flags.
        self.fast_math: defaultdict[int, dict[int, int]] = defaultdict(dict)
        self.decorations: defaultdict[int, Decorations] = defaultdict(dict)
        self.member_decorations: defaultdict[tuple[int, int], Decorations] = defaultdict(dict)
        self.instruction_sets: dict[int, str] = {}
        self.declarations: list[Instruction] = []  # types, constants and global variables, in order
        self.functions: dict[int, Function] = {}
        self._function: Function | None = None
        self._block: list[Instruction] | None = None
        results: set[int] = set()
        for words in binary.instructions(code):
            op = words[0] & 0xFFFF
            if op in _IGNORED:
                continue
            if op not in spv.INSTRUCTIONS:
                raise InvalidShader(f"SPIR-V is malformed: opcode {op} is unknown")
            _, has_type, has_result, _ = spv.INSTRUCTIONS[op]
            try:
                result = words[1 + has_type] if has_result else 0
                if has_result and (result in results or not result):
                    raise InvalidShader(f"SPIR-V is malformed: id {result} is defined twice, or is zero")
                results.add(result)
                self._add(Instruction(op, words[1] if has_type else 0, result, words[1 + has_type + has_result :]))
            except (IndexError, ValueError):
                raise InvalidShader(f"SPIR-V is malformed: {Instruction(op, 0, 0, ()).name} lacks operands") from None
        if self._function is not None:
            raise InvalidShader("SPIR-V is truncated: a function has no end")

    def _add(self, instruction: Instruction) -> None:
        op, _, result, args = instruction
        if op in _EXTENDED and self.instruction_sets.get(args[0], "").startswith("NonSemantic."):
            return
        if op == Op.Function:
            self._function = self.functions[result] = Function([], {})
            self._block = None
        elif self._function is None:
            self._add_global(instruction)
        elif op == Op.FunctionEnd:
            self._function = None
        elif op == Op.Label:
            self._block = self._function.blocks[result] = []
        elif (self._block is None) != (op == Op.FunctionParameter) or (
            op == Op.Variable and len(self._function.blocks) > 1
        ):
            raise InvalidShader(f"SPIR-V is malformed: {instruction.name} is out of place")
        elif self._block is None:
            self._function.parameters.append(instruction)
        else:
            self._block.append(instruction)

    def _add_global(self, instruction: Instruction) -> None:
        op, _, result, args = instruction
        if op == Op.Decorate:
            self.decorations[args[0]][args[1]] = args[2:]
        elif op == Op.MemberDecorate:
            self.member_decorations[args[0], args[1]][args[2]] = args[3:]
        elif op == Op.GroupDecorate:
            for target in args[1:]:
                self.decorations[target].update(self.decorations[args[0]])
        elif op == Op.GroupMemberDecorate:
            for member in zip(args[1::2], args[2::2], strict=True):
                self.member_decorations[member].update(self.decorations[args[0]])
        elif op == Op.Capability:
            if args[0] not in _CAPABILITIES:
                raise InvalidShader(f"SPIR-V capability {spv.name_of(spv.Capability, args[0])} is not supported")
            self.capabilities.add(args[0])
        elif op == Op.EntryPoint:
            name, length = binary.string(args[2:])
            self.entry_points.append(EntryPoint(args[0], args[1], name, args[2 + length :]))
        elif op == Op.ExecutionModeId and args[1] == spv.ExecutionMode.FPFastMathDefault:
            self.fast_math[args[0]][args[2]] = args[3]
        elif op in (Op.ExecutionMode, Op.ExecutionModeId):
            self.modes[args[0]][args[1]] = args[2:]
        elif op == Op.ExtInstImport:
            self.instruction_sets[result] = binary.string(args)[0]
        elif op in _DECLARATIONS:
            self.declarations.append(instruction)
        else:
            raise InvalidShader(f"{instruction.name} is not supported outside a function")

    @cached_property
    def has_shared_blocks(self) -> bool:
        """Whether workgroup memory is blocks, which have explicit layouts and all start at the same address."""
        pointers = (args for op, _, _, args in self.declarations if op == Op.TypePointer)
        return spv.Capability.WorkgroupMemoryExplicitLayoutKHR in self.capabilities and any(
            args[0] == spv.StorageClass.Workgroup and spv.Decoration.Block in self.decorations[args[1]]
            for args in pointers
        )

    def entry_point(self, model: int, name: str) -> EntryPoint:
        for entry in self.entry_points:
            if (entry.model, entry.name) == (model, name):
                if entry.function not in self.functions:
                    raise InvalidShader(f"SPIR-V is truncated: entry point {name!r} has no function")
                return entry
        raise InvalidShader(f"the SPIR-V module has no {spv.name_of(spv.ExecutionModel, model)} entry point {name!r}")

    def reachable(self, root: int) -> dict[int, int]:
        """A function and all that it calls, each with its number of instructions once calls are inlined."""
        sizes: dict[int, int] = {}
        path: dict[int, None] = {}

        def visit(function: int) -> int:
            if function in path:
                raise InvalidShader("SPIR-V is malformed: a function calls itself")
            if len(path) >= binary.MAX_NESTING:
                raise InvalidShader(f"SPIR-V calls are nested past the limit of {binary.MAX_NESTING}")
            if function not in sizes:
                path[function] = None
                body = self.functions[function].instructions()
                sizes[function] = len(body) + sum([visit(each.args[0]) for each in body if each.op == Op.FunctionCall])
                del path[function]
            return sizes[function]

        visit(root)
        return sizes
