"""The test suites of wgpu-py and pygfx, from their checkouts."""

import json
import re
import statistics
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from tools.bench.drivers import PUMICE, Driver
from tools.clients import pictures
from tools.clients.running import GUEST_FOLDER, Finding, Trial, run
from tools.common import ToolError

_PYGFX_TESTS = "examples/tests/test_examples.py"
_MOST_UNLIKE = 2  # the references were made on lavapipe, and a few turn on the last bit of its arithmetic
_COMPARED = re.compile(r"^# *sphinx_gallery_pygfx_test *= *.compare", re.MULTILINE)
_DOWNLOADS = re.compile(r"imread\(f?.imageio:")


class Results(NamedTuple):
    device: str
    outcomes: dict[str, str]
    seconds: float  # in the tests themselves


def _pytest(python: Path, checkout: Path, tests: Sequence[str], driver: Driver, folder: Path) -> Results:
    # The safe path keeps the tests' own subprocesses from importing the checkout in place of the installed package.
    own = {"PYTHONPATH": str(GUEST_FOLDER), "PYTHONSAFEPATH": "1", "CLIENT_RESULTS": str(folder)}
    options = ["-p", "suite_plugin", "-p", "no:cacheprovider", "--capture=sys", "--tb=short"]
    command: list[str | Path] = [python, "-m", "pytest", *options, *tests]
    run(command, driver.environment() | own, folder / "log.txt", checkout, seconds=900, accepted=(0, 1))
    if not (folder / "results.json").exists():
        raise ToolError(f"pytest did not run: see {folder / 'log.txt'}")
    found = json.loads((folder / "results.json").read_text())
    # wgpu falls back to OpenGL without a word if the Vulkan driver does not load.
    if found["backend"] != "Vulkan" or found["device"].startswith(PUMICE) != (driver.name == PUMICE):
        raise ToolError(f"wgpu used {found['device']} through {found['backend']}, not {driver.name}")
    outcomes = {name: test["outcome"] for name, test in found["tests"].items()}
    return Results(found["device"], outcomes, sum(test["seconds"] for test in found["tests"].values()))


def _require(checkout: Path, path: str, project: str) -> None:
    if not (checkout / path).exists():
        raise ToolError(f"{checkout} is not a checkout of {project}: it has no {path}")


def wgpu(trial: Trial, python: Path, checkout: Path) -> Iterator[Finding]:
    _require(checkout, "tests/testutils.py", "wgpu-py")
    own, peer = (_pytest(python, checkout, ["tests"], each, trial.folder("wgpu", each)) for each in trial.drivers)
    for driver, results in zip(trial.drivers, (own, peer), strict=True):
        counts = ", ".join(f"{count} {outcome}" for outcome, count in Counter(results.outcomes.values()).most_common())
        yield Finding(driver.name, f"{counts}, on {results.device}", "passed" in results.outcomes.values())
    for name, outcome in peer.outcomes.items():
        if outcome == "passed" and own.outcomes.get(name) != "passed":
            yield Finding(name, f"{own.outcomes.get(name, 'not run')}, but passes on {trial.peer.name}", good=False)


def _offline_screenshots(checkout: Path) -> list[str]:
    _require(checkout, _PYGFX_TESTS, "pygfx")
    examples = {path.stem: path.read_text(encoding="utf-8") for path in (checkout / "examples").rglob("*.py")}
    return sorted(name for name, text in examples.items() if _COMPARED.search(text) and not _DOWNLOADS.search(text))


def _screenshots(python: Path, checkout: Path, driver: Driver, folder: Path) -> Results:
    tests = [f"{_PYGFX_TESTS}::test_examples_compare[{name}]" for name in _offline_screenshots(checkout)]
    return _pytest(python, checkout, tests, driver, folder)


def _share_off(name: str, folder: Path, checkout: Path) -> float:
    saved = folder / f"{name}.npy"
    if not saved.exists():
        return 1.0
    picture = np.load(saved)
    saved.unlink()
    Image.fromarray(picture).save(saved.with_suffix(".png"), compress_level=1)
    return pictures.share_off(picture, pictures.load(checkout / "examples/screenshots" / f"{name}.png", "RGBA"))


def pygfx(trial: Trial, python: Path, checkout: Path) -> Iterator[Finding]:
    names = _offline_screenshots(checkout)
    for driver in trial.drivers:
        folder = trial.folder("pygfx", driver)
        device = _screenshots(python, checkout, driver, folder).device
        shares = {name: _share_off(name, folder, checkout) for name in names}
        count = sum(share < pictures.MOST_OFF for share in shares.values())
        furthest = ", ".join(f"{name} {shares[name]:.2%}" for name in sorted(names, key=shares.__getitem__)[:-6:-1])
        text = f"{count} of {len(names)} are close to their references, on {device}. Furthest: {furthest}"
        yield Finding(driver.name, text, count >= max(len(names) - _MOST_UNLIKE, 1))


def time_pygfx(trial: Trial, python: Path, checkout: Path, rounds: int) -> Iterator[Finding]:
    """Each round runs the drivers in turn with an empty disk cache, and then again with what that left."""
    seconds: dict[tuple[str, str], list[float]] = {}
    for _ in range(rounds):
        with tempfile.TemporaryDirectory() as cache:
            for state in ("cold", "warm"):
                for driver in trial.drivers:
                    folder = trial.folder("pygfx-timing", driver)
                    results = _screenshots(python, checkout, driver.with_cache(Path(cache)), folder)
                    if set(results.outcomes.values()) != {"passed"}:
                        raise ToolError(f"a screenshot failed on {driver.name}: see {folder / 'log.txt'}")
                    seconds.setdefault((state, driver.name), []).append(results.seconds)
    for state, most in (("cold", 3), ("warm", 1)):
        own, peer = (statistics.median(seconds[state, driver.name]) for driver in trial.drivers)
        text = f"{own:.1f} s, against {peer:.1f} s on {trial.peer.name}: {own / peer:.2f} times (at most {most})"
        yield Finding(f"{state} caches", text, own <= most * peer)
