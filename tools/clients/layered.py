"""Other graphics APIs on Vulkan: OpenGL through zink, WebGL through Chromium's ANGLE, and Direct3D through Wine."""

import base64
import html
import json
import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path

from tools.bench.drivers import PUMICE, Driver
from tools.clients import dxbc, pictures, piglit
from tools.clients.running import GUEST_FOLDER, Finding, Trial, failure, run, x_server
from tools.common import ToolError, cache_folder

_ZINK = {
    "MESA_LOADER_DRIVER_OVERRIDE": "zink",
    "GALLIUM_DRIVER": "zink",
    "LIBGL_ALWAYS_SOFTWARE": "1",
    "LIBGL_KOPPER_DRI2": "1",
}
_ANGLE = ("--headless", "--ignore-gpu-blocklist", "--use-gl=angle", "--use-angle=vulkan", "--disable-gpu-sandbox")
_OFFLINE = (
    *("--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"),
    *("--no-first-run", "--host-resolver-rules=MAP * ~NOTFOUND"),
)


def _require_renderer(driver: Driver, renderer: str, layer: str = "") -> None:
    """Each of these clients falls back to some other renderer without a word."""
    if layer not in renderer or (PUMICE in renderer) != (driver.name == PUMICE):
        raise ToolError(f"the renderer is {renderer!r}, where {driver.name} was wanted")


def _line(log: Path, label: str) -> str:
    found = re.search(rf"^{label}: (.*)", log.read_text(errors="replace"), re.MULTILINE)
    if not found:
        raise failure(["the client"], f"did not print its {label}", log)
    return found[1].strip()


def zink(trial: Trial, mesa: Path | None, sample: int, seed: int, root: Path | None) -> Iterator[Finding]:
    """`mesa` is a folder of Mesa's libraries to use in place of the system's, and `root` is piglit's."""
    if mesa and not (mesa / "libGLX_mesa.so.0").exists():
        raise ToolError(f"{mesa} has no libGLX_mesa.so.0")
    own = {"LD_LIBRARY_PATH": str(mesa), "LIBGL_DRIVERS_PATH": str(mesa / "dri")} if mesa else {}
    tests = piglit.sample(root, sample, seed) if sample else []
    with x_server(1024, 768) as display:
        pumice, peer = (each.with_settings(**_ZINK, **own, DISPLAY=display) for each in trial.drivers)
        for driver in (peer, pumice) if tests else (pumice,):
            log = trial.folder("glxinfo", driver) / "log.txt"
            run(["glxinfo", "-B"], driver.environment(), log)
            _require_renderer(driver, _line(log, "OpenGL renderer string"), "zink")
        version = _line(log, "OpenGL core profile version string")
        yield Finding("core profile", version, version.startswith("4.6"))
        warnings = re.findall(r"(?im)^.*(?:warning|error|^pumice).*$", log.read_text(errors="replace"))
        yield Finding("warnings", "; ".join(warnings) or "none", not warnings)
        if tests:
            yield piglit.compare(Trial(pumice, peer, trial.output), tests)


def _draw_page(driver: Driver, folder: Path, display: str) -> dict[str, pictures.Picture]:
    browser = next(filter(shutil.which, ("google-chrome", "chromium-browser")), "chromium")
    flags = [*_ANGLE, *_OFFLINE, *["--no-sandbox"] * (os.geteuid() == 0), f"--user-data-dir={folder / 'profile'}"]
    command, log = [browser, *flags, "--dump-dom", (GUEST_FOLDER / "webgl.html").as_uri()], folder / "log.txt"
    run(command, driver.environment() | {"DISPLAY": display}, log)
    body = re.search(r"<body>(\{.*\})", log.read_text(errors="replace"))
    if not body:
        raise failure(command, "did not run the page", log)
    found = json.loads(html.unescape(body[1]))
    _require_renderer(driver, found["renderer"], "Vulkan")
    if "error" in found:
        raise ToolError(f"the page failed on {driver.name}: {found['error']}")
    for name, encoded in found["pictures"].items():
        (folder / f"{name}.png").write_bytes(base64.b64decode(encoded))
    return {name: pictures.load(folder / f"{name}.png") for name in found["pictures"]}


def webgl(trial: Trial) -> Iterator[Finding]:
    with x_server(640, 480) as display:
        own, peer = (_draw_page(each, trial.folder("webgl", each), display) for each in trial.drivers)
    for name, reference in peer.items():
        yield pictures.compare(name, own[name], reference)


def _draw_patch(driver: Driver, folder: Path, program: Path, display: str) -> Path:
    for name, code in dxbc.shaders().items():
        (folder / f"{name}.dxbc").write_bytes(code)
    variables = driver.environment() | {
        "DISPLAY": display,
        "WINEPREFIX": str(cache_folder("wine")),
        "WINE_D3D_CONFIG": "renderer=vulkan",
        "WINEDLLOVERRIDES": "mscoree,mshtml=",  # or a new prefix offers to download them
    }
    try:
        run(["wine", program], variables, folder / "log.txt", seconds=600)
    finally:
        run(["wineserver", "--kill"], variables, folder / "server.txt", accepted=(0, 1))
    _require_renderer(driver, _line(folder / "log.txt", "adapter"))
    return folder


def direct3d(trial: Trial) -> Iterator[Finding]:
    program = trial.folder("direct3d-build", trial.pumice) / "patch.exe"
    command = ["x86_64-w64-mingw32-gcc", str(GUEST_FOLDER / "patch.c"), "-o", str(program), "-ld3d11", "-ldxguid"]
    run(command, os.environ, program.with_name("log.txt"))
    with x_server(640, 480) as display:
        peer, own = (
            _draw_patch(each, trial.folder("direct3d", each), program, display) for each in trial.drivers[::-1]
        )
    level = _line(own / "log.txt", "feature level")
    yield Finding("feature level", level, float(level) >= 11)
    yield pictures.compare("tessellated patch", *(pictures.load(each / "picture.ppm") for each in (own, peer)))
