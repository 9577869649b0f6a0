"""Watches the program's calls for the stage: cues the scenario, logs errors, and takes the census."""

from typing import TYPE_CHECKING, Any

from pumice.abi import boundary, registry, vk
from pumice.abi.errors import VulkanError
from pumice.abi.handles import objects
from pumice.display import commands
from pumice.display.world import World
from pumice.wsi import forced

if TYPE_CHECKING:
    from pumice.display.director import Director

# How often a program polls depends on the machine's speed, and the log must not.
_POLLS = ("vkGetFenceStatus", "vkGetEventStatus", "vkGetSemaphoreCounterValue", "vkGetQueryPoolResults")


class Observer:
    def __init__(self, world: World, director: "Director | None") -> None:
        self._world = world
        self._director = director
        self._calls: dict[str, int] = {}
        self._cued = set(director.watched_commands) if director else set()
        self._knows_loader = director is None

    def watches(self, name: str) -> bool:
        # A command in machine code with no result has no error to log, and is counted without entering Python.
        silent = boundary.is_native(name) and registry.COMMANDS[name][2] == "void"
        return (self._world.events.enabled and not silent) or name in self._cued or commands.creates_surface(name)

    def before(self, name: str, args: tuple[Any, ...]) -> None:
        with self._world.changed:
            self._calls[name] = self._calls.get(name, 0) + 1
        if not self._knows_loader and commands.creates_surface(name) and not objects[args[0]].direct:
            self._meet_loader()
        result = self._director.before_call(name) if self._director is not None else None
        forced.pending.result = result
        if result not in (None, vk.INCOMPLETE) and name not in forced.SELF_FAILING:
            forced.clear_outputs(name, args)
            raise VulkanError(result=result)

    def after(self, name: str, args: tuple[Any, ...], result: int | None) -> int | None:
        scripted, forced.pending.result = forced.pending.result, None
        if result is None or registry.COMMANDS[name][2] != "VkResult":
            return result
        with self._world.changed:
            if result == vk.TIMEOUT and scripted is None:
                self._calls[name] -= 1
            elif result < 0:
                self._world.events.write("error", command=name, result=registry.RESULT_NAMES[result])
        return scripted if result == vk.SUCCESS and scripted == vk.INCOMPLETE else result

    def census(self) -> dict[str, int]:
        calls = boundary.unwatched_calls() | self._calls
        return {name: count for name, count in sorted(calls.items()) if count and name not in _POLLS}

    def _meet_loader(self) -> None:
        from pumice.wsi import loader

        self._knows_loader = True
        if self._director is not None and self._director.minds_deferral and (version := loader.deferring_version()):
            self._director.surfaces_are_deferred(version)
