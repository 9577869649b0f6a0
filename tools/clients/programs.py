"""Clients that are whole programs: vkd3d's demos, gfxreconstruct, ffmpeg and ncnn."""

import json
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from PIL import Image, ImageGrab

from tools.bench.drivers import PUMICE, Driver
from tools.clients import pictures
from tools.clients.pictures import Picture
from tools.clients.running import GUEST_FOLDER, Command, Finding, Trial, failure, run, started, x_server
from tools.common import ToolError

_PATIENCE = 120  # seconds
_REPLAYED_FRAMES = (2, 12)
_CAPTURED: dict[str, Command] = {"vkcube": ["vkcube"], "vkd3d-gears": ["vkd3d-gears"]}
_FILTERS = {
    "scale": "scale_vulkan=w=200:h=130",
    "gblur": "gblur_vulkan=sigma=2",
    "avgblur": "avgblur_vulkan",
    "chromaber": "chromaber_vulkan=dist_x=8:dist_y=8",
    "transpose": "transpose_vulkan",
}


def _watch(program: str, driver: Driver, folder: Path, count: int) -> list[Picture]:
    """The first `count` different pictures that the program's X window shows."""
    seen: list[Picture] = []
    log, deadline = folder / "log.txt", time.monotonic() + _PATIENCE
    with x_server(640, 480) as display, started([program], driver.environment() | {"DISPLAY": display}, log) as process:
        while len(seen) < count:
            if process.poll() is not None or time.monotonic() > deadline:
                raise failure([program], f"showed {len(seen)} of {count} pictures on {driver.name}", log)
            # Two alike in a row cannot be a picture that is half sent. An animation may never give two.
            first, picture = (np.asarray(ImageGrab.grab(xdisplay=display)) for _ in range(2))
            is_new = not any(np.array_equal(picture, earlier) for earlier in seen)
            if is_new and not pictures.is_blank(first) and (count > 1 or np.array_equal(first, picture)):
                seen.append(picture)
            time.sleep(0.1)
    Image.fromarray(seen[-1]).save(folder / "window.png")
    return seen


def vkd3d(trial: Trial) -> Iterator[Finding]:
    (own,), (peer,) = (_watch("vkd3d-triangle", each, trial.folder("triangle", each), 1) for each in trial.drivers)
    yield pictures.compare("triangle", own, peer)
    # The gears turn by the clock, so no two runs show the same frame; a replay compares single frames of them.
    means = [
        np.mean(_watch("vkd3d-gears", each, trial.folder("gears", each), 8), axis=(0, 1, 2)) for each in trial.drivers
    ]
    off = float(np.abs(means[0] / means[1] - 1).max())
    yield Finding("gears", f"they turn, and their mean colour is off by {off:.1%}", off < 0.05)


def _capture(command: Command, environment: Mapping[str, str], folder: Path) -> Path:
    """Capture a program's first frames. The layer numbers and closes the file after the last."""
    last, log, deadline = _REPLAYED_FRAMES[-1] + 1, folder / "capture.txt", time.monotonic() + _PATIENCE
    layer = {
        "VK_INSTANCE_LAYERS": "VK_LAYER_LUNARG_gfxreconstruct",
        "GFXRECON_CAPTURE_FILE": str(folder / "capture.gfxr"),
        "GFXRECON_CAPTURE_FILE_TIMESTAMP": "false",
        "GFXRECON_CAPTURE_FRAMES": f"1-{last}",
        "GFXRECON_LOG_FILE": str(folder / "layer.txt"),
        "GFXRECON_LOG_FILE_FLUSH_AFTER_WRITE": "true",
    }
    (folder / "layer.txt").touch()
    with x_server(640, 520) as display, started(command, {**environment, **layer, "DISPLAY": display}, log) as process:
        while "Finished recording" not in (folder / "layer.txt").read_text(errors="replace"):
            if process.poll() is not None or time.monotonic() > deadline:
                raise failure(command, "was not captured; is gfxreconstruct installed?", log)
            time.sleep(0.1)
    return next(folder.glob("*.gfxr"))


def _replay(capture: Path, driver: Driver, folder: Path) -> list[Picture]:
    frames = ",".join(map(str, _REPLAYED_FRAMES))
    options = ["--wsi", "xcb", "-m", "rebind", "--remove-unsupported", "--screenshots", frames]
    # Not every peer has headless surfaces.
    with x_server(640, 520) as display:
        run(["gfxrecon-replay", *options, capture], driver.environment() | {"DISPLAY": display}, folder / "log.txt")
    paths = [folder / f"screenshot_frame_{frame}.bmp" for frame in _REPLAYED_FRAMES]
    if not all(path.exists() for path in paths):
        raise failure(["gfxrecon-replay"], f"did not reach frames {frames} on {driver.name}", folder / "log.txt")
    return [pictures.load(path) for path in paths]


def replay(trial: Trial, capture: Path | None = None) -> Iterator[Finding]:
    """Replays the user's capture, or else ones that are made on the peer."""
    captures = {capture.stem: capture} if capture else {}
    for name, command in {} if capture else _CAPTURED.items():
        captures[name] = _capture(command, trial.peer.environment(), trial.folder(f"capture-{name}", trial.peer))
    for name, path in captures.items():
        own, peer = (_replay(path, each, trial.folder(f"replay-{name}", each)) for each in trial.drivers)
        for frame, picture, reference in zip(_REPLAYED_FRAMES, own, peer, strict=True):
            yield pictures.compare(f"{name}, frame {frame}", picture, reference)


def ffmpeg(trial: Trial, program: str = "ffmpeg") -> Iterator[Finding]:
    folders = [trial.folder("ffmpeg", driver) for driver in trial.drivers]
    device = ["-init_hw_device", "vulkan=vk:0", "-filter_hw_device", "vk"]
    # Unless each side is a multiple of 32, avgblur reads workgroup memory that it never wrote.
    command = [program, *device, "-f", "lavfi", "-i", "testsrc2=size=320x256"]
    for name, filter_ in _FILTERS.items():
        chain = f"format=rgba,hwupload,{filter_},hwdownload,format=rgba"
        command += ["-vf", chain, "-frames:v", "3", "-update", "1", f"{name}.png"]
    for driver, folder in zip(trial.drivers, folders, strict=True):
        run(command, driver.environment(), folder / "log.txt")
    for name in _FILTERS:
        yield pictures.compare(name, *[pictures.load(folder / f"{name}.png") for folder in folders])


def ncnn(trial: Trial, python: Path) -> Iterator[Finding]:
    """The reference is ncnn's own CPU code, so the peer is not run."""
    folder = trial.folder("ncnn", trial.pumice)
    run([python, GUEST_FOLDER / "network.py"], trial.pumice.environment(), folder / "log.txt", seconds=600)
    found = json.loads((folder / "results.json").read_text())
    if not found["device"].startswith(PUMICE):
        raise ToolError(f"ncnn used {found['device']}, not {PUMICE}")
    for precision, most in (("fp32", 1e-4), ("fp16", 2e-2)):
        error = found[precision]
        yield Finding(
            precision, f"the largest difference from the CPU is {error:.1e} of the largest output", error < most
        )
