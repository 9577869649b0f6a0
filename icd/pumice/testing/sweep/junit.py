"""A sweep as JUnit XML, for CI: one test case a run."""

import shlex
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from pumice.display import scenario_file
from pumice.testing.markup import printable
from pumice.testing.sweep.runner import Sweep, TrialResult

_CLASS = "pumice.sweep"


def format_junit(sweep: Sweep) -> bytes:
    root = Element("testsuites")
    suite = SubElement(
        root,
        "testsuite",
        name=printable(f"pumice sweep -- {shlex.join(sweep.plan.command)}"),
        tests=str(len(sweep.results) + len(sweep.inapplicable)),
        failures=str(len(sweep.findings)),
        errors="0",
        skipped=str(len(sweep.inapplicable)),
        time=f"{sum(result.ending.seconds for result in sweep.results):.3f}",
    )
    suite.extend(_case(sweep, result) for result in sweep.results)
    for fault in sweep.inapplicable:
        case = SubElement(suite, "testcase", classname=_CLASS, name=fault, time="0")
        SubElement(case, "skipped", message="cannot apply to this program")
    ElementTree.indent(root)
    document: bytes = ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)
    return document + b"\n"


def _case(sweep: Sweep, result: TrialResult) -> Element:
    case = Element("testcase", classname=_CLASS, name=result.trial.name, time=f"{result.ending.seconds:.3f}")
    outcome = result.verdict.outcome
    if outcome.is_finding:
        failure = SubElement(case, "failure", type=outcome.value, message=printable(result.verdict.detail))
        failure.text = printable(
            f"{result.trial.story}\nThe program {outcome.value}: {result.verdict.detail}\n\n"
            f"To repeat it: {sweep.repeat_command(result)}\n\n"
            f"To play its scenario alone: {sweep.replay_command(result)}\n\n"
            f"# {result.trial.name}.toml\n{scenario_file.dumps(result.scenario)}"
        )
    SubElement(case, "system-out").text = printable(result.ending.stdout)
    SubElement(case, "system-err").text = printable(result.ending.stderr)
    return case
