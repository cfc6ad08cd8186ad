"""The failures a user is told about, and the exit status of each."""

import sys

EXIT_FINISHED = 0
EXIT_FAILED = 1
EXIT_BAD_INPUT = 2
EXIT_STOPPED = 75


class KimsimError(Exception):
    """A failure whose message names the cause and the way out, and needs no traceback."""

    exit_status = EXIT_FAILED


class InputError(KimsimError, ValueError):
    """A config, table, checkpoint or argument that cannot be used."""

    exit_status = EXIT_BAD_INPUT


class NumericalError(KimsimError, ArithmeticError):
    """A non-finite value or a collapsed time step. Every rank raises it, with the same text."""


class PluginError(KimsimError):
    """A failure in a user's plugin. The message begins with the file and the line."""


def complain(problem: object) -> None:
    """Tell the user of a failure, on standard error."""
    print(f"kimsim: {problem}", file=sys.stderr, flush=True)
