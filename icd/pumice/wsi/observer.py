"""Watches the program's calls for the stage: cues the scenario, logs errors, takes the census, flushes frames."""

from typing import TYPE_CHECKING, Any

from pumice.abi import registry, vk
from pumice.abi.errors import VulkanError
from pumice.wsi import forced

if TYPE_CHECKING:
    from pumice.wsi.stage import Stage

_IDLE_WAITS = ("vkQueueWaitIdle", "vkDeviceWaitIdle")
# How often a program polls depends on the machine's speed, and the log must not.
_POLLS = ("vkGetFenceStatus", "vkGetEventStatus", "vkGetSemaphoreCounterValue", "vkGetQueryPoolResults")


class Observer:
    def __init__(self, stage: "Stage") -> None:
        self._stage = stage
        self._calls: dict[str, int] = {}
        self._cued = set(stage.director.watched_commands) if stage.director else set()

    def watches(self, name: str) -> bool:
        return self._stage.world.events.enabled or name in self._cued or name in _IDLE_WAITS

    def before(self, name: str, args: tuple[Any, ...]) -> None:
        with self._stage.world.changed:
            self._calls[name] = self._calls.get(name, 0) + 1
        director = self._stage.director
        result = director.before_call(name) if director is not None else None
        forced.pending.result = result
        if result not in (None, vk.INCOMPLETE) and name not in forced.SELF_FAILING:
            forced.clear_outputs(name, args)
            raise VulkanError(result=result)

    def after(self, name: str, args: tuple[Any, ...], result: int | None) -> int | None:
        scripted, forced.pending.result = forced.pending.result, None
        if name in _IDLE_WAITS:
            self._stage.flush()
        if result is None or registry.COMMANDS[name][2] != "VkResult":
            return result
        with self._stage.world.changed:
            if result == vk.TIMEOUT and scripted is None:
                self._calls[name] -= 1
            elif result < 0:
                self._stage.world.events.write("error", command=name, result=registry.RESULT_NAMES[result])
        return scripted if result == vk.SUCCESS and scripted == vk.INCOMPLETE else result

    def census(self) -> dict[str, int]:
        return {name: count for name, count in sorted(self._calls.items()) if count and name not in _POLLS}
