"""What routines reach outside themselves: shared subroutines, Python callbacks, and records of the whole process.

Each is a global of some module, and that is its symbol's name. So cached code finds it with nothing registered.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Final

from pumice.abi import native
from pumice.jit import control, prebuilt, routines
from pumice.jit.memory import stack, store
from pumice.jit.record import Fields, Record, Stored
from pumice.jit.types import I64, Type
from pumice.jit.value import Value, const

Argument = Value | Fields | int
_WORD: Final = I64.size

subroutines: Final[list[Subroutine]] = []


def _as_value(argument: Argument, type_: Type = I64) -> Value:
    if isinstance(argument, Fields):
        return argument.pointer
    return argument.zext(type_) if isinstance(argument, Value) else const(type_, argument)


class Subroutine:
    """A routine with no key. It is loaded with the first routine that calls it."""

    def __init__(self, body: Callable[..., Value | None], parameters: tuple[Type | Record, ...]) -> None:
        self._body = body
        self._parameters = parameters
        self._types = [I64 if isinstance(each, Record) else each for each in parameters]
        self._name = f"{body.__module__}.{body.__name__}"
        self._routine: routines.Routine | None = None
        subroutines.append(self)

    def _generate(self) -> None:
        with control.function("main", self._types) as values:
            pairs = zip(self._parameters, values, strict=True)
            result = self._body(*[kind.at(value) if isinstance(kind, Record) else value for kind, value in pairs])
            if result is not None:
                control.ret(result)

    def load(self) -> routines.Routine:
        """The code, for Python to call."""
        if self._routine is None:
            self._routine = prebuilt.routine(self._name.removeprefix("pumice."), self._generate)
        return self._routine

    @property
    def address(self) -> int:
        return self.load().address

    def __call__(self, *arguments: Argument) -> Value:
        """Emit a call. Integers are resized as unsigned."""
        values = [_as_value(*pair) for pair in zip(arguments, self._types, strict=True)]
        return control.call(control.symbol(self._name), *values)


def subroutine(*parameters: Type | Record) -> Callable[[Callable[..., Value | None]], Subroutine]:
    """Make a generator of a module's top level into a subroutine. A record is passed by its address."""
    return lambda body: Subroutine(body, parameters)


class callback:
    """Make a function of a module's top level callable by generated code, on any thread, with integers.

    It gives 0 if the function returns None or raises.
    """

    def __init__(self, target: Callable[..., int | None]) -> None:
        self._name = f"{target.__module__}.{target.__name__}"
        count = target.__code__.co_argcount
        self._native = native.Callback(lambda at: target(*native.view(at, count * _WORD).cast("Q")))
        self.address = self._native.address

    def __call__(self, *arguments: Argument) -> Value:
        words = stack(_WORD * max(len(arguments), 1))
        for index, argument in enumerate(arguments):
            store(words + index * _WORD, _as_value(argument))
        return control.call(control.symbol(self._name), words)


class Shared(Stored):
    """A record, or an array of them, that the whole process shares. It starts as zeros, and is never freed."""

    __slots__ = ("_name", "address")

    def __init__(self, module: str, name: str, record: Record, count: int = 1) -> None:
        """The object must be the global `name` of `module`."""
        self._name = f"{module}.{name}"
        self.address = native.mmap(record.size * count)
        super().__init__(record, self.address)

    def __call__(self, index: Value | int = 0) -> Fields:
        """The record, in generated code."""
        return self.record.element(control.symbol(self._name), index)
