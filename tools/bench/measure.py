"""Runs the benchmark program, and takes medians over interleaved runs."""

import json
import subprocess
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from statistics import median
from typing import Any

from tools.bench.build import build
from tools.bench.drivers import Driver
from tools.bench.outputs import Output
from tools.bench.workloads import Workload
from tools.common import ToolError

WARM_UP_FRAMES = 2
TIME_LIMIT = 600

_built = cache(build)


@dataclass(frozen=True)
class Effort:
    """How much to measure: processes for each job, and timed frames in each process."""

    rounds: int
    frames: int


@dataclass(frozen=True)
class Job:
    driver: Driver
    workload: Workload


@dataclass(frozen=True)
class Measurement:
    """Seconds and bytes. `first_frame` counts from the start of the process."""

    device: str
    frame_time: float
    cpu_time: float
    first_frame: float
    peak_memory: float


def render(job: Job) -> Output:
    """The job's second frame, so that whatever a driver keeps from the first is checked too."""
    with tempfile.TemporaryDirectory() as folder:
        raw = Path(folder, "output")
        _, facts = _execute(job, 2, "--raw", str(raw))
        return Output(raw.read_bytes(), facts["format"], facts["width"], facts["height"])


def offers_push_descriptors(driver: Driver) -> bool:
    _, facts = _execute(Job(driver, Workload("probe")), 1)
    return bool(facts["push_descriptors"])


def measure_once(job: Job, timed_frames: int) -> Measurement:
    """One process. With no timed frames it draws only the first, and the frame times are that frame's."""
    skipped = WARM_UP_FRAMES if timed_frames else 0
    frames, facts = _execute(job, skipped + timed_frames or 1)
    return Measurement(
        device=facts.get("device", ""),
        frame_time=median(frame["wall"] for frame in frames[skipped:]),
        cpu_time=median(frame["cpu"] for frame in frames[skipped:]),
        first_frame=frames[0]["finished"] - facts["started"],
        peak_memory=facts.get("peak_memory", 0),
    )


def measure(jobs: Sequence[Job], effort: Effort) -> list[Measurement]:
    """The median for each job. Jobs take turns, and each round starts one job later, so noise falls on all alike."""
    runs: list[list[Measurement]] = [[] for _ in jobs]
    for turn in range(effort.rounds):
        for offset in range(len(jobs)):
            index = (turn + offset) % len(jobs)
            runs[index].append(measure_once(jobs[index], effort.frames))
    return [_median_of(group) for group in runs]


def _median_of(runs: Sequence[Measurement]) -> Measurement:
    return Measurement(
        device=runs[0].device,
        frame_time=median(run.frame_time for run in runs),
        cpu_time=median(run.cpu_time for run in runs),
        first_frame=median(run.first_frame for run in runs),
        peak_memory=median(run.peak_memory for run in runs),
    )


def _execute(job: Job, frame_count: int, *extra: str) -> tuple[list[dict[str, float]], dict[str, Any]]:
    """The program's record of each frame, and everything else that it printed."""
    folder = _built(job.workload.shader_compiler)
    command = [str(folder / "bench"), *job.workload.arguments(), "--shaders", str(folder)]
    command += ["--frames", str(frame_count), *extra]
    environment = job.driver.environment()
    facts: dict[str, Any] = {"started": time.monotonic()}
    subject = f"{job.workload.scene} on {job.driver.name}"
    try:
        result = subprocess.run(command, env=environment, stdout=subprocess.PIPE, timeout=TIME_LIMIT, check=False)
    except subprocess.TimeoutExpired:
        raise ToolError(f"{subject} did not finish in {TIME_LIMIT} s") from None
    if result.returncode != 0:
        raise ToolError(f"{subject} ended with status {result.returncode}: {' '.join(command)}")
    frames = []
    for record in map(json.loads, result.stdout.splitlines()):
        if "wall" in record:
            frames.append(record)
        else:
            facts.update(record)
    return frames, facts
