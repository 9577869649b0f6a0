"""The CTS runner's command line."""

import argparse
import os
import sys
import tempfile
import threading
import time
from pathlib import Path

from tools.common import ToolError, cache_folder, driver_environment, pumice_manifest
from tools.cts import cases, summary
from tools.cts.process import Suite
from tools.cts.results import RunFolder
from tools.cts.runner import run_all

DEFAULT_SAMPLE = 2000


def _positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m tools.cts", fromfile_prefix_chars="@")
    add = parser.add_argument
    add("patterns", nargs="*", metavar="PATTERN", help="a case or group, with wildcards: api.smoke, 'glsl.*.mat2*'")
    add("--deqp", type=Path, default=os.environ.get("DEQP_VK"), help="the deqp-vk binary (default: $DEQP_VK)")
    add("--icd", type=Path, metavar="MANIFEST", help="the driver to test, in place of the installed Pumice")
    add("-n", "--sample", type=_positive, help=f"cases to draw (default: all that match, or {DEFAULT_SAMPLE} of all)")
    add("--seed", type=int, default=1)
    add("--proportional", action="store_true", help="share the sample by the size of each group, not equally")
    add("-x", "--exclude", action="append", default=[], metavar="PATTERN")
    add("-j", "--jobs", type=_positive, default=2, help="processes at a time (default 2)")
    add("--batch", type=_positive, default=500, help="most cases in one process (default 500)")
    add("--timeout", type=float, default=60, help="seconds after which a case has hung (default 60)")
    add("--time-limit", type=float, help="stop after this many seconds and report what has run")
    add("--deqp-option", action="append", default=[], metavar="OPTION", help="passed on to deqp-vk")
    add("-o", "--out", type=Path, metavar="DIR", help="where results go (default: a new folder in the cache)")
    add("--known-failures", type=Path, default=Path(__file__).with_name("known-failures.txt"), metavar="FILE")
    add("--depth", type=_positive, default=1, help="levels of a name that make a row of the summary")
    add("--examples", type=int, default=3, help="cases shown for each kind of failure (default 3)")
    add("--unsupported", action="store_true", help="also count the reasons for NotSupported")
    mode = parser.add_mutually_exclusive_group().add_argument
    mode("--list", action="store_true", help="print the chosen cases and run nothing")
    mode("--rerun", type=Path, metavar="DIR", help="run the failures of an earlier run, or those that match")
    mode("--resume", type=Path, metavar="DIR", help="finish a run that was stopped")
    mode("--report", type=Path, metavar="DIR", help="summarise an earlier run, or the part that matches")
    return parser


def _suite(options: argparse.Namespace) -> Suite:
    if options.deqp is None or not options.deqp.is_file():
        raise ToolError("name a deqp-vk binary with --deqp or DEQP_VK")
    environment = driver_environment(options.icd or pumice_manifest())
    return Suite(options.deqp.resolve(), environment, options.timeout, options.deqp_option)


def _wanted(case: str, options: argparse.Namespace) -> bool:
    included = cases.pattern_matcher(options.patterns or ["*"]).match(case)
    return bool(included) and not cases.pattern_matcher(options.exclude).match(case)


def _choose(options: argparse.Namespace, suite: Suite) -> list[str]:
    if options.rerun:
        return [each.case for each in RunFolder(options.rerun).results() if each.failed and _wanted(each.case, options)]
    groups = cases.select(cases.case_list(suite.binary, suite.environment), options.patterns, options.exclude)
    if options.patterns and not options.sample:
        return [case for members in groups.values() for case in members]
    return cases.sample(groups, options.sample or DEFAULT_SAMPLE, options.seed, proportional=options.proportional)


def _execute(options: argparse.Namespace) -> RunFolder:
    suite = _suite(options)
    if options.resume:
        folder = RunFolder(options.resume)
    else:
        chosen = _choose(options, suite)
        stamp = time.strftime("%Y%m%d-%H%M%S-")
        folder = RunFolder(options.out or Path(tempfile.mkdtemp(prefix=stamp, dir=cache_folder("cts", "runs"))))
        folder.start(chosen)
    if options.time_limit:
        timer = threading.Timer(options.time_limit, suite.cancelled.set)
        timer.daemon = True
        timer.start()
    try:
        run_all(suite, folder.unfinished(), folder, options.jobs, options.batch)
    except KeyboardInterrupt:
        print("cts: interrupted", file=sys.stderr)
    return folder


def _report(options: argparse.Namespace, folder: RunFolder) -> bool:
    known = summary.load_known_failures(options.known_failures)
    results = [result for result in folder.results() if _wanted(result.case, options)]
    if options.unsupported:
        print(summary.summarise_unsupported(results), end="\n\n")
    print(summary.summarise(results, known, depth=options.depth, examples=options.examples))
    if unfinished := folder.unfinished():
        print(f"\n{len(unfinished)} cases have not run; --resume finishes them.")
    print(f"\nResults, and the suite's log of each failure: {folder.path}")
    return not unfinished and not summary.unexpected_failures(results, known)


def main() -> int:
    options = _parser().parse_intermixed_args()
    try:
        if options.list:
            print("\n".join(_choose(options, _suite(options))))
            return 0
        return 0 if _report(options, RunFolder(options.report) if options.report else _execute(options)) else 1
    except (ToolError, OSError) as error:
        print(f"cts: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
