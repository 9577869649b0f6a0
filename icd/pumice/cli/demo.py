"""`pumice demo`: renders the demo's animation to PNGs."""

import os
import shlex
import time
from pathlib import Path

import click

from pumice.cli import common
from pumice.testing import install

_LARGEST_SIDE = 4096


def _parse_size(text: str) -> tuple[int, int]:
    sides = text.lower().split("x")
    if len(sides) != 2 or not all(
        side.isdecimal() and len(side) < 9 and 1 <= int(side) <= _LARGEST_SIDE for side in sides
    ):
        raise common.Failure(f"--size {text!r} is not valid: expected WIDTHxHEIGHT, each from 1 to {_LARGEST_SIDE}")
    return int(sides[0]), int(sides[1])


@click.command()
@click.option("--frames", type=common.FOLDER, metavar="DIR", help="Where the PNGs go.  [default: pumice-demo]")
@click.option("--size", default="960x540", metavar="WxH", show_default=True, help="Of each frame.")
@click.option("--count", type=click.IntRange(1), default=48, metavar="N", help="Frames in the loop.  [default: 48]")
def demo(frames: Path | None, size: str, count: int) -> None:
    """Render a short animation to PNGs."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # or numpy reserves 40 MiB of address space for each core
    from pumice.demo.client import CallFailed
    from pumice.demo.renderer import render

    extent = _parse_size(size)
    folder = common.prepare_folder(frames or Path(common.check_settings().frames or "pumice-demo"))
    os.environ["PUMICE_FRAMES"] = str(folder)
    earlier, started = set(folder.glob("*.png")), time.monotonic()
    try:
        device = render(install.DIRECT_LIBRARY, extent, count)
    except (CallFailed, OSError) as error:
        raise common.Failure(f"the demo failed: {error}; `pumice doctor` checks the install", 1) from None
    written = len(set(folder.glob("*.png")) - earlier)
    if not written:
        raise common.Failure(f"the demo wrote no frame to {folder}", 1)
    name = click.format_filename(folder)
    click.echo(f"Wrote {common.count(written, 'frame')} to {name} in {time.monotonic() - started:.1f} s, on {device}.")
    click.echo(f"To see them move: pumice animate {shlex.quote(name)} demo.png")
