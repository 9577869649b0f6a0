"""The benchmark's command line."""

import argparse
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from tools.bench import checks, pixels
from tools.bench.build import SHADER_COMPILERS, build
from tools.bench.chart import draw_chart
from tools.bench.comparison import Comparison, compare_scene, describe_machine
from tools.bench.drivers import PUMICE, Driver, installed_peers, parse_driver
from tools.bench.measure import Effort, offers_push_descriptors
from tools.bench.report import format_report
from tools.bench.workloads import COLOR_FORMATS, DEPTH_FORMATS, GROUPS, SCENES, TEXTURE_FORMATS, Workload
from tools.common import ToolError, pumice_manifest

MODES = {
    "compare": "frame time, CPU time, first frame and memory beside the peers (the default)",
    "startup": "process start to first frame, with a warm cache and with none",
    "threads": "the gain from a second thread, beside a plain loop's",
    "growth": "the cost of ten times the triangles, commands or pixels",
    "identity": "byte-identical output across thread counts and CPU targets",
    "pixels": "the same output as the last release gave, or as --load says",
    "build": "compile the C program and print its folder, to run it under a profiler",
}
SCENE_NAMES = f"{', '.join(SCENES)}, or the groups {' and '.join(GROUPS)}"
FULL, QUICK = Effort(rounds=5, frames=10), Effort(rounds=1, frames=5)


def _size(text: str) -> tuple[int, int]:
    width, height = map(int, text.lower().split("x"))
    return width, height


def _scenes(text: str) -> list[str]:
    names = list(dict.fromkeys(scene for name in text.split(",") for scene in GROUPS.get(name, [name])))
    if unknown := [name for name in names if name not in SCENES]:
        raise argparse.ArgumentTypeError(f"unknown scene {unknown[0]!r}; the scenes are {SCENE_NAMES}")
    return names


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m tools.bench",
        epilog="modes:\n" + "\n".join(f"  {name:10}{summary}" for name, summary in MODES.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        fromfile_prefix_chars="@",
    )
    add = parser.add_argument
    add("mode", nargs="?", choices=MODES, default="compare")
    add("-s", "--scenes", type=_scenes, metavar="A,B", help=f"some of {SCENE_NAMES}")
    add("--peer", action="append", metavar="NAME=MANIFEST", help="a peer; the first is the reference for output")
    add("--driver", metavar="NAME=MANIFEST", help="the driver under test, in place of the installed Pumice")
    add("--quick", action="store_true", help="one round of five frames")
    add("--rounds", type=int, help=f"processes for each driver and scene (default {FULL.rounds})")
    add("--frames", type=int, help=f"timed frames in each process (default {FULL.frames})")
    add("--size", type=_size, default=(1280, 720), metavar="WxH")
    add("--scale", type=int, default=1, help="multiply each scene's triangles, commands, layers or arithmetic")
    add("--msaa", action="store_true", help="4x MSAA on every graphics scene")
    add("--format", choices=COLOR_FORMATS, default=COLOR_FORMATS[0])
    add("--depth-format", choices=DEPTH_FORMATS, default=DEPTH_FORMATS[0])
    add("--texture-format", choices=TEXTURE_FORMATS, default=TEXTURE_FORMATS[0])
    add("--shader-compiler", choices=SHADER_COMPILERS, default="glslang", help="glslc optimises; glslang does not")
    add("--cpu", action="append", help="identity: a CPU target to check (default haswell)")
    add("--pictures", type=Path, metavar="DIR", help="compare: save every output, raw and as PNG")
    add("--save", type=Path, metavar="FILE.json", help="compare: save the measurements; pixels: save the hashes")
    add("--load", type=Path, metavar="FILE.json", help="compare: report saved measurements; pixels: other hashes")
    add("--chart", type=Path, metavar="FILE.svg", help="compare: draw the chart")
    return parser


def _workloads(options: argparse.Namespace, drivers: Sequence[Driver]) -> list[Workload]:
    scenes = options.scenes or (["lit"] if options.mode == "startup" else SCENES)
    width, height = options.size
    push_descriptors = "descriptors" in scenes and all(map(offers_push_descriptors, drivers))
    return [
        Workload(
            scene,
            width=width,
            height=height,
            scale=options.scale,
            msaa=options.msaa,
            color_format=options.format,
            depth_format=options.depth_format,
            texture_format=options.texture_format,
            shader_compiler=options.shader_compiler,
            push_descriptors=push_descriptors,
        )
        for scene in scenes
    ]


def _drivers(options: argparse.Namespace, caches: Path) -> list[Driver]:
    """The driver under test, then its peers if the mode uses them. Each gets an empty disk cache of its own."""
    drivers = [parse_driver(options.driver) if options.driver else Driver(PUMICE, pumice_manifest())]
    if options.mode in ("compare", "startup"):
        drivers += map(parse_driver, options.peer) if options.peer else installed_peers()
    if len({driver.name for driver in drivers}) < len(drivers):
        raise ToolError("each driver needs a name of its own")
    return [driver.with_cache(Path(tempfile.mkdtemp(dir=caches))) for driver in drivers]


def _compare(options: argparse.Namespace, drivers: Sequence[Driver], effort: Effort) -> bool:
    """A scene that fails is reported and left out, and the others are still measured."""
    workloads, results = _workloads(options, drivers), []
    for workload in workloads:
        try:
            results.append(compare_scene(workload, drivers, effort, options.pictures))
            print(f"{workload.scene}: {results[-1].speedup:.2f}x", file=sys.stderr)
        except ToolError as error:
            print(f"bench: {error}", file=sys.stderr)
    if results:
        _publish(Comparison(describe_machine(), results), options)
    return len(results) == len(workloads)


def _publish(comparison: Comparison, options: argparse.Namespace) -> None:
    print(format_report(comparison))
    if options.save:
        comparison.save(options.save)
    if options.chart:
        options.chart.write_text(draw_chart(comparison))


def _check(options: argparse.Namespace, drivers: Sequence[Driver], effort: Effort) -> bool:
    workloads = _workloads(options, drivers)
    match options.mode:
        case "startup":
            finding = checks.start_up(workloads, drivers, effort)
        case "threads":
            finding = checks.thread_gain(workloads, drivers[0], effort)
        case "growth":
            finding = checks.growth(workloads, drivers[0], effort)
        case "pixels" if options.save:
            finding = pixels.save(workloads, drivers[0], options.save)
        case "pixels":
            finding = pixels.compare(workloads, drivers[0], options.load or pixels.RECORD)
        case _:
            finding = checks.identity(workloads, drivers[0], options.cpu or ["haswell"])
    print(finding.table)
    return finding.passed


def _run(options: argparse.Namespace) -> bool:
    if options.load and options.mode != "pixels":
        _publish(Comparison.load(options.load), options)
        return True
    folder = build(options.shader_compiler)
    if options.mode == "build":
        print(folder)
        return True
    usual = QUICK if options.quick else FULL
    effort = Effort(options.rounds or usual.rounds, options.frames or usual.frames)
    with tempfile.TemporaryDirectory() as caches:
        return (_compare if options.mode == "compare" else _check)(options, _drivers(options, Path(caches)), effort)


def main() -> int:
    try:
        return 0 if _run(_parser().parse_args()) else 1
    except (ToolError, OSError) as error:
        print(f"bench: {error}", file=sys.stderr)
        return 1


if __name__ == "__main__":
    sys.exit(main())
