"""A comparison as Markdown."""

from collections.abc import Callable

from tools.bench.comparison import Comparison, SceneResult
from tools.bench.measure import Measurement
from tools.bench.workloads import SCENES
from tools.markdown import table

MILLISECOND = 1e-3
MEBIBYTE = 1 << 20


def format_report(comparison: Comparison) -> str:
    devices = [f"- {name}: {result.device}" for name, result in comparison.scenes[0].measurements.items()]
    sections = [
        "\n".join([f"Measured on {comparison.machine}.", "", *devices]),
        _costs(comparison, "CPU time a frame (ms)", lambda result: result.cpu_time / MILLISECOND),
        _costs(comparison, "First frame, warm cache (ms)", lambda result: result.first_frame / MILLISECOND),
        _costs(comparison, "Peak memory (MiB)", lambda result: result.peak_memory / MEBIBYTE),
    ]
    for title, group in comparison.groups().items():
        sections += [_frame_times(group, title), _means(group, title)]
    return "\n\n".join(sections)


def _frame_times(comparison: Comparison, title: str) -> str:
    def row(scene: SceneResult) -> list[str]:
        times = [f"{result.frame_time / MILLISECOND:.2f}" for result in scene.measurements.values()]
        return [SCENES[scene.scene], *times, f"{scene.speedup:.2f}x", f"{scene.differing_share:.2%}"]

    header = [f"{title}: frame time (ms)", *comparison.driver_names, "Speed-up", "Output differs"]
    return table(header, map(row, comparison.scenes))


def _costs(comparison: Comparison, title: str, cost: Callable[[Measurement], float]) -> str:
    def row(scene: SceneResult) -> list[str]:
        ratio = cost(scene.subject) / cost(scene.peers[0])
        costs = [f"{cost(result):.1f}" for result in scene.measurements.values()]
        return [SCENES[scene.scene], *costs, f"{ratio:.2f}x"]

    names = comparison.driver_names
    return table([title, *names, f"To {names[1]}"], map(row, comparison.scenes))


def _means(comparison: Comparison, title: str) -> str:
    means = {"Against the fastest peer on each scene": comparison.mean_speedup()}
    if len(comparison.scenes) > 1:
        means["The same, without the best scene"] = comparison.mean_speedup(without_best=True)
    for peer in comparison.driver_names[1:]:
        means[f"Against {peer}"] = comparison.mean_speedup_over(peer)
    return table([f"{title}: geometric mean", "Speed-up"], ([label, f"{mean:.2f}x"] for label, mean in means.items()))
