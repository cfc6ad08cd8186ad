"""The lines between a text table's header and its data: units, column numbers and rules."""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from kimsim.tables import records, units
from kimsim.tables.alignment import Alignment
from kimsim.tables.numbers import is_missing, looks_numerical

_LABEL = re.compile(r"\s*units?\b\s*[:=]?", re.IGNORECASE)
_COLUMN_NUMBERS = re.compile(r'[\s,;|"]*\(1\)(?:[\s,;|"]+\(\d+\))+[\s,;|"]*')
_QUOTED_RULE = re.compile(r'(?=.*---)[-\s,;|"]+')
_BRACKETED_OR_BARE = re.compile(r"\[[^\]]*\]+|\S*\(.*?\)+|\S+")
_MOST_LINES = 30


class UnitRow(NamedTuple):
    cells: list[str]  # one for each heading; none if there is no such row
    line: int | None
    last_line: int  # before the data
    unplaced: dict[int, str]  # rows of units whose cells cannot be matched with the headings


def find_unit_row(
    lines: Sequence[tuple[int, str]],
    header: int,
    shape: records.RowShape,
    numerical: Collection[int],
    underlined: Alignment | None,
) -> UnitRow:
    """The row of units below the header, or in a comment just below or above it."""
    found: list[str] = []
    own_line, last_line, unplaced = None, header, {}
    comments = []
    for number, line in [(n, line) for n, line in lines if n > header][:_MOST_LINES]:
        if records.COMMENT.match(line):
            comments.append((number, line))
        elif _COLUMN_NUMBERS.fullmatch(line) or _QUOTED_RULE.fullmatch(line):
            last_line = number
        elif not records.NO_CONTENT.match(line):
            cells = _placed(line, shape, underlined)
            if found or not _gives_units(line, cells, numerical):
                break
            own_line, last_line, found = number, number, cells or []
            if not cells:
                unplaced[number] = line
    for number, line in comments + [(n, line) for n, line in lines if n == header - 1]:
        text = records.uncommented(line)
        if label := _LABEL.match(text):
            text = text[label.end() :].rjust(len(text))
        if not found and _is_only_units(text):
            own_line, found = number, _placed(text, shape, underlined) or []
            if not found:
                unplaced[number] = text
    return UnitRow(found, own_line, last_line, unplaced)


def undecorated(cells: Sequence[str]) -> list[str]:
    """Square brackets round every unit are ornament. Round only some, they mean logarithms."""
    stated = [cell for cell in cells if units.looks_like_unit(cell)]
    if all(cell.strip("$ ").startswith("[") for cell in stated):
        return [re.sub(r"^([$ ]*)\[(.*)\]([$ ]*)$", r"\1\2\3", cell) for cell in cells]
    return list(cells)


def _gives_units(line: str, cells: list[str] | None, numerical: Collection[int]) -> bool:
    if cells is None:
        return _is_only_units(line)
    if any(looks_numerical(cells[i]) and cells[i] != "1" for i in numerical):
        return False
    if not any(re.search(r"\w", cell) for cell in cells):
        return True
    if any(units.looks_like_unit(cells[i]) for i in numerical):
        return True
    others_are_units = any(map(units.looks_like_unit, cells))
    return others_are_units and not any(map(looks_numerical, cells))


def _is_only_units(line: str) -> bool:
    """Whether a line has units, and next to nothing else."""
    text = units.plain(line[:10_000])
    if not any(len(found[0]) > 1 for found in units.MENTION.finditer(text)):
        return False
    words = re.findall(r"\w+", units.MENTION.sub(" ", text))
    return all(is_missing(word) or word in ("dex", "log", "and") for word in words)


def _placed(line: str, shape: records.RowShape, underlined: Alignment | None) -> list[str] | None:
    for cells in _splittings(line, shape, underlined):
        if cells and len(cells) >= shape.width and not "".join(cells[shape.width :]).strip():
            return [cell.strip() for cell in cells[: shape.width]]
    return None


def _splittings(
    line: str, shape: records.RowShape, underlined: Alignment | None
) -> Iterator[records.Cells]:
    if shape.separator != records.SPACES:
        cells = records.split(line, shape.separator)
        yield cells
        if not cells or len(cells) > 1:
            return
    yield line.split(",")
    yield records.split_at_wide_gaps(line)
    if underlined:
        yield underlined.words(line)
    # A unit may hold spaces, so counting words could put its halves in two columns.
    whole = units.MENTION.sub(lambda found: found[0].replace(" ", "\0"), units.plain(line))
    words = records.split(whole, records.SPACES) if '"' in line else None
    yield [word.replace("\0", " ") for word in words or _BRACKETED_OR_BARE.findall(whole)]
    if shape.alignment:
        yield shape.alignment.words(line)
