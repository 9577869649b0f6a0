"""The side measurements: start-up, gain from a second thread, growth with load, and identical output."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from tools.bench.drivers import Driver
from tools.bench.measure import Effort, Job, measure, measure_once, render
from tools.bench.report import MEBIBYTE, MILLISECOND
from tools.bench.workloads import COMMAND_SCENES, SCENES, SINGLE_SAMPLED_SCENES, Workload
from tools.markdown import table

THREAD_GAIN_SHARE = 0.85
GROWTH, ALLOWED_GROWTH = 10, 11
SCALED_QUANTITY = {"lit": "triangles", "triangles": "triangles", "draws": "draws"} | dict.fromkeys(
    COMMAND_SCENES, "commands"
)
PIXEL_BOUND_SCENES = ("overdraw", "textures", "lit", "raymarch")


@dataclass(frozen=True)
class Finding:
    table: str
    passed: bool = True


def start_up(workloads: Sequence[Workload], drivers: Sequence[Driver], effort: Effort) -> Finding:
    """Time from process start to the first frame. Ratios are to the first peer with its cache off."""
    rows = []
    for workload in workloads:
        warm = [Job(driver, workload) for driver in drivers]
        for job in warm:
            measure_once(job, 0)
        cold = [Job(driver.with_cache(None), workload) for driver in drivers]
        times = [result.first_frame for result in measure([*warm, *cold], Effort(2 * effort.rounds + 1, 0))]
        baseline = times[len(drivers) + 1]
        for driver, *pair in zip(drivers, times, times[len(drivers) :], strict=False):
            figures = [f"{time / MILLISECOND:.0f}" for time in pair] + [f"{time / baseline:.2f}x" for time in pair]
            rows.append([f"{SCENES[workload.scene]}, {driver.name}", *figures])
    header = ["First frame", "Warm cache (ms)", "No cache (ms)", "Warm, ratio", "No cache, ratio"]
    return Finding(f"{table(header, rows)}\n\nRatios are to {drivers[1].name} with no cache.")


def thread_gain(workloads: Sequence[Workload], driver: Driver, effort: Effort) -> Finding:
    """What a second thread gains on each scene, beside what it gains in a plain loop that takes turns with it."""
    rows, shares = [], []
    for workload in workloads:
        jobs = [Job(driver.with_threads(count), workload) for count in (1, 2)]
        jobs += [Job(driver, Workload("spin", scale=count)) for count in (1, 2)]
        one, two, loop_one, loop_two = (result.frame_time for result in measure(jobs, effort))
        gain, loop_gain = one / two, loop_one / loop_two
        shares.append(gain / loop_gain)
        times = [f"{time / MILLISECOND:.1f}" for time in (one, two)]
        rows.append([SCENES[workload.scene], *times, f"{gain:.2f}x", f"{loop_gain:.2f}x", f"{shares[-1]:.0%}"])
    header = ["Scene", "1 thread (ms)", "2 threads (ms)", "Gain", "Plain loop's gain", "Share"]
    return Finding(table(header, rows), min(shares) >= THREAD_GAIN_SHARE)


def growth(workloads: Sequence[Workload], driver: Driver, effort: Effort) -> Finding:
    """What ten times the triangles, commands or pixels costs in time and memory."""
    rows, passed = [], True
    for workload in workloads:
        for quantity, larger in _larger_variants(workload):
            measure_once(Job(driver, workload), 0)  # fills the code cache, so that neither peak includes the compiler
            before, after = measure([Job(driver, workload), Job(driver, larger)], effort)
            time, memory = after.frame_time / before.frame_time, after.peak_memory / before.peak_memory
            passed &= max(time, memory) <= ALLOWED_GROWTH
            figures = [f"{after.frame_time / MILLISECOND:.1f}", f"{time:.1f}x"]
            figures += [f"{after.peak_memory / MEBIBYTE:.0f}", f"{memory:.1f}x"]
            rows.append([f"{SCENES[workload.scene]}: {GROWTH}x the {quantity}", *figures])
    return Finding(table(["Scene", "Frame time (ms)", "Growth", "Peak memory (MiB)", "Growth"], rows), passed)


def _larger_variants(workload: Workload) -> Iterator[tuple[str, Workload]]:
    if workload.scene in SCALED_QUANTITY:
        yield SCALED_QUANTITY[workload.scene], replace(workload, scale=workload.scale * GROWTH)
    if workload.scene in PIXEL_BOUND_SCENES:
        width, height = (round(side * math.sqrt(GROWTH)) for side in (workload.width, workload.height))
        yield "pixels", replace(workload, width=width, height=height)


def identity(workloads: Sequence[Workload], driver: Driver, cpus: Sequence[str]) -> Finding:
    """Whether other thread counts and CPU targets give the bytes that one thread gives, with and without MSAA."""
    variants = {f"{count} threads": driver.with_threads(count) for count in (2, 3)}
    variants |= {cpu: driver.with_settings(PUMICE_CPU=cpu) for cpu in cpus}
    multisampled = [replace(each, msaa=True) for each in workloads if each.scene in SINGLE_SAMPLED_SCENES]
    rows, passed = [], True
    for workload in dict.fromkeys([*workloads, *multisampled]):
        expected = render(Job(driver.with_threads(1), workload))
        same = [render(Job(variant, workload)) == expected for variant in variants.values()]
        passed &= all(same)
        label = workload.scene + (" --msaa" if workload.msaa else "")
        rows.append([label, *("identical" if each else "DIFFERENT" for each in same)])
    return Finding(table(["Against 1 thread", *variants], rows), passed)
