"""Control flow: real branches where lanes agree, masks where they do not.

Blocks are emitted in the order of `Structure`'s tree. A branch only notes an edge. When the target's turn comes all its
edges are known, and code that hands values over is written into the gaps that they left. A value stays scalar unless
lanes really can disagree on it. A loop cannot know its back edge in advance, so it guesses the best, and is emitted
again if the guess was wrong. So emission is also the uniformity analysis.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from typing import Final, NamedTuple

from pumice import jit
from pumice.abi.errors import InvalidShader
from pumice.abi.spv import Op
from pumice.jit import BOOL, I32, Value, Var, when
from pumice.jit.lanes import opaque
from pumice.shader.carried import Carrier, Shape, join, shape_of
from pumice.shader.context import Context, Parts, zeros
from pumice.shader.resources import ALARM, ALARM_SYMBOL
from pumice.shader.state import Environment
from pumice.spirv.binary import MAX_NESTING
from pumice.spirv.checks import require_same
from pumice.spirv.module import ATOMICS
from pumice.spirv.structure import EXIT, Block, Structure

_RESULT: Final = -1  # the environment's key for a return value
_UNROLL_TRIPS: Final = 32
_UNROLL_VALUES: Final = 900
_SPECULATED_LENGTH: Final = 24
_TRANSPARENT_DEPTH: Final = 12  # LLVM takes cubic time over a longer chain of masks
_COSTLY: Final = frozenset(
    {Op.FunctionCall, Op.ControlBarrier, Op.DemoteToHelperInvocation, Op.ExtInst, Op.CopyMemory}
    | {Op.EmitVertex, Op.EmitStreamVertex}
)


class Edge(NamedTuple):
    mask: Value
    taken: Value  # a scalar: whether those lanes branch at all
    environment: Environment
    gap: jit.Gap
    serial: int


class Mark(NamedTuple):
    """The state in which a block's children start."""

    mask: Value
    environment: Environment
    gap: jit.Gap
    serial: int


class Guess:
    """What is known so far about a loop. It only ever grows."""

    def __init__(self) -> None:
        self.shapes: dict[tuple[int, int], Shape] = {}  # of the leaves that change
        self.divergent = False
        self.may_unroll = True


class Turn:
    """One emission of a loop's body. It has no `body` while it is being unrolled."""

    def __init__(self, guess: Guess, body: jit.loop | None, mask: Value, environment: Environment) -> None:
        self.guess = guess
        self.body = body
        self.mask = mask
        self.environment = environment
        self.carriers: dict[tuple[int, int], Carrier] = {}
        self.mask_variable: Var | None = None
        self.fits = True
        self.back: Edge | None = None


class Frame:
    """One inlined call of a function."""

    def __init__(self, structure: Structure, sites: tuple[int, ...]) -> None:
        self.structure = structure
        self.sites = sites  # the id of each call that leads here
        self.pending: dict[int, list[Edge]] = {}  # the edges to each block whose turn has not come
        self.turns: dict[int, Turn] = {}  # the loops being emitted, by header


