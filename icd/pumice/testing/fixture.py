"""What the `pumice` fixture gives a test: the API, with folders and golden names taken from the test."""

import hashlib
import re
from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import pytest
from numpy.typing import ArrayLike
from PIL import Image

from pumice.testing import golden, pictures, provenance, runs
from pumice.testing.recording import Recording, ScenarioSource

GOLDEN_FOLDER = "goldens"
_LONGEST_NAME = 120


class Pumice:
    def __init__(self, request: pytest.FixtureRequest, folders: pytest.TempPathFactory) -> None:
        self._request = request
        self._folders = folders
        self._golden_names: set[str] = set()
        self._ran_a_command = False

    def run(
        self, command: runs.Path | Sequence[runs.Path], scenario: ScenarioSource = None, **options: Any
    ) -> runs.Run:
        """As `pumice.testing.run`, with the frames and events kept among pytest's temporary folders."""
        __tracebackhide__ = True
        self._ran_a_command = True
        return runs.run(command, scenario, **self._with_folder(options))

    def capture(self, scenario: ScenarioSource = None, **options: Any) -> AbstractContextManager[Recording]:
        """As `pumice.testing.capture`."""
        return runs.capture(scenario, **self._with_folder(options))

    def assert_golden(
        self, picture: ArrayLike | Image.Image, name: str | None = None, *, tolerance: float = 0, max_pixels: int = 0
    ) -> None:
        """Compare with goldens/MODULE/TEST.png beside the test's file, or with TEST.NAME.png."""
        __tracebackhide__ = True
        config, module = self._request.config, self._request.path
        stem = self._golden_stem(name)
        place = module.relative_to(config.rootpath if module.is_relative_to(config.rootpath) else module.anchor)
        others = [] if self._ran_a_command or pictures.is_recorded(picture) else provenance.other_renderers()
        try:
            golden.assert_golden(
                picture,
                module.parent / GOLDEN_FOLDER / module.stem / f"{stem}.png",
                tolerance=tolerance,
                max_pixels=max_pixels,
                update=config.getoption("pumice_update") and not others,
                failures=Path(config.rootpath, config.getoption("pumice_failures"), place.with_suffix("")),
            )
        except golden.GoldenMismatch as mismatch:
            advice = "If the actual picture is right, run pytest with --pumice-update."
            if others:
                advice = (
                    f"Pumice did not draw this picture, so it cannot be a golden: this process has loaded "
                    f"{', '.join(others)} and given Pumice no work. Run pytest with --pumice, and check the adapter."
                )
            mismatch.args = (f"{mismatch}\n{advice}",)
            raise mismatch.with_traceback(None) from None

    def _with_folder(self, options: dict[str, Any]) -> dict[str, Any]:
        return options if options.get("folder") else {**options, "folder": self._folders.mktemp("pumice")}

    def _golden_stem(self, name: str | None) -> str:
        node = self._request.node
        classes = [parent.name for parent in node.listchain() if isinstance(parent, pytest.Class)]
        stem = file_stem(".".join([*classes, node.name, *([] if name is None else [str(name)])]))
        if stem in self._golden_names:
            raise ValueError(f"this test has already used the golden {stem}.png: give each picture a name of its own")
        self._golden_names.add(stem)
        return stem


def file_stem(name: str) -> str:
    """A safe file name. Where characters had to go, a digest keeps different names apart."""
    safe = re.sub(r"[^A-Za-z0-9_.,=+\[\]-]", "_", name)[:_LONGEST_NAME]
    if safe == name:
        return name
    return f"{safe}-{hashlib.sha256(name.encode(errors='backslashreplace')).hexdigest()[:8]}"
