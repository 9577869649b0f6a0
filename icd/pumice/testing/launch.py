"""What `pumice run` and `run()` add to a command's environment: the receipt, the frame limit and the virtual clock."""

import contextlib
import os
import tempfile
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

from pumice import settings
from pumice.testing.install import CLOCK_LIBRARY

_GRACE_SECONDS = 2.0  # for a wrapper script to tidy up once its program has been ended
# Mesa's OpenGL would present from another thread, while the program is already reading the next frame's time.
_DEFAULTS_ON_A_VIRTUAL_CLOCK = {"GALLIUM_THREAD": "0"}


class Launch:
    """The driver creates the receipt when it is loaded, and writes to it when it ends a program at the frame limit."""

    def __init__(self, variables: Mapping[str, str], scratch: Path) -> None:
        self._receipt = scratch / "receipt"
        self._finished_at: float | None = None
        self.variables = {**variables, "PUMICE_RECEIPT": str(self._receipt)}
        if self.variables.get(settings.variable_name("max_frames")):
            self.variables.setdefault("PYTHONUNBUFFERED", "1")  # the driver can flush only C's streams
        if self.variables.get(settings.variable_name("fixed_fps")):
            self._preload_clock(scratch)

    @property
    def loaded(self) -> bool:
        return self._receipt.exists()

    @property
    def finished(self) -> bool:
        return self.loaded and self._receipt.stat().st_size > 0

    def has_lingered(self) -> bool:
        """Whether the program was ended a while ago. What is left of the command is then to be ended too."""
        if self._finished_at is None and self.finished:
            self._finished_at = time.monotonic()
        return self._finished_at is not None and time.monotonic() - self._finished_at > _GRACE_SECONDS

    def _preload_clock(self, scratch: Path) -> None:
        library, variables = Path(CLOCK_LIBRARY), self.variables
        if {" ", ":"} & set(CLOCK_LIBRARY):  # they separate the entries of LD_PRELOAD, which has no quoting
            library = scratch / library.name
            library.symlink_to(CLOCK_LIBRARY)
        self.variables = _DEFAULTS_ON_A_VIRTUAL_CLOCK | variables
        for name, addition in (("LD_PRELOAD", str(library)), ("ASAN_OPTIONS", "verify_asan_link_order=0")):
            self.variables[name] = ":".join(filter(None, [variables.get(name), addition]))


@contextlib.contextmanager
def launching(variables: Mapping[str, str]) -> Iterator[Launch]:
    with tempfile.TemporaryDirectory(prefix="pumice-") as scratch:
        launch = Launch(variables, Path(scratch))
        yield launch
        if launch.loaded and (outer := os.environ.get("PUMICE_RECEIPT")):  # this may itself be under `pumice run`
            with contextlib.suppress(OSError):
                Path(outer).touch()
