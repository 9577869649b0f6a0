"""One entry point of a module, specialised, and ready to be emitted into a stage's routine."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Final, TypeVar

from pumice import jit
from pumice.abi.errors import InvalidShader
from pumice.abi.spv import BuiltIn, Decoration, Dim, ExecutionMode, Op, StorageClass
from pumice.jit import Value
from pumice.jit.builder import EVERYWHERE, TooLargeError
from pumice.shader import instructions, interface  # noqa: F401 - importing the instructions registers them
from pumice.shader.context import Context, expect
from pumice.shader.flow import Flow
from pumice.shader.resources import ShaderKey
from pumice.shader.source import LEAVES_PER_STEP, MAX_INSTRUCTIONS, Source
from pumice.shader.stage import Slot, Stage
from pumice.spirv import aggregates, checks, types
from pumice.spirv.binary import MAX_NESTING
from pumice.spirv.module import ATOMICS, TYPE_DECLARATIONS, Instruction

_HIGHEST_RECURSION_LIMIT: Final = (1 << 31) - 1
_FRAMES_PER_LEVEL: Final = 6  # of Python's stack, for each level of nesting
_QUAD_OPERATIONS: Final = frozenset(
    {
        *range(Op.DPdx, Op.FwidthCoarse + 1),
        *(Op.ImageSampleImplicitLod, Op.ImageSampleDrefImplicitLod, Op.ImageQueryLod),
        *(Op.ImageSampleProjImplicitLod, Op.ImageSampleProjDrefImplicitLod),
        *(Op.GroupNonUniformQuadBroadcast, Op.GroupNonUniformQuadSwap),
        *(Op.GroupNonUniformQuadAllKHR, Op.GroupNonUniformQuadAnyKHR),
    }
)
_SUBGROUP_OPERATIONS: Final = frozenset(
    op for name, op in vars(Op).items() if name.startswith(("GroupNonUniform", "Subgroup"))
)
_WRITES: Final = (ATOMICS - {Op.AtomicLoad}) | {Op.Store, Op.CopyMemory}
# What these leave in memory depends on their order. A sum of floats does by its rounding.
_ORDERED_ATOMICS: Final = (Op.AtomicExchange, Op.AtomicCompareExchange, Op.AtomicFAddEXT)
_CHAINS: Final = (Op.AccessChain, Op.InBoundsAccessChain)
_PRIVATE_STORAGE: Final = (StorageClass.Function, StorageClass.Private, StorageClass.Output, StorageClass.Workgroup)
_T = TypeVar("_T")


def _constant_operands(instruction: Instruction) -> Sequence[int]:
    op, _, _, args = instruction
    if op == Op.SpecConstantOp:
        return args[1:][: {Op.CompositeExtract: 1, Op.CompositeInsert: 2, Op.VectorShuffle: 2}.get(args[0])]
    return args if op in (Op.ConstantComposite, Op.SpecConstantComposite) else ()


class Program(Source):
    def __init__(self, key: ShaderKey, model: int) -> None:
        super().__init__(key, model)
        self._global_types: dict[int, types.Type] = {}
        with self._blame():
            self._survey()

    def _survey(self) -> None:
        sizes = self.module.reachable(self.entry.function)
        if sizes[self.entry.function] > MAX_INSTRUCTIONS:
            raise InvalidShader(
                f"with its calls inlined the shader is past the limit of {MAX_INSTRUCTIONS} instructions"
            )
        body = self.body = [each for function in sizes for each in self.module.functions[function].instructions()]
        self.mentioned: set[int] = set()
        self.variables = [each for each in self.module.declarations if each.op == Op.Variable]
        opcodes = {instruction.op for instruction in body}
        self.needs_quads = ExecutionMode.RequireFullQuadsKHR in self.modes or not opcodes.isdisjoint(_QUAD_OPERATIONS)
        self.discards = not opcodes.isdisjoint((Op.Kill, Op.TerminateInvocation, Op.DemoteToHelperInvocation))
        self.uses_subgroups = not opcodes.isdisjoint(_SUBGROUP_OPERATIONS)
        self.has_barriers = Op.ControlBarrier in opcodes
        with jit.scratch_function():
            self._declare()
        self.reads_attachments = any(getattr(each, "dim", None) == Dim.SubpassData for each in self.types.values())
        for function in sizes:
            self._check(function)
        self.tables = aggregates.find_tables(self.variables + body, self.constants, self.value_types)
        for function in sizes:
            aggregates.join_copies(self.module.functions[function], self.value_types)
        self._wide = {id_ for id_, type_ in self.value_types.items() if type_.size == 8}
        writes = [each for each in body if self._writes_memory(each)]
        self.has_effects = bool(writes)
        # What such an atomic returns depends on the order of threads, so the shader is run on one.
        self.needs_order = any(
            each.op in _ORDERED_ATOMICS or each.result in self.mentioned for each in writes if each.op in ATOMICS
        )
        self.inputs, self.outputs = (
            {each.result: interface.slots(self, each) for each in self._interface(storage)}
            for storage in (StorageClass.Input, StorageClass.Output)
        )

    def _check(self, id_: int) -> None:
        function = self.module.functions[id_]
        local: dict[int, types.Type] = {}
        body = function.parameters + function.instructions()
        known = self._global_types
        for instruction in body:
            self.current = instruction
            if instruction.op != Op.Phi:
                self.mentioned.update(checks.check(instruction, self.types, known))
            if instruction.type:
                known[instruction.result] = local[instruction.result] = self.types[instruction.type]
        for instruction in body:
            if instruction.op == Op.Phi:
                self.current = instruction
                self.mentioned.update(checks.check(instruction, self.types, known))
        for result in local:
            del known[result]
        self.value_types.update(local)
        self.current = None

    def _interface(self, storage: int) -> list[Instruction]:
        listed = set(self.entry.interface)
        return [each for each in self.variables if each.args[0] == storage and each.result in listed]

    def _writes_memory(self, instruction: Instruction) -> bool:
        if instruction.op in _WRITES:
            return expect(self.value_types[instruction.args[0]], types.PointerType).storage not in _PRIVATE_STORAGE
        return instruction.op == Op.ImageWrite

    def _declare(self) -> None:
        """Evaluate types and constants. A constant that does not fold is left to be emitted with the shader."""
        deferred: set[int] = set()
        nothing = jit.const(jit.I64, 0)
        context = Context(self, Stage(nothing, nothing, nothing))
        for instruction in self.module.declarations:
            self.current = instruction
            if instruction.op in TYPE_DECLARATIONS:
                types.declare(self.module, self.types, instruction, context.number)
                count = self.types[instruction.result].count if instruction.result else 0
                self.spend(count // LEAVES_PER_STEP if count <= types.MAX_LEAVES else 0)
                continue
            checks.check(instruction, self.types, self.value_types)
            self.value_types[instruction.result] = self.types[instruction.type]
            if instruction.op != Op.Variable and deferred.isdisjoint(_constant_operands(instruction)):
                context.emit(instruction)
                if any(part.scope is not EVERYWHERE for part in context.parts(instruction.result)):
                    deferred.add(instruction.result)
                    del context.values[instruction.result]
            else:
                deferred.add(instruction.result)
        self.constants = {id_: context.parts(id_) for id_ in context.values}
        self._global_types = dict(self.value_types)
        self.current = None

    @contextmanager
    def _blame(self) -> Iterator[None]:
        """A fault in a module shows as a missing id or a wrong type. Nesting in it is nesting in Python's stack."""
        before = sys.getrecursionlimit()
        raised = min(before + _FRAMES_PER_LEVEL * MAX_NESTING, _HIGHEST_RECURSION_LIMIT)
        sys.setrecursionlimit(raised)
        try:
            yield
        except (TooLargeError, RecursionError, MemoryError) as error:
            raise InvalidShader(f"the shader is too large or too deeply nested to compile: {error}") from error
        except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
            where = f" at {self.current.name} (result id {self.current.result})" if self.current else ""
            cause = f"id {error} is not defined" if isinstance(error, KeyError) else str(error)
            raise InvalidShader(f"SPIR-V is malformed{where}: {cause}") from error
        finally:
            if sys.getrecursionlimit() == raised:  # else a Python host has set its own meanwhile
                sys.setrecursionlimit(before)

    def reads(self, builtin: int) -> bool:
        return any(slot.builtin == builtin for slot in self.used_inputs())

    def may_write(self, builtin: int) -> bool:
        """Compilers declare all of gl_PerVertex, but most shaders only ever pick other members of it."""
        for variable in self._interface(StorageClass.Output):
            id_ = variable.result
            if any(slot.builtin == builtin for slot in self.outputs[id_]):
                uses = [each for each in self.body if id_ in each.args and id_ in checks.operands(each)]
                if variable.args[1:] or any(self._picked_builtin(use, id_) in (None, builtin) for use in uses):
                    return True
        return False

    def _picked_builtin(self, use: Instruction, variable: int) -> int | None:
        """The built-in that a use of a block of them is confined to, if there is one."""
        block, indices = expect(self.value_types[variable], types.PointerType).pointee, use.args[1:]
        if variable in self.arrayed:
            block, indices = block.child(0)[0], indices[1:]
        if use.op not in _CHAINS or not (isinstance(block, types.Struct) and indices and indices[0] in self.constants):
            return None
        member = expect(self.constants[indices[0]][0].const, int)
        return next(iter(block.decorations[member].get(Decoration.BuiltIn, ())), None)

    def used_inputs(self) -> list[Slot]:
        return [slot for variable, slots in self.inputs.items() if variable in self.mentioned for slot in slots]

    def output_slots(self) -> list[Slot]:
        return [slot for slots in self.outputs.values() for slot in slots]

    def workgroup_size(self) -> Sequence[int]:
        with self._blame():
            for id_, value in self.constants.items():
                if list(self.module.decorations.get(id_, {}).get(Decoration.BuiltIn, ())) == [BuiltIn.WorkgroupSize]:
                    x, y, z = (expect(part.const, int) for part in expect(value, list))
                    return x, y, z
            if ExecutionMode.LocalSizeId in self.modes:
                ids = self.modes[ExecutionMode.LocalSizeId]
                x, y, z = (expect(expect(self.constants[id_], list)[0].const, int) for id_ in ids)
                return x, y, z
            if ExecutionMode.LocalSize not in self.modes:
                raise InvalidShader("SPIR-V is malformed: the compute shader has no workgroup size")
            x, y, z = self.modes[ExecutionMode.LocalSize]
            return x, y, z

    def generate(self, routine: Callable[[], _T]) -> _T:
        """Run a routine's generator, again if the shader found that some variable must live in memory."""
        with self._blame():
            while True:
                before = len(self.in_memory)
                result = routine()
                if len(self.in_memory) == before:
                    return result
                jit.restart()

    def run(self, stage: Stage, mask: Value) -> Result:
        """Emit the shader for the lanes of `mask`, of which there must be at least one."""
        self._work = 0
        context = Context(self, stage)
        context.mask = mask
        for instruction in self.module.declarations:
            id_ = instruction.result
            if instruction.op == Op.Variable:
                if id_ in self.mentioned or id_ in self.outputs:
                    context.emit(instruction)
            elif instruction.type and id_ not in self.constants:
                context.emit(instruction)
        Flow(context).call(self.entry.function, (), 0)
        self.current = None
        return Result(context.outputs(), context.private_bytes, context.shared_bytes)


class Result:
    def __init__(self, outputs: list[tuple[Slot, Value]], private_bytes: int, shared_bytes: int) -> None:
        self.outputs = outputs
        self.private_bytes = private_bytes
        self.shared_bytes = shared_bytes

    def builtin(self, builtin: int) -> list[Value]:
        return [value for slot, value in self.outputs if slot.builtin == builtin]
