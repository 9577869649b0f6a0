"""A seeded sample of piglit's OpenGL tests, each run as a process of its own."""

import ast
import gzip
import json
import random
import re
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from tools.bench.drivers import Driver
from tools.clients.running import Finding, Trial, run
from tools.common import ToolError

_USUAL_ROOT = Path("/usr/lib/x86_64-linux-gnu/piglit")
_PROFILES = ("quick_gl", "quick_shader")  # those that draw
_SECONDS = 240
_LEAST_SHARE = 0.98
_AT_ONCE = 2


class Test(NamedTuple):
    name: str
    command: list[str]
    variables: dict[str, str]


def _test(root: Path, element: ElementTree.Element) -> Test:
    given = {option.attrib["name"]: option.attrib["value"] for option in element.findall("option")}
    program, *arguments = ast.literal_eval(given["command"])
    command = [str(root / "bin" / program)]
    command += [str(root / each) if "/" in each and (root / each).exists() else each for each in arguments]
    command += ["-auto", *["-fbo"] * (given.get("run_concurrent") == "True")]
    variables = {each.attrib["name"]: each.attrib["value"] for each in element.iter("env")}
    return Test(element.attrib["name"], command, variables | {"PIGLIT_SOURCE_DIR": str(root)})


def sample(root: Path | None, count: int, seed: int) -> list[Test]:
    """The profiles have equal shares. With the same seed, a larger sample begins with a smaller one."""
    root, shuffled = root or _USUAL_ROOT, []
    for profile in _PROFILES:
        if not (path := root / "tests" / f"{profile}.xml.gz").exists():
            raise ToolError(f"there is no {path}: install the package piglit, or name its folder with --piglit")
        elements = list(ElementTree.fromstring(gzip.decompress(path.read_bytes())))
        shuffled.append(random.Random(seed).sample(elements, len(elements)))
    return [
        _test(root, element) for element in [each for turn in zip(*shuffled, strict=False) for each in turn][:count]
    ]


def outcome(test: Test, driver: Driver, folder: Path) -> str:
    """Only the log of a test that goes wrong is kept."""
    log = folder / (re.sub(r"[^\w@.-]", "_", test.name)[-200:] + ".txt")
    try:
        run(test.command, driver.environment() | test.variables, log, seconds=_SECONDS, accepted=(0, 1))
    except ToolError:
        return "crash or hang"
    results = re.findall(r'PIGLIT: \{"result": "(\w+)"', log.read_text(errors="replace"))
    if results[-1:] in (["pass"], ["skip"]):
        log.unlink()
    return str(results[-1]) if results else "no result"


def _outcomes(tests: Sequence[Test], driver: Driver, folder: Path) -> dict[str, str]:
    """A test that draws in a window runs alone, as another's window could cover it."""
    off_screen = [test for test in tests if "-fbo" in test.command]
    with ThreadPoolExecutor(_AT_ONCE) as pool:
        found = dict(pool.map(lambda test: (test.name, outcome(test, driver, folder)), off_screen))
    return {test.name: found.get(test.name) or outcome(test, driver, folder) for test in tests}


def compare(trial: Trial, tests: Sequence[Test]) -> Finding:
    """Pumice runs those that the peer passes."""
    own_folder, peer_folder = (trial.folder("piglit", each) for each in trial.drivers)
    on_peer = _outcomes(tests, trial.peer, peer_folder)
    wanted = [test for test in tests if on_peer[test.name] == "pass"]
    outcomes = _outcomes(wanted, trial.pumice, own_folder)
    (own_folder / "outcomes.json").write_text(json.dumps(outcomes, indent=1))
    others = [f"\n     {result}: {name}" for name, result in outcomes.items() if result != "pass"]
    passed = len(wanted) - len(others)
    text = f"{passed} pass, of the {len(wanted)} in {len(tests)} that pass on {trial.peer.name}" + "".join(others)
    return Finding("piglit", text, bool(wanted) and passed >= _LEAST_SHARE * len(wanted))
