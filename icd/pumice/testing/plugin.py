"""The pytest plugin: the `pumice` fixture and its flags. Until a test uses them, it imports nothing of the driver."""

import sys
from collections.abc import Generator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from pumice.testing.fixture import Pumice


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("pumice", "rendering tests on Pumice")
    group.addoption("--pumice", action="store_true", help="make Pumice the only Vulkan driver for the whole session")
    group.addoption("--pumice-update", action="store_true", help="write golden images that are missing or differ")
    group.addoption(
        "--pumice-failures",
        default="pumice-failures",
        metavar="DIR",
        help="where the pictures of a golden mismatch go, from the root directory (default: pumice-failures)",
    )


@pytest.hookimpl(tryfirst=True)
def pytest_load_initial_conftests(early_config: pytest.Config) -> None:
    """Before any conftest.py, since importing one may already create a Vulkan instance."""
    if early_config.known_args_namespace.pumice:
        from contextlib import ExitStack

        from pumice.testing.runs import only_pumice

        session = ExitStack()
        session.enter_context(only_pumice())
        early_config.add_cleanup(session.close)


def pytest_configure(config: pytest.Config) -> None:
    config.pluginmanager.register(_Review(config))


class _Review:
    """Gathers golden mismatches for one page. They travel in test reports, which pytest-xdist brings together."""

    def __init__(self, config: pytest.Config) -> None:
        self._config = config
        self._page = Path(config.rootpath, config.getoption("pumice_failures"), "golden-mismatches.html")
        self._mismatches: dict[str, tuple[str, dict[str, str]]] = {}
        self._tested = False

    @pytest.hookimpl(hookwrapper=True)
    def pytest_runtest_makereport(self, call: pytest.CallInfo[None]) -> Generator[None, Any, None]:
        report = (yield).get_result()
        golden = sys.modules.get("pumice.testing.golden")
        if golden and report.failed and call.excinfo and isinstance(error := call.excinfo.value, golden.GoldenMismatch):
            report.pumice_mismatch = (str(error), error.evidence)

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        self._tested = True
        if report.failed and (mismatch := getattr(report, "pumice_mismatch", None)):
            self._mismatches[report.nodeid] = mismatch

    def pytest_sessionfinish(self) -> None:
        if hasattr(self._config, "workerinput") or not self._tested:
            return
        if self._mismatches:
            from pumice.testing.review import Mismatch, format_review

            text = format_review([Mismatch(test, *rest) for test, rest in self._mismatches.items()])
            self._page.parent.mkdir(parents=True, exist_ok=True)
            self._page.write_text(text, encoding="utf-8")
        elif self._page.exists():
            self._page.unlink()

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if self._mismatches:
            terminalreporter.write_line(f"Review the golden mismatches in {self._page}")


@pytest.fixture
def pumice(request: pytest.FixtureRequest, tmp_path_factory: pytest.TempPathFactory) -> "Pumice":
    """Runs programs on Pumice, captures Vulkan calls in this process, and checks golden images."""
    from pumice.testing.fixture import Pumice

    return Pumice(request, tmp_path_factory)
