"""Runs the subgroups that share barriers on one thread, each as a function of `jit/resumable.py`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Final

from pumice import jit
from pumice.jit import I64, Value, Var, when

_FINISHED: Final = -1


def take_turns(subgroups: int, resume: Callable[[Value, Value], Value]) -> None:
    """`resume` calls the subgroup of a number, to go on from a place, and gives where it stopped."""
    places = jit.stack(subgroups * I64.size)
    jit.fill(places, 0, subgroups * I64.size)
    with jit.loop() as rounds:
        waiting = Var(jit.const(I64, 0))
        with jit.count(0, subgroups) as subgroup:
            place = jit.at(places, subgroup * I64.size)
            with when(jit.load(I64, place) != _FINISHED, likely=True):
                stopped_at = resume(subgroup, jit.load(I64, place))
                jit.store(place, jit.select(stopped_at == 0, _FINISHED, stopped_at))
                waiting.set(waiting.get() | stopped_at)
        rounds.break_if(waiting.get() == 0)
