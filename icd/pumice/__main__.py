"""`python -m pumice` is the `pumice` command."""

from pumice.cli import main

main(prog_name="pumice")
