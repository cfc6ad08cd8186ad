"""Writing a table back as CSV, with columns added and its text safe to open in a spreadsheet."""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import count
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

from kimsim.tables import units
from kimsim.tables.headings import parse, unit_in
from kimsim.tables.reading import Table

_FORMULA_START = "=+@\\-\t\r\uff1d\uff0b\uff20\uff0d"
_FORMULA = re.compile(rf"\s*[{_FORMULA_START}]")
_NUMBER_OR_DASHES = re.compile(r"[-+](?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?|-+|[-+]inf")
# A spreadsheet set to another separator would split a cell at a semicolon or tab.
_NEEDS_QUOTES = re.compile(r'[,;\t"\n]|^(?:#|%|//)')
_MAY_NEED_CARE = re.compile(rf'[,;\t"\n]|\0[{_FORMULA_START}#%/]')


def as_text(cell: str) -> str:
    """The cell, behind an apostrophe if a spreadsheet would otherwise run it as a formula."""
    if _FORMULA.match(cell) and not _NUMBER_OR_DASHES.fullmatch(cell):
        return f"'{cell}"
    return cell


def write_table(
    file: TextIO,
    table: Table,
    added: Mapping[str, NDArray[np.float64] | NDArray[np.bool_]],
    *,
    verbatim: bool = False,
) -> None:
    """Write every column of ``table`` and then the ``added`` ones, to six significant digits.

    NaN is left empty. ``verbatim`` leaves out the apostrophes of :func:`as_text`.
    """
    headings = [*_headings_with_units(table), *unused_names(list(added), table.headings)]
    file.write(",".join(_escaped(headings, verbatim)) + "\n")
    gaps = [values.dtype != bool and bool(np.isnan(values).any()) for values in added.values()]
    formats = [
        "%s" if values.dtype == bool or has_gaps else "%.6g"
        for values, has_gaps in zip(added.values(), gaps, strict=True)
    ]
    row_format = ",".join(["%s"] * len(table.headings) + formats) + "\n"
    start = 0
    for block in table.blocks():
        rows = slice(start, start + len(block[0]))
        columns = [_escaped(cells, verbatim) for cells in block]
        for values, has_gaps in zip(added.values(), gaps, strict=True):
            numbers = values[rows].tolist()
            columns.append([_number(x) for x in numbers] if has_gaps else numbers)
        file.write("".join([row_format % row for row in zip(*columns, strict=True)]))
        start = rows.stop


def _number(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.6g}"


def _headings_with_units(table: Table) -> list[str]:
    """CSV has no other place for a unit, and without it a second reading would be wrong."""
    headings = list(table.headings)
    for column, terms in table.sources.items():
        for position, unit in terms:
            heading = headings[position]
            own = units.parse(unit_in(heading, column))
            lacks_logarithm = unit.base and not (own.base or parse(heading).base)
            if lacks_logarithm or (unit.is_scaled(column.unit) and own.linear != unit.linear):
                headings[position] = f"{heading} [{unit}]"
    return headings


def unused_names(names: Sequence[str], headings: Sequence[str]) -> list[str]:
    """The names, all with the same number after them if the table has any of them already."""
    taken = {heading.casefold() for heading in headings}
    tries = ([f"{name}_{number}" if number > 1 else name for name in names] for number in count(1))
    return next(numbered for numbered in tries if taken.isdisjoint(numbered))


def _escaped(cells: list[str], verbatim: bool) -> list[str]:
    # Most columns hold nothing special, and one search of them all shows it.
    if not _MAY_NEED_CARE.search("\0" + "\0".join(cells)):
        return cells
    texts = cells if verbatim else map(as_text, cells)
    return [_quoted(text) if _NEEDS_QUOTES.search(text) else text for text in texts]


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
