"""`pumice doctor`."""

import sys

import click

from pumice.cli import common

_COLORS = {"ok": "green", "note": "yellow", "FAULT": "red"}


@click.command()
def doctor() -> None:
    """Check the install, and say how to mend each fault."""
    from pumice.cli.doctor.checks import diagnose
    from pumice.cli.doctor.finding import Level

    faults = 0
    for subject, finding in diagnose():
        label = click.style(f"{finding.level.value:6}", fg=_COLORS[finding.level.value])
        click.echo(click.format_filename(f"{label}{subject:12}{finding.text}"))
        if finding.remedy:
            click.echo(click.format_filename(f"{'':18}To mend it: {finding.remedy}"))
        faults += finding.level is Level.FAULT
    click.echo(f"\n{common.count(faults, 'fault')} found." if faults else "\nPumice works.")
    sys.exit(1 if faults else 0)
