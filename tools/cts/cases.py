"""The list of a binary's cases, and choosing from it by pattern and by seeded sample."""

import fnmatch
import hashlib
import random
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from pathlib import Path

from tools.common import ToolError, cache_folder

PACKAGE = "dEQP-VK"
FUZZER_MADE_GROUPS = ("graphicsfuzz", "reconvergence", "transform_feedback.fuzz")


def group_of(case: str, depth: int = 1) -> str:
    return ".".join(case.split(".")[1 : depth + 1])


def pattern_matcher(patterns: Iterable[str]) -> re.Pattern[str]:
    """A pattern is a case or a group, with optional wildcards and an optional package prefix."""
    globs = [f"{PACKAGE}.{pattern.removeprefix(PACKAGE + '.')}{tail}" for pattern in patterns for tail in ("", ".*")]
    return re.compile("|".join(map(fnmatch.translate, globs)) or "(?!)")


def case_list(binary: Path, environment: Mapping[str, str]) -> Path:
    """A folder with one file of case names for each top-level group. Listing is slow, so it is kept."""
    status = binary.stat()
    key = hashlib.sha256(f"{binary}:{status.st_size}:{status.st_mtime_ns}".encode()).hexdigest()[:16]
    folder = cache_folder("cts") / f"cases-{key}"
    if not folder.exists():
        print(f"cts: listing the cases of {binary}, once", file=sys.stderr)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            _write_case_list(binary, environment, Path(scratch)).rename(folder)
    return folder


def _write_case_list(binary: Path, environment: Mapping[str, str], scratch: Path) -> Path:
    folder = scratch / "cases"
    folder.mkdir()
    command = [str(binary), "--deqp-runmode=stdout-caselist", f"--deqp-archive-dir={binary.parent}"]
    command.append(f"--deqp-case={PACKAGE}.*")
    with subprocess.Popen(command, cwd=scratch, env=environment, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout
        names = (line.removeprefix("TEST: ") for line in process.stdout if line.startswith(f"TEST: {PACKAGE}."))
        for group, members in groupby(names, group_of):
            with open(folder / group.strip(), "a") as file:
                file.writelines(members)
    if process.returncode != 0 or not any(folder.iterdir()):
        raise ToolError(f"{binary} could not list its cases (status {process.returncode})")
    return folder


def select(folder: Path, patterns: Sequence[str], excluded: Sequence[str]) -> dict[str, list[str]]:
    """The matching cases of each top-level group. With no patterns, that is all but the fuzzer-made groups."""
    wanted = pattern_matcher(patterns)
    excluded = excluded if patterns else [*excluded, *FUZZER_MADE_GROUPS]
    unwanted = pattern_matcher(excluded)
    selection = {}
    for path in sorted(folder.iterdir()):
        if patterns and not _may_match(path.name, patterns):
            continue
        cases = path.read_text().splitlines()
        if patterns:
            cases = list(filter(wanted.match, cases))
        if _may_match(path.name, excluded):
            cases = [case for case in cases if not unwanted.match(case)]
        if cases:
            selection[path.name] = cases
    if not selection:
        raise ToolError(f"no case matches; the groups are {', '.join(sorted(path.name for path in folder.iterdir()))}")
    return selection


def _may_match(group: str, patterns: Sequence[str]) -> bool:
    """Saves matching every case of a group that no pattern can reach."""
    prefixes = (re.split(r"[*?\[]", pattern.removeprefix(f"{PACKAGE}."))[0] for pattern in patterns)
    return any(group.startswith(prefix) or prefix.startswith(f"{group}.") for prefix in prefixes)


def sample(groups: Mapping[str, Sequence[str]], total: int, seed: int, *, proportional: bool = False) -> list[str]:
    """About `total` cases, in the suite's order within each group, and at least one from every group.

    Groups get equal shares, and what a small group cannot fill goes to the larger ones.
    """
    population = sum(map(len, groups.values()))
    chosen: dict[str, list[str]] = {}
    left = total
    for group, cases in sorted(groups.items(), key=lambda item: len(item[1])):
        share = round(total * len(cases) / population) if proportional else left // (len(groups) - len(chosen))
        count = min(max(share, 1), len(cases))
        indices = random.Random(f"{seed}:{group}").sample(range(len(cases)), count)
        chosen[group] = [cases[index] for index in sorted(indices)]
        left -= count
    return [case for group in groups for case in chosen[group]]
