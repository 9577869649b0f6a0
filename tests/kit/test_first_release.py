"""Files that release 0.1 read or wrote, kept in release-0.1/, still mean the same."""

import json
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from pumice import testing

RELEASE = Path(__file__).with_name("release-0.1")
LINES = [json.loads(line) for line in (RELEASE / "events.jsonl").read_text().splitlines()]


def test_its_scenario_still_gives_its_log_and_its_golden(cli, program, tmp_path):
    flags = ["--scenario", RELEASE / "scenario.toml", "--events", "log", "--frames", "out", "--select", "2,last"]
    assert cli("run", *flags, "--", program("zero_swapchain")).returncode == 0
    lines = [json.loads(line) for line in (tmp_path / "log").read_text().splitlines()]
    for now, then in zip(lines, LINES, strict=True):
        assert now.items() >= (then | {"pid": now["pid"]}).items()
    testing.assert_golden(Image.open(min((tmp_path / "out").iterdir())), RELEASE / "golden-frame.png")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_its_event_log_is_read_whole(tmp_path, encoding):
    (tmp_path / "log").write_text((RELEASE / "events.jsonl").read_text().strip(), encoding, newline="\r\n")
    for record, line in zip(testing.read_events(tmp_path / "log"), LINES, strict=True):
        assert (json.loads(json.dumps(asdict(record))) | {"version": 1}).items() >= line.items()


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_its_goldens_match_what_they_were_made_from_and_nothing_else(tmp_path, channels):
    picture = np.arange(6 * 8 * channels, dtype=np.uint8).reshape(6, 8, channels)
    testing.assert_golden(picture, RELEASE / f"golden-{channels}.png")
    picture[5, 7, -1] += 1
    with pytest.raises(testing.GoldenMismatch, match="1 of 48"):
        testing.assert_golden(picture, RELEASE / f"golden-{channels}.png", failures=tmp_path)
