"""Looks into the driver's interpreter, which shares no module or object with the test's."""

import textwrap
from contextlib import contextmanager

from pumice.abi import remote

_SCOPE = "__import__('__main__').__dict__"


def run(source, **values):
    """Execute statements there. The names that they define, and `values`, stay for later calls."""
    remote.call(
        exec, f"{_SCOPE}.update(values); exec(source, {_SCOPE})", {"source": textwrap.dedent(source), "values": values}
    )


def value(expression):
    return remote.call(eval, f"eval(expression, {_SCOPE})", {"expression": expression})


@contextmanager
def patched(name, expression):
    """Replace the attribute with this dotted name, for the length of a block."""
    run(f"from unittest import mock; patch = mock.patch({name!r}, {expression}); patch.start()")
    try:
        yield
    finally:
        run("patch.stop()")
