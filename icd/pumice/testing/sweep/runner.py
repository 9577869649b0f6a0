"""Carries out a sweep: the plain run, and then every trial, side by side."""

import hashlib
import os
import shlex
import threading
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, field, replace
from pathlib import Path

from pumice.display.records import Notice, Present, Record, Unfired
from pumice.display.scenario import Event, Scenario
from pumice.testing.install import environment
from pumice.testing.launch import launching
from pumice.testing.process import Ending, supervise
from pumice.testing.recording import Recording, RunFolder
from pumice.testing.sweep.faults import FAULTS, PLAIN, USUAL_FAULTS, Subject, Trial
from pumice.testing.sweep.profile import PROBES, Profile, is_probe
from pumice.testing.sweep.verdict import Outcome, Verdict, judge

DEFAULT_MAX_FRAMES = 120
PLAIN_TIME_LIMIT = 120.0
FEW_FRAMES = 10
_KEPT_FRAMES = "1-6,last"
_OUTPUT_LIMIT = 16 << 10


@dataclass(frozen=True)
class Plan:
    command: Sequence[str]
    folder: Path
    faults: Collection[str] = USUAL_FAULTS
    accepted: Collection[str] = ()
    base: Scenario = field(default_factory=Scenario)  # played in every run
    direct: bool = False
    jobs: int = 1
    timeout: float | None = None  # None: derived from the plain run
    max_frames: int = DEFAULT_MAX_FRAMES
    flags: Sequence[str] = ()  # those of the command line that can change a verdict


@dataclass(frozen=True)
class TrialResult:
    trial: Trial
    verdict: Verdict
    ending: Ending
    scenario: Scenario
    events: Sequence[Record]
    frame_folder: Path


@dataclass
class Sweep:
    plan: Plan
    plain: TrialResult
    trials: list[TrialResult] = field(default_factory=list)
    inapplicable: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def results(self) -> list[TrialResult]:
        return [self.plain, *self.trials]

    @property
    def findings(self) -> list[TrialResult]:
        return [result for result in self.results if result.verdict.outcome.is_finding]

    @property
    def conclusive(self) -> bool:
        return bool(self.trials)

    def summary(self) -> str:
        if self.plain.verdict.outcome.is_finding:
            return f"The plain run already fails, so no fault was tried: it {self.plain.verdict.outcome.value}."
        if not self.trials:
            return "None of the faults applies to this program, so nothing was tested."
        if findings := len(self.findings):
            return f"The program did not survive {findings} of {len(self.trials)} runs."
        return f"The program survived all {len(self.trials)} runs."

    def repeat_command(self, result: TrialResult) -> str:
        """Repeats a run and its verdict."""
        faults = [] if result.trial is PLAIN else ["--faults", result.trial.fault]
        return shlex.join(["pumice", "sweep", *faults, *self.plan.flags, "--", *self.plan.command])

    def replay_command(self, result: TrialResult) -> str:
        """Plays a run's scenario, saved under the trial's name, without judging it."""
        flags = ["--scenario", f"{result.trial.name}.toml", *(["--direct"] if self.plan.direct else [])]
        return shlex.join(["pumice", "run", *flags, "--", *self.plan.command])


class CannotStart(Exception):
    def __init__(self, cause: OSError) -> None:
        self.cause = cause


class NeverLoaded(Exception):
    """The plain run ended without having used Pumice."""

    def __init__(self, ending: Ending) -> None:
        self.ending = ending


def sweep(plan: Plan, progress: Callable[[TrialResult, int, int], None]) -> Sweep:
    """`progress` hears of each result, with how many trials are done and how many there are."""
    runner = _Runner(plan)
    plain = runner.run(PLAIN, PROBES)
    if not plain.events:
        raise NeverLoaded(plain.ending)
    notices = dict.fromkeys(event.message for event in plain.events if isinstance(event, Notice))
    result = Sweep(plan, _without_probes(plain, plan), notes=list(notices))
    if plain.verdict.outcome is not Outcome.SURVIVED:
        return result

    subject = Subject(runner.learn_from(plain), plan.base.displays)
    by_fault = {fault: list(make(subject)) for fault, make in FAULTS.items() if fault in plan.faults}
    trials = [trial for group in by_fault.values() for trial in group]
    result.inapplicable = [fault for fault, group in by_fault.items() if not group]
    if 0 < subject.profile.frames < FEW_FRAMES:
        result.notes.append(f"The program may end before it can recover: let it show {FEW_FRAMES} frames or more.")
    progress(result.plain, 0, len(trials))

    with ThreadPoolExecutor(plan.jobs) as pool:
        try:
            futures = [pool.submit(runner.try_out, trial) for trial in trials]
            for done, future in enumerate(as_completed(futures), 1):
                progress(future.result(), done, len(trials))
        finally:
            runner.cancelled.set()
            pool.shutdown(cancel_futures=True)
    result.trials = [future.result() for future in futures]
    return result


