"""The pytest plugin: the `pumice` fixture and its flags. Until a test uses them, it imports nothing of the driver."""

from typing import TYPE_CHECKING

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


@pytest.fixture
def pumice(request: pytest.FixtureRequest, tmp_path_factory: pytest.TempPathFactory) -> "Pumice":
    """Runs programs on Pumice, captures Vulkan calls in this process, and checks golden images."""
    from pumice.testing.fixture import Pumice

    return Pumice(request, tmp_path_factory)
