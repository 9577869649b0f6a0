"""A run's results as text: counts by group, and the failures grouped by their likely cause."""

import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from tools.cts.cases import group_of, pattern_matcher
from tools.cts.results import CRASH, HANG, Result
from tools.markdown import table

DRIVER_PREFIX = "pumice:"
LINE_LENGTH = 240
_NUMBER = re.compile(r"(?<![A-Za-z_\d])(0x[\da-fA-F]+|-?\d+(\.\d+)?(e[-+]?\d+)?)")


def load_known_failures(path: Path) -> re.Pattern[str]:
    entries = (line.partition("#")[0].strip() for line in path.read_text(encoding="utf-8-sig").splitlines())
    return pattern_matcher(filter(None, entries))


def unexpected_failures(results: Iterable[Result], known: re.Pattern[str]) -> list[Result]:
    return [result for result in results if result.failed and not known.match(result.case)]


def summarise(results: Sequence[Result], known: re.Pattern[str], *, depth: int, examples: int) -> str:
    groups = _grouped(results, lambda result: group_of(result.case, depth))
    offered = {name: members for name, members in groups.items() if any(result.supported for result in members)}
    header = ["Group", "Run", "Supported", "Passed", "Failed", "Crashed", "Hung", "Pass rate", "Seconds"]
    rows = [_counts(name, members) for name, members in offered.items()]
    kinds = _grouped(unexpected_failures(results, known), _kind).values()
    sections = [_describe_kind(members, examples) for members in sorted(kinds, key=len, reverse=True)]
    sections.append(table(header, [*rows, _counts("All", results)]))
    notes = {
        "Nothing supported in": [name for name in groups if name not in offered],
        "Known failures": [result.case for result in results if result.failed and known.match(result.case)],
        "Listed as failing, but passed": [
            result.case for result in results if result.passed and known.match(result.case)
        ],
    }
    sections += [f"{title}: {', '.join(names)}" for title, names in notes.items() if names]
    return "\n\n".join(sections)


def summarise_unsupported(results: Iterable[Result]) -> str:
    """Why cases were not run: a missing feature that should be there shows up here, not as a failure."""
    reasons = _grouped(
        (result for result in results if not result.supported), lambda each: each.message.split(" at ")[0]
    )
    ranked = sorted(reasons.items(), key=lambda item: len(item[1]), reverse=True)
    return "\n".join(f"{len(members):6} {reason[:LINE_LENGTH]} ({members[0].case})" for reason, members in ranked)


def _grouped(results: Iterable[Result], key: Callable[[Result], str]) -> dict[str, list[Result]]:
    groups: dict[str, list[Result]] = {}
    for result in results:
        groups.setdefault(key(result), []).append(result)
    return groups


def _counts(name: str, results: Sequence[Result]) -> list[str]:
    supported, passed = sum(result.supported for result in results), sum(result.passed for result in results)
    crashed, hung = (sum(result.status == status for result in results) for status in (CRASH, HANG))
    counts = [len(results), supported, passed, supported - passed - crashed - hung, crashed, hung]
    rate = f"{passed / supported:.2%}" if supported else "-"
    return [name, *map(str, counts), rate, f"{sum(result.seconds for result in results):.0f}"]


def _driver_line(result: Result) -> str | None:
    return next((line for line in result.output.splitlines() if line.startswith(DRIVER_PREFIX)), None)


def _kind(result: Result) -> str:
    """The driver's own complaint names a cause. Without one, the suite's message and the subgroup have to do."""
    cause = _driver_line(result) or f"{group_of(result.case, 2)} {result.message[:80]}"
    return f"{result.status} {_NUMBER.sub('N', cause)}"


def _describe_kind(members: Sequence[Result], examples: int) -> str:
    first = members[0]
    lines = [f"{len(members)} x {first.status}: {first.message}"]
    if last_words := _driver_line(first) or first.output.rpartition("\n")[2]:
        lines.append(f"    {last_words}")
    shown = members[:: max(1, len(members) // max(1, examples))][:examples]
    return "\n".join([*(line[:LINE_LENGTH] for line in lines), *(f"    {result.case}" for result in shown)])
