"""Shader modules, and the shaders that pipelines and shader objects bind."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from itertools import count
from typing import Final, NamedTuple
from weakref import WeakValueDictionary

from pumice.abi.handles import Object
from pumice.abi.spv import ExecutionModel
from pumice.jit import disk
from pumice.render import routines
from pumice.render.keys import FragmentFacts
from pumice.shader.resources import Code, ShaderKey
from pumice.spirv import binary

_numbers: Final = count(1)
_by_number: Final[WeakValueDictionary[int, Shader]] = WeakValueDictionary()


class ShaderModule(Object):
    def __init__(self, words: bytes) -> None:
        binary.check(words)
        self.code = Code(words, disk.digest(words))


class Shader:
    """One stage's shader. Its number, which no other ever has, stands for it in the bound state."""

    def __init__(self, key: ShaderKey, model: int) -> None:
        self.key = key
        self.model = model
        self.number = next(_numbers)
        _by_number[self.number] = self

    @cached_property
    def fragment_facts(self) -> FragmentFacts:
        return routines.fragment_facts(self.key)

    def check(self) -> None:
        """Refuse a bad shader now, where it cannot be compiled until a draw."""
        if self.model == ExecutionModel.Fragment:
            _ = self.fragment_facts
        else:
            routines.check(self.key, self.model)


class Shaders(NamedTuple):
    """In the order of SPIR-V's execution models, which is also that of the bits of VkShaderStageFlags."""

    vertex: Shader | None = None
    tessellation_control: Shader | None = None
    tessellation_evaluation: Shader | None = None
    geometry: Shader | None = None
    fragment: Shader | None = None

    @classmethod
    def numbered(cls, numbers: Iterable[int]) -> Shaders:
        return cls(*map(_by_number.get, numbers))
