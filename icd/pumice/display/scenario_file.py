"""Scenarios as TOML files."""

import codecs
import dataclasses
import os
import re
import tomllib
from collections.abc import Collection
from typing import Any, TypeVar

from pumice.display.driver import Driver
from pumice.display.scenario import (
    MAX_DISPLAYS,
    VERSION,
    Display,
    Event,
    Scenario,
    ScenarioError,
    check_count,
    check_version,
    choose,
    event_limit,
)

MAX_BYTES = 2 << 20
_MAX_DOTS = 32  # a dotted key costs the TOML parser time and memory by the square of its length
_STRING_OR_COMMENT = re.compile(r"""#.*|"(?:[^"\\]|\\.)*+"?|'[^']*+'?""")
_HEADER = re.compile(r"^[ \t]*+\[\[[ \t]*+(?:event|display)[ \t]*+\]\]", re.IGNORECASE | re.MULTILINE | re.ASCII)

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

_Entry = TypeVar("_Entry", Display, Event)


def load(path: str | os.PathLike[str]) -> Scenario:
    """Read and check a scenario file. A `ScenarioError` names the file, the entry and the fault."""
    name = os.fspath(path)
    try:
        with open(name, "rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ScenarioError(f"{name}: cannot read the scenario: {error.strerror}") from None
    return parse(data, name)


def parse(source: bytes | str, name: str = "<scenario>") -> Scenario:
    """Check the content of a scenario file. `name` stands for it in messages."""
    try:
        if len(source) > MAX_BYTES:
            raise ScenarioError(f"the file is larger than the limit of {MAX_BYTES >> 20} MiB")
        return _scenario(_tables(source if isinstance(source, str) else _decode(source)))
    except ScenarioError as error:
        raise ScenarioError(f"{name}: {error}") from None


def dumps(scenario: Scenario) -> str:
    """The TOML text that `parse` reads back as an equal scenario."""
    lines = [f"version = {scenario.version}"]
    if scenario.sweep is not None:
        lines.append(f"sweep = {_literal(scenario.sweep)}")
    chosen = {key: value for key, value in scenario.driver._asdict().items() if value != Driver._field_defaults[key]}
    if chosen:
        lines += ["", "[driver]", *(f"{key} = {_literal(value)}" for key, value in chosen.items())]
    for table, entries in (("display", scenario.displays), ("event", scenario.events)):
        for entry in entries:
            lines += ["", f"[[{table}]]"]
            lines += [f"{key} = {_literal(value)}" for key, value in vars(entry).items() if value is not None]
    return "\n".join(lines) + "\n"


def save(scenario: Scenario, path: str | os.PathLike[str]) -> None:
    with open(path, "w", encoding="utf-8") as file:
        file.write(dumps(scenario))


def _literal(value: object) -> str:
    if isinstance(value, str):
        return '"' + value.replace("\\", "\\\\").replace('"', '\\"') + '"'
    return str(list(value) if isinstance(value, tuple) else value)


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:  # TOML starts with an ASCII character, so this is unmarked UTF-16
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise ScenarioError(f"line {line} is not valid {encoding.upper()} text; save the file as UTF-8") from None


def _tables(text: str) -> dict[str, Any]:
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\xa0", " ")  # no-break spaces come with text copied from a web page
    for number, line in enumerate(text.split("\n"), 1):
        if line.count(".") > _MAX_DOTS and _STRING_OR_COMMENT.sub("", line).count(".") > _MAX_DOTS:
            raise ScenarioError(f"line {number} has a key with too many dots; no scenario key has any")
    # [[event]] and [[Event]] must be one list, since order decides ties and WinRT ids.
    text = _HEADER.sub(lambda header: header[0].lower(), text)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ScenarioError("not valid TOML: brackets are nested too deeply") from None
    except ValueError as error:
        raise ScenarioError(f"not valid TOML: {str(error)[:200]}") from None


def _keys(table: dict[str, Any], known: Collection[str]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for given, value in table.items():
        key = choose("key", given, known)
        if key in values:
            raise ScenarioError(f"the key {key!r} is given twice")
        values[key] = value
    return values


def _entries(kind: type[_Entry], tables: object, limit: int) -> list[_Entry]:
    word = kind.__name__.lower()
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise ScenarioError(f"each {word} must be a table headed [[{word}]], with double brackets")
    check_count(word + "s", len(tables), limit)
    known = [field.name for field in dataclasses.fields(kind)]
    entries = []
    for number, table in enumerate(tables, 1):
        try:
            values = _keys(table, known)
            if kind is Event and "do" not in values:
                raise ScenarioError("the key 'do', which names the action, is missing")
            entries.append(kind(**values))
        except ScenarioError as error:
            raise ScenarioError(f"{word} {number}: {error}") from None
    return entries


def _scenario(document: dict[str, Any]) -> Scenario:
    # A later version may have other keys, so its number is the first thing to complain of.
    check_version(next((value for key, value in document.items() if key.lower() == "version"), VERSION))
    values = _keys(document, ("version", "display", "event", "driver", "sweep"))
    driver = values.get("driver", {})
    if not isinstance(driver, dict):
        raise ScenarioError("the driver must be one table headed [driver], with single brackets")
    return Scenario(
        displays=_entries(Display, values.get("display", []), MAX_DISPLAYS),
        events=_entries(Event, values.get("event", []), event_limit(values.get("sweep"))),
        driver=Driver(**_keys(driver, Driver._fields)),
        sweep=values.get("sweep"),
    )
