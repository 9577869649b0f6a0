"""The command line: `python -m tools.clients CLIENT`. Exits with 1 if Pumice disagrees with the peer."""

import argparse
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from tools.bench.drivers import PUMICE, Driver, installed_peers, parse_driver
from tools.clients import engines, layered, programs, suites
from tools.clients.running import Finding, Trial
from tools.common import ToolError, cache_folder, pumice_manifest


def _path(text: str) -> Path:
    return Path(text).absolute()  # not resolved: a venv's python is a link


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m tools.clients", description=__doc__)
    clients = parser.add_subparsers(dest="client", required=True)

    def add(name: str, summary: str, *, python: bool = False) -> argparse.ArgumentParser:
        client = clients.add_parser(name, help=summary, description=summary)
        client.add_argument("--peer", metavar="NAME=MANIFEST", help="the driver to compare with (default: lavapipe)")
        client.add_argument("--icd", type=_path, metavar="MANIFEST", help="another install of Pumice")
        client.add_argument("-o", "--output", type=_path, metavar="DIR", help="where logs and pictures go")
        if python:
            client.add_argument("--python", type=_path, default=Path(sys.executable), help="one that has the client")
        return client

    add("wgpu", "wgpu-py's own tests", python=True).add_argument("checkout", type=_path)
    pygfx = add("pygfx", "pygfx's offline screenshots", python=True)
    pygfx.add_argument("checkout", type=_path)
    pygfx.add_argument("--time", type=int, metavar="ROUNDS", help="time them instead, with cold and warm caches")
    add("vkd3d", "vkd3d's triangle and gears demos")
    add("replay", "gfxreconstruct replays").add_argument("capture", type=_path, nargs="?", help="default: make some")
    add("ffmpeg", "ffmpeg's Vulkan filters").add_argument("program", nargs="?", default="ffmpeg")
    add("ncnn", "a small network on ncnn", python=True)
    zink = add("zink", "OpenGL through Mesa's zink")
    zink.add_argument("--mesa", type=_path, metavar="DIR", help="Mesa's libraries, in place of the system's")
    zink.add_argument("--sample", type=int, default=0, metavar="N", help="also run N of piglit's tests")
    zink.add_argument("--seed", type=int, default=0)
    zink.add_argument("--piglit", type=_path, metavar="DIR", help="a build of piglit, in place of the system's")
    add("webgl", "a WebGL 2 page in Chromium; the default peer is SwiftShader")
    add("direct3d", "a tessellated patch in Direct3D 11 under Wine")
    for name, (summary, _) in engines.RUNNERS.items():
        add(name, summary, python=True)
    return parser


def _findings(options: argparse.Namespace, trial: Trial) -> Iterator[Finding]:
    match options.client:
        case "wgpu":
            return suites.wgpu(trial, options.python, options.checkout)
        case "pygfx" if options.time:
            return suites.time_pygfx(trial, options.python, options.checkout, options.time)
        case "pygfx":
            return suites.pygfx(trial, options.python, options.checkout)
        case "vkd3d":
            return programs.vkd3d(trial)
        case "replay":
            return programs.replay(trial, options.capture)
        case "ffmpeg":
            return programs.ffmpeg(trial, options.program)
        case "ncnn":
            return programs.ncnn(trial, options.python)
        case "zink":
            return layered.zink(trial, options.mesa, options.sample, options.seed, options.piglit)
        case "webgl":
            return layered.webgl(trial)
        case "direct3d":
            return layered.direct3d(trial)
        case name:
            return engines.RUNNERS[name][1](trial, options.python)


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    all_good = True
    try:
        peer = parse_driver(options.peer) if options.peer else installed_peers()[-1 if options.client == "webgl" else 0]
        if peer.name == PUMICE or "/" in peer.name or not peer.name.strip("."):
            raise ToolError(f"a peer cannot be named {peer.name!r}")
        trial = Trial(Driver(PUMICE, options.icd or pumice_manifest()), peer, options.output or cache_folder("clients"))
        for finding in _findings(options, trial):
            print(f"{'ok  ' if finding.good else 'FAIL'} {finding.name}: {finding.text}", flush=True)
            all_good &= finding.good
    except ToolError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    print(f"Logs and pictures are in {trial.output}")
    return 0 if all_good else 1


if __name__ == "__main__":
    sys.exit(main())