class _Runner:
    def __init__(self, plan: Plan) -> None:
        self.cancelled = threading.Event()
        self._plan = plan
        self._time_limit = plan.timeout or PLAIN_TIME_LIMIT
        self._profile: Profile | None = None
        self._usual: dict[int, bytes] = {}

    def learn_from(self, plain: TrialResult) -> Profile:
        # Room for a recovery that rebuilds everything, and for a machine that is busy with the other runs.
        self._time_limit = self._plan.timeout or 5 + 4 * plain.ending.seconds
        self._profile = Profile.of_busiest_process(plain.events)
        self._usual = _first_frames(plain)
        return self._profile

    def try_out(self, trial: Trial) -> TrialResult:
        result = self.run(trial, trial.events)
        if trial.same_pictures and result.verdict.outcome is Outcome.SURVIVED and (frame := self._other_frame(result)):
            detail = f"frame {frame} differs from the plain run's, and both are the same each time"
            return replace(result, verdict=Verdict(Outcome.OTHER_PICTURES, detail))
        return result

    def run(self, trial: Trial, events: Sequence[Event], name: str = "") -> TrialResult:
        plan = self._plan
        folder = RunFolder(plan.folder / (name or trial.name))
        driver = plan.base.driver._replace(**trial.driver)  # type: ignore[arg-type]
        scenario = replace(plan.base, events=[*events, *plan.base.events], driver=driver, sweep=trial.name)
        variables = environment(direct=plan.direct) | folder.settings(scenario, _KEPT_FRAMES)
        variables.pop("PUMICE_MAX_FRAMES", None)
        variables.setdefault("PUMICE_THREADS", str(max(1, len(os.sched_getaffinity(0)) // plan.jobs)))
        if variables.get("PUMICE_SESSION"):  # runs side by side must not compete for one display
            variables["PUMICE_SESSION"] = str(folder.path / "session")
        counter = _FrameCounter(folder.events)
        try:
            with launching(variables) as launch:
                ending = supervise(
                    plan.command,
                    launch.variables,
                    timeout=self._time_limit,
                    stop_when=lambda: self.cancelled.is_set() or counter.count() > plan.max_frames,
                    output_limit=_OUTPUT_LIMIT,
                )
        except OSError as error:
            raise CannotStart(error) from None
        log = Recording(folder).events
        verdict = judge(trial, ending, log, self._profile, accept_error=trial.fault in plan.accepted)
        return TrialResult(trial, verdict, ending, scenario, log, folder.frames)

    def _other_frame(self, result: TrialResult) -> int | None:
        """The first frame that the trial changed. Both runs are made again, since a program may follow the clock."""
        trial, seen = result.trial, _first_frames(result)
        changed = [frame for frame, picture in seen.items() if self._usual.get(frame, picture) != picture]
        if not changed or _first_frames(self.run(PLAIN, (), f"{trial.name}/plain")) != self._usual:
            return None
        return min(changed) if _first_frames(self.run(trial, trial.events, f"{trial.name}/again")) == seen else None


def _first_frames(result: TrialResult) -> dict[int, bytes]:
    """A digest of each kept frame's file, by its number."""
    events = Profile.of_busiest_process(result.events).events if result.events else ()
    paths = {each.frame: result.frame_folder / each.file for each in events if isinstance(each, Present) and each.file}
    return {frame: hashlib.sha256(path.read_bytes()).digest() for frame, path in paths.items() if path.exists()}


def _without_probes(result: TrialResult, plan: Plan) -> TrialResult:
    """The plain run as its user thinks of it, with no trace of the events that only watched it."""
    stderr = "".join(line for line in result.ending.stderr.splitlines(keepends=True) if "never fired" not in line)
    return replace(
        result,
        ending=replace(result.ending, stderr=stderr),
        scenario=plan.base,
        events=[event for event in result.events if not is_probe(event) and not isinstance(event, Unfired)],
    )


class _FrameCounter:
    """Follows an event log as it grows."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._offset = self._frames = 0

    def count(self) -> int:
        with self._path.open("rb") as file:
            file.seek(self._offset)
            whole_lines = file.read().rpartition(b"\n")[0]
        self._offset += len(whole_lines)
        self._frames += whole_lines.count(b'"shown": true')
        return self._frames
