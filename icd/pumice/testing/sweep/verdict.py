"""Judges one run from how it ended and what its event log says."""

import enum
import signal
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from pumice.display.records import Action, BrokenRule, ErrorResult, Present, Record, WindowCreated
from pumice.testing.process import Ending, signal_name
from pumice.testing.sweep.faults import Trial
from pumice.testing.sweep.profile import Profile

_SHELL_SIGNAL_BASE = 128  # a wrapper script reports its child's death by signal N as this plus N
_CRASH_SIGNALS = (signal.SIGILL, signal.SIGTRAP, signal.SIGABRT, signal.SIGBUS, signal.SIGFPE, signal.SIGSEGV)


class Outcome(enum.Enum):
    SURVIVED = "survived"
    ACCEPTED = "exited with an error (accepted)"
    NOT_REACHED = "did not reach the fault"
    ERROR = "exited with an error"
    STOPPED = "stopped presenting"
    OTHER_PICTURES = "showed other pictures"
    CRASHED = "crashed"
    HUNG = "hung"
    BROKE_RULE = "broke a rule"

    @property
    def is_finding(self) -> bool:
        return self not in (Outcome.SURVIVED, Outcome.ACCEPTED)


@dataclass(frozen=True)
class Verdict:
    outcome: Outcome
    detail: str


def fault_index(trial: Trial, events: Sequence[Record]) -> int | None:
    """Where in the log the fault is."""
    fired = (index for index, event in enumerate(events) if isinstance(event, Action) and event.entry == 1)
    return next(fired, None) if trial.events else None


def judge(
    trial: Trial, ending: Ending, events: Sequence[Record], plain: Profile | None, *, accept_error: bool
) -> Verdict:
    """A broken rule comes first: it is usually the cause of whatever followed."""
    start = fault_index(trial, events)
    aftermath = events[start or 0 :]
    shown = sum(isinstance(event, Present) and event.shown for event in aftermath)
    ended = _describe(ending) + _describe_errors(aftermath)
    if rule := next((event for event in events if isinstance(event, BrokenRule)), None):
        return Verdict(Outcome.BROKE_RULE, f"{rule.vuid}: {rule.message}; then it {_describe(ending)}")
    if _fatal_signal(ending):
        return Verdict(Outcome.CRASHED, ended)
    if ending.timed_out:
        return Verdict(Outcome.HUNG, f"{ended}; {_count_frames(shown, trial)}")
    if trial.events and start is None:
        return Verdict(Outcome.NOT_REACHED, f"{ended}; its calls differ from those of the plain run")
    if ending.returncode:
        return Verdict(Outcome.ACCEPTED if accept_error else Outcome.ERROR, ended)
    if trial.must_present and not shown:
        return Verdict(Outcome.STOPPED, ended)
    if trial.must_present and plain is not None and (silent := _silent_windows(trial, events, plain)):
        names = f"window{'s' * (len(silent) > 1)} {', '.join(map(str, silent))}"
        return Verdict(Outcome.STOPPED, f"{names} showed no frame{' after the fault' * bool(trial.events)}; it {ended}")
    return Verdict(Outcome.SURVIVED, _count_frames(shown, trial))


def _silent_windows(trial: Trial, events: Sequence[Record], plain: Profile) -> list[int]:
    """The windows that go on drawing in the plain run, and here neither did so nor were replaced by a new one."""
    events = Profile.of_busiest_process(events).events
    start = fault_index(trial, events)
    if start is None and trial.events:
        return []
    aftermath = events[start or 0 :]
    frame = aftermath[0].frame
    known = {event.window for event in events[:start] if isinstance(event, WindowCreated)}
    drew = {event.window for event in aftermath if isinstance(event, Present) and event.shown}
    usual = plain.frames_after(frame)
    # One frame may be the price of recovering, in a program that counts its attempts.
    silent = sorted(window for window in known - drew if usual[window] > 1)
    replacements = len(drew - known) - len(set(usual) - known)
    return silent if len(silent) > replacements else []


def _count_frames(shown: int, trial: Trial) -> str:
    return f"showed {shown} frame{'s' * (shown != 1)}" + (" after the fault" if trial.events else "")


def _fatal_signal(ending: Ending) -> int | None:
    status = ending.returncode or 0
    if status < 0:
        return -status
    return status - _SHELL_SIGNAL_BASE if status - _SHELL_SIGNAL_BASE in _CRASH_SIGNALS else None


def _describe(ending: Ending) -> str:
    if number := _fatal_signal(ending):
        return f"was killed by {signal_name(number)}"
    return "went on presenting" if ending.returncode is None and not ending.timed_out else ending.describe()


def _describe_errors(events: Sequence[Record]) -> str:
    errors = [(event.command, event.result) for event in events if isinstance(event, ErrorResult)]
    if not errors:
        return ""
    command, result = errors[-1]
    count = Counter(errors)[errors[-1]]
    more = " or more" if any(event.event == "repeating" for event in events) else ""
    return f" after {result} from {command}" + (f", {count} times{more}" if count > 1 else "")
