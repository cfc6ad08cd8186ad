"""Splitting a table's text into rows, and rows into cells."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

from kimsim.tables.alignment import Alignment

#: Stands for any run of white space.
SPACES = " "
#: In order of preference, where several fit equally well.
SEPARATORS = (",", ";", "\t", "|", SPACES)

#: A row's cells, with the spaces around them, or None if its quotes are broken.
Cells = list[str] | None
Lines = Iterator[tuple[int, str]]

# "#N/A" and its kin are a spreadsheet's values, not comments.
_COMMENT = r"\s*(?:#(?!N/A|NAME\?|[A-Z/0]+!)|%(?:[\s%]|$)|//)"
_EMPTY_OR_RULE = r'[\s,;|"]*$|(?=.*[-=]{3})[-=+:\s,;|]+$|```'
COMMENT = re.compile(_COMMENT)
NO_CONTENT = re.compile(rf'(?!"?\w)(?:{_COMMENT}|{_EMPTY_OR_RULE})')
TRAILING_COMMENT = re.compile(r"\s#")
_WIDE_GAP = re.compile(r"\t\s*|\s\s+")
_QUOTED_OR_BARE = re.compile(r'"((?:[^"]|"")*+)"(?!\S)|(\S+)')
_CHUNK_CHARACTERS = 1 << 20
_BLOCK_LINES = 250


class RowShape(NamedTuple):
    """What every row of a table looks like."""

    separator: str
    width: int
    ends_in_number: bool
    alignment: Alignment | None = None
    #: As in ECSV: between spaces too, a cell may hold other white space, or a quoted line break.
    quoted_as_csv: bool = False


class RowBlock(NamedTuple):
    """Some rows in their order, and the line on which each begins."""

    lines: Sequence[int]
    rows: Sequence[Cells]


def numbered_lines(text: str, after: int = 0) -> Lines:
    """The lines past line ``after``, numbered from 1, without a second copy of all the text."""
    return islice(enumerate(chain.from_iterable(_chunks(text)), start=1), after, None)


def blocks(lines: Lines, shape: RowShape) -> Iterator[RowBlock]:
    """The rows in these lines, without comments, empty rows and rules."""
    while batch := list(islice(lines, _BLOCK_LINES)):
        numbers, texts = zip(*batch, strict=True)
        if rows := _regular_rows(texts, shape):
            yield RowBlock(numbers, rows)
        elif found := dict(_irregular_rows(iter(batch), lines, shape)):
            yield RowBlock(list(found), list(found.values()))


def split(line: str, separator: str, following: Lines | None = None) -> Cells:
    """The cells of a line. A quoted cell may go on into the ``following`` lines."""
    if '"' not in line:
        return line.split(None if separator == SPACES else separator)
    if separator == SPACES:
        found = _QUOTED_OR_BARE.findall(line)
        return [bare or quoted.replace('""', '"') for quoted, bare in found]
    # The strict reader notices a lost quote, but also objects to padding after a closing one.
    if '" ' in line:
        line = _without_padding(line, separator)
    lines = chain([line], (f"\n{text}" for _, text in following or ()))
    try:
        return next(_reader(lines, separator), [])
    except csv.Error:
        return None


def uncommented(line: str) -> str:
    """The line with spaces for its comment sign, so that its words keep their places."""
    return line.lstrip().lstrip("#%/").rjust(len(line)) if COMMENT.match(line) else line


def split_at_wide_gaps(line: str) -> list[str]:
    """The cells of an aligned table, which may hold single spaces."""
    return _WIDE_GAP.split(line.strip())


def _chunks(text: str) -> Iterator[list[str]]:
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHUNK_CHARACTERS)
        end = len(text) if end < 0 else end
        yield text[start:end].split("\n")
        start = end + 1


def _reader(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)


def _regular_rows(texts: Sequence[str], shape: RowShape) -> list[list[str]] | None:
    """The quick way, for lines that are each one whole row and nothing else."""
    characters = "".join(texts)
    if "#" in characters or any(map(NO_CONTENT.match, texts)):
        return None
    if shape.alignment and shape.alignment.may_have_blanks(texts):
        return None
    if '"' not in characters:
        delimiter = None if shape.separator == SPACES else shape.separator
        rows = [text.split(delimiter) for text in texts]
    elif shape.separator == SPACES:
        return None
    else:
        try:
            rows = list(_reader(texts, shape.separator))
        except csv.Error:
            return None
    return rows if len(rows) == len(texts) and set(map(len, rows)) == {shape.width} else None


def _irregular_rows(batch: Lines, following: Lines, shape: RowShape) -> Iterator[tuple[int, Cells]]:
    separator, width, ends_in_number, alignment, quoted_as_csv = shape
    # Elsewhere a # may belong to the last cell's text.
    comments_may_trail = ends_in_number or separator == SPACES
    for number, line in batch:
        if NO_CONTENT.match(line):
            continue
        if quoted_as_csv and separator == SPACES:
            line, cells = _csv_row(line, chain(batch, following))
            if cells and len(cells) == width:
                yield number, cells
                continue
        if comments_may_trail and "#" in line:
            line = _without_trailing_comment(line, separator, width)
        if alignment and (placed := alignment.cells(line)):
            yield number, placed
            continue
        cells = split(line, separator, chain(batch, following))
        yield number, cells and _fit(cells, line, separator, width)


def _csv_row(line: str, following: Lines) -> tuple[str, Cells]:
    """The text and the cells of a row with spaces between its cells, over however many lines."""
    texts = [line.rstrip(" ") if line.count('"') % 2 == 0 else line]

    def continued() -> Iterator[str]:
        for _, text in following:
            texts.append(f"\n{text}")
            yield texts[-1]

    try:
        cells = next(_reader(chain(texts[:1], continued()), SPACES))
    except csv.Error:
        cells = None
    return "".join(texts), cells


def _without_padding(line: str, separator: str) -> str:
    edge = re.escape(separator)
    return re.sub(rf'(^|{edge}) *+("(?:[^"]|"")*+") *+(?={edge}|$)', r"\1\2", line)


def _without_trailing_comment(line: str, separator: str, width: int) -> str:
    """The line up to its last cell, if a comment follows a whole row."""
    for _, mark in zip(range(width + 1), TRAILING_COMMENT.finditer(line), strict=False):
        row = line[: mark.start()]
        cells = split(row, separator)
        if cells and len(_fit(cells, row, separator, width)) == width and cells[-1].strip():
            return row
    return line


def _fit(cells: list[str], line: str, separator: str, width: int) -> list[str]:
    """The cells of a row of the wrong width, mended where that can shift none of them."""
    if len(cells) <= width:
        return cells
    if separator == SPACES:
        aligned = split_at_wide_gaps(line)
        return aligned if len(aligned) == width and '"' not in line else cells
    return cells if "".join(cells[width:]).strip() else cells[:width]
