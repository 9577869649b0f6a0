"""`pumice manifest` and `pumice libdir`."""

import os

import click

from pumice.cli.common import Failure
from pumice.testing import install


def _print_path(path: str) -> None:
    if not os.path.exists(path):
        raise Failure(f"{path} is missing: the install is damaged, so reinstall Pumice", 1)
    click.echo(os.fsencode(path))


@click.command()
def manifest() -> None:
    """Print the ICD manifest's path, for VK_ICD_FILENAMES."""
    _print_path(install.MANIFEST)


@click.command()
def libdir() -> None:
    """Print the folder of libvulkan.so.1 and libandroid.so."""
    _print_path(install.LIBRARY_FOLDER)
