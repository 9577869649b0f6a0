"""Writes frames as PNGs, each before its present returns, so that however the program ends none is missing.

Any frame may turn out to be its window's last. So that is kept on disk as a draft, which is quick to write.
"""

import os
import threading
from collections.abc import Callable, Container
from typing import NamedTuple

from pumice import log
from pumice.display.folder import FrameFolder
from pumice.settings import FrameSelection
from pumice.wsi.picture import Pixels, View, encode_png


class Draft(NamedTuple):
    name: str
    pixels: Pixels
    view: View


class FrameWriter:
    def __init__(self, path: str, selection: FrameSelection) -> None:
        self._folder = FrameFolder(path)
        self._selection = selection
        self._lock = threading.Lock()
        self._drafts: dict[int, Draft] = {}  # by window
        self._started = False
        self._closed = False
        self._complained = False

    def wants(self, frame: int) -> bool:
        return self._selection.last or self._selection.wants(frame)

    def plan(self, frame: int, window: int) -> dict[str, str]:
        """What the event log is to say of the frame's file."""
        key = "file" if self._selection.wants(frame) else "draft"
        return {key: self._folder.name(frame, window)} if self.wants(frame) else {}

    def take(self, frame: int, window: int, pixels: Pixels, view: View) -> None:
        with self._lock:
            if self._closed or not self.wants(frame):
                return
            self._announce()
            name, is_draft = self._folder.name(frame, window), not self._selection.wants(frame)
            if not self._attempt(name, lambda: self._folder.write(name, encode_png(pixels, view, draft=is_draft))):
                return
            if earlier := self._drafts.pop(window, None):
                self._folder.remove(earlier.name)
            if is_draft:
                self._drafts[window] = Draft(name, pixels._replace(data=bytes(pixels.data)), view)

    def finish_last_frames(self, live_windows: Container[int] = ()) -> dict[int, str]:
        """Compress the drafts of windows that are gone. Gives each such window's file."""
        with self._lock:
            drafts = {window: self._drafts.pop(window) for window in sorted(self._drafts) if window not in live_windows}
            for draft in drafts.values():
                self._finish(draft)
        return {window: draft.name for window, draft in drafts.items()}

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._folder.close()

    def _finish(self, draft: Draft) -> None:
        self._attempt(draft.name, lambda: self._folder.replace(draft.name, encode_png(draft.pixels, draft.view)))

    def _announce(self) -> None:
        if self._folder.earlier_runs and not self._started:
            first = self._folder.name(0, 0).partition("-")[0]
            log.error(f"{self._folder.path} already holds frames; they are kept, and this run's are {first}-*.png")
        self._started = True

    def _attempt(self, name: str, write: Callable[[], None]) -> bool:
        try:
            write()
        except Exception as error:
            if not self._complained:
                self._complained = True
                cause = error.strerror if isinstance(error, OSError) else repr(error)
                path = os.path.join(self._folder.path, name)
                log.error(f"cannot write the frame {path}: {cause}; it is lost, and later ones may be too")
                log.trace(error)
            return False
        return True
