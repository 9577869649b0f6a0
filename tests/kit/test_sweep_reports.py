"""The sweep's HTML page, as headless Chromium sees it, and its JUnit XML."""

import base64
import html
import json
import re
import shlex
import shutil
import subprocess
from xml.etree import ElementTree

import pytest

MARKUP = '</pre></title><script>document.title="run"</script><img src=x> ]]> &amp; "q"'

# Loads the report in a frame, and writes what the browser made of it into its own body.
INSPECTOR = """<!DOCTYPE html><body><iframe src="report.html" width="1000" onload="
    const page = this.contentDocument, all = selector => [...page.querySelectorAll(selector)];
    document.body.textContent = JSON.stringify({
        scripts: page.scripts.length,
        command: page.getElementById('command').textContent,
        text: page.body.textContent,
        images: all('img').map(image => image.naturalWidth),
        addresses: all('[src], [href]').map(node => node.getAttribute('src') || node.getAttribute('href')),
        open: all('details[open]').map(node => node.id),
        captions: all('#minimize figcaption, #minimize .fault').map(node => node.textContent),
        scenario: page.querySelector('#minimize a[download]').href,
        repeat: page.querySelector('#minimize .repeat').textContent,
        overflows: page.documentElement.scrollWidth > page.documentElement.clientWidth,
    })"></iframe>"""


@pytest.fixture
def command(cli, program):
    """Sweeps a buggy program that has markup in its command line and prints it, with bytes that are not text."""
    script = 'printf "%s \\033[31m\\001\\377" "$1"; printf "%s" "$1" >&2; exec "$0"'
    words = ["sh", "-c", script, program("zero_swapchain"), MARKUP]
    reports = ["--report", "report.html", "--junit", "junit.xml"]
    assert cli("sweep", *reports, "--faults", "minimize,rotate,unplug", "--", *words).returncode == 1
    return words


def inspect_in_chromium(folder):
    browser = next(filter(None, map(shutil.which, ["chromium", "google-chrome", "chromium-browser"])), None)
    assert browser, "this test needs Chromium"
    (folder / "inspector.html").write_text(INSPECTOR)
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--allow-file-access-from-files", "--dump-dom"]
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    arguments = [browser, *flags, *offline, f"--user-data-dir={folder}/profile", (folder / "inspector.html").as_uri()]
    dom = subprocess.run(arguments, capture_output=True, text=True, timeout=120, check=True).stdout
    return json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]))


def test_the_page_stands_alone_keeps_markup_as_text_and_repeats_its_finding(command, cli, tmp_path):
    page = inspect_in_chromium(tmp_path)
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
    assert "imageExtent-01689" in repeated.stderr


def test_the_xml_is_well_formed_and_keeps_markup_as_text(command, tmp_path):
    suite = ElementTree.parse(tmp_path / "junit.xml").find("testsuite")
    cases = {case.get("name"): case for case in suite}
    assert [suite.get(count) for count in ("tests", "failures", "skipped")] == ["4", "1", "1"]
    assert list(cases) == ["plain", "minimize", "rotate", "unplug"]
    assert cases["minimize"].find("failure").get("type") == "broke a rule"
    assert shlex.join(command) in cases["minimize"].find("failure").text
    assert cases["rotate"].find("failure") is None
    assert cases["rotate"].find("system-err").text == MARKUP
