"""Where an emission stands: the execution mask and the variables in registers. It is all that a pointer needs."""

from __future__ import annotations

from collections.abc import Sequence

from pumice import jit
from pumice.jit import Value
from pumice.shader.source import Source
from pumice.shader.stage import Stage

Parts = Sequence[Value]
Environment = dict[int, Parts]


class State:
    """Values are right for the active lanes only. `Flow` blends them where lanes meet again."""

    def __init__(self, source: Source, stage: Stage) -> None:
        self.source = source
        self.stage = stage
        # What control flow must carry: variables held in registers, and values on their way out of their block's tree.
        self.environment: Environment = {}
        self.inputs: Environment = {}
        self.mask = jit.const(jit.BOOL, 1)

    @property
    def effect_mask(self) -> Value:
        """The lanes that may write memory: the active ones, less helper invocations."""
        return self.mask & self.stage.live()
