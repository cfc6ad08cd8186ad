"""The numbers in a table's cells, with a decimal point or a decimal comma."""

import re
from contextlib import suppress
from typing import Any

import numpy as np

from kimsim.config.spelling import as_float
from kimsim.config.text import excerpt

#: The decimal marks, by the names that a user gives them.
MARKS = {"point": ".", "comma": ","}
_OTHER = {".": ",", ",": "."}
_AMBIGUOUS = re.compile(r"[-+\u2212]?[1-9]\d{0,2}[.,]\d{3}")
_NUMERICAL = re.compile(r"(?i)[-+\u2212]?[.,]?\d[-+\u2212\d.,'\u2019\sedx\xd7*^{}]*")
_ERROR = r"\s*(?:(?:\xb1|\+/?-)\s*[\d.,]+(?:e[-+]?\d+)?|(?:[_^]\{[-+][\d.]+\}){2})"
_WITH_ERROR = re.compile(rf"(?i)^(?:(.*\d\.?){_ERROR}|\(([-+]?[\d.,]+){_ERROR}\)(.*10.*))$")
MISSING = re.compile(r"(?i)[-.\u2013\u2014\u2212\u2026]*|nan|#?n/?a|null|none|<na>|masked")


def looks_numerical(cell: str) -> bool:
    """Whether a cell is meant as a number, whichever its decimal mark."""
    return bool(_NUMERICAL.fullmatch(_WITH_ERROR.sub(r"\1\2\3", cell.strip())))


def marks_in_use(cells: list[str]) -> set[str]:
    """The decimal marks for which some cell is clear evidence."""
    present = filter("".join(cells).__contains__, _OTHER)
    return {m for m in present if any(_own_mark(x) == m and looks_numerical(x) for x in cells)}


def parse_numbers(cells: list[str], marks: set[str], stated: bool) -> tuple[Any, dict[int, str]]:
    """The values, and why each NaN is one. The ``cells`` are respelt as programs read numbers."""
    values, problems = np.full(len(cells), np.nan), {}
    with_commas = marks == {","} and "." not in "".join(cells)
    for index, cell in enumerate(cells if with_commas or "," not in marks else ()):
        try:
            values[index] = float(text := cell.replace(",", ".") if with_commas else cell)
            cells[index] = text
        except ValueError:
            continue
    for index in np.flatnonzero(~np.isfinite(values)).tolist():
        number = _WITH_ERROR.sub(r"\1\2\3", cell := cells[index])
        try:
            values[index] = value = _parse(number, marks, stated)
            cells[index] = repr(value).removesuffix(".0") if number == cell else cell
        except ValueError as error:
            values[index], problems[index] = np.nan, str(error)
    return values, problems


def _parse(cell: str, marks: set[str], stated: bool) -> float:
    mark = min(marks, default=".") if stated or not _own_mark(cell) else _own_mark(cell)
    if not stated and _AMBIGUOUS.fullmatch(cell) and (marks or {"."}) != {cell[-4]}:
        readings = f"{cell[:-4]}{cell[-3:]} or {cell[:-4]}.{cell[-3:]}"
        raise ValueError(f"{excerpt(cell)} could be {readings}; state the decimal mark (--decimal)")
    grouped = rf"[-+\u2212]?[1-9]\d{{0,2}}(?:[{_OTHER[mark]}]\d{{3}})+(?:[{mark}]\d*)?"
    if _OTHER[mark] in cell and not re.fullmatch(grouped, cell):
        raise ValueError(f"must be a number with {mark!r} as its decimal mark, not {excerpt(cell)}")
    with suppress(ValueError):
        return as_float(cell.replace(_OTHER[mark], "").replace(mark, "."))
    raise ValueError(f"must be a finite number, not {excerpt(cell)}" if cell else "is empty")


def _own_mark(cell: str) -> str:
    """The decimal mark that the cell itself shows, if it does."""
    marks = "" if _AMBIGUOUS.fullmatch(cell) else re.sub(r"[^.,]", "", cell)
    return _OTHER[marks[-1]] if marks and marks.count(marks[-1]) > 1 else marks[-1:]
