"""Writing a table back as CSV, with columns added and its text safe to open in a spreadsheet."""

import re
from itertools import count
from typing import Any, TextIO

import numpy as np

from kimsim.tables import units
from kimsim.tables.columns import unit_in
from kimsim.tables.table import Table

_FORMULA_START = "=+@\\-\t\r\uff1d\uff0b\uff20\uff0d"
_FORMULA = re.compile(rf"\s*[{_FORMULA_START}]")
_NUMBER_OR_DASHES = re.compile(r"[-+](?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?|-+|[-+]inf")
# A spreadsheet set to another separator would split a cell at a semicolon or tab.
_NEEDS_QUOTES = re.compile(r'[,;\t"\n]|^(?:#|%|//)')
_MAY_NEED_CARE = re.compile(rf'[,;\t"\n]|\0[{_FORMULA_START}#%/]')


def as_text(cell: str) -> str:
    """The cell, behind an apostrophe if a spreadsheet would otherwise run it as a formula."""
    return f"'{cell}" if _FORMULA.match(cell) and not _NUMBER_OR_DASHES.fullmatch(cell) else cell


def write_table(file: TextIO, table: Table, added: dict[str, Any], verbatim: bool = False) -> None:
    """Write the table and then the ``added`` columns, to six digits and with NaN left empty."""
    headings = list(table.headings)
    # CSV has no other place for a unit, and without it a second reading would be wrong.
    for column, terms in table.sources.items():
        for position, unit in terms.items():
            own = unit_in(headings[position])
            is_scaled = units.factor(unit.linear, column.unit) != 1
            if (unit.base and not own.base) or (is_scaled and own.linear != unit.linear):
                headings[position] += f" [{unit}]"
    for name, values in zip(unused_names(list(added), headings), added.values(), strict=True):
        headings.append(f"{name} [{values.unit}]" if getattr(values, "unit", None) else name)
    file.write(",".join(_escaped("\0".join(headings), verbatim)) + "\n")
    start = 0
    for block in zip(*table.packed, strict=True):
        columns = [_escaped(cells, verbatim) for cells in block]
        rows = slice(start, start := start + len(columns[0]))
        for values in (np.asarray(values[rows]) for values in added.values()):
            pattern = "%s\0" if values.dtype == bool else "%.6g\0"
            text = pattern * len(values) % tuple(values.tolist())
            columns.append(text[:-1].replace("nan", "").split("\0"))
        file.write("\n".join(map(",".join, zip(*columns, strict=True))) + "\n")


def unused_names(names: list[str], headings: list[str]) -> list[str]:
    """The names, all with the same number after them if the table has any of them already."""
    taken = {heading.casefold() for heading in headings}
    tries = ([f"{name}_{number}" if number > 1 else name for name in names] for number in count(1))
    return next(numbered for numbered in tries if taken.isdisjoint(numbered))


def _escaped(packed: str, verbatim: bool) -> list[str]:
    cells = packed.split("\0")
    if not _MAY_NEED_CARE.search("\0" + packed):
        return cells
    texts = cells if verbatim else map(as_text, cells)
    return ['"' + x.replace('"', '""') + '"' if _NEEDS_QUOTES.search(x) else x for x in texts]