class Flow:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._serial = 0
        self._last_kill = -1
        self._depth = 0
        self._guesses: dict[tuple[int, ...], Guess] = {}
        self._frames: list[Frame] = []
        self._counted = False  # whether a branch was decided by comparing small constants

    @property
    def _frame(self) -> Frame:
        return self._frames[-1]

    def call(self, function: int, arguments: Sequence[int], site: int) -> tuple[Parts | None, Value | None]:
        """Inline a function. Return its result, and the condition for going on if lanes may have ended in it."""
        context = self._context
        passed = [context.anything(id_) for id_ in arguments]
        frame = Frame(context.source.structure(function), (*self._frame.sites, site) if self._frames else (site,))
        self._frames.append(frame)
        outer_escaping, context.escaping = context.escaping, frame.structure.escaping
        outer_keys = list(context.environment)
        for parameter, id_, value in zip(context.module.functions[function].parameters, arguments, passed, strict=True):
            require_same(context.types[parameter.type], context.value_types[id_])
            context.define(parameter, value)
        start, before = self._mark(), context.environment
        context.environment = dict(before)
        self._tree(frame.structure.entry)
        edges = frame.pending.pop(EXIT, None)
        if frame.pending:
            raise InvalidShader("SPIR-V is malformed: its control flow is not structured")
        if edges:
            keys = [*outer_keys, _RESULT]
            guard = self._enter([e._replace(environment=_only(e.environment, keys)) for e in edges], start)
        else:
            guard, context.mask, context.environment = jit.const(BOOL, 0), jit.const(BOOL, 0), before
        self._frames.pop()
        context.escaping = outer_escaping
        return context.environment.pop(_RESULT, None), guard

    def _mark(self) -> Mark:
        self._serial += 1
        return Mark(self._context.mask, self._context.environment, jit.Gap(), self._serial)

    def _tree(self, root: Block) -> None:
        """Emit a block and all that it dominates. Each last child is a turn of the loop, to keep the stack short."""
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise InvalidShader(f"SPIR-V control flow and calls are nested past the limit of {MAX_NESTING}")
        with ExitStack() as guards:
            block: Block | None = root
            while block is not None:
                if block.is_loop:
                    start = self._mark()
                    self._loop(block)
                    block = block.after
                else:
                    start = self._body(block, guards)
                    self._children(block.children[:-1], start)
                    block = block.children[-1] if block.children else None
                if block is None or block.label not in self._frame.pending:
                    break
                guard = self._guard(block, start)
                if guard is not None:
                    guards.enter_context(when(guard))
        self._depth -= 1

    def _children(self, children: list[Block], start: Mark) -> None:
        for child in children:
            if child.label in self._frame.pending:
                guard = self._guard(child, start)
                with ExitStack() if guard is None else when(guard):
                    self._tree(child)

    def _guard(self, block: Block, start: Mark) -> Value | None:
        edges = self._frame.pending.pop(block.label)
        guard = self._enter(edges, start)
        divergent = len(edges) == 1 and self._context.mask is not start.mask and edges[0].taken.const == 1
        if divergent and self._is_cheap(block):
            return None
        return guard

    def _is_cheap(self, block: Block) -> bool:
        """Whether to run a block even with no lane active, rather than risk a mispredicted branch around it."""
        if block.children or block.is_loop or len(block.body) > _SPECULATED_LENGTH or block.terminator.op != Op.Branch:
            return False
        if block.terminator.args[0] in self._frame.turns:
            return False
        values = self._context.values
        for op, _, _, args in block.body:
            if op in _COSTLY or Op.SampledImage <= op <= Op.ImageQuerySamples or op in ATOMICS:
                return False
            if op in (Op.Load, Op.Store, Op.AccessChain) and getattr(values.get(args[0]), "in_memory", False):
                return False
        return True

    def _body(self, block: Block, guards: ExitStack) -> Mark:
        context = self._context
        context.source.spend(len(block.body) + len(context.environment) // 16 + 1)
        for phi in block.phis:
            context.define(phi, context.environment.pop(phi.result))
        for instruction in block.body:
            if instruction.op != Op.FunctionCall:
                context.emit(instruction)
                continue
            function, *arguments = instruction.args
            context.source.current = instruction
            result, guard = self.call(function, arguments, instruction.result)
            if guard is not None:
                guards.enter_context(when(guard))
            context.define(instruction, zeros(context.types[instruction.type]) if result is None else result)
        start = self._mark()
        context.source.current = block.terminator
        self._terminate(block)
        return start

    def _terminate(self, block: Block) -> None:
        context = self._context
        op, _, _, args = block.terminator
        always = jit.const(BOOL, 1)
        conditions: dict[int, Value] = {}
        if op == Op.Branch or (op == Op.BranchConditional and args[1] == args[2]):
            conditions = {args[op == Op.BranchConditional]: always}
        elif op == Op.BranchConditional:
            condition = context.scalar(args[0]) & always
            conditions = {args[1]: condition, args[2]: ~condition}
            if condition.const is not None and not self._counted:
                self._counted = self._is_small_count(block, args[0])
        elif op == Op.Switch:
            conditions = self._cases(context.scalar(args[0]), args[1], args[2:])
        elif op in (Op.Return, Op.ReturnValue, Op.Unreachable):
            conditions = {EXIT: always}
            if op == Op.ReturnValue:
                require_same(context.value_types[self._frame.sites[-1]], context.value_types[args[0]])
                context.environment[_RESULT] = context.parts(args[0])
            elif op == Op.Unreachable:
                conditions, self._last_kill = {}, self._serial
        elif op in (Op.Kill, Op.TerminateInvocation):
            context.stage.demote(context.mask)
            self._last_kill = self._serial
        else:
            raise InvalidShader(f"SPIR-V is malformed: a block ends with {block.terminator.name}")
        for target in sorted(conditions, key=lambda label: label in self._frame.turns):
            if conditions[target].const != 0:
                self._branch(block, target, conditions[target])

    def _is_small_count(self, block: Block, condition: int) -> bool:
        for instruction in block.body:
            if instruction.result == condition and Op.IEqual <= instruction.op <= Op.SLessThanEqual:
                one, other = (self._context.scalar(id_).const for id_ in instruction.args)
                return one is not None and other is not None and abs(jit.signed(one - other, 32)) <= _UNROLL_TRIPS
        return False

    @staticmethod
    def _cases(selector: Value, default: int, pairs: Sequence[int]) -> dict[int, Value]:
        never = matched = jit.const(BOOL, 0)
        conditions: dict[int, Value] = {}
        width = 2 if selector.type.bits == 64 else 1
        for first in range(0, len(pairs), width + 1):
            target = pairs[first + width]
            if target != default:
                equal = selector == sum(pairs[first + word] << 32 * word for word in range(width))
                conditions[target] = conditions.get(target, never) | equal
                matched |= equal
        return {**conditions, default: ~matched}

    def _branch(self, source: Block, target: int, condition: Value) -> None:
        context = self._context
        environment = dict(context.environment)
        if target != EXIT:
            for phi in self._frame.structure.blocks[target].phis:
                environment[phi.result] = context.parts(phi.args[2 * phi.args[1::2].index(source.label)])
        mask, taken = (context.mask, condition) if condition.uniform else (context.mask & condition, jit.const(BOOL, 1))
        if not condition.uniform and self._depth > _TRANSPARENT_DEPTH:
            mask = opaque(mask)
        self._serial += 1
        edge = Edge(mask, taken, environment, jit.Gap(), self._serial)
        if target in self._frame.turns:
            self._go_round(self._frame.turns[target], edge)
        else:
            self._frame.pending.setdefault(target, []).append(edge)

    def _enter(self, edges: list[Edge], start: Mark) -> Value | None:
        """Take on the state that the edges lead to. Return the condition that any lane came, if there is one."""
        context = self._context
        latest = [self._last_kill, *(others[-1].serial for others in self._frame.pending.values())]
        everyone = max(latest) < start.serial
        together = all(edge.mask is start.mask for edge in edges)
        if len(edges) == 1 and edges[0].gap.scope.open:
            (edge,) = edges
            context.mask, context.environment = start.mask if everyone else edge.mask, edge.environment
            if everyone:
                return None
            return edge.taken if together else edge.taken & jit.any_lane(edge.mask)
        masks: list[Value | None] = [None] * len(edges) if together else self._masks(edges)
        context.environment = self._merge(edges, masks, start)
        context.mask = start.mask
        if everyone:
            return None
        with start.gap:
            arrived = Var(jit.const(BOOL if together else BOOL.vector, 0))
        for edge, mask in zip(edges, masks, strict=True):
            with edge.gap:
                arrived.set(edge.taken if mask is None else arrived.get() | mask)
        if together:
            return arrived.get()
        context.mask = arrived.get()
        return jit.any_lane(context.mask)

    @staticmethod
    def _masks(edges: list[Edge]) -> list[Value | None]:
        masks: list[Value | None] = []
        for edge in edges:
            with edge.gap:
                masks.append(jit.splat(edge.mask & edge.taken))
        return masks

    @staticmethod
    def _merge(edges: list[Edge], masks: list[Value | None], start: Mark) -> Environment:
        """Lanes that move together need no blending: once they take an edge, no later edge's code runs."""
        merged = dict(edges[0].environment)
        unchanged = start.environment.get
        changed = {key for edge in edges for key, parts in edge.environment.items() if parts is not unchanged(key)}
        changed.update(*[merged.keys() - edge.environment.keys() for edge in edges[1:]])
        for key in sorted(changed):
            choices = [edge.environment[key] for edge in edges if key in edge.environment]
            if len(choices) < len(edges):
                merged.pop(key, None)
                continue
            if all(choice is choices[0] for choice in choices) and all(part.scope.open for part in choices[0]):
                merged[key] = choices[0]
                continue
            parts = []
            for values in zip(*choices, strict=True):
                if values[0].scope.open and all(value is values[0] for value in values):
                    parts.append(values[0])
                    continue
                with start.gap:
                    carrier = Carrier(values[0].type, join(map(shape_of, values)) if masks[0] is None else None)
                for edge, mask, value in zip(edges, masks, values, strict=True):
                    with edge.gap:
                        carrier.set(value, mask)
                parts.append(carrier.get())
            merged[key] = parts
        return merged

    def _loop(self, header: Block) -> None:
        context = self._context
        guess = self._guesses.setdefault((*self._frame.sites, header.label), Guess())
        mask, environment = context.mask, context.environment
        pending, last_kill = self._frame.pending, self._last_kill
        done = False
        while not done:
            self._frame.pending = {label: list(edges) for label, edges in pending.items()}
            self._last_kill = last_kill
            if guess.may_unroll:
                done = guess.may_unroll = self._unroll(header, guess, mask, environment)
            else:
                done = self._try_loop(header, guess, mask, environment)

    def _turn(self, header: Block, turn: Turn) -> None:
        self._context.mask, self._context.environment = turn.mask, dict(turn.environment)
        self._frame.turns[header.label] = turn
        with ExitStack() as guards:
            self._children(header.children, self._body(header, guards))
        del self._frame.turns[header.label]

    def _unroll(self, header: Block, guess: Guess, mask: Value, environment: Environment) -> bool:
        """Lay a short loop with constant bounds out flat, which makes its indices constant."""
        limit = jit.emitted() + _UNROLL_VALUES
        counted = self._counted
        with jit.attempt() as attempt:
            for trip in range(_UNROLL_TRIPS + 1):
                turn = Turn(guess, None, mask, environment)
                self._counted, before = False, jit.emitted()
                self._turn(header, turn)
                edge = turn.back
                if edge is None:
                    attempt.keep()
                    break
                certain = edge.gap.scope.open and edge.mask is mask and edge.taken.const == 1
                if not (certain and self._counted) or 2 * jit.emitted() - before > limit or trip == _UNROLL_TRIPS:
                    break
                environment = edge.environment
        self._counted = counted
        return edge is None

    def _try_loop(self, header: Block, guess: Guess, mask: Value, environment: Environment) -> bool:
        carriers = {}
        for (key, index), shape in guess.shapes.items():
            if key in environment:
                first = environment[key][index]
                shape = guess.shapes[key, index] = join([shape, shape_of(first)])
                carriers[key, index] = Carrier(first.type, shape)
                carriers[key, index].set(first, None)
        mask_variable = Var(jit.splat(mask)) if guess.divergent else None
        counted = self._counted
        with jit.loop() as body:
            carried = {key: list(environment[key]) for key, _ in carriers}
            for (key, index), carrier in carriers.items():
                carried[key][index] = carrier.get()
            turn = Turn(guess, body, mask_variable.get() if mask_variable else mask, {**environment, **carried})
            turn.carriers, turn.mask_variable = carriers, mask_variable
            self._turn(header, turn)
            body.break_if(jit.const(BOOL, 1))
            if not turn.fits:
                body.discard()
        self._counted = counted
        return turn.fits

    def _go_round(self, turn: Turn, edge: Edge) -> None:
        """A back edge: learn from it, and take it if the guess held."""
        guess = turn.guess
        turn.back = edge
        if edge.mask is not turn.mask and not guess.divergent:
            guess.divergent, turn.fits = True, False
        for key, parts in turn.environment.items():
            if edge.environment[key] is parts:
                continue
            for index, (old, new) in enumerate(zip(parts, edge.environment[key], strict=True)):
                if old is not new:
                    shape = guess.shapes[key, index] = join([shape_of(old), shape_of(new)])
                    carrier = turn.carriers.get((key, index))
                    turn.fits = turn.fits and carrier is not None and carrier.shape == shape
        if turn.body is None or not turn.fits:
            return
        for (key, index), carrier in turn.carriers.items():
            carrier.set(edge.environment[key][index], None)
        again = edge.taken
        if turn.mask_variable:
            turn.mask_variable.set(edge.mask)
            again &= jit.any_lane(edge.mask)
        alarm = ALARM.at(jit.symbol(ALARM_SYMBOL))
        with when(jit.load_acquire(I32, alarm.address_of("raised")) != 0, likely=False):
            alarm.set("culprit", self._context.stage.pipeline)
            jit.ret()
        turn.body.continue_if(again)


def _only(environment: Environment, keys: list[int]) -> Environment:
    return {key: environment[key] for key in keys if key in environment}
