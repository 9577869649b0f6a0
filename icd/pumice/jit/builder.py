"""Collects one function's LLVM IR as nested scopes.

Pure operations are shared (common subexpressions) and lifted out of loops as they are emitted. That leaves LLVM's
costly passes little to do, so they are not run.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Final

from pumice.jit.types import Type

Lines = list[Any]  # strings and nested Lines
MAX_STACK_BYTES: Final = 4 << 20  # well within the stacks of the threads that run routines
MAX_VALUES: Final = 3_000_000
_METADATA: Final = '!1 = !{!"branch_weights", i32 100, i32 1}\n!2 = !{!"branch_weights", i32 1, i32 100}\n!3 = !{}\n'


class TooLargeError(Exception):
    """A routine grew past what LLVM can compile in reasonable time."""


class InvalidCodeError(Exception):
    """LLVM could not parse or verify a routine."""


class Scope:
    """A run of code with one entry. A value may be used for as long as the scope that made it is open."""

    __slots__ = ("depth", "lines", "merged", "open")

    def __init__(self, depth: int) -> None:
        self.depth = depth
        self.lines: Lines = []
        self.open = True
        self.merged: list[Scope] = []

    def close(self) -> None:
        self.open = False
        for scope in self.merged:
            scope.close()

    def absorb(self, inner: Scope) -> None:
        """Make `inner`, which always runs, part of this scope."""
        self.lines.append(inner.lines)
        for scope in (inner, *inner.merged):
            scope.depth = self.depth
            self.merged.append(scope)
        inner.merged = []


EVERYWHERE: Final = Scope(0)  # where constants and parameters live


class Builder:
    """The state of the function being emitted."""

    def __init__(self, module: Module) -> None:
        self.module = module
        self.scopes = [Scope(0)]
        self.loop_depths: list[int] = []
        self.allocas: list[str] = []
        self.types: list[Type] = []  # of %v0, %v1, ...
        self.removable: set[str] = set()
        self.shared: dict[str, Any] = {}  # the value of each pure instruction, by its text
        self.detached: Scope | None = None
        self.labels = 0
        self._stack_bytes = 0

    @property
    def scope(self) -> Scope:
        return self.detached or self.scopes[-1]

    def name(self, type_: Type) -> str:
        number = len(self.types)
        if number > MAX_VALUES:
            raise TooLargeError(f"more than {MAX_VALUES} operations")
        self.types.append(type_)
        return f"%v{number}"

    def reserve_stack(self, size: int) -> None:
        self._stack_bytes += size
        if self._stack_bytes > MAX_STACK_BYTES:
            raise TooLargeError(f"it needs more than {MAX_STACK_BYTES} bytes of stack")

    def label(self) -> str:
        self.labels += 1
        return f"L{self.labels}"

    def line(self, text: str) -> None:
        self.scope.lines.append(text)

    def home(self, depth: int) -> Scope:
        """Where a pure operation goes, given the depth of its deepest operand: outside loops that do not affect it."""
        for loop_depth in self.loop_depths:
            if loop_depth > depth:
                return self.scopes[loop_depth - 1]
        return self.scopes[-1]

    def push(self, *, is_loop: bool = False) -> Scope:
        scope = Scope(len(self.scopes))
        self.scopes.append(scope)
        if is_loop:
            self.loop_depths.append(scope.depth)
        return scope

    def pop(self) -> Scope:
        scope = self.scopes.pop()
        if self.loop_depths and self.loop_depths[-1] == scope.depth:
            self.loop_depths.pop()
        return scope


class Module:
    """The functions and constants of one routine."""

    def __init__(self) -> None:
        self.definitions: list[str] = []
        self.declarations: dict[str, str] = {}
        self.tables: dict[bytes, str] = {}
        self.defined: set[str] = set()
        self.frame_size = 0  # of the resumable function, if there is one

    def text(self) -> str:
        attributes = 'attributes #0 = { nounwind "min-legal-vector-width"="512" "probe-stack"="inline-asm" }'
        return "\n".join([*self.declarations.values(), *self.definitions, attributes, _METADATA])


def flatten(lines: Lines) -> Iterator[str]:
    pending = [iter(lines)]
    while pending:
        for line in pending[-1]:
            if isinstance(line, str):
                yield line
            else:
                pending.append(iter(line))
                break
        else:
            pending.pop()


# Code is generated under the cache's lock, so plain stacks serve.
modules: Final[list[Module]] = []
builders: Final[list[Builder]] = []
