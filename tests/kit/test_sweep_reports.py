"""The sweep's HTML page, as headless Chromium sees it, and its JUnit XML."""

import base64
import re
import shlex
from xml.etree import ElementTree

import pytest

from kit.browser import inspect_in_chromium

MARKUP = '</pre></title><script>document.title="run"</script><img src=x> ]]> &amp; "q"'

INSPECTION = """({
        scripts: page.scripts.length,
        command: page.getElementById('command').textContent,
        text: page.body.textContent,
        images: all('img').map(image => image.naturalWidth),
        addresses: all('[src], [href]').map(node => node.getAttribute('src') || node.getAttribute('href')),
        open: all('details[open]').map(node => node.id),
        captions: all('#minimize figcaption, #minimize .fault').map(node => node.textContent),
        scenario: page.querySelector('#minimize a[download]').href,
        repeat: page.querySelector('#minimize .repeat').textContent,
        replay: page.querySelector('#minimize .replay').textContent,
        overflows: page.documentElement.scrollWidth > page.documentElement.clientWidth,
    })"""


@pytest.fixture
def command(cli, program):
    """Sweeps a buggy program that has markup in its command line and prints it, with bytes that are not text."""
    script = 'printf "%s \\033[31m\\001\\377" "$1"; printf "%s" "$1" >&2; exec "$0"'
    words = ["sh", "-c", script, program("zero_swapchain"), MARKUP]
    reports = ["--report", "report.html", "--junit", "junit.xml"]
    assert cli("sweep", *reports, "--faults", "minimize,rotate,unplug", "--", *words).returncode == 1
    return words


def test_the_page_stands_alone_keeps_markup_as_text_and_repeats_its_finding(command, cli, tmp_path):
    page = inspect_in_chromium(tmp_path / "report.html", INSPECTION)
    assert page["scripts"] == 0
    assert shlex.split(page["command"]) == command
    assert f"{MARKUP} \\x01\ufffd" in page["text"]
    assert all(address.startswith(("data:", "#")) for address in page["addresses"])
    assert set(page["images"]) == {64, 48}
    assert not page["overflows"]
    assert page["open"] == ["minimize"]
    assert page["captions"][:4] == ["frame 2, 64x48", "frame 3, 64x48", "minimize", "frame 4, 64x48"]

    (tmp_path / "minimize.toml").write_bytes(base64.b64decode(page["scenario"].partition(",")[2]))
    repeated = cli(*shlex.split(page["repeat"])[1:])
    assert repeated.returncode == 1
    assert "imageExtent-01689" in repeated.stderr
    assert "imageExtent-01689" in cli(*shlex.split(page["replay"])[1:]).stderr


def test_the_repeat_command_fails_for_a_finding_that_leaves_the_program_content(cli, program, tmp_path):
    assert cli("sweep", "--junit", "junit.xml", "--faults", "resize", program("ignores_out_of_date")).returncode == 1
    failure = ElementTree.parse(tmp_path / "junit.xml").find(".//failure")
    repeated = cli(*shlex.split(re.search("To repeat it: pumice (.*)", failure.text)[1]))
    assert repeated.returncode == 1
    assert failure.get("type") == "stopped presenting" in repeated.stdout


def test_the_xml_is_well_formed_and_keeps_markup_as_text(command, tmp_path):
    suite = ElementTree.parse(tmp_path / "junit.xml").find("testsuite")
    cases = {case.get("name"): case for case in suite}
    assert [suite.get(count) for count in ("tests", "failures", "skipped")] == ["4", "1", "1"]
    assert list(cases) == ["plain", "minimize", "rotate", "unplug"]
    assert cases["minimize"].find("failure").get("type") == "broke a rule"
    assert shlex.join(command) in cases["minimize"].find("failure").text
    assert cases["rotate"].find("failure") is None
    assert cases["rotate"].find("system-err").text == MARKUP
