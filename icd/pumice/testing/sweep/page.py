"""A sweep as one self-contained HTML page. It has no script, and its policy lets it load nothing."""

import base64
import html
import io
import shlex
from collections.abc import Iterable, Iterator
from pathlib import Path

from PIL import Image

from pumice.display import scenario_file
from pumice.display.records import Dump, Present
from pumice.testing.sweep.runner import Sweep, TrialResult
from pumice.testing.sweep.text import event_lines, printable, remarks
from pumice.testing.sweep.verdict import fault_index

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_THUMBNAIL = (200, 150)
_FRAMES_BEFORE, _FRAMES_AFTER = 2, 3
_EVENTS_BEFORE, _EVENT_LINES, _LAST_LINES = 3, 16, 6


class _Markup(str):
    """Text that is already HTML. Every other string is escaped on its way into an element."""


def _element(tag: str, *children: str, **attributes: str) -> _Markup:
    opening = "".join(f' {name.rstrip("_")}="{_escape(value)}"' for name, value in attributes.items())
    if tag in ("meta", "img"):
        return _Markup(f"<{tag}{opening}>")
    content = "".join(child if isinstance(child, _Markup) else _escape(child) for child in children)
    return _Markup(f"<{tag}{opening}>{content}</{tag}>")


def _escape(text: str) -> str:
    return html.escape(printable(text))


def format_page(sweep: Sweep) -> str:
    command = shlex.join(sweep.plan.command)
    head = _element(
        "head",
        _element("meta", charset="utf-8"),
        _element("meta", content=_POLICY, **{"http-equiv": "Content-Security-Policy"}),
        _element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        _element("title", f"Pumice sweep: {command}"),
        _element("style", _Markup(Path(__file__).with_name("page.css").read_text(encoding="utf-8"))),
    )
    findings_first = sorted(sweep.results, key=lambda result: not result.verdict.outcome.is_finding)
    body = _element(
        "body",
        _element("h1", "Pumice sweep"),
        _element("pre", command, id="command"),
        _element("p", sweep.summary(), class_="summary"),
        _overview(sweep),
        *(_element("p", remark) for remark in remarks(sweep)),
        *(_section(sweep, result) for result in findings_first),
    )
    return f"<!DOCTYPE html>\n{_element('html', head, body, lang='en')}\n"


def _badge(result: TrialResult) -> _Markup:
    outcome = result.verdict.outcome
    return _element("span", outcome.value, class_="badge bad" if outcome.is_finding else "badge good")


def _row(cell: str, values: Iterable[str]) -> _Markup:
    return _element("tr", *(_element(cell, value) for value in values))


def _overview(sweep: Sweep) -> _Markup:
    rows = (
        _row("td", [_element("a", each.trial.name, href=f"#{each.trial.name}"), _badge(each), each.verdict.detail])
        for each in sweep.results
    )
    return _element("table", _row("th", ["Run", "Outcome", "Detail"]), *rows)


def _section(sweep: Sweep, result: TrialResult) -> _Markup:
    is_finding = result.verdict.outcome.is_finding
    parts = [
        _element("summary", _element("strong", result.trial.name), " ", _badge(result)),
        _element(
            "p", result.trial.story, " The program ", result.verdict.outcome.value, ": ", result.verdict.detail, "."
        ),
        _element("div", *_filmstrip(result), class_="filmstrip"),
        *_listing("Events around the fault" if result.trial.events else "Events", _nearby_events(result)),
        *_listing("Standard error", result.ending.stderr),
        *_listing("Standard output", result.ending.stdout),
        *(_how_to_repeat(sweep, result) if is_finding else ()),
    ]
    return _element("details", *parts, id=result.trial.name, **({"open": ""} if is_finding else {}))


def _listing(title: str, text: str) -> list[_Markup]:
    return [_element("h3", title), _element("pre", text)] if text.strip() else []


def _how_to_repeat(sweep: Sweep, result: TrialResult) -> list[_Markup]:
    text, name = scenario_file.dumps(result.scenario), f"{result.trial.name}.toml"
    link = _element("a", name, href=_data_url("application/toml", text.encode()), download=name)
    return [
        _element("h3", "To repeat it"),
        _element("p", "Save the scenario as ", link, " and run the command."),
        _element("pre", text, class_="scenario"),
        _element("pre", sweep.repeat_command(result), class_="repeat"),
    ]


def _nearby_events(result: TrialResult) -> str:
    start = max(0, (fault_index(result.trial, result.events) or 0) - _EVENTS_BEFORE)
    lines = event_lines(result.events[start:])
    if len(lines) > _EVENT_LINES + _LAST_LINES + 1:
        lines[_EVENT_LINES:-_LAST_LINES] = [f"... {len(lines) - _EVENT_LINES - _LAST_LINES} more ..."]
    return "\n".join(lines)


def _filmstrip(result: TrialResult) -> Iterator[_Markup]:
    split = fault_index(result.trial, result.events)
    files = [
        (
            index,
            f"frame {event.frame}" if isinstance(event, Present) else "last frame",
            result.frame_folder / event.file,
        )
        for index, event in enumerate(result.events)
        if isinstance(event, Present | Dump) and event.file and (result.frame_folder / event.file).exists()
    ]
    before = [each for each in files if split is not None and each[0] < split]
    after = files[len(before) :]
    for _, caption, path in before[-_FRAMES_BEFORE:]:
        yield _figure(caption, path)
    if split is not None:
        yield _element("div", result.trial.fault, class_="fault")
    for _, caption, path in after[:_FRAMES_AFTER]:
        yield _figure(caption, path)
    if not any(isinstance(event, Present) and event.shown for event in result.events[split or 0 :]):
        yield _element("div", "no frame", class_="nothing")


def _figure(caption: str, path: Path) -> _Markup:
    encoded = io.BytesIO()
    with Image.open(path) as image:
        label = f"{caption}, {image.width}x{image.height}"
        image.thumbnail(_THUMBNAIL)
        image.save(encoded, "PNG")
    picture = _element("img", src=_data_url("image/png", encoded.getvalue()), alt=label)
    return _element("figure", picture, _element("figcaption", label))


def _data_url(media_type: str, data: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(data).decode()}"
