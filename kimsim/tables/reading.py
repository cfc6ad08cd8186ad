"""Reading the numerical columns of an observer's table, and keeping the rest as it was typed."""

import csv
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kimsim.config.text import excerpt
from kimsim.errors import InputError
from kimsim.tables import records
from kimsim.tables.column_roles import SourceColumn, find_sources
from kimsim.tables.columns import Column
from kimsim.tables.formats import open_file
from kimsim.tables.formats.refusal import too_many_rows
from kimsim.tables.numbers import (
    MARKS,
    is_missing,
    looks_numerical,
    marks_in_use,
    parse_numbers,
)
from kimsim.tables.raw_table import (
    ColumnRequest,
    MissingColumn,
    NoTable,
    RawTable,
    SizeLimits,
    UnreadTable,
)
from kimsim.tables.values import blank_term_notes, quantity

MAX_BYTES = 512 * 2**20
MAX_ROWS = 10_000_000
#: Bad rows that are described one by one.
_DESCRIBED = 10


class BadRows(InputError):
    """Rows that cannot be used, in a table whose header can."""

    #: The first of them has no number, so it may give units in words that we do not know.
    may_hold_units = False


class _CollectedCells(NamedTuple):
    lines: list[int]  # of the rows that have the header's width
    cells: dict[int, list[str]]  # of those rows, by position
    problems: dict[int, str]  # of the other rows, by line
    last_row: list[str]
    overlong: Counter[str]  # the first cells of rows with too many


