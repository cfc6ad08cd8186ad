"""One message for a file that a library cannot read, or that is too large."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from kimsim.errors import InputError

#: Characters of padding that any table may have. Each takes four bytes.
_FREE_PADDING = 2**26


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


def is_too_uneven(columns: Sequence[Sequence[str]]) -> bool:
    """Whether astropy, which pads each cell to its column's longest, would need undue memory."""
    padded = sum(len(cells) * max(map(len, cells), default=0) for cells in columns)
    return padded > _FREE_PADDING and padded > 20 * sum(sum(map(len, c)) for c in columns)


def too_many_rows(path: str, limit: int) -> InputError:
    return InputError(f"{path}: more than the limit of {limit:,} rows; split the table")


def too_large(path: str, limit: int) -> InputError:
    return InputError(f"{path}: too large once unpacked; the limit is {limit:,} bytes")
