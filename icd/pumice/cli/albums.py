"""`pumice animate` and `pumice sheet`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from pumice.cli import common

Command = Callable[..., None]


def _album_arguments(command: Command) -> Command:
    for decorate in (
        click.option("--window", type=click.IntRange(0), metavar="N", help="Only this window's frames."),
        click.option("--run", type=click.IntRange(1), metavar="N", help="This run's frames.  [default: the newest]"),
        click.option("--select", default="all", metavar="FRAMES", help="7, 10-20, every:5, last, or a list."),
        click.argument("output", type=common.FILE, metavar="OUTPUT.png"),
        click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path)),
    ):
        command = decorate(command)
    return command


@contextmanager
def _album(folder: Path, output: Path, select: str, run: int | None, window: int | None) -> Iterator[dict[Path, str]]:
    """Gives the chosen frames to a block that writes them to `output`, and reports how that went."""
    from PIL import Image

    from pumice.testing.albums import MAX_PIXELS, AlbumError, find_frames

    Image.MAX_IMAGE_PIXELS = MAX_PIXELS  # Pillow's own limit is less than one of the largest frames
    try:
        frames = find_frames(folder, common.parse_selection(select), run=run, window=window)
        if output.exists() and any(map(output.samefile, frames)):
            raise AlbumError(f"{output} is one of the frames: give another name")
        common.prepare_folder(output.parent)
        yield frames
    except (AlbumError, OSError) as error:
        raise common.Failure(str(error)) from None
    click.echo(f"Wrote {common.count(len(frames), 'frame')} to {click.format_filename(output)}")


@click.command()
@_album_arguments
@click.option(
    "--fps", type=click.FloatRange(0.1, 1000), default=30, help="Frames a second.  [default: 30]", metavar="N"
)
@click.option("--width", type=click.IntRange(1), metavar="PIXELS", help="Scale to this width.")
def animate(
    folder: Path, output: Path, select: str, run: int | None, window: int | None, fps: float, width: int | None
) -> None:
    """Make an animated PNG from a folder of frames."""
    from pumice.testing.albums import write_animation

    with _album(folder, output, select, run, window) as frames:
        write_animation(list(frames), output, fps=fps, width=width)


@click.command()
@_album_arguments
@click.option("--columns", type=click.IntRange(1), metavar="N", help="Frames in a row.  [default: as many as rows]")
@click.option("--width", type=click.IntRange(1), default=320, metavar="PIXELS", help="Of each frame.  [default: 320]")
def sheet(
    folder: Path, output: Path, select: str, run: int | None, window: int | None, columns: int | None, width: int
) -> None:
    """Make a contact sheet from a folder of frames."""
    from pumice.testing.albums import write_contact_sheet

    with _album(folder, output, select, run, window) as frames:
        write_contact_sheet(frames, output, columns=columns, width=width)
