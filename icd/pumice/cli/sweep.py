"""`pumice sweep`."""

import os
import signal
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from pumice.cli import common

if TYPE_CHECKING:
    from pumice.testing.sweep.runner import Plan, Sweep, TrialResult

FINDINGS, INCONCLUSIVE = 1, 2
_FAULT_NAMES = (
    "resize, minimize, rotate, focus-loss, surface-loss, unplug, device-loss, out-of-memory, suboptimal, "
    "image-count, image-order, format-order, zero-size"
)
_QUOTED_LINES = 10


@click.command(context_settings=common.TAKES_A_COMMAND)
@click.option("--report", type=common.FILE, metavar="FILE.html", help="Write a self-contained HTML report.")
@click.option("--junit", type=common.FILE, metavar="FILE.xml", help="Write JUnit XML.")
@click.option("--faults", multiple=True, metavar="A,B", help=f"Try only these, of: {_FAULT_NAMES}.")
@click.option("--accept", multiple=True, metavar="A,B", help="Let a clean error exit pass under these faults.")
@click.option("--scenario", type=common.FILE, metavar="FILE", help="Play this scenario in every run, under the fault.")
@click.option("-j", "--jobs", type=click.IntRange(1, 256), metavar="N", help="Runs at a time.  [default: one a core]")
@click.option(
    "--timeout",
    type=click.FloatRange(0, min_open=True),
    metavar="SECONDS",
    help="The limit for each run.  [default: 5 s more than 4 times the plain run]",
)
@click.option(
    "--max-frames",
    type=click.IntRange(10),
    default=120,
    metavar="N",
    help="Stop a run that is still presenting after this many frames.  [default: 120]",
)
@click.option("--keep", type=common.FOLDER, metavar="DIR", help="Keep each run's scenario, events and frames there.")
@common.direct_option
@common.command_argument
def sweep(
    report: Path | None,
    junit: Path | None,
    faults: Sequence[str],
    accept: Sequence[str],
    scenario: Path | None,
    jobs: int | None,
    timeout: float | None,
    max_frames: int,
    keep: Path | None,
    direct: bool,
    command: Sequence[str],
) -> None:
    """Rerun CMD under each window-system fault. Exit 0 only if it survives all."""
    from pumice.display.scenario import Scenario
    from pumice.testing.sweep.faults import USUAL_FAULTS
    from pumice.testing.sweep.runner import DEFAULT_MAX_FRAMES, Plan

    common.check_settings()
    for output in filter(None, (report, junit)):
        common.prepare_folder(output.parent)
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)  # unwind as for Ctrl-C, so that every run is killed
    limit = None if max_frames == DEFAULT_MAX_FRAMES else max_frames
    given = {"accept": ",".join(accept), "scenario": scenario, "jobs": jobs, "timeout": timeout, "max-frames": limit}
    flags = [f"--{name}={value}" for name, value in given.items() if value] + ["--direct"] * direct
    with tempfile.TemporaryDirectory(prefix="pumice-sweep-") as scratch:
        plan = Plan(
            command,
            faults=_fault_names(faults) or USUAL_FAULTS,
            accepted=_fault_names(accept),
            base=common.load_scenario(scenario) if scenario else Scenario(),
            folder=common.prepare_folder(keep) if keep else Path(scratch),
            direct=direct,
            jobs=jobs or len(os.sched_getaffinity(0)),
            timeout=timeout,
            max_frames=max_frames,
            flags=flags,
        )
        result = _carry_out(plan)
        _publish(result, report, junit)
    sys.exit(INCONCLUSIVE if not result.conclusive else FINDINGS if result.findings else 0)


def _fault_names(lists: Sequence[str]) -> list[str]:
    from pumice.display.scenario import ScenarioError, choose
    from pumice.testing.sweep.faults import FAULTS

    try:
        return [choose("fault", name, FAULTS) for names in lists for name in names.split(",")]
    except ScenarioError as error:
        raise common.Failure(str(error)) from None


def _carry_out(plan: "Plan") -> "Sweep":
    from pumice.display.scenario import ScenarioError
    from pumice.testing.sweep import runner

    click.echo("Running the command with no fault, to learn what it does", err=True)
    try:
        return runner.sweep(plan, _show_progress)
    except ScenarioError as error:
        raise common.Failure(f"the scenario leaves no room for the sweep's own events: {error}") from None
    except runner.CannotStart as failure:
        raise common.cannot_start(plan.command[0], failure.cause) from None
    except runner.NeverLoaded as failure:
        _quote(failure.ending.stderr)
        story = f"{plan.command[0]} {failure.ending.describe()} and never loaded the driver"
        raise common.Failure(f"the plain run already fails: {story}", INCONCLUSIVE) from None


def _show_progress(result: "TrialResult", done: int, total: int) -> None:
    from pumice.testing.markup import printable

    outcome, detail = result.verdict.outcome, printable(result.verdict.detail)
    verdict = f"{outcome.value}: {detail}" if outcome.is_finding else outcome.value
    click.echo(f"[{done:{len(str(total))}}/{total}] {result.trial.name}: {verdict}", err=True)


def _quote(stderr: str) -> None:
    from pumice.testing.markup import printable

    for line in printable(stderr).splitlines()[-_QUOTED_LINES:]:
        click.echo(f"    {line}", err=True)


def _publish(result: "Sweep", report: Path | None, junit: Path | None) -> None:
    from pumice.testing.sweep.junit import format_junit
    from pumice.testing.sweep.page import format_page
    from pumice.testing.sweep.text import format_table

    if result.plain.verdict.outcome.is_finding:
        _quote(result.plain.ending.stderr)
    click.echo(f"\n{format_table(result)}")
    if junit:
        common.write_file(junit, format_junit(result))
    if report:
        common.write_file(report, format_page(result).encode())
        click.echo(f"The report is in {click.format_filename(report)}")
    elif result.conclusive and result.findings:
        click.echo("--report FILE.html shows the frames and events of each, and how to repeat it.")
