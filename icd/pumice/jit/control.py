"""Control flow, variables, functions and calls. Labels exist only here."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from pumice.jit.arithmetic import trailing_zeros
from pumice.jit.builder import EVERYWHERE, Builder, Module, Scope, builders, flatten, modules
from pumice.jit.types import I32, I64, Type
from pumice.jit.value import Operand, Value, const, emit, pure, splat, typed


class Var:
    """A mutable variable that ends up in registers. Declared by a first value, or by a type and left unset."""

    def __init__(self, first: Value | Type) -> None:
        self.type = first.type if isinstance(first, Value) else first
        builder = builders[-1]
        self._name = builder.name(self.type)
        builder.allocas.append(f"{self._name} = alloca {self.type.text}")
        if isinstance(first, Value):
            self.set(first)

    def get(self) -> Value:
        value = emit(self.type, f"load {self.type.text}, ptr {self._name}")
        builders[-1].removable.add(value.name)
        return value

    def set(self, value: Operand) -> None:
        value = splat(value, self.type.lanes) if isinstance(value, Value) else const(self.type, value)
        if value.type is not self.type:
            raise TypeError(f"a {value.type} stored in a variable of {self.type}")
        builders[-1].line(f"store {value}, ptr {self._name}")

    def add(self, amount: Operand) -> Value:
        """Add to the variable, and return what it held before."""
        before = self.get()
        self.set(before + amount)
        return before


def _branch_condition(condition: Value, likely: bool | None) -> str:
    if not condition.uniform:
        raise TypeError("a branch needs a scalar condition: use any_lane() or all_lanes()")
    if likely is None:
        return str(condition)
    weights = "!1" if likely else "!2"
    return f"{condition}#, !prof {weights}"


def _branch(condition: str, yes: str, no: str) -> str:
    test, _, weights = condition.partition("#")
    return f"br {test}, label %{yes}, label %{no}{weights}"


class when:
    """Run the body only if a scalar condition holds. `with branch.otherwise():` may follow it directly."""

    def __init__(self, condition: Value, *, likely: bool | None = None) -> None:
        self._condition = _branch_condition(condition, likely)
        self._else: list[object] = []

    def __enter__(self) -> when:
        builders[-1].push()
        return self

    def __exit__(self, *_: object) -> None:
        builder = builders[-1]
        scope = builder.pop()
        scope.close()
        yes, no, done = builder.label(), builder.label(), builder.label()
        leave = f"br label %{done}"
        builder.scope.lines.append(
            [_branch(self._condition, yes, no), f"{yes}:", scope.lines, leave, f"{no}:", self._else, leave, f"{done}:"]
        )

    @contextmanager
    def otherwise(self) -> Iterator[None]:
        builder = builders[-1]
        # Whatever the body lifts out must come before the branch, which is already in place.
        statement = builder.scope.lines.pop()
        scope = builder.push()
        try:
            yield
        finally:
            builder.pop().close()
            self._else.append(scope.lines)
            builder.scope.lines.append(statement)


class loop:
    """Repeat the body until `break_if` leaves it."""

    def __enter__(self) -> loop:
        builder = builders[-1]
        self._head, self._done = builder.label(), builder.label()
        self._kept = True
        builder.push(is_loop=True)
        return self

    def __exit__(self, *_: object) -> None:
        builder = builders[-1]
        scope = builder.pop()
        scope.close()
        if self._kept:
            again = f"br label %{self._head}"
            builder.scope.lines.append([again, f"{self._head}:", scope.lines, again, f"{self._done}:"])

    def break_if(self, condition: Value) -> None:
        builder = builders[-1]
        stay = builder.label()
        builder.scope.lines += [_branch(_branch_condition(condition, None), self._done, stay), f"{stay}:"]

    def continue_if(self, condition: Value) -> None:
        builder = builders[-1]
        stay = builder.label()
        builder.scope.lines += [_branch(_branch_condition(condition, None), self._head, stay), f"{stay}:"]

    def discard(self) -> None:
        """Emit nothing for this loop after all."""
        self._kept = False


@contextmanager
def count(start: Value | int, stop: Value | int, step: Value | int = 1) -> Iterator[Value]:
    """Loop a scalar from `start` while it is below `stop`, as signed."""
    counter = Var(typed(start, stop)[0])
    with loop() as body:
        index = counter.get()
        body.break_if(index >= stop)
        yield index
        counter.set(index + step)


class attempt:
    """Emit the body on trial: it is dropped unless `keep` is called."""

    def __enter__(self) -> attempt:
        self._kept = False
        builders[-1].push()
        return self

    def __exit__(self, *_: object) -> None:
        scope = builders[-1].pop()
        if self._kept:
            builders[-1].scope.absorb(scope)
        else:
            scope.close()

    def keep(self) -> None:
        self._kept = True


class Gap:
    """A place in the code, to be filled later with straight-line code by `with gap:`."""

    def __init__(self) -> None:
        self.scope = builders[-1].scope
        self._inside = Scope(self.scope.depth)
        self._inside.open = False
        self.scope.lines.append(self._inside.lines)

    def __enter__(self) -> None:
        builders[-1].detached = self._inside

    def __exit__(self, *_: object) -> None:
        builders[-1].detached = None


def emitted() -> int:
    """How many values the current function has so far."""
    return len(builders[-1].types)


def ret(result: Value | int = 0) -> None:
    """Leave the function."""
    builder = builders[-1]
    value = result.zext(I64) if isinstance(result, Value) else const(I64, result)
    builder.scope.lines += [f"ret {value}", f"{builder.label()}:"]


@contextmanager
def function(name: str, parameters: int | Sequence[Type], *, resumable: bool = False) -> Iterator[list[Value]]:
    """Define a function that returns a 64-bit integer. A number of parameters means that many 64-bit integers.

    A routine is entered at its function `main`. See `resumable.py` for functions that can `suspend`.
    """
    types = [I64] * parameters if isinstance(parameters, int) else parameters
    arguments = [Value(type_, f"%a{index}", EVERYWHERE) for index, type_ in enumerate(types)]
    builder = Builder(modules[-1])
    builders.append(builder)
    try:
        yield arguments
    finally:
        builders.pop()
    body = [*flatten(builder.scopes[0].lines), "ret i64 0"]
    if resumable:
        from pumice.jit.resumable import make_resumable

        lines = make_resumable(builder, body)
    else:
        lines = [*builder.allocas, *body]
    linkage = "" if name == "main" else "internal "
    head = f"define {linkage}i64 @{name}({', '.join(map(str, arguments))}) #0 {{"
    builder.module.definitions.append("\n".join([head, *lines, "}"]))
    builder.module.defined.add(name)


@contextmanager
def scratch_function() -> Iterator[None]:
    """Evaluate values for their constants alone. Any code is thrown away."""
    builders.append(Builder(Module()))
    try:
        yield
    finally:
        builders.pop()


def restart() -> None:
    """Forget the functions of the current routine, to define them again."""
    modules[-1].definitions.clear()
    modules[-1].defined.clear()


def frame_size() -> int:
    """The bytes that the routine's resumable function needs for its frame, once it is defined."""
    return modules[-1].frame_size


