"""What the plain run shows of a program: its windows, its frames, and when it makes the calls that faults hang on."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from pumice.display.records import Action, Ownership, Present, Record, SwapchainCreated, WindowCreated
from pumice.display.scenario import Event

SIZE_QUERIES = ("vkGetPhysicalDeviceSurfaceCapabilitiesKHR", "vkGetPhysicalDeviceSurfaceCapabilities2KHR")
ACQUIRE_EXCLUSIVE = "vkAcquireFullScreenExclusiveModeEXT"
DISPLAY_SEARCHES = (
    ACQUIRE_EXCLUSIVE,
    "vkAcquireWinrtDisplayNV",
    "vkGetWinrtDisplayNV",
    "vkGetPhysicalDeviceDisplayPropertiesKHR",
    "vkGetPhysicalDeviceDisplayProperties2KHR",
    "vkCreateDisplayPlaneSurfaceKHR",
)
CREATE_SWAPCHAIN, PRESENT = "vkCreateSwapchainKHR", "vkQueuePresentKHR"
SUBMITS = ("vkQueueSubmit", "vkQueueSubmit2")
SET_UP_CALLS = ("vkAllocateMemory", CREATE_SWAPCHAIN, "vkCreateGraphicsPipelines", "vkCreateComputePipelines")
FRAME_CALLS = ("vkAcquireNextImageKHR", "vkAcquireNextImage2KHR", *SUBMITS, PRESENT)

# A mark is logged with its frame. Unlike the census, that says when each call came, and is there even if the program
# never exits by itself.
PROBES = tuple(
    Event(before=command, every=1, do="mark")
    for command in (*SIZE_QUERIES, *DISPLAY_SEARCHES, *SET_UP_CALLS, *FRAME_CALLS)
)
X_KINDS = frozenset(("xcb", "xlib"))
_USUAL_FAULT_FRAME = 3


def is_probe(event: Record) -> bool:
    return isinstance(event, Action) and event.entry <= len(PROBES)


@dataclass(frozen=True)
class Profile:
    """Of a command with several processes, the one that shows most frames: scenarios count for each process."""

    events: Sequence[Record]

    @classmethod
    def of_busiest_process(cls, events: Sequence[Record]) -> "Profile":
        pid = max(events, key=lambda event: (event.frame, is_probe(event))).pid
        return cls([event for event in events if event.pid == pid])

    @property
    def frames(self) -> int:
        return max(event.frame for event in self.events)

    @property
    def fault_frame(self) -> int:
        """Faults come after this frame: early, to leave the program frames in which to recover."""
        return min(_USUAL_FAULT_FRAME, (self.frames + 1) // 2)

    @property
    def window_kinds(self) -> set[str]:
        return {event.kind for event in self.events if isinstance(event, WindowCreated)}

    @property
    def swapchains(self) -> list[SwapchainCreated]:
        return [event for event in self.events if isinstance(event, SwapchainCreated)]

    @property
    def held_displays(self) -> list[str]:
        return list(dict.fromkeys(event.display for event in self.events if isinstance(event, Ownership)))

    def frames_after(self, frame: int) -> Counter[int]:
        """How many later frames each window showed."""
        shown = (event for event in self.events if isinstance(event, Present) and event.shown)
        return Counter(event.window for event in shown if event.frame > frame)

    def used(self, commands: Sequence[str]) -> list[str]:
        return [command for command in commands if self._frames_of_calls(command)]

    def next_call(self, command: str) -> int:
        """The number of the first call of a command that comes after the fault."""
        return 1 + sum(frame < self.fault_frame for frame in self._frames_of_calls(command))

    def _frames_of_calls(self, command: str) -> list[int]:
        probes = (event for event in self.events if isinstance(event, Action) and is_probe(event))
        return [probe.frame for probe in probes if probe.before == command]
