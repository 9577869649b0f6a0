"""The main benchmark: each scene on Pumice and its peers, checked for agreement and then timed."""

import json
import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import geometric_mean

from tools.bench.drivers import Driver
from tools.bench.measure import Effort, Job, Measurement, measure, render
from tools.bench.outputs import agrees, differing_share
from tools.bench.workloads import GROUP_TITLES, GROUPS, Workload
from tools.common import ToolError


@dataclass(frozen=True)
class SceneResult:
    """One scene's measurements by driver name. The driver under test comes first, its peers after."""

    scene: str
    measurements: dict[str, Measurement]
    differing_share: float

    @property
    def subject(self) -> Measurement:
        return next(iter(self.measurements.values()))

    @property
    def peers(self) -> list[Measurement]:
        return list(self.measurements.values())[1:]

    @property
    def speedup(self) -> float:
        """Against the peer that is fastest on this scene."""
        return min(peer.frame_time for peer in self.peers) / self.subject.frame_time


@dataclass(frozen=True)
class Comparison:
    machine: str
    scenes: list[SceneResult]

    @property
    def driver_names(self) -> list[str]:
        return list(self.scenes[0].measurements)

    def groups(self) -> dict[str, "Comparison"]:
        """The part of this comparison in each group of scenes that has one, by title."""
        parts = {name: [scene for scene in self.scenes if scene.scene in group] for name, group in GROUPS.items()}
        return {GROUP_TITLES[name]: Comparison(self.machine, scenes) for name, scenes in parts.items() if scenes}

    def mean_speedup(self, *, without_best: bool = False) -> float:
        speedups = sorted(scene.speedup for scene in self.scenes)
        return geometric_mean(speedups[:-1] if without_best else speedups)

    def mean_speedup_over(self, peer: str) -> float:
        return geometric_mean(scene.measurements[peer].frame_time / scene.subject.frame_time for scene in self.scenes)

    def save(self, path: Path) -> None:
        path.write_text(json.dumps(asdict(self), indent=1) + "\n")

    @classmethod
    def load(cls, path: Path) -> "Comparison":
        saved = json.loads(path.read_text())
        for scene in saved["scenes"]:
            scene["measurements"] = {name: Measurement(**values) for name, values in scene["measurements"].items()}
        return cls(saved["machine"], [SceneResult(**scene) for scene in saved["scenes"]])


def describe_machine() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    model = next((line.partition(":")[2].strip() for line in lines if line.startswith("model name")), "unknown CPU")
    return f"{model}, {len(os.sched_getaffinity(0))} cores"


def compare_scene(workload: Workload, drivers: Sequence[Driver], effort: Effort, pictures: Path | None) -> SceneResult:
    jobs = [Job(driver, workload) for driver in drivers]
    share = _check_agreement(jobs, pictures)
    measurements = {driver.name: result for driver, result in zip(drivers, measure(jobs, effort), strict=True)}
    return SceneResult(workload.scene, measurements, share)


def _check_agreement(jobs: Sequence[Job], pictures: Path | None) -> float:
    """Checks every driver against the first peer, and gives the share by which the driver under test differs.

    Rendering here also fills each driver's disk cache before it is timed.
    """
    outputs = [render(job) for job in jobs]
    if pictures:
        for job, output in zip(jobs, outputs, strict=True):
            output.save(pictures / f"{job.workload.scene}-{job.driver.name}")
    reference = outputs[1]
    shares = [0.0 if output is reference else differing_share(output, reference) for output in outputs]
    for job, share in zip(jobs, shares, strict=True):
        if not agrees(share, reference):
            raise ToolError(
                f"{job.workload.scene} is not timed: {share:.2%} of {job.driver.name}'s output differs from "
                f"{jobs[1].driver.name}'s (--pictures DIR saves both)"
            )
    return shares[0]
