"""The `pumice` command. Each subcommand imports what it needs only when it runs."""

import click

from pumice import __version__
from pumice.cli import albums, demo, doctor, paths, run, sweep


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="pumice")
def main() -> None:
    """A software Vulkan driver with a scriptable virtual display."""


main.add_command(paths.manifest)
main.add_command(paths.libdir)
main.add_command(run.run)
main.add_command(demo.demo)
main.add_command(sweep.sweep)
main.add_command(doctor.doctor)
main.add_command(albums.animate)
main.add_command(albums.sheet)
