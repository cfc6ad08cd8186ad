"""Splitting a table's text into records, and records into cells."""

import csv
import re
from collections.abc import Iterator
from itertools import chain

#: Stands for any run of white space.
SPACES = " "
#: In order of preference, where several fit equally well.
SEPARATORS = (",", ";", "\t", "|", SPACES)

#: A record's first line number and its cells, or None for cells if its quotes are broken.
Record = tuple[int, list[str] | None]
Lines = Iterator[tuple[int, str]]

# "#N/A" and its kin are a spreadsheet's values, not comments.
_COMMENT = r"\s*(?:#(?!N/A|NAME\?|[A-Z/0]+!)|%(?:[\s%]|$)|//)"
_EMPTY_OR_RULE = r'[\s,;|"]*$|(?=.*[-=]{3})[-=+:\s,;|]+$|```'
COMMENT = re.compile(_COMMENT)
NO_CONTENT = re.compile(f"{_COMMENT}|{_EMPTY_OR_RULE}")
_TRAILING_COMMENT = re.compile(r"\s#")
_WIDE_GAP = re.compile(r"\t\s*|\s\s+")
_QUOTED_OR_BARE = re.compile(r'"((?:[^"]|"")*+)"(?!\S)|(\S+)')
_CHUNK = 1 << 20


def numbered_lines(text: str, after: int = 0) -> Lines:
    """The lines past line ``after``, numbered from 1, without a second copy of all the text."""
    start, count = 0, 0
    while start < len(text):
        end = text.find("\n", start + _CHUNK)
        end = len(text) if end < 0 else end
        lines = text[start:end].split("\n")
        skipped = max(after - count, 0)
        yield from enumerate(lines[skipped:], start=count + skipped + 1)
        start, count = end + 1, count + len(lines)


def records(lines: Lines, separator: str, width: int, ends_in_number: bool) -> Iterator[Record]:
    """Each row, without comments, empty rows and rules. Cells keep the spaces around them."""
    delimiter = None if separator == SPACES else separator
    # Elsewhere a # may belong to the last cell's text.
    comments_may_trail = ends_in_number or separator == SPACES
    for number, line in lines:
        if NO_CONTENT.match(line):
            continue
        if comments_may_trail and "#" in line:
            line = _without_trailing_comment(line, separator, width)
        cells = split(line, separator, lines) if '"' in line else line.split(delimiter)
        if cells is not None and len(cells) != width:
            cells = _fit(cells, line, separator, width)
        yield number, cells


def split(line: str, separator: str, following: Lines | None = None) -> list[str] | None:
    """The cells of a line. A quoted cell may go on into the ``following`` lines."""
    if separator == SPACES:
        found = _QUOTED_OR_BARE.findall(line)
        return [bare or quoted.replace('""', '"') for quoted, bare in found]
    # The strict reader notices a lost quote, but also objects to padding after a closing one.
    if '" ' in line:
        line = _without_padding(line, separator)
    lines = chain([line], (f"\n{text}" for _, text in following or ()))
    try:
        return next(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True), [])
    except csv.Error:
        return None


def split_at_wide_gaps(line: str) -> list[str]:
    """The cells of an aligned table, which may hold single spaces."""
    return _WIDE_GAP.split(line.strip())


def _without_padding(line: str, separator: str) -> str:
    edge = re.escape(separator)
    return re.sub(rf'(^|{edge}) *+("(?:[^"]|"")*+") *+(?={edge}|$)', r"\1\2", line)


def _without_trailing_comment(line: str, separator: str, width: int) -> str:
    """The line up to its last cell, if a comment follows a whole row."""
    for _, mark in zip(range(width + 1), _TRAILING_COMMENT.finditer(line), strict=False):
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
