"""Reading the numerical columns of an observer's table, and keeping the rest as it was typed."""

from itertools import compress, islice
from pathlib import Path
from typing import Any

import numpy as np

from kimsim.arguments import number_in
from kimsim.config.text import excerpt
from kimsim.errors import InputError
from kimsim.tables import numbers, units
from kimsim.tables.column_roles import find_sources
from kimsim.tables.columns import INGREDIENTS, RHO_SD, SURFACE_DENSITY, Column, ColumnRequest
from kimsim.tables.formats import find_table
from kimsim.tables.table import BLOCK, Table, check_size
from kimsim.theory import external_density


def read_disks(path: Path, given: dict[Column, Any], **how: Any) -> Table:
    """Read the gas and the stars, unless they are ``given`` for every row."""
    stated = {*(column.name for column in given), *how["headings"], *how["units"]}
    direct = [c for c in (SURFACE_DENSITY, RHO_SD) if c not in given]
    built = [c for c in (SURFACE_DENSITY, *INGREDIENTS) if c not in given]
    if not (required := built if builds_rho_sd(stated) else direct):
        raise InputError("the options for gas and stars make one point; drop one, or the table")
    otherwise = built if required != built and "rho_sd" not in stated else []
    table = read_table(path, required, otherwise=otherwise, **how)
    for c, value in given.items():
        table.values[c.name] = np.full(table.lines.size, number_in(c.name, value, c.unit))
    if "rho_sd" not in table.values:
        table.values["rho_sd"] = external_density(*(table.values[c.name] for c in INGREDIENTS))
        if table.request.terms(table.headings, RHO_SD):
            table.notes.append(f"{table.place()}: rho_sd is built, so its column is not used")
    return table


def builds_rho_sd(stated: set[str]) -> bool:
    """Whether the user has named any of its ingredients, in place of rho_sd itself."""
    named = [column.name for column in INGREDIENTS if column.name in stated]
    if named and "rho_sd" in stated:
        raise InputError(f"{named[0]} serves to build rho_sd, which is given too; drop one")
    return bool(named)


def read_table(path: Any, required: list[Column], optional: Any = (), **how: Any) -> Table:
    """The options are those of `kimsim predict`: `headings` (--column) and `units` as mappings."""
    decimal, skip_bad_rows = how.pop("decimal", None), how.pop("skip_bad_rows", False)
    asked: Any = [how.pop(x, None) or {} for x in ("headings", "units", "sparse", "otherwise")]
    find_sources(table := find_table(Path(path), ColumnRequest(required, optional, *asked), **how))
    problems = _collect(table)
    cells = {i: table.cells(i)[: table.lines.size] for x in table.sources.values() for i in x}
    used = (mark for texts in cells.values() for mark in numbers.marks_in_use(texts))
    marks = {numbers.MARKS[decimal]} if decimal else set(used)
    parsed = {i: numbers.parse_numbers(texts, marks, bool(decimal)) for i, texts in cells.items()}
    for column in table.sources:
        table.values[column.name], faults = _quantity(table, column, cells, parsed)
        for index in faults if column not in table.request.sparse else ():
            problems.setdefault(int(table.lines[index]), f"{column.name} {faults[index]}")
    good = ~np.isin(table.lines, list(problems))
    if problems and not (skip_bad_rows and good.any()):
        # Skipped, a first row without a number might take unknown units with it.
        is_safe = not skip_bad_rows and any(np.isfinite(x[:1]).all() for x, _ in parsed.values())
        raise InputError(table.listed(problems) + " (--skip-bad-rows skips such rows)" * is_safe)
    if not good.any():
        raise table.error("no rows below the header")
    for i in range(len(table.headings)) if problems else cells:
        kept = list(compress(cells.get(i) or table.cells(i), good.tolist()))
        table.packed[i] = ["\0".join(kept[j : j + BLOCK]) for j in range(0, len(kept), BLOCK)]
    table.lines, table.values = table.lines[good], {k: x[good] for k, x in table.values.items()}
    if table.packed[0][-1].rpartition("\0")[2].strip(" :").casefold() in ("total", "totals", "sum"):
        table.notes.append(f"{table.place(table.lines[-1])}: this row of totals is read too")
    if problems:
        table.notes.append(f"left out {table.listed(problems)}")
    return table


def _collect(table: Table) -> dict[int, str]:
    """Keep the rows that have the header's shape, and say what is wrong with each other line."""
    lines, problems, rows = list[int](), dict[int, str](), iter(table.rows)
    table.packed = [[] for _ in table.headings]
    while block := dict(islice(rows, BLOCK)):
        problems |= {line: row for line, row in block.items() if isinstance(row, str)}
        whole = {line: row for line, row in block.items() if line not in problems}
        for position, cells in enumerate(zip(*whole.values(), strict=True)):
            table.packed[position].append("\0".join(map(str.strip, cells)))
        lines += whole
        check_size(table.path, rows=len(lines) + len(problems))
    table.lines = np.array(lines, dtype=int)
    return problems


def _quantity(table: Table, column: Column, cells: Any, parsed: Any) -> tuple[Any, dict[int, str]]:
    """A quantity in its Column's unit, and what is wrong in each row where it is NaN."""
    terms, problems = table.sources[column], dict[int, str]()
    total, all_blank = np.zeros(table.lines.size), np.full(table.lines.size, len(terms) > 1)
    for position, unit in terms.items():
        (values, faults), texts = parsed[position], cells[position]
        if not column.unit and unit.linear not in ("", "1"):
            typed = enumerate(table.cells(position))
            faults |= {i: "has a % sign as well as a unit" for i, cell in typed if "%" in cell}
        with np.errstate(over="ignore"):
            if unit.base:  # Catalogues write -99 or -999 for a missing logarithm.
                values = np.where(abs(values) >= 90, -np.inf, unit.base**values)
            values = values * units.factor(unit.linear, column.unit)
        if len(terms) > 1:
            name, blank = excerpt(table.headings[position]), np.zeros_like(all_blank)
            blank[[index for index in faults if numbers.MISSING.fullmatch(texts[index])]] = True
            faults |= {i: f"cannot be {texts[i]}" for i in np.flatnonzero(values < 0).tolist()}
            faults = {i: f"has the term {name}, which {faults[i]}" for i in faults if not blank[i]}
            values[blank], all_blank = 0, all_blank & blank
            table.note_rows(blank, f"{name} is blank, and counts as zero in {column.name}")
        total, problems = total + values, problems | faults
    problems |= dict.fromkeys(np.flatnonzero(all_blank).tolist(), "is empty in all its terms")
    for index in np.flatnonzero(~column.allows(total)).tolist():
        written = " + ".join(f"{cells[i][index]} {unit}".strip() for i, unit in terms.items())
        problems.setdefault(index, f"{column.rule}, not {written}")
    total[list(problems)] = np.nan
    return total, problems
