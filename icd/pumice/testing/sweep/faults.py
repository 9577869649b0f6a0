"""The faults, each turned into the scenarios that suit one program."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from pumice.display.displays import DEFAULT_NAME, Size
from pumice.display.scenario import Display, Event
from pumice.testing.sweep import profile as calls
from pumice.testing.sweep.profile import Profile

# No frames pass while a window is minimised or a display is away, so the way back is counted in the program's calls.
_QUERIES_WHILE_MINIMIZED = 3
_REFUSED_ATTEMPTS = 1
_FRAMES_WHILE_UNMAPPED = 3
_SECONDS_WHILE_UNMAPPED = 0.25


@dataclass(frozen=True)
class Trial:
    """One run under a fault. The first event, if there is one, is the fault itself; any others undo it."""

    fault: str
    name: str
    story: str
    events: Sequence[Event]
    must_present: bool  # the program could recover, so it has to show frames afterwards
    driver: Mapping[str, object] = field(default_factory=dict)  # the choices of `Driver` that it makes
    same_pictures: bool = False  # nothing changes that should show


@dataclass(frozen=True)
class Subject:
    profile: Profile
    displays: Sequence[Display]

    @property
    def frame(self) -> int:
        return self.profile.fault_frame

    @property
    def has_movable_window(self) -> bool:
        return bool(self.frame and self.profile.window_kinds - {"display"})

    @property
    def window_size(self) -> Size:
        return self.profile.swapchains[0].size

    @property
    def is_on_x(self) -> bool:
        return bool(self.profile.window_kinds & calls.X_KINDS)

    @property
    def is_on_android(self) -> bool:
        return "android" in self.profile.window_kinds

    @property
    def is_exclusive(self) -> bool:
        return any(swapchain.application_controlled for swapchain in self.profile.swapchains)

    def undo(self, commands: Sequence[str], attempts: int, action: str, display: str | None = None) -> list[Event]:
        """Events that do `action` once the program has made any of the commands that many times in vain."""
        return [
            Event(before=command, nth=self.profile.next_call(command) + attempts, do=action, display=display)
            for command in self.profile.used(commands) or commands
        ]

    def trial(self, fault: str, story: str, events: Sequence[Event], *, recoverable: bool, variant: str = "") -> Trial:
        must_present = recoverable and self.profile.frames > self.frame
        return Trial(fault, f"{fault}-{variant}" if variant else fault, story, events, must_present)


def _other_size(size: Size) -> Size:
    width, height = (side * 3 // 4 if side >= 8 else side + 3 for side in size)
    return width, height


def _resize(subject: Subject) -> Iterator[Trial]:
    if not (subject.has_movable_window and subject.profile.swapchains):
        return
    size = _other_size(subject.window_size)
    story = "The window is resized to {}x{}".format(*size)
    moments = {
        "": (f"after frame {subject.frame}", Event(after_frame=subject.frame, do="resize", size=size)),
        "mid-frame": (
            "between acquiring an image and presenting it",
            Event(before=calls.PRESENT, nth=subject.profile.next_call(calls.PRESENT), do="resize", size=size),
        ),
        "at-start": (
            "just before its first swapchain is created",
            Event(before=calls.CREATE_SWAPCHAIN, do="resize", size=size),
        ),
    }
    # A headless window has no size until the first resize, so a program cannot have been told of one to race with.
    if "headless" in subject.profile.window_kinds:
        del moments["at-start"]
    for variant, (moment, event) in moments.items():
        yield subject.trial("resize", f"{story} {moment}.", [event], recoverable=True, variant=variant)


def _suboptimal(subject: Subject) -> Iterator[Trial]:
    for trial in () if subject.is_on_android else _resize(subject):
        story = f"{trial.story} The driver says SUBOPTIMAL, not OUT_OF_DATE."
        name = trial.name.replace("resize", "suboptimal")
        yield replace(trial, fault="suboptimal", name=name, story=story, driver={"mismatch": "suboptimal"})


def _minimize(subject: Subject) -> Iterator[Trial]:
    if not subject.is_on_x:
        yield from _zero_size(subject, "minimize")
    elif subject.frame and subject.profile.swapchains:
        story = (
            f"The window is unmapped after frame {subject.frame}, as an X desktop minimises it. It comes back after "
            f"{_FRAMES_WHILE_UNMAPPED} more frames, or after {_SECONDS_WHILE_UNMAPPED} s with none."
        )
        events = [
            Event(after_frame=subject.frame, do="unmap", seconds=_SECONDS_WHILE_UNMAPPED),
            Event(after_frame=subject.frame + _FRAMES_WHILE_UNMAPPED, do="map"),
        ]
        yield subject.trial("minimize", story, events, recoverable=True)


def _zero_size(subject: Subject, fault: str = "zero-size") -> Iterator[Trial]:
    if subject.has_movable_window and subject.profile.swapchains:
        story = (
            f"The window is minimised after frame {subject.frame}. It comes back once the program has been told "
            f"{_QUERIES_WHILE_MINIMIZED} times that its size is 0x0."
        )
        restore = subject.undo(calls.SIZE_QUERIES, _QUERIES_WHILE_MINIMIZED, "restore")
        events = [Event(after_frame=subject.frame, do="minimize"), *restore]
        yield subject.trial(fault, story, events, recoverable=True)


def _rotate(subject: Subject) -> Iterator[Trial]:
    story = f"The screen turns by 90 degrees after frame {subject.frame}."
    if subject.is_on_x and subject.frame and subject.profile.swapchains:
        width, height = subject.window_size
        event = Event(after_frame=subject.frame, do="resize", size=(height, width))
        story += " X turns the picture itself, so the window only swaps its sides."
        yield subject.trial("rotate", story, [event], recoverable=True)
    elif subject.has_movable_window:
        event = Event(after_frame=subject.frame, do="rotate", degrees=90)
        yield subject.trial("rotate", story, [event], recoverable=True)


def _focus_loss(subject: Subject) -> Iterator[Trial]:
    if subject.frame and subject.is_exclusive:
        story = (
            f"The window loses focus, and with it exclusivity, after frame {subject.frame}. "
            "The first attempt to take exclusivity back is refused, and the second succeeds."
        )
        regain = subject.undo([calls.ACQUIRE_EXCLUSIVE], _REFUSED_ATTEMPTS, "gain-focus")
        events = [Event(after_frame=subject.frame, do="lose-focus"), *regain]
        yield subject.trial("focus-loss", story, events, recoverable=True)


def _surface_loss(subject: Subject) -> Iterator[Trial]:
    if subject.frame and subject.profile.swapchains:
        story = f"The surface is lost after frame {subject.frame}. A new one will work."
        yield subject.trial(
            "surface-loss", story, [Event(after_frame=subject.frame, do="lose-surface")], recoverable=True
        )


def _unplug(subject: Subject) -> Iterator[Trial]:
    held = subject.profile.held_displays
    if subject.frame and (held or "display" in subject.profile.window_kinds):
        name = held[0] if held else subject.displays[0].name if subject.displays else DEFAULT_NAME
        story = f"The display is unplugged after frame {subject.frame}. It is back at the second attempt to get it."
        replug = subject.undo(calls.DISPLAY_SEARCHES, _REFUSED_ATTEMPTS, "plug", name)
        events = [Event(after_frame=subject.frame, do="unplug", display=name), *replug]
        yield subject.trial("unplug", story, events, recoverable=False)


def _device_loss(subject: Subject) -> Iterator[Trial]:
    if subject.profile.frames > 1 and subject.profile.swapchains:
        event = Event(after_frame=subject.frame, do="lose-device")
    elif submits := subject.profile.used(calls.SUBMITS):
        event = Event(before=submits[0], do="lose-device")
    else:
        return
    yield subject.trial("device-loss", f"The device is lost {event.moment()}.", [event], recoverable=False)


def _out_of_memory(subject: Subject) -> Iterator[Trial]:
    for command in subject.profile.used([*calls.SET_UP_CALLS, *calls.FRAME_CALLS]):
        nth = subject.profile.next_call(command) if command in calls.FRAME_CALLS and subject.profile.frames > 1 else 1
        event = Event(before=command, nth=nth, do="fail", result="VK_ERROR_OUT_OF_DEVICE_MEMORY")
        story = f"Call {nth} of {command} returns {event.result}."
        yield subject.trial("out-of-memory", story, [event], recoverable=False, variant=command)


def _choice(subject: Subject, fault: str, variant: str, story: str, **driver: object) -> Iterator[Trial]:
    """A run on a driver that differs from the start, in a way that the specification allows."""
    if subject.frame and subject.profile.swapchains:
        yield Trial(fault, f"{fault}-{variant}", story, (), must_present=True, driver=driver, same_pictures=True)


def _image_count(subject: Subject) -> Iterator[Trial]:
    fault = "image-count"
    yield from _choice(subject, fault, "extra", "A swapchain has 3 more images than were asked for.", extra_images=3)
    yield from _choice(subject, fault, "minimum", "The surface's minImageCount is 4.", min_images=4, max_images=8)
    if not subject.is_on_android:
        yield from _choice(subject, fault, "maximum", "The surface's maxImageCount is 2.", min_images=2, max_images=2)


def _image_order(subject: Subject) -> Iterator[Trial]:
    stories = {"newest": "The image that was presented last is acquired next.", "shuffled": "Images come in any order."}
    for order, story in stories.items():
        yield from _choice(subject, "image-order", order, story, image_order=order)


def _format_order(subject: Subject) -> Iterator[Trial]:
    if subject.is_on_android:  # the platform's own library makes that list
        return
    story = "The surface lists RGBA formats before BGRA."
    yield from _choice(subject, "format-order", "rgba-first", story, format_order="rgba-first")
    story = "The surface lists its formats backwards, with an sRGB one first."
    for trial in _choice(subject, "format-order", "reversed", story, format_order="reversed"):
        yield replace(trial, same_pictures=False)


FAULTS: dict[str, Callable[[Subject], Iterator[Trial]]] = {
    "resize": _resize,
    "minimize": _minimize,
    "rotate": _rotate,
    "focus-loss": _focus_loss,
    "surface-loss": _surface_loss,
    "unplug": _unplug,
    "device-loss": _device_loss,
    "out-of-memory": _out_of_memory,
    "suboptimal": _suboptimal,
    "image-count": _image_count,
    "image-order": _image_order,
    "format-order": _format_order,
    "zero-size": _zero_size,
}
# An X server never reports 0x0, and elsewhere `minimize` does.
USUAL_FAULTS = tuple(fault for fault in FAULTS if fault != "zero-size")
PLAIN = Trial("plain", "plain", "No fault.", (), must_present=False)
