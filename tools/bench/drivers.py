"""The drivers that are compared, and how each is found and configured."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from tools.common import ToolError, driver_environment

PUMICE = "Pumice"
USUAL_PEERS = {
    "lavapipe": ("/usr/share/vulkan/icd.d/lvp_icd.x86_64.json", "/usr/share/vulkan/icd.d/lvp_icd.json"),
    "SwiftShader": ("/usr/lib/chromium/vk_swiftshader_icd.json",),
}


@dataclass(frozen=True)
class Driver:
    name: str
    manifest: Path
    settings: Mapping[str, str] = field(default_factory=dict)

    def environment(self) -> dict[str, str]:
        return {**driver_environment(self.manifest), **self.settings}

    def with_settings(self, **settings: str) -> "Driver":
        return replace(self, settings={**self.settings, **settings})

    def with_cache(self, folder: Path | None) -> "Driver":
        """The same driver with its disk cache in `folder`, or switched off. SwiftShader has none."""
        if folder is None:
            return self.with_settings(PUMICE_CACHE="off", MESA_SHADER_CACHE_DISABLE="true")
        return self.with_settings(
            PUMICE_CACHE=str(folder / "pumice"), MESA_SHADER_CACHE_DIR=str(folder), MESA_SHADER_CACHE_DISABLE="false"
        )

    def with_threads(self, count: int) -> "Driver":
        return self.with_settings(PUMICE_THREADS=str(count), LP_NUM_THREADS=str(count))


def parse_driver(text: str) -> Driver:
    name, separator, manifest = text.partition("=")
    if not separator:
        raise ToolError(f"a driver is given as NAME=MANIFEST, not {text!r}")
    return Driver(name, Path(manifest))


def installed_peers() -> list[Driver]:
    """The peers that are where their Debian and Ubuntu packages put them."""
    peers = []
    for name, places in USUAL_PEERS.items():
        peers += [Driver(name, Path(place)) for place in places if Path(place).is_file()][:1]
    if not peers:
        raise ToolError("no peer was found: install mesa-vulkan-drivers, or name one with --peer NAME=MANIFEST")
    return peers
