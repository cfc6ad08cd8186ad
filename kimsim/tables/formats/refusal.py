"""Turning a library's complaint about a file into one message."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from kimsim.errors import InputError


@contextmanager
def reading(path: str, kind: str) -> Iterator[None]:
    """Parsers raise errors of every class on a damaged file, and warn of much that is harmless."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"{path}: cannot be read as {kind}: {cause}") from None


def too_many_rows(path: str, limit: int) -> InputError:
    return InputError(f"{path}: more than the limit of {limit:,} rows; split the table")


def too_large(path: str, limit: int) -> InputError:
    return InputError(f"{path}: too large once unpacked; the limit is {limit:,} bytes")
