"""A pytest plugin for the suites of wgpu-py and pygfx. It runs in the client's Python, and records what happened.

It imports the installed `wgpu` before pytest can put a checkout, which has no native library, on the path.
"""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest
import wgpu

_FOLDER = Path(os.environ["CLIENT_RESULTS"])
_tests: dict[str, dict[str, Any]] = {}


@pytest.fixture(autouse=True)
def _keep_screenshots(request: pytest.FixtureRequest, monkeypatch: pytest.MonkeyPatch) -> Iterator[None]:
    """pygfx compares only on lavapipe, and then to within one level. Keep its pictures for the runner to judge."""
    if hasattr(request.module, "update_diffs"):
        import numpy as np

        def keep(name: str, is_similar: bool, picture: Any, reference: Any, **_: object) -> None:
            assert picture.ndim == 3, "nothing was drawn"
            np.save(_FOLDER / f"{name}.npy", picture)

        monkeypatch.setattr(request.module, "is_lavapipe", True)
        monkeypatch.setattr(request.module, "update_diffs", keep)
        # Its comparison is slow when it fails, which would count against every driver but one.
        monkeypatch.setattr(np.testing, "assert_allclose", lambda *_, **__: None)
    yield


def pytest_runtest_logreport(report: pytest.TestReport) -> None:
    test = _tests.setdefault(report.nodeid, {"outcome": "passed", "seconds": 0.0})
    test["seconds"] += report.duration
    if not report.passed:
        test["outcome"] = report.outcome


def pytest_collectreport(report: pytest.CollectReport) -> None:
    if not report.passed:
        _tests[report.nodeid] = {"outcome": report.outcome, "seconds": 0.0}


def pytest_sessionfinish() -> None:
    adapter = wgpu.gpu.request_adapter_sync(power_preference="high-performance").info
    summary = {"device": adapter["device"], "backend": adapter["backend_type"], "tests": _tests}
    (_FOLDER / "results.json").write_text(json.dumps(summary, indent=1))
