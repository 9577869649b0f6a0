"""Ends the program, with success, at `PUMICE_MAX_FRAMES`."""

import os
import time
from typing import NoReturn

from pumice.abi import host, native

_FLUSH_SECONDS = 1.0


def _receipt() -> str:
    """The file through which `pumice run` and all the processes of its command hear of the end."""
    return native.getenv("PUMICE_RECEIPT") or ""


def has_come() -> bool:
    """Whether another process of the same command has reached the limit."""
    try:
        return os.stat(_receipt()).st_size > 0
    except OSError:
        return False


def end_program() -> NoReturn:
    """Its C streams are flushed. Its exit handlers are not run: they would pull things from under its other threads."""
    try:
        with open(_receipt(), "w") as receipt:
            receipt.write("finished\n")
    except OSError:
        pass

    def give_up() -> None:
        time.sleep(_FLUSH_SECONDS)  # a thread that is reading from a stream keeps it locked
        os._exit(0)

    try:
        host.start_thread(give_up)
        program = native.dlopen(None)
        flush = native.function(native.symbol("fflush", program), "int(*)(uint64_t)")
        flush(native.U64[native.symbol("stdout", program) >> 3])
        flush(0)
    finally:
        os._exit(0)
