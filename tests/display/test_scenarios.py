"""Scenarios, from TOML and from Python: what is read, and what is refused with which words."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from pumice.display import scenario_file
from pumice.display.scenario import ACTIONS, MAX_EVENTS, Display, Driver, Event, Scenario, ScenarioError

ROOT = Path(__file__).parents[2]
TEXT = """\
[[display]]
name = "Büro"  # a comment
size = [1280, 720]
owner = "compositor"

[[event]]
after_frame = 3
do = "unplug"
display = "Büro"

[[event]]
before = "vkCreateSwapchainKHR"
nth = 2
every = 5
do = "fail"
result = "VK_ERROR_OUT_OF_HOST_MEMORY"
"""
MEANING = Scenario(
    displays=[Display("Büro", (1280, 720), "compositor")],
    events=[
        Event(after_frame=3, do="unplug", display="Büro"),
        Event(before="vkCreateSwapchainKHR", nth=2, every=5, do="fail", result="VK_ERROR_OUT_OF_HOST_MEMORY"),
    ],
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    path = tmp_path / "saved.toml"
    path.write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert scenario_file.load(path) == MEANING


def test_letter_case_does_not_matter_and_does_not_reorder_events():
    text = TEXT.upper().replace('NAME = "BÜRO"', 'Name = "Büro"').replace("[[EVENT]]", "[[Event]]", 1)
    assert scenario_file.parse(text) == MEANING


def test_no_break_spaces_and_other_unicode_spellings_read_like_plain_text():
    text = TEXT.replace(" = ", "\xa0=\xa0").replace('display\xa0=\xa0"Büro"', 'display = "Bu\u0308ro"')
    assert scenario_file.parse(text.replace("compositor", "\uff43ompositor")) == MEANING


def test_a_scenario_without_a_version_is_version_1_and_is_saved_with_one(tmp_path):
    assert scenario_file.parse("") == Scenario(version=1)
    scenario_file.save(MEANING, tmp_path / "out.toml")
    assert (tmp_path / "out.toml").read_text().startswith("version = 1\n")
    assert scenario_file.load(tmp_path / "out.toml") == MEANING


def test_the_drivers_choices_are_read_in_any_letter_case_and_saved():
    scenario = scenario_file.parse("[Driver]\nEXTRA_IMAGES = 2\nmismatch = 'Suboptimal'")
    assert scenario.driver == Driver(extra_images=2, mismatch="suboptimal")
    assert scenario_file.parse(scenario_file.dumps(scenario)) == scenario


def test_a_name_full_of_toml_stays_a_name():
    scenario = Scenario(displays=[Display("a\" \\ [[event]] # '")])
    assert scenario_file.parse(scenario_file.dumps(scenario)) == scenario


@pytest.mark.parametrize(
    ("old", "new", "entry", "nearest"),
    [
        ("after_frame", "after_frames", "event 1: unknown key 'after_frames'", "after_frame"),
        ("owner", "onwer", "display 1: unknown key 'onwer'", "owner"),
        ("[[display]]", "[[displays]]", "unknown key 'displays'", "display"),
        ('"unplug"', '"unplugg"', "event 1: unknown action 'unplugg'", "unplug"),
        ("SwapchainKHR", "Swapchain", "event 2: unknown command 'vkCreateSwapchain'", "vkCreateSwapchainKHR"),
        ('display = "Büro"', 'display = "Buro"', "event 1: unknown display 'Buro'", "Büro"),
        (
            "HOST_MEMORY",
            "HOST_MEM",
            "event 2: unknown result 'VK_ERROR_OUT_OF_HOST_MEM'",
            "VK_ERROR_OUT_OF_HOST_MEMORY",
        ),
        ('"compositor"', '"compositer"', "display 1: unknown owner 'compositer'", "compositor"),
    ],
)
def test_an_unknown_name_is_refused_with_file_entry_and_nearest_name(old, new, entry, nearest):
    with pytest.raises(ScenarioError) as caught:
        scenario_file.parse(TEXT.replace(old, new), "mine.toml")
    assert str(caught.value).startswith(f"mine.toml: {entry}")
    assert str(caught.value).endswith(f"the nearest valid name is {nearest!r}")


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ('do = "minimize"', "either after_frame or before"),
        ('after_frame = 1\nbefore = "vkQueueSubmit"\ndo = "minimize"', "not both"),
        ("after_frame = 1", "'do', which names the action, is missing"),
        ('after_frame = 0\ndo = "minimize"', "after_frame must be a whole number from 1"),
        ('after_frame = true\ndo = "minimize"', "not True"),
        ('after_frame = 1\nevery = 0\ndo = "minimize"', "every must be"),
        ('after_frame = 1\nnth = 2\ndo = "minimize"', "nth counts calls"),
        ('after_frame = 1\ndo = "resize"', "needs the key 'size'"),
        ('after_frame = 1\ndo = "resize"\nsize = [16385, 1]', "from 0 to 16384"),
        ('after_frame = 1\ndo = "minimize"\nsize = [1, 1]', "does not take the key 'size'"),
        ('after_frame = 1\ndo = "rotate"\ndegrees = 45', "0, 90, 180 or 270"),
        ('after_frame = 1\ndo = "fail"\nresult = "VK_ERROR_DEVICE_LOST"', "goes with before"),
        ('before = "vkCmdDraw"\ndo = "fail"\nresult = "VK_ERROR_DEVICE_LOST"', "vkCmdDraw has no result"),
        ('before = "vkCreateBuffer"\ndo = "fail"\nresult = "VK_ERROR_DEVICE_LOST"', "for vkCreateBuffer"),
        ('after_frame = 1\ndo = "unmap"\nseconds = nan', "seconds must be a number above 0"),
        ('after_frame = 1\nAFTER_FRAME = 2\ndo = "minimize"', "given twice"),
    ],
)
def test_an_event_that_means_nothing_is_refused(body, words):
    with pytest.raises(ScenarioError, match=f"event 1: .*{re.escape(words)}"):
        scenario_file.parse("[[event]]\n" + body)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"version = 2\nfuture = 1", "version 2 is not known"),
        (b"[event]\ndo = 'plug'", "with double brackets"),
        (b"\n\n[[event]\n", "line 3"),
        (b"\n# B\xfcro", "line 2 is not valid UTF-8"),
        (b"[[display]]\nsize = [100000, 100000]", "from 1 to 16384"),
        (b"[[display]]\nname = 'a'\n[[display]]\nname = 'A'", "display 2: the name 'A' is already taken"),
        (b"[[driver]]", "with single brackets"),
        (b"[driver]\nmin_images = 5\nmax_images = 4", "min_images must be a whole number from 1 to 4"),
        (b"[driver]\nimage_order = 'shufled'", "nearest valid name is 'shuffled'"),
        (b"[driver]\nimages = 3", "unknown key 'images'"),
        (b"[[display]]\n" * 17, "limit of 16"),
        (b"[[event]]\n" * (MAX_EVENTS + 1), "limit of 10000"),
        (b"#" * (scenario_file.MAX_BYTES + 1), "limit of 2 MiB"),
        (b"a = " + b"[" * 100_000, "nested too deeply"),
        (b"a." * 500_000 + b"a = 1", "too many dots"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_or_oversized_file_is_refused(data, words):
    with pytest.raises(ScenarioError, match=re.escape(words)):
        scenario_file.parse(data)


def test_a_file_that_cannot_be_read_is_named(tmp_path):
    with pytest.raises(ScenarioError, match=r"absent\.toml: cannot read the scenario: No such file"):
        scenario_file.load(tmp_path / "absent.toml")
    with pytest.raises(ScenarioError, match="limit of 2 MiB"):
        scenario_file.load("/dev/zero")


def test_python_scenarios_are_checked_like_files():
    with pytest.raises(ScenarioError, match="nearest valid name is 'minimize'"):
        Event(after_frame=1, do="minimise")
    with pytest.raises(ScenarioError, match="event 1: unknown display 'left'"):
        Scenario(events=[Event(after_frame=1, do="unplug", display="left")])


def test_the_manual_lists_every_action_and_its_scenarios_are_valid():
    manual = (ROOT / "docs/scenarios.md").read_text()
    assert [action for action in ACTIONS if f"| `{action}` |" not in manual] == []
    blocks = re.findall(r"```toml\n(.*?)```", manual, re.DOTALL)
    assert blocks and all(scenario_file.parse(block).events for block in blocks)


def test_mutated_files_are_read_or_refused():
    command = [sys.executable, ROOT / "tools/mutate_scenarios.py", "--count", "500"]
    run = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert run.returncode == 0, run.stdout + run.stderr
    assert re.search(r"[1-9]\d+ accepted, [1-9]\d+ refused, 0 failed", run.stdout)
