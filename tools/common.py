"""What the tools share: their error type, their cache folder, and how a process is pointed at one driver."""

import os
import subprocess
import sys
from pathlib import Path


class ToolError(Exception):
    """A failure that is reported as one message, without a traceback."""


def cache_folder(*parts: str) -> Path:
    """A folder outside the checkout for things that a tool can make again."""
    root = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = root.joinpath("pumice-tools", *parts)
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def pumice_manifest() -> Path:
    """The manifest of the Pumice that is installed in this interpreter."""
    result = subprocess.run([sys.executable, "-m", "pumice", "manifest"], capture_output=True, text=True, check=False)
    if result.returncode != 0:
        raise ToolError(f"Pumice is not installed for {sys.executable}: {result.stderr.strip()}")
    return Path(result.stdout.rstrip("\n"))


def driver_environment(manifest: Path) -> dict[str, str]:
    """This process's environment, changed so that the loader finds that driver alone and no implicit layer."""
    if not manifest.is_file():
        raise ToolError(f"there is no driver manifest at {manifest}")
    environment = {name: value for name, value in os.environ.items() if name != "VK_ADD_DRIVER_FILES"}
    environment["VK_ICD_FILENAMES"] = environment["VK_DRIVER_FILES"] = str(manifest.resolve())
    environment["VK_LOADER_LAYERS_DISABLE"] = "~implicit~"
    return environment
