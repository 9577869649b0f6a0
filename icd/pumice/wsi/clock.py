"""The driver's end of `--fixed-fps`: each present moves the virtual clock that was preloaded into the program."""

from pumice.abi import native
from pumice.abi.errors import InitializationFailed


class VirtualClock:
    def __init__(self, fps: float) -> None:
        if native.around_function is not None:  # in the program's own interpreter, the driver would lose real time too
            raise InitializationFailed(
                "PUMICE_FIXED_FPS needs a shared libpython; `pumice doctor` says what to install"
            )
        try:
            address = native.symbol("pumice_clock_present", native.dlopen(None))
        except OSError:
            raise InitializationFailed(
                "PUMICE_FIXED_FPS: the virtual clock is not in this process. Start it with `pumice run`, and see that "
                "nothing on the way drops LD_PRELOAD"
            ) from None
        self._present = native.function(address, "void(*)(uint64_t)")
        self._rate = round(fps * 1000)

    def tick(self) -> None:
        """Call it on the thread that presented."""
        self._present(self._rate)
