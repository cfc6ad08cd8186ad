"""A quantity's values, from the numbers in its column or in the columns that add up to it."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from kimsim.config.text import excerpt
from kimsim.tables.column_roles import SourceColumn
from kimsim.tables.columns import Column
from kimsim.tables.numbers import ParsedNumbers, is_missing
from kimsim.tables.raw_table import RawTable


def quantity(
    sheet: RawTable,
    column: Column,
    terms: Sequence[SourceColumn],
    cells: Mapping[int, list[str]],
    numbers: Mapping[int, ParsedNumbers],
) -> tuple[NDArray[np.float64], dict[int, str]]:
    """A quantity in public units, and what is wrong in each row where it is NaN."""
    parts = [unit.values(numbers[position].values, column.unit) for position, unit in terms]
    if len(terms) == 1:
        (values,), ((position, unit),) = parts, terms
        problems = dict(numbers[position].problems)
        if not column.unit and unit.is_scaled(column.unit):
            twice = [index for index, cell in enumerate(cells[position]) if "%" in cell]
            problems |= dict.fromkeys(twice, "has a % sign as well as its column's unit; drop one")
            values[twice] = np.nan
        written, power = numbers[position].values, f"{unit.base:.3g}^" if unit.base else ""
        stated = f" {unit.linear}" if unit.is_scaled(column.unit) else ""
    else:
        values, problems = _sum(sheet, terms, parts, cells, numbers)
        written, power, stated = values, "", ""
    wrong = ~column.allows(values)
    for index in np.flatnonzero(wrong).tolist():
        problems.setdefault(index, f"{column.rule}, not {power}{written[index]:g}{stated}")
    values[wrong] = np.nan
    return values, problems


def _sum(
    sheet: RawTable,
    terms: Sequence[SourceColumn],
    parts: list[NDArray[np.float64]],
    cells: Mapping[int, list[str]],
    numbers: Mapping[int, ParsedNumbers],
) -> tuple[NDArray[np.float64], dict[int, str]]:
    """A blank term counts as zero, unless all are blank."""
    problems: dict[int, str] = {}
    all_blank = np.ones(len(parts[0]), dtype=bool)
    for (position, _), part in zip(terms, parts, strict=True):
        term = f"has the term {excerpt(sheet.headings[position])}, which"
        blank = np.zeros(len(part), dtype=bool)
        for index, problem in numbers[position].problems.items():
            blank[index] = is_missing(cells[position][index])
            if not blank[index]:
                problems[index] = f"{term} {problem}"
        for index in np.flatnonzero(part < 0).tolist():
            problems[index] = f"{term} cannot be {cells[position][index]}"
        part[part < 0] = np.nan
        part[blank] = 0.0
        all_blank &= blank
    problems |= dict.fromkeys(np.flatnonzero(all_blank).tolist(), "is empty in all its terms")
    return np.where(all_blank, np.nan, np.sum(parts, axis=0)), problems


def blank_term_notes(
    sheet: RawTable,
    sources: Mapping[Column, list[SourceColumn]],
    cells: Mapping[int, list[str]],
    good: NDArray[np.bool_],
    lines: Sequence[int],
) -> Iterator[str]:
    for column, terms in sources.items():
        for position, _ in terms if len(terms) > 1 else ():
            blank = np.flatnonzero(good & list(map(is_missing, cells[position])))
            if blank.size:
                yield (
                    f"{sheet.path}: {excerpt(sheet.headings[position])} is blank, and counts as "
                    f"zero in {column.name}, in {blank.size:,} of {good.sum():,} rows, "
                    f"first {sheet.mention(lines[blank[0]])}"
                )
