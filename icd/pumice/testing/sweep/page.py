"""A sweep as one self-contained HTML page. It has no script, and its policy lets it load nothing."""

import shlex
from collections.abc import Iterable, Iterator
from pathlib import Path

from pumice.display import scenario_file
from pumice.display.records import Present
from pumice.testing.markup import Markup, data_url, element, page
from pumice.testing.pictures import as_image, encode_image, read_picture
from pumice.testing.recording import last_drafts
from pumice.testing.sweep.runner import Sweep, TrialResult
from pumice.testing.sweep.text import event_lines, remarks
from pumice.testing.sweep.verdict import fault_index

_THUMBNAIL = (200, 150)
_FRAMES_BEFORE, _FRAMES_AFTER = 2, 3
_EVENTS_BEFORE, _EVENT_LINES, _LAST_LINES = 3, 16, 6


def format_page(sweep: Sweep) -> str:
    command = shlex.join(sweep.plan.command)
    findings_first = sorted(sweep.results, key=lambda result: not result.verdict.outcome.is_finding)
    return page(
        f"Pumice sweep: {command}",
        element("h1", "Pumice sweep"),
        element("pre", command, id="command"),
        element("p", sweep.summary(), class_="summary"),
        _overview(sweep),
        *(element("p", remark) for remark in remarks(sweep)),
        *(_section(sweep, result) for result in findings_first),
    )


def _badge(result: TrialResult) -> Markup:
    outcome = result.verdict.outcome
    return element("span", outcome.value, class_="badge bad" if outcome.is_finding else "badge good")


def _row(cell: str, values: Iterable[str]) -> Markup:
    return element("tr", *(element(cell, value) for value in values))


def _overview(sweep: Sweep) -> Markup:
    rows = (
        _row("td", [element("a", each.trial.name, href=f"#{each.trial.name}"), _badge(each), each.verdict.detail])
        for each in sweep.results
    )
    return element("table", _row("th", ["Run", "Outcome", "Detail"]), *rows)


def _section(sweep: Sweep, result: TrialResult) -> Markup:
    is_finding = result.verdict.outcome.is_finding
    parts = [
        element("summary", element("strong", result.trial.name), " ", _badge(result)),
        element(
            "p", result.trial.story, " The program ", result.verdict.outcome.value, ": ", result.verdict.detail, "."
        ),
        element("div", *_filmstrip(result), class_="filmstrip"),
        *_listing("Events around the fault" if result.trial.events else "Events", _nearby_events(result)),
        *_listing("Standard error", result.ending.stderr),
        *_listing("Standard output", result.ending.stdout),
        *(_how_to_repeat(sweep, result) if is_finding else ()),
    ]
    return element("details", *parts, id=result.trial.name, **({"open": ""} if is_finding else {}))


def _listing(title: str, text: str) -> list[Markup]:
    return [element("h3", title), element("pre", text)] if text.strip() else []


def _how_to_repeat(sweep: Sweep, result: TrialResult) -> list[Markup]:
    text, name = scenario_file.dumps(result.scenario), f"{result.trial.name}.toml"
    link = element("a", name, href=data_url("application/toml", text.encode()), download=name)
    return [
        element("h3", "To repeat it"),
        element("pre", sweep.repeat_command(result), class_="repeat"),
        element("p", "To play the fault alone, as in a debugger, save its scenario as ", link, "."),
        element("pre", text, class_="scenario"),
        element("pre", sweep.replay_command(result), class_="replay"),
    ]


def _nearby_events(result: TrialResult) -> str:
    start = max(0, (fault_index(result.trial, result.events) or 0) - _EVENTS_BEFORE)
    lines = event_lines(result.events[start:])
    if len(lines) > _EVENT_LINES + _LAST_LINES + 1:
        lines[_EVENT_LINES:-_LAST_LINES] = [f"... {len(lines) - _EVENT_LINES - _LAST_LINES} more ..."]
    return "\n".join(lines)


def _filmstrip(result: TrialResult) -> Iterator[Markup]:
    split = fault_index(result.trial, result.events)
    last_frames = set(last_drafts(result.events, result.frame_folder))
    files = [
        (index, f"frame {event.frame}", result.frame_folder / name)
        for index, event in enumerate(result.events)
        if isinstance(event, Present) and (name := event.file or event.draft)
        if name in last_frames or (event.file and (result.frame_folder / name).exists())
    ]
    before = [each for each in files if split is not None and each[0] < split]
    after = files[len(before) :]
    for _, caption, path in before[-_FRAMES_BEFORE:]:
        yield _figure(caption, path)
    if split is not None:
        yield element("div", result.trial.fault, class_="fault")
    for _, caption, path in after[:_FRAMES_AFTER]:
        yield _figure(caption, path)
    if not any(isinstance(event, Present) and event.shown for event in result.events[split or 0 :]):
        yield element("div", "no frame", class_="nothing")


def _figure(caption: str, path: Path) -> Markup:
    image = as_image(read_picture(path))
    label = f"{caption}, {image.width}x{image.height}"
    image.thumbnail(_THUMBNAIL, reducing_gap=None)
    picture = element("img", src=data_url("image/png", encode_image(image)), alt=label)
    return element("figure", picture, element("figcaption", label))
