"""docs/public-surface.md and the package agree: no listed name has gone, and nothing public is unlisted."""

import ctypes
import inspect
import re
from pathlib import Path

import click

from pumice import settings, testing
from pumice.cli import main
from pumice.display.scenario import ACTIONS
from pumice.testing import install
from pumice.testing.fixture import Pumice
from pumice.testing.sweep.faults import FAULTS

DOCS = Path(__file__).parents[2] / "docs"


def section(title):
    return (DOCS / "public-surface.md").read_text().split(f"\n## {title}\n")[1].split("\n## ")[0]


def names(text):
    return re.findall(r"`([^`]+)`", text)


def table(title):
    rows = [names(line) for line in section(title).splitlines() if line.startswith("| `")]
    return {row[0]: set(row[1:]) for row in rows}


def test_commands_and_flags():
    def flags(command):
        return {max(option.opts, key=len) for option in command.params if isinstance(option, click.Option)}

    listed = table("Commands and flags")
    assert listed == {name: flags(command) for name, command in main.commands.items()}
    reference = (DOCS / "commands.md").read_text() + (DOCS / "sweep.md").read_text()
    assert [flag for flag in set().union(*listed.values()) if f"`{flag}" not in reference] == []


def test_faults_settings_and_actions():
    assert set(names(section("Faults"))) == set(FAULTS)
    assert set(names(section("Settings"))) == set(map(settings.variable_name, settings.Settings._fields))
    assert set(names(section("Scenario actions"))) == set(ACTIONS)


def test_python_names():
    listed = table("Python names")
    assert set(listed) == set(testing.__all__)
    for name, members in listed.items():
        value = getattr(testing, name)
        if inspect.isclass(value):
            assert members <= {*dir(value), *value.__annotations__}, name
        else:
            assert members == set(inspect.signature(value).parameters), name


def test_the_pytest_plugin(pumice, pytestconfig):
    listed = table("The pytest plugin")
    assert isinstance(pumice, Pumice)
    assert listed.pop("pumice") == {name for name in dir(pumice) if not name.startswith("_")}
    assert {flag[2:].replace("-", "_") for flag in listed} == {
        name for name in vars(pytestconfig.option) if "pumice" in name
    }


def test_libraries():
    for name, functions in table("Libraries").items():
        library = ctypes.CDLL(str(Path(install.LIBRARY_FOLDER, name)))
        assert [function for function in functions if not hasattr(library, function)] == []
