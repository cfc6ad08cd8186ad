"""The numbers in a table's cells, with a decimal point or a decimal comma."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kimsim.config.spelling import as_float
from kimsim.config.text import excerpt

#: The decimal marks, by the names that a user gives them.
MARKS = {"point": ".", "comma": ","}

_OTHER = {".": ",", ",": "."}
_AMBIGUOUS = re.compile(r"[-+\u2212]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    mark: re.compile(rf"[-+\u2212]?[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+(?:[{mark}]\d*)?")
    for mark, other in _OTHER.items()
}
_NUMERICAL = re.compile(r"\s*[-+\u2212]?[.,]?\d[-+\u2212\d.,'\u2019\sedx\xd7*^{}]*", re.IGNORECASE)
_MISSING = re.compile(
    r"[-.\u2013\u2014\u2212\u2026]*|nan|#?n/?a|null|none|<na>|masked", re.IGNORECASE
)
_ERROR = r"\s*(?:(?:\xb1|\+/?-)\s*[\d.,]+(?:e[-+]?\d+)?|(?:[_^]\{[-+][\d.]+\}){2})"
_WITH_ERROR = re.compile(
    rf"([-+\u2212]?[\d.,]+(?:e[-+]?\d+)?){_ERROR}|\(([-+]?[\d.,]+){_ERROR}\)(.*10.*)", re.IGNORECASE
)


class ParsedNumbers(NamedTuple):
    values: NDArray[np.float64]  # NaN where there is a problem
    texts: list[str]  # as typed, or respelt where a program could not read that
    problems: dict[int, str]  # by index; each completes the sentence "rho_sd ..."


def looks_numerical(cell: str) -> bool:
    """Whether a cell is meant as a number, whichever its decimal mark."""
    return bool(_NUMERICAL.fullmatch(cell) or _NUMERICAL.fullmatch(_value(cell.strip())))


def is_missing(cell: str) -> bool:
    """Whether a cell is blank, or holds one of the usual signs for no value."""
    return bool(_MISSING.fullmatch(cell.strip()))


def marks_in_use(columns: Iterable[Sequence[str]]) -> set[str]:
    """The decimal marks for which some cell is clear evidence."""
    marks: set[str] = set()
    for cells in columns:
        characters = "".join(cells)
        for mark in {".", ","} - marks:
            evidence = (_own_mark(cell) == mark and looks_numerical(cell) for cell in cells)
            if mark in characters and any(evidence):
                marks.add(mark)
    return marks


def parse_numbers(cells: Sequence[str], marks: set[str], stated: str | None) -> ParsedNumbers:
    """Read a column of a table that uses these decimal ``marks``, or whose mark is ``stated``."""
    marks = {stated} if stated else marks
    texts = list(cells)
    if marks == {","} and "." not in "".join(cells):
        texts = [cell.replace(",", ".") for cell in cells]
        plain = True
    else:
        plain = "," not in marks
    values = _floats(texts) if plain else np.full(len(cells), np.nan)
    problems = {}
    for index in np.flatnonzero(~np.isfinite(values)).tolist():
        try:
            number = _value(cells[index])
            values[index] = value = _parse(number, marks, stated)
            if number == cells[index]:
                texts[index] = repr(value).removesuffix(".0")
        except ValueError as error:
            values[index], problems[index] = np.nan, str(error)
            texts[index] = cells[index]
    return ParsedNumbers(values, texts, problems)


def _value(cell: str) -> str:
    """The cell without its uncertainty, as in 9.0 +- 0.5."""
    found = _WITH_ERROR.fullmatch(cell)
    return "".join(filter(None, found.groups())) if found else cell


def _floats(texts: Sequence[str]) -> NDArray[np.float64]:
    try:
        return np.array(texts, dtype=np.float64)
    except ValueError:
        return np.array([_float_or_nan(text) for text in texts], dtype=np.float64)


def _float_or_nan(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan


def _parse(cell: str, marks: set[str], stated: str | None) -> float:
    if not cell:
        raise ValueError("is empty")
    mark = stated or _own_mark(cell) or _table_mark(cell, marks)
    text = cell
    if _OTHER[mark] in cell:
        if not _GROUPED[mark].fullmatch(cell):
            spelling = f" with {mark!r} as its decimal mark" if stated else ""
            raise ValueError(f"must be a number{spelling}, not {excerpt(cell)}")
        text = cell.replace(_OTHER[mark], "")
    text = text.replace(mark, ".")
    if np.isfinite(value := _float_or_nan(text)):
        return value
    try:
        return as_float(text)
    except ValueError:
        raise ValueError(f"must be a finite number, not {excerpt(cell)}") from None


def _own_mark(cell: str) -> str | None:
    """The decimal mark that the cell itself shows, if it does."""
    last = max(cell.rfind("."), cell.rfind(","))
    if last < 0 or _AMBIGUOUS.fullmatch(cell):
        return None
    mark = cell[last]
    return mark if cell.count(mark) == 1 else _OTHER[mark]


def _table_mark(cell: str, marks: set[str]) -> str:
    """The mark in 1,234 or 1.234 is decimal if the rest of the table agrees, and else unknown."""
    if not _AMBIGUOUS.fullmatch(cell):
        return "."
    whole, mark, rest = cell[:-4], cell[-4], cell[-3:]
    if (marks or {"."}) == {mark}:
        return mark
    raise ValueError(
        f"{excerpt(cell)} could be {whole}{rest} or {whole}.{rest}; "
        "write it with another digit after the decimal mark, or state that mark (--decimal)"
    )