@dataclass(frozen=True)
class Table:
    """The good rows of a table. Its other columns stay in the text until they are asked for."""

    values: dict[str, NDArray[np.float64]]  # by Column.name, in public units
    lines: NDArray[np.int64]  # on which each row begins; in a binary file, its number
    notes: list[str]  # what the user should know of how it was read
    _text: str
    _layout: RawTable
    _respelt: dict[int, list[str]]
    sources: Mapping[Column, list[SourceColumn]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def headings(self) -> list[str]:
        return self._layout.headings

    @property
    def sheet(self) -> RawTable:
        """What the file says about the table."""
        return self._layout

    def blocks(self) -> Iterator[list[list[str]]]:
        """All cells as text: a few rows at a time, as a list of columns."""
        good = np.zeros(self.lines[-1] + 2, dtype=bool)
        good[self.lines] = True
        start = 0
        for lines, rows in self._layout.split(self._text):
            kept = list(filter(None, compress(rows, good.take(lines, mode="clip").tolist())))
            if not kept:
                continue
            columns = [list(map(str.strip, column)) for column in zip(*kept, strict=True)]
            for position, texts in self._respelt.items():
                columns[position] = texts[start : start + len(kept)]
            start += len(kept)
            yield columns

    def cells(self, position: int) -> list[str]:
        """One column as text."""
        return [cell for block in self.blocks() for cell in block[position]]


def read_table(
    path: str | Path,
    required: Sequence[Column],
    optional: Sequence[Column] = (),
    *,
    headings: Mapping[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
    units: Mapping[str, str] | None = None,
    sheet: str | None = None,
) -> Table:
    """Read these columns of a table, in their public units. Whatever is wrong is an InputError.

    ``headings`` maps a Column's name to the heading that it has in this table, or to a sum such as
    "HI+H2". ``decimal`` ("point" or "comma"), ``encoding`` and ``units`` (by a Column's name)
    settle what the file leaves open. ``sheet`` is the name or number of one of several tables.
    """
    request = ColumnRequest(required, optional, headings or {}, units or {})
    return read_first(
        path,
        [request],
        decimal=decimal,
        encoding=encoding,
        skip_bad_rows=skip_bad_rows,
        sheet=sheet,
    )


def read_first(
    path: str | Path,
    requests: Sequence[ColumnRequest],
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
    sheet: str | None = None,
) -> Table:
    """The same for the first of these requests whose columns the file has."""
    parts, notes = open_file(path, SizeLimits(MAX_BYTES, MAX_ROWS), encoding)
    found, request = _find_sheet(str(path), parts, requests, sheet, notes)
    sources = find_sources(found, request, notes)
    lines, cells, problems, last_row, _ = _collect(found, sources)
    stated = MARKS[decimal] if decimal else None
    marks = marks_in_use(cells.values())
    numbers = {position: parse_numbers(texts, marks, stated) for position, texts in cells.items()}
    values, faults = {}, {}
    for column, terms in sources.items():
        values[column], faults[column] = quantity(found, column, terms, cells, numbers)
        if column not in request.sparse:
            for index, problem in faults[column].items():
                problems.setdefault(lines[index], f"{column.name} {problem}")

    good = ~np.isin(lines, list(problems))
    if problems and not (skip_bad_rows and good.any()):
        raise _bad_rows(found, problems)
    if not lines:
        header = f" below the header of line {found.line}" if found.line else ""
        raise InputError(f"{found.path}: no rows{header}")
    notes += found.notes
    notes += blank_term_notes(found, sources, cells, good, lines)
    if last_row[0].strip(" :").casefold() in ("total", "totals", "sum"):
        notes.append(f"{found.place(lines[-1])}: this row of totals is read like any other")
    if problems:
        notes.append(f"left out {describe_rows(found, problems)}")
    keep = good.tolist()
    return Table(
        values={column.name: read[good] for column, read in values.items()},
        lines=np.array(lines, dtype=np.int64)[good],
        notes=notes,
        _text=found.text,
        _layout=found,
        _respelt={
            position: list(compress(read.texts, keep))
            for position, read in numbers.items()
            if read.texts != cells[position]
        },
        sources=sources,
    )


def describe_rows(sheet: RawTable, problems: Mapping[int, str]) -> str:
    """A short message about any number of rows, which are given by line."""
    lines = sorted(problems)
    described = [f"{sheet.place(line)}: {problems[line]}" for line in lines[:_DESCRIBED]]
    if len(lines) == 1:
        return described[0]
    if len(lines) > _DESCRIBED:
        last = sheet.mention(lines[-1])
        described.append(f"and {len(lines) - _DESCRIBED:,} more, the last {last}")
    return "\n  ".join([f"{len(lines):,} bad rows:", *described])


def _find_sheet(
    path: str,
    parts: list[UnreadTable],
    requests: Sequence[ColumnRequest],
    wanted: str | None,
    notes: list[str],
) -> tuple[RawTable, ColumnRequest]:
    """The first table of the file that has the needed columns."""
    names = [part.name or str(number) for number, part in enumerate(parts, start=1)]
    listed = excerpt(", ".join(names), 200)
    indices = list(range(len(parts)))
    if wanted is not None:
        named = [i for i in indices if names[i].casefold() == wanted.casefold()]
        indices = named or [i for i in indices if str(i + 1) == wanted]
        if not indices:
            raise InputError(f"{path}: no table or sheet {excerpt(wanted)}; it has {listed}")
    errors: list[InputError] = []
    for index in indices:
        label = f"{path}[{names[index]}]" if len(parts) > 1 else path
        for request in requests:
            try:
                sheet = parts[index].load(label, request)
                if missing := request.missing(sheet.headings):
                    raise request.refusal(sheet.place(), missing, ", ".join(sheet.headings))
            except (MissingColumn, NoTable) as error:
                errors.append(error)
                continue
            if len(indices) > 1:
                notes.append(f"{label} is read, of the tables {listed}; --sheet picks another")
            return sheet, request
    raise min(errors, key=_unhelpfulness, default=InputError(f"{path}: holds no table"))


def _unhelpfulness(error: InputError) -> float:
    """Of several refusals, the most helpful is about the header that came nearest."""
    return -error.found if isinstance(error, MissingColumn) else np.inf


def _collect(sheet: RawTable, sources: Mapping[Column, list[SourceColumn]]) -> _CollectedCells:
    positions = [source.position for terms in sources.values() for source in terms]
    found = _CollectedCells([], {position: [] for position in positions}, {}, [], Counter())
    width = len(sheet.headings)
    for lines, rows in sheet.split(sheet.text):
        whole = [cells for cells in rows if cells and len(cells) == width]
        if len(whole) < len(rows):
            for line, cells in zip(lines, rows, strict=True):
                if not cells or len(cells) != width:
                    found.problems[line] = _misshapen(cells, sheet)
                if cells and len(cells) > width:
                    found.overlong[cells[0]] += 1
            lines = [line for line in lines if line not in found.problems]
        found.lines.extend(lines)
        for position, column in found.cells.items():
            column.extend([cells[position].strip() for cells in whole])
        if whole:
            found.last_row[:] = whole[-1]
        if len(found.lines) + len(found.problems) > MAX_ROWS:
            raise too_many_rows(sheet.path, MAX_ROWS)
    if found.overlong and sheet.separator == records.SPACES:
        found.problems.update(_maybe_shifted(sheet, found.overlong))
    return found


def _maybe_shifted(sheet: RawTable, overlong: Counter[str]) -> Iterator[tuple[int, str]]:
    """Where NGC 628 makes most rows a cell too long, one of the right length lacks a cell."""
    alike: dict[str, list[int]] = {}
    for lines, rows in sheet.split(sheet.text):
        for line, cells in zip(lines, rows, strict=True):
            if cells and len(cells) == len(sheet.headings) and cells[0] in overlong:
                alike.setdefault(cells[0], []).append(line)
    for word, lines in alike.items():
        if overlong[word] >= len(lines) and not looks_numerical(word):
            problem = f"a cell may be missing, as other rows of {excerpt(word)} have more"
            yield from ((line, problem) for line in lines)


def _misshapen(cells: records.Cells, sheet: RawTable) -> str:
    if sheet.separator is None:
        return "its cells are not in the places that the header gives them"
    if cells is None:
        return (
            "a quote is not closed at the end of its cell, "
            f"or a quoted cell has over {csv.field_size_limit():,} characters"
        )
    width = len(sheet.headings)
    problem = f"{len(cells)} cell{'s' * (len(cells) != 1)}, not the {width} of line {sheet.line}"
    if len(cells) < width:
        return problem
    held = {",": "a comma, decimal or not", records.SPACES: "a space"}
    return f"{problem}; put quotes round a cell with {held.get(sheet.separator, 'the separator')}"


def _bad_rows(sheet: RawTable, problems: Mapping[int, str]) -> BadRows:
    error = BadRows(describe_rows(sheet, problems))
    lines, rows = next(sheet.split(sheet.text))
    words = [cell for cell in rows[0] or () if not is_missing(cell)]
    wordy = len(words) > 1 and not any(map(looks_numerical, words))
    error.may_hold_units = wordy and lines[0] in problems and sheet.separator is not None
    return error
