"""Binds C commands to Python functions, on first call. No exception crosses back.

Each command has a slot in libpumice.so. Binding fills it with a cffi function that calls a flat, generated wrapper,
which looks up the handles and calls the implementation.
"""

import _thread
import atexit
from collections.abc import Callable
from types import TracebackType
from typing import Any, Protocol, TypeVar

from pumice.abi import collector, discovery, failures, host, native, registry, wrappers
from pumice.abi.errors import Unsupported
from pumice.abi.handles import objects
from pumice.abi.native import ffi, lib

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Target = Callable[..., Any]

_NAMES = list(registry.COMMANDS)  # in slot order
_UNCHANGED = range(1 << 64)  # the table in which every handle is itself
_FETCHERS = ("vkGetInstanceProcAddr", "vkGetDeviceProcAddr")


class Observer(Protocol):
    """Sees commands go by, under their core names and with their C arguments."""

    def watches(self, name: str) -> bool: ...

    def before(self, name: str, args: tuple[Any, ...]) -> None:
        """Raise a VulkanError to fail the call."""

    def after(self, name: str, args: tuple[Any, ...], result: int | None) -> int | None:
        """Return the result that the program is to see."""


_shim: Any = None
_callbacks: list[native.Callback] = []
_native: set[str] = set()
_called: set[str] = set()
_observer: Observer | None = None
_configured = False
_host_exception: BaseException | None = None
_binding = _thread.RLock()


def entry_point(function: _Function) -> _Function:
    """Mark the implementation of the command of the same name.

    Handle parameters arrive as objects unless annotated `int`. Returning None means VK_SUCCESS.
    """
    if function.__name__ not in registry.COMMANDS:
        raise NameError(f"{function.__name__} is not the core name of a command that Pumice binds")
    return function


def native_entry_point(find: Callable[[], int]) -> Callable[[], int]:
    """Mark a function that returns the address of machine code with the C signature of the command of its name."""
    _native.add(entry_point(find).__name__)
    return find


def observe(observer: Observer | None) -> None:
    global _observer
    with _binding:
        _observer = observer
        if _shim is not None:
            native.fill(native.address_of(_shim.slots), 0, 8 * len(_NAMES))


def called() -> set[str]:
    return set(_called)


def function_pointer(name: str) -> int:
    """What a program is given for a command."""
    return int(_shim.entries[registry.COMMANDS[registry.ALIASES.get(name, name)][0]])


def through_loader() -> bool:
    """Whether the current vkCreateInstance or extension query came from the Khronos loader."""
    return bool(_shim.through_loader())


def set_drained(drained: bool) -> None:
    """Say how waits are to end once a Python host is finalising, when the library must answer them alone."""
    if _shim is not None:
        _shim.drained = drained


def attach(address: int, private: bool) -> None:
    global _shim
    shim = ffi.cast("PumiceShim *", address)
    if _shim is not None or shim.fingerprint != registry.FINGERPRINT:
        raise ImportError(f"this process already uses another build of Pumice ({__file__})")
    _shim = shim
    _callbacks.extend((native.Callback(host.run_exit_hooks), native.Callback(_bind)))
    shim.at_exit, shim.bind = (callback.pointer for callback in _callbacks)
    if not private:
        collector.attach(shim)
        atexit.register(host.run_exit_hooks)


def fail(name: str, error: BaseException, first_argument: object) -> int | None:
    """Report a command's failure, and return its result."""
    global _host_exception
    if not isinstance(error, Exception):
        # Ctrl-C or sys.exit from a Python host's signal handler, which happened to run inside the driver.
        _host_exception = error
        _shim.raise_in_host(id(error))
    return failures.report(name, error, first_argument)


def _failure_handler(name: str) -> Callable[[object, BaseException, TracebackType | None], int | None]:
    def handle(kind: object, error: BaseException, traceback: TracebackType | None) -> int | None:
        frame = traceback.tb_frame if traceback else None
        first_argument = frame.f_locals.get(frame.f_code.co_varnames[0]) if frame else None
        try:
            return fail(name, error.with_traceback(traceback), first_argument)
        finally:
            error.__traceback__ = None  # its frames hold whatever the call had allocated

    return handle


def _wrap(name: str, function: _Target) -> _Target:
    """A callable that takes the command's cffi arguments."""
    returns, parameters = registry.COMMANDS[name][2:4]
    shape, tables = "", []
    for (_, kind), parameter in zip(parameters, function.__code__.co_varnames, strict=False):
        is_handle = kind in registry.HANDLE_TYPES
        shape += "h" if is_handle else "v"
        if is_handle:
            tables.append(_UNCHANGED if function.__annotations__.get(parameter) in (int, "int") else objects)
    wrapper: _Target = wrappers.FACTORIES[shape if returns == "void" else shape + "_r"](function, *tables)

    def begin(command_buffer: int, info: object) -> Any:
        objects[command_buffer].recording_error = 0
        return wrapper(command_buffer, info)

    def end(command_buffer: int) -> Any:
        return wrapper(command_buffer) or objects[command_buffer].recording_error

    special: dict[str, _Target] = {"vkBeginCommandBuffer": begin, "vkEndCommandBuffer": end}
    return special.get(name, wrapper)


def _observed(name: str, target: _Target, observer: Observer) -> _Target:
    def observed(first: Any, *rest: Any) -> Any:
        args = (first, *rest)
        try:
            observer.before(name, args)
            result = target(*args)
        except Exception as error:
            result = fail(name, error, first)
        return observer.after(name, args, result)

    return observed


def _global_command(name: str, target: _Target) -> _Target:
    """Settings are read before an instance is made, and may bring an observer that has to see this very call."""

    def configure_first(first: Any, *rest: Any) -> Any:
        global _configured
        creating, first_time, _configured = name == "vkCreateInstance", not _configured, True
        try:
            if creating or first_time:
                discovery.load("pumice.api.instance").configure()
        except Exception:
            if creating:  # a query stays silent, since vkCreateInstance will say the same
                raise
        observer = _observer
        return (_observed(name, target, observer) if observer and observer.watches(name) else target)(first, *rest)

    return configure_first


def _refusal(name: str, error: Exception) -> _Target:
    returns = registry.COMMANDS[name][2]
    return lambda first, *rest: fail(name, error, first) or (None if returns == "void" else 0)


def _bind(slot: int) -> int:
    name = _NAMES[slot]
    _called.add(name)
    try:
        function = discovery.implementation(name)
        if function is None:
            raise Unsupported("Pumice does not offer this command")
        code = function() if name in _native else 0
        target = ffi.cast(ffi.typeof(getattr(lib, name)), code) if code else _wrap(name, function)
    except Exception as error:
        code, target = 0, _refusal(name, error)

    while True:
        observer = _observer
        watched = observer is not None and name not in _FETCHERS and observer.watches(name)
        with _binding:
            if observer is _observer:
                _shim.slots[slot] = address = _address(name, code, target, observer if watched else None)
                return address


def _address(name: str, code: int, target: _Target, observer: Observer | None) -> int:
    if registry.COMMANDS[name][1] == "global":
        target = _global_command(name, target)
    elif observer is not None:
        target = _observed(name, target, observer)
    elif code:
        return code
    ffi.def_extern(name=name, onerror=_failure_handler(name))(target)
    return native.address_of(getattr(lib, name))
