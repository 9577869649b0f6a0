"""Entry points that are generated code, and how they refuse a call: with one line, as Python's do."""

from __future__ import annotations

from collections.abc import Callable
from typing import Final

from pumice import formats, jit
from pumice.abi import boundary, native, vk
from pumice.abi.errors import VulkanError
from pumice.jit import I32, I64, Value, prebuilt, when
from pumice.stream import handles
from pumice.stream.arguments import entry_function
from pumice.stream.handles import Kind, Live

Generator = Callable[..., Value | None]
_MAX_NUMBERS: Final = 9


class _Number(int):
    """In a message, `{:i}` is a signed 32-bit integer and `{:F}` a format."""

    def __format__(self, spec: str) -> str:
        if spec == "F":
            return f"VK_FORMAT_{formats.get(self).name}"
        return str(jit.signed(self, 32)) if spec == "i" else format(int(self), spec)


def _text(text: str) -> Value:
    return jit.table(text.encode() + b"\0")


def _read_text(address: int) -> str:
    return str(native.ffi.string(native.ffi.cast("char *", address)), "ascii")


@jit.callback
def _refused(name: int, first_argument: int, message: int, result: int, numbers: int) -> int:
    text = _read_text(message).format(*map(_Number, native.view(numbers, 8 * _MAX_NUMBERS).cast("Q")))
    error = VulkanError(text, result=jit.signed(result, 32))
    return (boundary.fail(_read_text(name), error, first_argument) or result) & 0xFFFFFFFF


class Call:
    """One call of a command. A refusal returns from the function being generated, with a result that is never 0.

    A subroutine that may refuse takes `*call.identity` first and makes a `Call` of them, and its caller uses `check`.
    """

    def __init__(self, name: Value | str, first_argument: Value | int = 0) -> None:
        self.identity = (_text(name) if isinstance(name, str) else name, first_argument)
        self.clean_up: Callable[[], object] = lambda: None  # emitted before a refusal returns

    def refuse_if(self, condition: Value, message: str, *numbers: Value, result: int = vk.ERROR_UNKNOWN) -> None:
        """`message` has a pair of braces for each number."""
        with when(condition, likely=False):
            words = jit.stack(I64.size * _MAX_NUMBERS)
            for index, number in enumerate(numbers):
                jit.store(words + index * I64.size, number.zext(I64))
            self.clean_up()
            jit.ret(_refused(*self.identity, _text(message), result, words))

    def refuse_past(self, first: Value, count: Value | int, limit: Value | int, message: str) -> None:
        """`message` may have braces for the limit."""
        most = limit if isinstance(limit, Value) else jit.const(I32, limit)
        end = first.zext(I64) + (count.zext(I64) if isinstance(count, Value) else count)
        self.refuse_if(end > most.zext(I64), message, most)

    def check(self, result: Value) -> None:
        with when(result != 0, likely=False):
            self.clean_up()
            jit.ret(result)

    def live(self, kind: Kind, handle: Value, *, stale: str = "is not the handle of a live object") -> Live:
        self.refuse_if(~handles.is_live(kind, handle), "{:#x} " + stale, handle)
        return Live(kind, handle)

    def address_or_null(self, kind: Kind, handle: Value) -> Value:
        """The address of a record, or 0 for VK_NULL_HANDLE."""
        address = jit.Var(jit.const(I64, 0))
        with when(handle != 0, likely=True):
            address.set(self.live(kind, handle).pointer)
        return address.get()


def entry_point_of(command: str, generate: Callable[[], object], kind: str = "") -> Callable[[], int]:
    def find() -> int:
        return prebuilt.routine(kind or command, generate).address

    find.__name__ = command
    return boundary.native_entry_point(find)


def generated(body: Generator) -> Callable[[], int]:
    """Mark the generator of the command of the same name. It gets a `Call`, then the C arguments.

    It may return the VkResult, which is otherwise VK_SUCCESS.
    """

    def generate() -> None:
        with entry_function(body.__name__) as arguments:
            if (result := body(Call(body.__name__, arguments[0]), *arguments)) is not None:
                jit.ret(result)

    return entry_point_of(body.__name__, generate)


def needs_no_work(body: Callable[[], None]) -> Callable[[], int]:
    """Mark a command whose effect always holds already. Its docstring says why."""

    def generate() -> None:
        with jit.function("main", 0):
            jit.ret(vk.SUCCESS)

    return entry_point_of(body.__name__, generate, "nothing")
