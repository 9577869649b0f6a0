"""Writes frames as PNGs, each before its present returns, so that however the program ends none is missing.

Any frame may turn out to be its window's last. So that is kept on disk as a draft, which is quick to write.
"""

import functools
import os
import threading
from collections.abc import Callable, Container
from typing import TYPE_CHECKING, NamedTuple

from pumice import log
from pumice.display.folder import FrameFolder
from pumice.display.windows import SRGB
from pumice.settings import FrameSelection
from pumice.wsi.picture import Pixels, View, compress, encode_png, render

if TYPE_CHECKING:
    from pumice.png import Uncompressed


class Draft(NamedTuple):
    name: str
    file: "Uncompressed | None"  # None if what is on disk is compressed already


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
            name = self._folder.name(frame, window)
            self._attempt(name, lambda: self._write(name, window, pixels, view, chosen=self._selection.wants(frame)))

    def finish_last_frames(self, live_windows: Container[int] = ()) -> dict[int, str]:
        """Compress the drafts of windows that are gone. Gives each such window's file."""
        with self._lock:
            drafts = {window: self._drafts.pop(window) for window in sorted(self._drafts) if window not in live_windows}
            for draft in drafts.values():
                self._attempt(draft.name, functools.partial(self._finish, draft))
        return {window: draft.name for window, draft in drafts.items()}

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._folder.close()

    def _write(self, name: str, window: int, pixels: Pixels, view: View, *, chosen: bool) -> None:
        earlier, file = self._drafts.get(window), None
        if earlier is not None:
            self._drafts[window] = earlier._replace(file=None)  # should this fail, its memory is no longer its picture
        if chosen or view.color_space != SRGB:
            self._folder.write(name, encode_png(pixels, view))
        else:
            from pumice.png import Uncompressed

            picture, file = render(pixels, view), earlier.file if earlier else None
            if file is None or file.pixels.shape != picture.shape:
                file = Uncompressed(picture)
            self._folder.write(name, file.fill(picture))
        if earlier is not None:
            self._folder.remove(self._drafts.pop(window).name)
        if not chosen:
            self._drafts[window] = Draft(name, file)

    def _finish(self, draft: Draft) -> None:
        from PIL import Image

        if draft.file is not None:
            self._folder.replace(draft.name, compress(Image.fromarray(draft.file.pixels)))

    def _announce(self) -> None:
        if self._folder.earlier_runs and not self._started:
            first = self._folder.name(0, 0).partition("-")[0]
            log.error(f"{self._folder.path} already holds frames; they are kept, and this run's are {first}-*.png")
        self._started = True

    def _attempt(self, name: str, write: Callable[[], None]) -> None:
        try:
            write()
        except Exception as error:
            if not self._complained:
                self._complained = True
                cause = error.strerror if isinstance(error, OSError) else repr(error)
                path = os.path.join(self._folder.path, name)
                log.error(f"cannot write the frame {path}: {cause}; it is lost, and later ones may be too")
                log.trace(error)
