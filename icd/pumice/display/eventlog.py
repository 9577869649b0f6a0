"""Writes the event log: one JSON object a line, each in the file before the call that caused it returns."""

import os

from pumice import log

VERSION = 1
MAX_REPEATS = 1000  # of one line between two frames: a program that spins on an error must not fill the disk


class EventLog:
    """With no path it only counts frames and reports broken rules on stderr.

    Lines are appended in single writes, so several processes may share a file. Callers hold the world's lock.
    """

    def __init__(self, path: str | None = None) -> None:
        self.begin(path)

    def begin(self, path: str | None) -> None:
        """Start a run. The one before must have been closed."""
        self.frame = 0
        self._path = path
        self._file: int | None = None
        self._repeats: dict[str, int] = {}
        self._reported: set[str] = set()
        if path is not None:
            os.makedirs(os.path.dirname(path), exist_ok=True)
            self._file = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND | os.O_CLOEXEC, 0o666)
            self.write("start")

    @property
    def enabled(self) -> bool:
        return self._file is not None

    def next_frame(self) -> int:
        self.frame += 1
        self._repeats.clear()
        return self.frame

    def write(self, event: str, **fields: object) -> None:
        if self._file is None:
            return
        line = self._encode(event, fields)
        if len(self._repeats) > MAX_REPEATS:  # lines that all differ must not pile up in memory instead
            self._repeats.clear()
        repeats = self._repeats[line] = self._repeats.get(line, 0) + 1
        if repeats <= MAX_REPEATS:
            self._append(self._file, line)
        elif repeats == MAX_REPEATS + 1:
            self._append(self._file, self._encode("repeating", {"of": event}))

    def broken_rule(self, vuid: str, message: str) -> None:
        """Record a broken valid-usage rule. Stderr hears of each rule once."""
        self.write("broken-rule", vuid=vuid, message=message)
        if vuid not in self._reported:
            self._reported.add(vuid)
            log.error(f"{vuid}: {message}")

    def close(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            os.close(file)

    def _encode(self, event: str, fields: dict[str, object]) -> str:
        import json

        return json.dumps({"version": VERSION, "pid": os.getpid(), "frame": self.frame, "event": event, **fields})

    def _append(self, file: int, line: str) -> None:
        data = line.encode() + b"\n"
        try:
            while data:
                data = data[os.write(file, data) :]
        except OSError as error:
            self.close()
            log.error(f"cannot write the event log {self._path}: {error.strerror}; it ends here")
