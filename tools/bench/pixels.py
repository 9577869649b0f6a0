"""The promise that pixels outlast releases: a hash of each workload's output, beside the one recorded earlier."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from tools.bench.checks import Finding
from tools.bench.drivers import Driver
from tools.bench.measure import Job, render
from tools.bench.workloads import (
    COLOR_FORMATS,
    DEPTH_FORMATS,
    SINGLE_SAMPLED_SCENES,
    TEXTURE_FORMATS,
    Workload,
)
from tools.common import ToolError
from tools.markdown import table

RECORD = Path(__file__).with_name("pixels.json")

# The scenes that are also drawn with each value of an option.
VARIED: dict[str, tuple[Sequence[Any], Sequence[str]]] = {
    "color_format": (COLOR_FORMATS, ("overdraw", "lit-msaa", "passes")),
    "depth_format": (DEPTH_FORMATS, ("lit",)),
    "texture_format": (TEXTURE_FORMATS, ("textures", "upload")),
}


def save(workloads: Sequence[Workload], driver: Driver, path: Path) -> Finding:
    hashes = _hashes(workloads, driver)
    path.write_text(json.dumps(hashes, indent=1) + "\n")
    return Finding(f"{len(hashes)} hashes are in {path}")


def compare(workloads: Sequence[Workload], driver: Driver, path: Path) -> Finding:
    """A workload that the record lacks fails too, so that a run cannot pass by checking nothing."""
    recorded = _load(path)
    verdicts = {
        label: "NOT RECORDED" if label not in recorded else "identical" if found == recorded[label] else "DIFFERENT"
        for label, found in _hashes(workloads, driver).items()
    }
    return Finding(table(["Workload", path.name], map(list, verdicts.items())), set(verdicts.values()) == {"identical"})


def _load(path: Path) -> dict[str, str]:
    try:
        recorded = json.loads(path.read_bytes())
    except ValueError as error:
        raise ToolError(f"{path} is not JSON: {error}") from None
    if not isinstance(recorded, dict) or not all(isinstance(each, str) for each in recorded.values()):
        raise ToolError(f"{path} is not a file of hashes; `pixels --save` writes one")
    return recorded


def _hashes(workloads: Sequence[Workload], driver: Driver) -> dict[str, str]:
    variants = dict.fromkeys(variant for workload in workloads for variant in _variants(workload))
    return {_label(each): hashlib.sha256(render(Job(driver, each)).data).hexdigest()[:16] for each in variants}


def _variants(workload: Workload) -> Iterator[Workload]:
    yield workload
    if workload.scene in SINGLE_SAMPLED_SCENES:
        yield replace(workload, msaa=True)
    for option, (values, scenes) in VARIED.items():
        if workload.scene in scenes:
            yield from (replace(workload, **{option: value}) for value in values)


def _label(workload: Workload) -> str:
    """The scene, and each option that is not its default. Pushing descriptors or writing them gives one picture."""
    usual = asdict(Workload(workload.scene, push_descriptors=workload.push_descriptors))
    changed = [f"{option}={value}" for option, value in asdict(workload).items() if value != usual[option]]
    return " ".join([workload.scene, *changed])
