"""What is asked of a table, and what a reader of any format makes of one."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from kimsim.config.text import excerpt
from kimsim.errors import InputError
from kimsim.tables.columns import Column
from kimsim.tables.headings import find_chosen, find_named
from kimsim.tables.records import RowBlock

#: The places of a quantity: for each term of its sum, the columns that could be that term.
Terms = list[list[int]]


class MissingColumn(InputError):
    """No line of the table names all the columns that are needed."""

    missing: Sequence[Column] = ()
    found = 0  # how many of the needed columns it does name


class NoTable(InputError):
    """A file, or a sheet of one, with nothing in it."""


@dataclass(frozen=True)
class ColumnRequest:
    """The columns to read. The mappings are by a Column's name."""

    required: Sequence[Column]
    optional: Sequence[Column] = ()
    #: The heading of any that the table names otherwise, or several joined by plus signs.
    chosen: Mapping[str, str] = field(default_factory=dict)
    #: Units that the user states, in place of the table's.
    units: Mapping[str, str] = field(default_factory=dict)
    #: Columns in which a cell without a usable value is NaN, and does not spoil its row.
    sparse: Collection[Column] = ()

    @property
    def needed(self) -> list[Column]:
        named = {*self.chosen, *self.units}
        return [*self.required, *(column for column in self.optional if column.name in named)]

    def terms(self, headings: Sequence[str], column: Column) -> Terms:
        if column.name in self.chosen:
            return find_chosen(headings, self.chosen[column.name])
        return [places] if (places := find_named(headings, column)) else []

    def sources(self, headings: Sequence[str]) -> dict[Column, Terms]:
        columns = (*self.required, *self.optional)
        return {column: terms for column in columns if (terms := self.terms(headings, column))}

    def missing(self, headings: Sequence[str]) -> list[Column]:
        return [column for column in self.needed if not self.terms(headings, column)]

    def refusal(self, place: str, missing: Sequence[Column], header: str) -> MissingColumn:
        names = " or ".join(self.chosen.get(column.name, column.name) for column in missing)
        needs = ", ".join(f"{c.name} ({c.unit})" if c.unit else c.name for c in self.required)
        error = MissingColumn(
            f"{place}: no column named {names} in {excerpt(header, 200)}; "
            f"the table needs a header with {needs}"
        )
        error.missing, error.found = missing, len(self.needed) - len(missing)
        return error


@dataclass(frozen=True)
class RawTable:
    """One table of a file, with all that the file says about its columns."""

    path: str
    headings: list[str]
    text: str
    split: Callable[[str], Iterator[RowBlock]]  # the text, into its rows
    line: int | None = None  # of the header; None if the format has rows but no lines
    separator: str | None = None  # None if the format fixes where each cell is
    #: By position. A unit is as `units.parse` reads it.
    units: Mapping[int, str] = field(default_factory=dict)
    descriptions: Mapping[int, str] = field(default_factory=dict)
    textual: Collection[int] = ()  # declared as text, whatever the cells look like
    #: Titles, captions and comments, by line.
    remarks: Mapping[int, str] = field(default_factory=dict)
    from_cds: bool = False  # so that square brackets in a remark mean a logarithm
    notes: Sequence[str] = ()
    stored: Any = None  # the astropy table of a binary format

    def place(self, number: int | None = None) -> str:
        """How a message names a row, or else the header."""
        if self.line is None:
            return f"{self.path}, row {number}" if number else self.path
        return f"{self.path}:{number or self.line}"

    def mention(self, number: int) -> str:
        """The same within a sentence."""
        return f"in row {number}" if self.line is None else f"on line {number}"


class UnreadTable(NamedTuple):
    """A table that has yet to be read. A file may have several."""

    name: str
    load: Callable[[str, ColumnRequest], RawTable]  # given what messages call it


class SizeLimits(NamedTuple):
    """They hold for a file as it is, and for what it unpacks to."""

    bytes: int
    rows: int
