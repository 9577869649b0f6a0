"""Binds C commands to Python functions, on first call. No exception crosses back.

Each command has a slot in libpumice.so. Binding leads it to machine code, or to a cffi function that calls a flat,
generated wrapper, which looks up the handles and calls the implementation.
"""

from collections.abc import Callable
from types import TracebackType
from typing import Any, Protocol, TypeVar

from pumice.abi import discovery, failures, host, native, registry, wrappers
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
_native: dict[str, int] = {}  # the address of each command's machine code, or 0 until it is wanted
_called: set[str] = set()
_observer: Observer | None = None
_configured = False
_shared = False
_binding = host.process_lock()


def entry_point(function: _Function) -> _Function:
    """Mark the implementation of the command of the same name.

    Handle parameters arrive as objects unless annotated `int`. Returning None means VK_SUCCESS.
    """
    if function.__name__ not in registry.COMMANDS:
        raise NameError(f"{function.__name__} is not the core name of a command that Pumice binds")
    return function


def native_entry_point(find: Callable[[], int]) -> Callable[[], int]:
    """Mark a function that returns the address of machine code with the C signature of the command of its name.

    It is called once. The program jumps straight to the code, in its own floating-point mode.
    """
    _native[entry_point(find).__name__] = 0
    return find


def is_native(name: str) -> bool:
    """Whether a command, whose module has been imported, is machine code."""
    return name in _native


def observe(observer: Observer | None) -> None:
    global _observer
    with _binding:
        _observer = observer
        if _shim is not None:
            for slot in map(_NAMES.index, _called):
                _shim.code[slot] = _shim.targets[slot] = 0
                _shim.slots[slot] = _shim.guards[slot]
                if observer is not None:
                    _shim.counts[slot] = 0


def unwatched_calls() -> dict[str, int]:
    """How often each command in machine code was called unseen, during the last observer's time."""
    return {name: _shim.counts[_NAMES.index(name)] for name in _called if name in _native}


def called() -> set[str]:
    return set(_called)


def function_pointer(name: str) -> int:
    """What a program is given for a command."""
    return int(_shim.entries[registry.COMMANDS[registry.ALIASES.get(name, name)][0]])


def through_loader() -> bool:
    """Whether the current vkCreateInstance or extension query came from the Khronos loader."""
    return bool(_shim.through_loader())


def attach(address: int, *, shared: bool = False) -> Any:
    """Take over the library's commands.

    In a `shared` interpreter even machine code is reached through its guard. A command with a result may wait for a
    thread that needs the host's GIL, so it goes through Python, which lets go of that.
    """
    global _shim, _shared
    shim = ffi.cast("PumiceShim *", address)
    if _shim is not None or shim.fingerprint != registry.FINGERPRINT:
        raise ImportError(f"this process already uses another build of Pumice ({__file__})")
    _shim = lib.attached_shim = shim
    _shared = shared
    _callbacks.extend(map(native.Callback, (_bind, host.run_exit_hooks, _around_fork, _serve)))
    shim.bind, shim.at_exit, shim.around_fork, shim.serve = (callback.pointer for callback in _callbacks)
    return shim


def _around_fork(before: int) -> None:
    (host.hold_for_fork if before else host.release_after_fork)()


def _serve(request: int) -> int:
    from pumice.abi import remote

    return remote.serve(request)


def fail(name: str, error: BaseException, first_argument: object) -> int | None:
    """Report a command's failure, and return its result."""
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
    return wrapper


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


def _bind(slot: int) -> bool:
    """One at a time, so that threads that race to a first call import and generate everything once."""
    with _binding:
        if not (_shim.code[slot] or _shim.targets[slot]):
            _called.add(_NAMES[slot])
            _fill(slot, _NAMES[slot])
    return True


def _find(name: str) -> tuple[int, _Target]:
    """A command's machine code if it has any, and a callable that takes its cffi arguments."""
    try:
        function = discovery.implementation(name)
        if function is None:
            raise Unsupported("Pumice does not offer this command")
        if name not in _native:
            return 0, _wrap(name, function)
        code = _native[name] = _native[name] or function()
        return code, native.function(code, ffi.typeof(getattr(lib, name)))
    except Exception as error:
        return 0, _refusal(name, error)


def _fill(slot: int, name: str) -> None:
    code, target = _find(name)
    if registry.COMMANDS[name][1] == "global":
        target = _global_command(name, target)
    elif _observer is not None and name not in _FETCHERS and _observer.watches(name):
        target = _observed(name, target, _observer)
    elif code and (not _shared or registry.COMMANDS[name][2] == "void"):
        _shim.code[slot] = code
        if not _shared and _observer is None:  # or else the guard counts the call
            _shim.slots[slot] = code
        return
    ffi.def_extern(name=name, onerror=_failure_handler(name))(target)
    _shim.targets[slot] = native.address_of(getattr(lib, name))
