"""Reading the numerical columns of an observer's table, and keeping the rest as it was typed."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kimsim.errors import InputError
from kimsim.tables import records
from kimsim.tables.columns import Column, begins_with_name, is_plain_name
from kimsim.tables.layout import Layout, Request, find_layout
from kimsim.tables.numbers import MARKS, Numbers, marks_in_use, parse_numbers
from kimsim.text import detect_encoding, excerpt, read_text

MAX_BYTES = 512 * 2**20
MAX_ROWS = 10_000_000
#: Bad rows that are described one by one.
_DESCRIBED = 10
_WORD_EDGE = re.compile(r'[\s,;|"]', re.ASCII)
_TIGHT_COMMENT = re.compile(r"\n[ \t]*#(?=[^\s#])(.*)")


class BadRows(InputError):
    """Rows that cannot be used, in a table whose header can."""


class _Collected(NamedTuple):
    lines: list[int]  # of the rows that have the header's width
    cells: dict[Column, list[str]]  # of those rows
    problems: dict[int, str]  # of the other rows, by line
    last_row: list[str]


@dataclass(frozen=True)
class Table:
    """The good rows of a table. Its other columns stay in the text until they are asked for."""

    values: dict[str, NDArray[np.float64]]  # by Column.name, in public units
    lines: NDArray[np.int64]  # on which each row begins
    notes: list[str]  # what the user should know of how it was read
    _text: str
    _layout: Layout
    _respelt: dict[int, list[str]]

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def headings(self) -> list[str]:
        return self._layout.headings

    def blocks(self) -> Iterator[list[list[str]]]:
        """All cells as text: a few rows at a time, as a list of columns."""
        good = np.zeros(self._text.count("\n") + 2, dtype=bool)
        good[self.lines] = True
        start = 0
        for lines, rows in _blocks(self._text, self._layout):
            kept = list(filter(None, compress(rows, good[list(lines)].tolist())))
            if not kept:
                continue
            columns = [list(map(str.strip, column)) for column in zip(*kept, strict=True)]
            for position, texts in self._respelt.items():
                columns[position] = texts[start : start + len(kept)]
            start += len(kept)
            yield columns


def read_table(
    path: str | Path,
    required: Sequence[Column],
    optional: Sequence[Column] = (),
    *,
    headings: Mapping[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
) -> Table:
    """Read these columns of a text table. Whatever is wrong with it is an InputError.

    ``headings`` maps a Column's name to the heading that it has in this table. ``decimal`` ("point"
    or "comma") and ``encoding`` settle what the file leaves open.
    """
    text = read_text(path, MAX_BYTES, encoding)
    layout = find_layout(str(path), text, Request(required, optional, headings or {}))
    lines, cells, problems, last_row = _collect(str(path), text, layout)
    stated = MARKS[decimal] if decimal else None
    marks = marks_in_use(cells.values())
    numbers = {}
    for column, texts in cells.items():
        logarithmic = layout.sources[column][0].logarithmic
        numbers[column] = _checked(parse_numbers(texts, marks, stated), column, logarithmic)
        for index, problem in numbers[column].problems.items():
            problems.setdefault(lines[index], f"{column.name} {problem}")

    good = ~np.isin(lines, list(problems))
    if problems and not (skip_bad_rows and good.any()):
        raise BadRows(_describe(str(path), problems))
    if not lines:
        raise InputError(f"{path}: no rows below the header of line {layout.line}")
    notes = [
        *_encoding_notes(Path(path), text, encoding),
        *_heading_notes(str(path), layout, headings or {}),
        *_unread_notes(str(path), layout, optional),
        *_row_notes(str(path), text, layout, lines[-1], last_row),
    ]
    if problems:
        notes.append(f"left out {_describe(str(path), problems)}")
    kept = np.flatnonzero(good).tolist()
    return Table(
        values={column.name: read.values[good] for column, read in numbers.items()},
        lines=np.array(lines, dtype=np.int64)[good],
        notes=notes,
        _text=text,
        _layout=layout,
        _respelt={
            layout.sources[column][0].position: [read.texts[index] for index in kept]
            for column, read in numbers.items()
            if read.texts != cells[column]
        },
    )


def _blocks(text: str, layout: Layout) -> Iterator[records.Block]:
    return layout.blocks(records.numbered_lines(text, after=layout.line))


def _collect(path: str, text: str, layout: Layout) -> _Collected:
    found = _Collected([], {column: [] for column in layout.sources}, {}, [])
    width = len(layout.headings)
    for lines, rows in _blocks(text, layout):
        whole = [cells for cells in rows if cells and len(cells) == width]
        if len(whole) < len(rows):
            for line, cells in zip(lines, rows, strict=True):
                if not cells or len(cells) != width:
                    found.problems[line] = _misshapen(cells, layout)
            lines = [line for line in lines if line not in found.problems]
        found.lines.extend(lines)
        for column, (source,) in layout.sources.items():
            found.cells[column].extend([cells[source.position].strip() for cells in whole])
        if whole:
            found.last_row[:] = whole[-1]
        if len(found.lines) + len(found.problems) > MAX_ROWS:
            raise InputError(f"{path}: more than the limit of {MAX_ROWS:,} rows; split the table")
    return found


def _misshapen(cells: records.Cells, layout: Layout) -> str:
    if cells is None:
        return (
            "a quote is not closed at the end of its cell, "
            f"or a quoted cell has over {csv.field_size_limit():,} characters"
        )
    width = len(layout.headings)
    problem = f"{len(cells)} cell{'s' * (len(cells) != 1)}, not the {width} of line {layout.line}"
    if len(cells) < width:
        return problem
    held = {",": "a comma, decimal or not", records.SPACES: "a space"}
    return f"{problem}; put quotes round a cell with {held.get(layout.separator, 'the separator')}"


def _checked(numbers: Numbers, column: Column, logarithmic: bool) -> Numbers:
    """The numbers in public units, with a problem for each that is out of the column's limits."""
    values = numbers.values
    if logarithmic:
        # Catalogues write -99 or -999 for a missing logarithm.
        values = np.where(np.abs(values) < 90, 10 ** np.clip(values, -90, 90), -np.inf)
    problems = {
        index: f"{column.rule}, not {'10^' * logarithmic}{numbers.values[index]:g}"
        for index in np.flatnonzero(~column.allows(values)).tolist()
    }
    return Numbers(values, numbers.texts, problems | numbers.problems)


