"""What the driver uses of `typing` and `enum`, at a fraction of their cost. Only the bundle's modules import it.

With `re`, which `typing` needs, those two and the classes that they make would take a fifth of a warm start. A
statement that imports any name that is not in `__all__` is left to the real module.
"""

from __future__ import annotations

from _collections import _tuplegetter  # type: ignore[import-not-found]
from types import FunctionType, GenericAlias

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator
    from typing import Any as Anything

__all__ = [
    "TYPE_CHECKING",
    "Any",
    "Final",
    "Generic",
    "IntEnum",
    "IntFlag",
    "NamedTuple",
    "NoReturn",
    "Protocol",
    "Self",
    "TypeAlias",
    "TypeVar",
]


class Generic:
    def __class_getitem__(cls, parameters: object) -> GenericAlias:
        return GenericAlias(cls, parameters)


Any = Final = NoReturn = Protocol = Self = TypeAlias = Generic


def TypeVar(name: str, *constraints: object, **options: object) -> type:
    return Generic


class _Tuple(tuple):  # type: ignore[type-arg]
    __slots__ = ()
    _fields: tuple[str, ...]

    @classmethod
    def _make(cls, values: Iterable[object]) -> _Tuple:
        return cls(*values)  # type: ignore[arg-type]

    def _replace(self, /, **changes: object) -> _Tuple:
        changed = tuple.__new__(type(self), map(changes.pop, self._fields, self))
        if changes:
            raise ValueError(f"Got unexpected field names: {list(changes)!r}")
        return changed

    def _asdict(self) -> dict[str, object]:
        return dict(zip(self._fields, self, strict=True))

    def __getnewargs__(self) -> tuple[object, ...]:
        return tuple(self)

    def __repr__(self) -> str:
        """The real class's, to the letter: routines are cached by it."""
        return f"{type(self).__name__}({', '.join(map('{}={!r}'.format, self._fields, self))})"


_constructors: dict[int, FunctionType] = {}  # by the number of fields, since compiling one is the costly part


def _constructor(fields: tuple[str, ...], defaults: tuple[object, ...]) -> FunctionType:
    if len(fields) not in _constructors:
        names = "".join([f"field{index}, " for index in range(len(fields))])
        _constructors[len(fields)] = eval(f"lambda cls, {names}: new(cls, ({names}))", {"new": tuple.__new__})
    model = _constructors[len(fields)]
    return FunctionType(model.__code__.replace(co_varnames=("_cls", *fields)), model.__globals__, "__new__", defaults)


class _TupleMaker(type):
    def __new__(cls, name: str, bases: tuple[type, ...], body: dict[str, Anything]) -> Anything:
        if not bases:
            return super().__new__(cls, name, bases, body)
        fields = body["_fields"] = body["__match_args__"] = tuple(body.get("__annotations__", ()))
        defaults = body["_field_defaults"] = {field: body[field] for field in fields if field in body}
        body |= {field: _tuplegetter(index, None) for index, field in enumerate(fields)}
        return type(name, (_Tuple,), body | {"__slots__": (), "__new__": _constructor(fields, (*defaults.values(),))})


class NamedTuple(metaclass=_TupleMaker):
    pass


class _EnumMaker(type):
    def __init__(cls, name: str, bases: tuple[type, ...], body: dict[str, object]) -> None:
        cls._members: dict[int, IntEnum] = {}
        for key, value in body.items():
            if isinstance(value, int) and not key.startswith("_"):
                member: Anything = int.__new__(cls, value)  # type: ignore[arg-type]
                member.name, member.value = key, value
                setattr(cls, key, cls._members.setdefault(value, member))

    def __call__(cls, value: int) -> IntEnum:
        if value not in cls._members:
            raise ValueError(f"{value!r} is not a valid {cls.__name__}")
        return cls._members[value]

    def __iter__(cls) -> Iterator[IntEnum]:
        return iter(cls._members.values())

    def __len__(cls) -> int:
        return len(cls._members)


class IntEnum(int, metaclass=_EnumMaker):
    pass


IntFlag = IntEnum  # flags that are combined give a plain int
