import os
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest

from harness import LIBRARY_FOLDER, MANIFEST
from pumice.display.scenario import Driver, Scenario
from pumice.settings import parse_frame_selection
from pumice.wsi import stage
from wsi.support import SIZE, App
from wsi.x_server import XWindow, xvfb

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(scope="session")
def x_display():
    with xvfb() as name:
        yield name


@pytest.fixture
def cleanup():
    """One stack for a test's servers, windows and apps, so that they close in the right order."""
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def x_window(x_display, cleanup):
    window = XWindow(x_display, SIZE)
    cleanup.callback(window.close)
    return window


@pytest.fixture
def play(tmp_path, cleanup):
    """Start an `App` under a scenario: in direct mode, through the loader, or there with the validation layer too."""

    def start(*events, displays=(), mode="direct", select="all", session=None, driver=None, **extras):
        scenario = Scenario(displays=displays, events=events, driver=driver or Driver())
        chosen = parse_frame_selection(select)
        cleanup.enter_context(stage.staged(scenario, tmp_path / "frames", tmp_path / "events.jsonl", chosen, session))
        return cleanup.enter_context(App(tmp_path, mode == "direct", mode == "validated", **extras))

    return start


@pytest.fixture(params=["direct", "loader"])
def mode(request):
    return request.param


@pytest.fixture(scope="session")
def programs(tmp_path_factory):
    """The folder of the built examples, and of this folder's own programs."""
    folder = tmp_path_factory.mktemp("programs")
    subprocess.run(["make", "-s", "-C", EXAMPLES, f"OUT={folder}", f"LIBDIR={LIBRARY_FOLDER}"], check=True)
    source, options = Path(__file__).with_name("presenter.c"), [f"-I{EXAMPLES}", f"-L{LIBRARY_FOLDER}", "-lvulkan"]
    subprocess.run(["cc", source, "-o", folder / "presenter", *options], check=True)
    source = source.with_name("patient_disconnect.c")
    subprocess.run(["cc", "-shared", "-fPIC", source, "-o", folder / "patient_disconnect.so", "-lxcb"], check=True)
    return folder


@pytest.fixture
def environment():
    """Makes the environment of a child that runs on Pumice. Keywords are `PUMICE_*` settings."""

    def make(direct=False, **settings):
        base = {name: value for name, value in os.environ.items() if not name.startswith(("VK_", "LD_LIBRARY_PATH"))}
        base |= {"VK_ICD_FILENAMES": str(MANIFEST), "NODEVICE_SELECT": "1"}
        base |= {"LD_LIBRARY_PATH": str(LIBRARY_FOLDER)} if direct else {}
        return base | {f"PUMICE_{name.upper()}": str(value) for name, value in settings.items()}

    return make