def _describe(path: str, problems: Mapping[int, str]) -> str:
    lines = sorted(problems)
    described = [f"{path}:{line}: {problems[line]}" for line in lines[:_DESCRIBED]]
    if len(lines) == 1:
        return described[0]
    if len(lines) > _DESCRIBED:
        described.append(f"and {len(lines) - _DESCRIBED:,} more, the last on line {lines[-1]}")
    return "\n  ".join([f"{len(lines):,} bad rows:", *described])


def _encoding_notes(path: Path, text: str, stated: str | None) -> Iterator[str]:
    """No file says which code page it is in, so the guess is shown."""
    if stated or text.isascii() or not path.is_file():
        return
    data = path.read_bytes()
    encoding = detect_encoding(data)
    if encoding.startswith("utf"):
        return
    try:
        data.decode("utf-8")
    except UnicodeDecodeError as error:
        line = len(data[: error.end].splitlines())
        before = data[max(error.start - 20, 0) : error.start].decode(encoding)
        after = data[error.start : error.start + 20].decode(encoding)
        word = _WORD_EDGE.split(before)[-1] + _WORD_EDGE.split(after)[0]
        yield (
            f"{path}:{line}: not UTF-8, so the whole file is read as {encoding}, which gives "
            f"{excerpt(word)}; if that is wrong, mend the line or state the encoding (--encoding)"
        )


def _heading_notes(path: str, layout: Layout, chosen: Mapping[str, str]) -> Iterator[str]:
    for column, (source,) in layout.sources.items():
        heading = layout.headings[source.position]
        if source.logarithmic or not (column.name in chosen or is_plain_name(heading, column)):
            meaning = f"log10 of {column.name}" if source.logarithmic else column.name
            yield f"{path}:{layout.line}: column {excerpt(heading)} is read as {meaning}"


def _unread_notes(path: str, layout: Layout, optional: Sequence[Column]) -> Iterator[str]:
    """Point out a heading that may be meant for an optional column which was not found."""
    read = {source.position for (source,) in layout.sources.values()}
    unread = [heading for i, heading in enumerate(layout.headings) if i not in read]
    for column in optional:
        near = [heading for heading in unread if begins_with_name(heading, column)]
        if near and column not in layout.sources:
            yield (
                f"{path}:{layout.line}: column {excerpt(near[0])} is not used; to use it, "
                f"give it in {column.unit or 'plain numbers'} and name it {column.name}"
            )


def _row_notes(
    path: str, text: str, layout: Layout, last_line: int, last_row: list[str]
) -> Iterator[str]:
    """Point out a comment that may be a row, and a row that may be none."""
    for comment in _TIGHT_COMMENT.finditer(text):
        cells = records.split(comment[1], layout.separator)
        if layout.fits(cells) and records.COMMENT.match(comment[0]):
            line = text.count("\n", 0, comment.end()) + 1
            yield (
                f"{path}:{line}: lines that begin with # are comments; "
                "to keep this one as a row, put quotes round its first cell"
            )
            break
    if last_row[0].strip(" :").casefold() in ("total", "totals", "sum"):
        yield f"{path}:{last_line}: this row of totals is read like any other"
