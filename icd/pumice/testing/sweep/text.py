"""A sweep in plain words: the table for the terminal, and the pieces that the other reports share."""

from collections.abc import Sequence
from dataclasses import asdict
from itertools import groupby

from pumice.display.records import Census, Record
from pumice.testing.markup import printable
from pumice.testing.sweep.runner import Sweep

_HIDDEN_KEYS = ("event", "frame", "pid", "file", "draft")


def format_table(sweep: Sweep) -> str:
    rows = [("RUN", "OUTCOME", "DETAIL")]
    rows += [(result.trial.name, result.verdict.outcome.value, result.verdict.detail) for result in sweep.results]
    name_width, outcome_width = (max(len(row[column]) for row in rows) for column in (0, 1))
    lines = [f"{name:{name_width}}  {outcome:{outcome_width}}  {detail}" for name, outcome, detail in rows]
    return printable("\n".join([*lines, "", *remarks(sweep), sweep.summary()]))


def remarks(sweep: Sweep) -> list[str]:
    skipped = [f"Cannot apply to this program: {', '.join(sweep.inapplicable)}."] if sweep.inapplicable else []
    return skipped + sweep.notes


def event_lines(events: Sequence[Record]) -> list[str]:
    """One line an event, with a run of equal ones as one line."""
    lines = []
    for line, run in groupby(_event_line(event) for event in events if not isinstance(event, Census)):
        count = sum(1 for _ in run)
        lines.append(line + (f"  ({count} times)" if count > 1 else ""))
    return lines


def _event_line(event: Record) -> str:
    values = {key: value for key, value in asdict(event).items() if key not in _HIDDEN_KEYS and value is not None}
    return f"frame {event.frame:<4}{event.event:12}" + " ".join(f"{key}={value}" for key, value in values.items())
