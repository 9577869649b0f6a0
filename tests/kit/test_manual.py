"""The manual's commands and code work as written.

A page's blocks run in order, in one folder. A shell block runs unless a comment above it says `not run`, and must fail
if that says `fails`. A Python block runs if its comment says `run`, and is saved if it says `file: NAME`.
"""

import re
import subprocess
from pathlib import Path

import pytest

from pumice import testing

DOCS = Path(__file__).parents[2] / "docs"
PAGES = ["tutorial.md", "migrating.md", "commands.md", "python-api.md", "sweep.md", "frames.md", "other-apis.md"]
BLOCK = re.compile(r"^(?:<!-- ([^\n]*) -->\n)?```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
INTERPRETERS = {"sh": ["bash", "-e", "-o", "pipefail", "-c"], "python": ["python", "-c"]}


def test_every_link_leads_to_a_file():
    pages = [DOCS.parent / "README.md", *DOCS.glob("*.md")]
    links = [(page, link) for page in pages for link in re.findall(r"\]\(([\w./-]+)[#)]", page.read_text())]
    assert links
    assert [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("page", PAGES)
def test_a_page_works_as_written(page, tmp_path, user_environment):
    ran = 0
    for remark, language, code in BLOCK.findall((DOCS / page).read_text()):
        if remark.startswith("file: "):
            (tmp_path / remark.removeprefix("file: ")).write_text(code)
        elif remark == "run" or (language == "sh" and remark != "not run"):
            command = [*INTERPRETERS[language], code]
            run = subprocess.run(
                command, cwd=tmp_path, env=user_environment, capture_output=True, text=True, timeout=300
            )
            assert run.returncode == (remark == "fails"), f"{code}\n{run.stdout}{run.stderr}"
            ran += 1
    assert ran


def test_the_pages_for_users_import_only_public_names():
    pages = [*PAGES, "scenarios.md", "event-log.md", "settings.md", "virtual-display.md"]
    text = "".join((DOCS / page).read_text() for page in pages)
    imports = re.findall(r"^from (pumice\S*) import (.*)", text, re.MULTILINE)
    assert {module for module, _ in imports} == {"pumice.testing"}
    assert {name for _, names in imports for name in names.split(", ")} <= set(testing.__all__)
