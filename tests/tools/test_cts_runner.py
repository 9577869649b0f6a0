"""The CTS runner, driven through its command line with a stand-in for deqp-vk."""

import json
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def cts(tmp_path):
    binary = tmp_path / "deqp-vk"
    binary.write_text(f'#!/bin/sh\nexec "{sys.executable}" "{Path(__file__).with_name("fake_deqp.py")}" "$@"\n')
    binary.chmod(0o755)
    (tmp_path / "icd.json").write_text("{}")

    def run(*arguments):
        command = [sys.executable, "-m", "tools.cts", "--deqp", binary, "--icd", tmp_path / "icd.json", *arguments]
        environment = {**os.environ, "XDG_CACHE_HOME": str(tmp_path)}
        return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, timeout=120)

    return run


def statuses(folder):
    results = map(json.loads, (folder / "results.jsonl").read_text().splitlines())
    return {result["case"].rpartition(".")[2]: result["status"] for result in results}


def test_a_sample_is_spread_over_the_groups_and_repeats_with_its_seed(cts):
    chosen = cts("--list", "-n", "14", "--seed", "5").stdout.split()
    assert Counter(case.split(".")[1] for case in chosen) == {"small": 2, "rough": 6, "large": 6}
    assert cts("--list", "-n", "14", "--seed", "5").stdout.split() == chosen
    assert cts("--list", "-n", "14", "--seed", "6").stdout.split() != chosen


def test_a_run_goes_on_after_a_crash_a_hang_and_a_lost_device(cts, tmp_path):
    run = cts("rough", "--timeout", "1", "-j", "1", "-o", tmp_path / "run")
    assert statuses(tmp_path / "run") == {
        **dict.fromkeys(["fail_1", "fail_2", "lose"], "Fail"),
        **dict.fromkeys(["pass_1", "pass_2"], "Pass"),
        "crash": "Crash",
        "hang": "Hang",
        "skip": "NotSupported",
    }
    assert run.returncode == 1
    assert "2 x Fail: Result images differ\n    pumice: format 1 is not supported" in run.stdout
    assert "killed by SIGABRT" in run.stdout
    assert "log of dEQP-VK.rough.crash" in (tmp_path / "run/logs/dEQP-VK.rough.crash.xml").read_text()


def test_a_rerun_takes_only_the_failures_and_known_ones_do_not_fail_it(cts, tmp_path):
    assert cts("rough.fail_*", "rough.pass_*", "-o", tmp_path / "first").returncode == 1
    known = tmp_path / "known.txt"
    known.write_text("rough.fail_*  # the reason\n")
    assert cts("--rerun", tmp_path / "first", "--known-failures", known, "-o", tmp_path / "second").returncode == 0
    assert statuses(tmp_path / "second") == {"fail_1": "Fail", "fail_2": "Fail"}


def test_a_stopped_run_can_be_resumed(cts, tmp_path):
    stopped = cts("rough.hang", "rough.pass_2", "-j", "1", "--time-limit", "0.5", "-o", tmp_path / "run")
    assert "2 cases have not run" in stopped.stdout
    cts("--resume", tmp_path / "run", "--timeout", "1")
    assert statuses(tmp_path / "run") == {"hang": "Hang", "pass_2": "Pass"}


def test_a_pattern_that_matches_nothing_is_an_error(cts):
    run = cts("larg")
    assert run.returncode == 2
    assert "no case matches" in run.stderr
