"""A folder of dumped pictures. A file appears there whole or not at all, and never replaces another run's."""

import contextlib
import errno
import fcntl
import os
import struct

_PREFIX = "run"
_FLOCK = struct.Struct("hhqqi4x")


def _run_of(name: str) -> int:
    digits = name.removeprefix(_PREFIX).partition("-")[0]
    return int(digits) if name.startswith(_PREFIX) and digits.isdecimal() and len(digits) < 10 else 0


def _hidden_name() -> str:
    return f".pumice-{os.urandom(8).hex()}.part"


class FrameFolder:
    """Raises `OSError` at once if the folder cannot be made or written to."""

    def __init__(self, path: str) -> None:
        self.path = path
        if not os.path.lexists(path):
            os.makedirs(path, exist_ok=True)
        self._folder = os.open(path, os.O_RDONLY | os.O_DIRECTORY | os.O_CLOEXEC)
        try:
            self._unnamed_files = os.path.isdir("/proc/self/fd")
            self._discard(*self._open_scratch())
            self.earlier_runs = 0
            self.run = self._claim_run()
        except OSError:
            self.close()
            raise

    def name(self, frame: int, window: int) -> str:
        return f"{_PREFIX}{self.run:03}-frame{frame:07}-w{window}.png"

    def write(self, name: str, data: bytes | bytearray) -> None:
        file, scratch = self._open_scratch()
        try:
            rest = memoryview(data)
            while rest:
                rest = rest[os.write(file, rest) :]
            if scratch is None:
                os.link(f"/proc/self/fd/{file}", name, dst_dir_fd=self._folder)
            elif os.access(name, os.F_OK, dir_fd=self._folder):
                raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST))
            else:
                os.rename(scratch, name, src_dir_fd=self._folder, dst_dir_fd=self._folder)
                scratch = None
        finally:
            self._discard(file, scratch)

    def replace(self, name: str, data: bytes) -> None:
        """Exchange one of this run's own files for a better copy."""
        hidden = _hidden_name()
        self.write(hidden, data)
        os.rename(hidden, name, src_dir_fd=self._folder, dst_dir_fd=self._folder)

    def remove(self, name: str) -> None:
        with contextlib.suppress(OSError):  # someone else has
            os.unlink(name, dir_fd=self._folder)

    def close(self) -> None:
        os.close(self._folder)

    def _open_scratch(self) -> tuple[int, str | None]:
        """A file with no name, which even SIGKILL cannot leave behind. Failing that, one with a hidden name."""
        flags = os.O_WRONLY | os.O_CLOEXEC
        if self._unnamed_files:
            try:
                return os.open(".", flags | os.O_TMPFILE, 0o666, dir_fd=self._folder), None
            except OSError as error:
                if error.errno not in (errno.EOPNOTSUPP, errno.EISDIR, errno.EINVAL):
                    raise
                self._unnamed_files = False
        name = _hidden_name()
        return os.open(name, flags | os.O_CREAT | os.O_EXCL, 0o666, dir_fd=self._folder), name

    def _discard(self, file: int, scratch: str | None) -> None:
        os.close(file)
        if scratch is not None:
            os.unlink(scratch, dir_fd=self._folder)

    def _claim_run(self) -> int:
        """A run number above every one in the folder, that no other live process has.

        A process holds its number as a lock on that byte of the folder itself, so the folder holds only frames. It
        locks and then looks for rivals: of two that race, at least one sees the other and moves on.
        """
        run = 0
        while True:
            self.earlier_runs = max(map(_run_of, os.listdir(self._folder)), default=0)
            if run > self.earlier_runs:
                return run
            run = self.earlier_runs + 1
            while not self._lock_byte(run):
                run += 1

    def _lock_byte(self, place: int) -> bool:
        def request(command: int, kind: int) -> int:
            return int(
                _FLOCK.unpack(fcntl.fcntl(self._folder, command, _FLOCK.pack(kind, os.SEEK_SET, place, 1, 0)))[0]
            )

        try:
            request(fcntl.F_OFD_SETLK, fcntl.F_RDLCK)
            if request(fcntl.F_OFD_GETLK, fcntl.F_WRLCK) == fcntl.F_UNLCK:
                return True
            request(fcntl.F_OFD_SETLK, fcntl.F_UNLCK)
        except OSError:
            return True  # a file system with no locks: `write` still refuses to replace a file
        return False
