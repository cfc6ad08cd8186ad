"""What is asked of a table, what its file says, and what is read from it."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from kimsim.errors import InputError
from kimsim.tables.columns import Column, ColumnRequest
from kimsim.tables.units import Unit

#: They hold for a file as it is, and for what it unpacks to.
MAX_BYTES, MAX_ROWS = 512 * 2**20, 10_000_000
BLOCK = 500  # rows that are handled at a time
#: Each row's line, and its cells or what is wrong with it.
NumberedRows = Iterable[tuple[int, Sequence[str] | str]]
#: The name of each table in a file, and what fills it in.
Parts = list[tuple[str, Callable[["Table"], None]]]


class Table:
    """A format's reader fills it in as far as `stored`. Columns are known by their positions."""

    def __init__(self, path: str, request: ColumnRequest) -> None:
        self.path, self.request = path, request
        self.headings: list[str] = []
        self.line = 0  # of the header; 0 if the format has rows but no lines
        self.rows: NumberedRows = ()
        self.units: dict[int, str] = {}  # as `units.parse` reads them
        self.descriptions: dict[int, str] = {}
        self.textual: set[int] = set()  # declared as text, whatever the cells look like
        self.remarks: dict[int, str] = {}  # titles and comments, by line
        self.stored: Any = None  # the astropy table of a binary format
        self.notes: list[str] = []  # for the user
        self.sources: dict[Column, dict[int, Unit]] = {}  # the terms of each quantity
        self.values: dict[str, Any] = {}  # by a Column's name, and in its unit
        self.lines = np.zeros(0, dtype=int)  # on which the good rows begin
        self.packed: list[list[str]] = []  # each column's cells, joined in blocks to save memory

    def describe(self, place: int, unit: Any, description: Any, is_text: bool = False) -> None:
        self.units |= {place: str(unit)} if unit else {}
        self.descriptions |= {place: str(description)} if description else {}
        self.textual |= {place} if is_text else set()

    def cells(self, position: int) -> list[str]:
        return "\0".join(self.packed[position]).split("\0")

    def place(self, number: int = 0) -> str:
        """How a message names a row, or else the header."""
        row = f", row {number}" if number else ""
        return f"{self.path}:{number or self.line}" if self.line else self.path + row

    def error(self, message: str, number: int = 0) -> InputError:
        return InputError(f"{self.place(number)}: {message}")

    def listed(self, problems: dict[int, str]) -> str:
        """A short message about any number of rows, which are given by line."""
        described = [f"{self.place(line)}: {problems[line]}" for line in sorted(problems)[:10]]
        count = f"{len(problems):,} bad rows{', which begin with' * (len(problems) > 10)}:"
        return "\n  ".join([count, *described]) if len(problems) > 1 else described[0]

    def note_rows(self, rows: Any, message: str) -> None:
        if (lines := self.lines[rows]).size:
            first = f"first {'on line' if self.line else 'in row'} {lines[0]}"
            self.notes.append(f"{message}, in {lines.size:,} of {len(rows):,} rows, {first}")


def check_size(path: object, size: int = 0, rows: int = 0) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{path}: more than the limit of {MAX_ROWS:,} rows; split the table")
    if size > MAX_BYTES:
        raise InputError(f"{path}: too large once unpacked; the limit is {MAX_BYTES:,} bytes")


@contextmanager
def parsing(path: object, kind: str) -> Iterator[None]:
    """Parsers raise errors of every class on a damaged file, and warn of much that is harmless."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200]
        raise InputError(f"{path}: cannot be read as {kind}: {cause}") from None
