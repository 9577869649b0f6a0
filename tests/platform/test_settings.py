import os
import re
import resource
from pathlib import Path

import pytest

from harness import Gpu, VkError, vk
from pumice import settings


def parse(**variables):
    return settings.parse({f"PUMICE_{name}": value for name, value in variables.items()}.get)


@pytest.mark.parametrize(
    ("text", "frames", "last"),
    [
        ("7", [7], False),
        ("3-5, 9", [3, 4, 5, 9], False),
        ("10-", [10, 11, 12], False),
        ("Every:5", [5, 10], False),
        ("2-9:3,LAST", [2, 5, 8], True),
        ("last", [], True),
    ],
)
def test_frame_selection(text, frames, last):
    selection = parse(FRAME_SELECT=text).frame_select
    assert ([number for number in range(1, 13) if selection.wants(number)], selection.last) == (frames, last)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("THREADS", value) for value in ("0", "-1", "257", "2.5", "9" * 5000)),
        *(("TIMEOUT", value) for value in ("-1", "nan", "soon")),
        *(("FRAME_SELECT", value) for value in ("0", "5-2", "every", "every:0", "1,,2", "first")),
        ("LOG", "loud"),
        ("PROFILE", "maybe"),
        ("CPU", "has\nwell"),
    ],
    ids=lambda value: value[:12],
)
def test_a_bad_value_fails_instance_creation_with_one_line(name, value, capfd):
    with pytest.raises(VkError) as failure:
        Gpu(direct=True, env={f"PUMICE_{name}": value})
    assert failure.value.result == vk.ERROR_INITIALIZATION_FAILED
    (line,) = capfd.readouterr().err.splitlines()
    assert line.startswith(f"pumice: PUMICE_{name}=")
    assert len(line) < 300


def test_words_are_read_in_any_case_and_empty_means_unset():
    parsed = parse(CACHE="OFF", TIMEOUT="Off", LOG="Debug", CPU="Haswell", FRAMES="")
    assert (parsed.cache, parsed.timeout, parsed.log) == (None, float("inf"), settings.DEBUG)
    assert (parsed.cpu, parsed.frames) == ("haswell", None)


@pytest.mark.parametrize(("space", "threads"), [(resource.RLIM_INFINITY, 64), (1 << 30, 4), (1 << 20, 1)])
def test_the_default_number_of_threads_fits_the_address_space(monkeypatch, space, threads):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))
    monkeypatch.setattr(resource, "getrlimit", lambda _: (space, space))
    assert parse().threads == threads


def test_each_instance_reads_the_environment_afresh(capfd):
    for level, lines in (("info", 1), ("error", 0)):
        Gpu(direct=True, device=False, env={"PUMICE_LOG": level}).close()
        assert capfd.readouterr().err.count("created an instance") == lines


def test_the_manual_lists_exactly_the_settings():
    page = (Path(__file__).parents[2] / "docs" / "settings.md").read_text()
    listed = re.findall(r"^\| `(PUMICE_\w+)`", page, re.MULTILINE)
    assert sorted(listed) == sorted(map(settings.variable_name, settings.Settings._fields))