def is_defined(name: str) -> bool:
    return name in modules[-1].defined


def _arguments(arguments: Sequence[Value | int]) -> list[Value]:
    return [argument if isinstance(argument, Value) else const(I64, argument) for argument in arguments]


def call(target: Value | str, *arguments: Value | int) -> Value:
    """Call an address, or a function of this routine by name. Python integers pass as 64 bits."""
    callee = f"@{target}" if isinstance(target, str) else emit(I64, f"inttoptr {target} to ptr").name
    return emit(I64, f"call i64 {callee}({', '.join(map(str, _arguments(arguments)))})")


def fresh_name(stem: str) -> str:
    """A name for a function that is to be defined next."""
    return f"{stem}{len(modules[-1].defined)}"


def address_of_function(name: str) -> Value:
    return pure(I64, f"ptrtoint ptr @{name} to i64")


def symbol(name: str) -> Value:
    """The address of a name given to `jit.export`, of one of `linkage`'s, or of a C library function."""
    modules[-1].declarations[name] = f"@{name} = external global i8"
    return pure(I64, f"ptrtoint ptr @{name} to i64")


def system_call(number: int, *arguments: Value | int) -> Value:
    """A Linux system call with up to four arguments."""
    values = _arguments([number, *arguments, *[0] * (4 - len(arguments))])
    constraints = "={rax},{rax},{rdi},{rsi},{rdx},{r10},~{rcx},~{r11},~{memory}"
    return emit(I64, f'call i64 asm sideeffect "syscall", "{constraints}"({", ".join(map(str, values))})')


def swap_float_mode(mode: Value | int) -> Value:
    """Set the SSE control word, and return the one before."""
    builder = builders[-1]
    word = Var(I32)
    builder.line(f"call void @llvm.x86.sse.stmxcsr(ptr {word._name})")
    before = word.get()
    word.set(mode)
    builder.line(f"call void @llvm.x86.sse.ldmxcsr(ptr {word._name})")
    return before


def pause() -> None:
    """Tell the CPU that this is a short wait loop."""
    builders[-1].line("call void @llvm.x86.sse2.pause()")


@contextmanager
def each_bit(bits: Value) -> Iterator[Value]:
    """Loop over the numbers of a scalar's set bits, lowest first."""
    left = Var(bits)
    with loop() as body:
        now = left.get()
        body.break_if(now == 0)
        left.set(now & (now - 1))
        yield trailing_zeros(now).bounded(bits.type.bits - 1)
