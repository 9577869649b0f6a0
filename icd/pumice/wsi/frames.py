"""Dumps frames as PNGs, on a thread of its own behind a bounded queue."""

import os
import threading
from collections import deque
from collections.abc import Container
from typing import NamedTuple

from pumice import log
from pumice.abi import host
from pumice.display.folder import FrameFolder
from pumice.settings import FrameSelection
from pumice.wsi.picture import Pixels, View, encode_png, render

MAX_QUEUED_FRAMES = 8
MAX_QUEUED_BYTES = 128 << 20


class Dump(NamedTuple):
    name: str
    pixels: Pixels
    view: View


class FrameWriter:
    def __init__(self, path: str, selection: FrameSelection) -> None:
        self._folder = FrameFolder(path)
        self._selection = selection
        self._changed = threading.Condition()
        self._queue: deque[Dump] = deque()  # the first stays until it is on disk
        self._latest: dict[int, Dump] = {}
        self._started = False
        self._closed = False
        self._complained = False

    def planned_name(self, frame: int, window: int) -> str | None:
        """The frame's file, if it is already known to be wanted."""
        return self._folder.name(frame, window) if self._selection.wants(frame) else None

    def take(self, frame: int, window: int, pixels: Pixels, view: View) -> None:
        """Copy a frame if it may be wanted. Waits while the queue is full."""
        wanted = self._selection.wants(frame)
        if not (wanted or self._selection.last):
            return
        dump = Dump(self._folder.name(frame, window), pixels.copy(), view)
        with self._changed:
            self._start()
            if wanted:
                self._latest.pop(window, None)
                self._enqueue(dump)
            else:
                self._latest[window] = dump

    def write_last_frames(self, live_windows: Container[int] = ()) -> dict[int, str]:
        """Write the frames held back for windows that are gone. Gives each such window's file."""
        with self._changed:
            dumps = {window: self._latest.pop(window) for window in sorted(self._latest) if window not in live_windows}
            for dump in dumps.values():
                self._enqueue(dump)
        return {window: dump.name for window, dump in dumps.items()}

    def flush(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self._queue)

    def close(self) -> None:
        with self._changed:
            self.flush()
            self._closed = True
            self._changed.notify_all()
            self._folder.close()

    def _start(self) -> None:
        """Start with the first frame rather than the first file: a host's Python may refuse new threads at exit."""
        if self._started or self._closed:
            return
        host.start_thread(self._run)
        self._started = True
        if self._folder.earlier_runs:
            first = self._folder.name(0, 0).partition("-")[0]
            log.error(f"{self._folder.path} already holds frames; they are kept, and this run's are {first}-*.png")

    def _enqueue(self, dump: Dump) -> None:
        def has_room() -> bool:
            size = sum(len(each.pixels.data) for each in self._queue)
            return len(self._queue) < MAX_QUEUED_FRAMES and size < MAX_QUEUED_BYTES

        self._changed.wait_for(has_room)
        if not self._closed:
            self._queue.append(dump)
            self._changed.notify_all()

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._queue or self._closed)
                if not self._queue:
                    return
            self._write(self._queue[0])
            with self._changed:
                self._queue.popleft()
                self._changed.notify_all()

    def _write(self, dump: Dump) -> None:
        try:
            self._folder.write(dump.name, encode_png(render(dump.pixels, dump.view)))
        except Exception as error:
            if not self._complained:
                self._complained = True
                cause = error.strerror if isinstance(error, OSError) else repr(error)
                path = os.path.join(self._folder.path, dump.name)
                log.error(f"cannot write the frame {path}: {cause}; it is lost, and later ones may be too")
                log.trace(error)
