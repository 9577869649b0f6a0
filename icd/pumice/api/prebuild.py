"""Compiles every generated entry point and subroutine into the package. Its build calls `main`."""

from pumice import settings
from pumice.abi import boundary, discovery
from pumice.jit import linkage, prebuilt


def _load_all() -> None:
    for command in discovery.modules_by_command():
        if (function := discovery.implementation(command)) and boundary.is_native(command):
            function()
    for each in linkage.subroutines:
        each.load()


def main() -> None:
    settings.reload({"PUMICE_CPU": prebuilt.CPU}.get)
    prebuilt.build(_load_all)
