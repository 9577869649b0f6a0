"""Display ownership between processes, as kernel locks on files in a shared folder.

They are POSIX record locks: the kernel drops them when their process dies, however it dies, and a forked child does
not inherit them, so it cannot keep a dead parent's display.
"""

import errno
import fcntl
import os
import stat
import struct

_SUFFIX = ".display"
_FLOCK = struct.Struct("hhqqi4x")
# Every holder locks byte 0. A direct holder also locks byte 1, so that others can tell the two kinds apart.
_DIRECT_BYTE = 1


class SessionError(Exception):
    """The folder cannot be used. The message says why."""


class DisplayLock:
    def __init__(self, file: int) -> None:
        self._file: int | None = file

    def take(self, *, direct: bool) -> bool:
        if self._file is None:
            return True
        try:
            fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB, _DIRECT_BYTE + 1 if direct else 1)
        except OSError as error:
            if error.errno not in (errno.EACCES, errno.EAGAIN):
                raise
            return False
        return True

    def release(self) -> None:
        if self._file is not None:
            fcntl.lockf(self._file, fcntl.LOCK_UN)

    def direct_elsewhere(self) -> bool:
        """Whether another process has acquired the display for direct use."""
        if self._file is None:
            return False
        probe = _FLOCK.pack(fcntl.F_WRLCK, os.SEEK_SET, _DIRECT_BYTE, 1, 0)
        return bool(_FLOCK.unpack(fcntl.fcntl(self._file, fcntl.F_GETLK, probe))[0] != fcntl.F_UNLCK)

    def close(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            os.close(file)


def _make_private(folder: str) -> None:
    os.makedirs(folder, mode=0o700, exist_ok=True)
    status = os.stat(folder)
    if status.st_uid != os.geteuid():
        raise SessionError("it belongs to another user")
    if not status.st_mode & 0o077:
        return
    # A folder that also serves something else, such as /tmp, is not ours to lock people out of.
    if not status.st_mode & stat.S_ISVTX and all(name.endswith(_SUFFIX) for name in os.listdir(folder)):
        os.chmod(folder, 0o700)
    elif status.st_mode & 0o022:
        raise SessionError("other users can write to it; name a new folder, or run chmod 700 on this one")


def open_lock(folder: str, display_name: str) -> DisplayLock:
    """The lock of the display with this name, in any letter case."""
    letters = (chr(byte) if chr(byte).isalnum() and byte < 128 else f"%{byte:02x}" for byte in _short(display_name))
    try:
        _make_private(folder)
        flags = os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW | os.O_CLOEXEC
        return DisplayLock(os.open(os.path.join(folder, "".join(letters) + _SUFFIX), flags, 0o600))
    except OSError as error:
        raise SessionError(error.strerror) from None


def _short(name: str) -> bytes:
    """Bytes that stand for the name, few enough that a file name can hold them all escaped."""
    data = name.casefold().encode()
    if len(data) <= 64:
        return data
    import hashlib

    return hashlib.sha256(data).hexdigest().encode()
