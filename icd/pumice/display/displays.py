"""Displays: their modes, their one plane each, and who holds them."""

from typing import NamedTuple, Protocol

from pumice.abi.errors import InitializationFailed
from pumice.display.eventlog import EventLog
from pumice.display.session import DisplayLock

Size = tuple[int, int]

DEFAULT_NAME = "main"
DEFAULT_SIZE = (1920, 1080)
MAX_SIDE = 16384
REFRESH_RATE = 60_000  # millihertz
MAX_REFRESH_RATE = 240_000
_COMMON_SIZES = ((1920, 1080), (1280, 720), (640, 480))


class Mode(NamedTuple):
    size: Size
    refresh_rate: int


class Holder(Protocol):
    """A swapchain, as the display that it takes sees it."""

    index: int


class Plane(Protocol):
    """What is shown on a display without a window system."""

    def lose_surfaces(self) -> None: ...

    def lose_scanout(self, keep: object = None) -> None:
        """Lose the surfaces that have a swapchain, but for those of the instance `keep`."""


class VirtualDisplay:
    """At most one holder at a time: a swapchain with exclusivity, or an instance that acquired it for direct use.

    Exclusivity sits on top of the compositor's ownership; direct use replaces it, so needs the compositor gone.
    """

    def __init__(self, events: EventLog, name: str, size: Size, *, declared: bool, compositor: bool = False) -> None:
        self.name = name
        self.size = size
        self.declared = declared
        self.compositor = compositor
        self.plugged = True
        self.exclusive: Holder | None = None
        self.direct: object | None = None
        self.plane: Plane | None = None
        self.lock: DisplayLock | None = None
        self._events = events

    @property
    def owner(self) -> str:
        if self.exclusive is not None:
            return "exclusive"
        if self.direct is not None:
            return "direct"
        return "compositor" if self.compositor else "none"

    def modes(self) -> list[Mode]:
        smaller = [size for size in _COMMON_SIZES if size != self.size and self._fits(size)]
        return [Mode(size, REFRESH_RATE) for size in (self.size, *smaller)]

    def accepts(self, mode: Mode) -> bool:
        return self._fits(mode.size) and mode.refresh_rate <= MAX_REFRESH_RATE

    def open_to(self, instance: object) -> bool:
        """Whether an instance may show a display surface here: it holds the display, or nobody owns it."""
        if self.direct is not None:
            return self.direct is instance
        return self.plugged and not self.compositor and not self.in_direct_use

    @property
    def in_direct_use(self) -> bool:
        """Whether an instance, in any process of the session, has acquired it. That rules out exclusivity."""
        return self.direct is not None or (self.lock is not None and self.lock.direct_elsewhere())

    def acquire_direct(self, instance: object) -> None:
        if self.direct is instance:
            return
        if self.compositor:
            raise InitializationFailed
        self._take(direct=True)
        self.direct = instance
        self._lose_plane(keep=instance)
        self._changed("acquire")

    def release_direct(self, instance: object, cause: str = "release") -> None:
        if self.direct is instance:
            self.direct = None
            self._lose_plane()
            self._let_go(cause)

    def acquire_exclusive(self, chain: Holder) -> None:
        self._take(direct=False)
        self.exclusive = chain
        self._changed("acquire")

    def pass_exclusive(self, heir: Holder) -> None:
        """Hand over without letting go, so that no other process can slip in between."""
        self.exclusive = heir
        self._changed("inherit")

    def release_exclusive(self, chain: Holder, cause: str) -> None:
        if self.exclusive is chain:
            self.exclusive = None
            self._let_go(cause)

    def unplug(self) -> None:
        self.plugged = False
        self._evict("unplug")
        if self.plane is not None:
            self.plane.lose_surfaces()

    def plug(self) -> None:
        self.plugged = True

    def claim(self) -> None:
        """The compositor takes the display from whoever has it."""
        was_free = self.owner == "none"
        self.compositor = True
        self._evict("claim-display")
        self._lose_plane()
        if was_free:
            self._changed("claim-display")

    def unclaim(self) -> None:
        was_owner = self.owner == "compositor"
        self.compositor = False
        if was_owner:
            self._changed("release-display")

    def _fits(self, size: Size) -> bool:
        return size[0] <= self.size[0] and size[1] <= self.size[1]

    def _take(self, *, direct: bool) -> None:
        held = self.exclusive is not None or self.direct is not None
        if held or not self.plugged or (self.lock is not None and not self.lock.take(direct=direct)):
            raise InitializationFailed

    def _let_go(self, cause: str) -> None:
        if self.lock is not None:
            self.lock.release()
        self._changed(cause)

    def _evict(self, cause: str) -> None:
        if self.exclusive is not None:
            self.release_exclusive(self.exclusive, cause)
        if self.direct is not None:
            self.release_direct(self.direct, cause)

    def _lose_plane(self, keep: object = None) -> None:
        if self.plane is not None:
            self.plane.lose_scanout(keep)

    def _changed(self, cause: str) -> None:
        holder = {} if self.exclusive is None else {"swapchain": self.exclusive.index}
        self._events.write("ownership", display=self.name, owner=self.owner, cause=cause, **holder)
