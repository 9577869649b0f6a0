"""Clients that are Python packages with a compiled Vulkan engine. Each must do its work, and then exit with 0."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

from tools.bench.drivers import PUMICE, Driver
from tools.clients import pictures
from tools.clients.pictures import Picture
from tools.clients.running import GUEST_FOLDER, Finding, Trial, run, x_server
from tools.common import ToolError

_MOST_ERROR = 1e-4


def _run(script: str, trial: Trial, python: Path, driver: Driver, variables: Mapping[str, str] | None = None) -> Path:
    """Run a guest script in a new folder, which is returned."""
    folder = trial.folder(script, driver)
    own = {"PUMICE_EVENTS": str(folder / "events.jsonl"), "PUMICE_FRAMES": str(folder / "frames"), **(variables or {})}
    run([python, GUEST_FOLDER / f"{script}.py"], driver.environment() | own, folder / "log.txt", seconds=600)
    # Most of these engines have a CPU or OpenGL path to fall back on.
    events = folder / "events.jsonl"
    if driver.name == PUMICE and not (events.exists() and '"vkQueueSubmit' in events.read_text()):
        raise ToolError(f"{script}.py submitted nothing to {PUMICE}: see {folder / 'log.txt'}")
    return folder


def _picture(folder: Path) -> Picture:
    if (folder / "picture.npy").exists():
        Image.fromarray(np.load(folder / "picture.npy")).save(folder / "picture.png")
    return pictures.load(folder / "picture.png")


def _render(script: str, trial: Trial, python: Path) -> Iterator[Finding]:
    yield pictures.compare("picture", *(_picture(_run(script, trial, python, each)) for each in trial.drivers))


def _compute(script: str, trial: Trial, python: Path) -> Iterator[Finding]:
    """The reference is computed on the CPU, so the peer is not run."""
    folder = _run(script, trial, python, trial.pumice)
    found, expected = np.load(folder / "found.npy"), np.load(folder / "expected.npy")
    error = float(np.abs(found - expected).max() / np.abs(expected).max())
    text = f"the largest difference from the CPU is {error:.1e} of the largest output"
    yield Finding("result", text, error < _MOST_ERROR)


def _qt(trial: Trial, python: Path) -> Iterator[Finding]:
    """What the peer put in its window is the reference for both Pumice's window and its PNG frames."""
    with x_server(640, 480) as display:
        own, peer = (_run("qt_scene", trial, python, each, {"DISPLAY": display}) for each in trial.drivers)
    frames = [pictures.load(path) for path in sorted((own / "frames").glob("*.png"))]
    for path in sorted(peer.glob("pose*.png")):
        reference = pictures.load(path)
        yield pictures.compare(f"{path.stem}, window", pictures.load(own / path.name), reference)
        nearest = min(frames, key=partial(pictures.share_off, reference=reference))
        yield pictures.compare(f"{path.stem}, frame", nearest, reference)


# Each runner's summary and function.
RUNNERS: dict[str, tuple[str, Callable[[Trial, Path], Iterator[Finding]]]] = {
    "qt": ("a Qt Quick scene in PySide6", _qt),
    "open3d": ("Open3D's off-screen renderer", partial(_render, "open3d_scene")),
    "sapien": ("a camera in SAPIEN", partial(_render, "sapien_scene")),
    "taichi": ("a Taichi kernel", partial(_compute, "taichi_heat")),
    "iree": ("a layer compiled by IREE", partial(_compute, "iree_layer")),
    "onnxruntime": ("a network on ONNX Runtime's WebGPU provider", partial(_compute, "onnx_network")),
}
