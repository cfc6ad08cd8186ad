"""The numbers in a text table of temperature and Lambda, as people save one.

Runs store a table's text, so a text that was once read must always give the same numbers. Where
a plain reading gives numbers and a careful one does not agree, they come with a doubt.
"""

import csv
import math
import re
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from kimsim.config.spelling import as_float
from kimsim.config.text import excerpt
from kimsim.errors import InputError

MAX_ROWS = 20_000
#: Lines of titles and headings above the first row, and characters in any line.
MAX_PREAMBLE, MAX_LINE = 1000, 2000
#: In K and erg cm^3/s. They lie far beyond any gas, and catch a column in the wrong unit.
TEMPERATURES, RATES = (1e-2, 1e12), (1e-300, 1e-10)
#: K. A table that ends below this holds logarithms, or keV.
_LEAST_LAST_TEMPERATURE = 50

_NO_CONTENT = re.compile(r"""\s*(?:#(?!N/A|[A-Z/0]+[!?])|%|!|//|```)|[-=+:\s,;|"]*$""")
_BEGINS_WITH_NUMBER = re.compile(r"""[\s|,;"']*[-+\u2212]?[.,]?\d""")
_LOG = r"(?P<log>(?:log_?(?:10)?|lg|ln)[\s_(]*)?"
_NAMES = {
    "temperature": re.compile(rf"(?<![a-z]){_LOG}(?:t(?:emp(?:erature)?|_?gas|e)?)(?![a-z(])"),
    "Lambda": re.compile(
        rf"(?<![a-z]){_LOG}(?:lam(?:b?da)?|\u03bb|cool(?:ing)?|rate|l(?=$|[\s_()\[]))(?![a-z])"
    ),
}
_OF_TEMPERATURE = re.compile(r"(?<=[a-z\u03bb])(?<!log)(?<!lg)(?<!ln) ?\(t\)")
_HEADING = re.compile(r"(?:(?:log_?(?:10)?|lg|ln)\s+)?\S+(?:\s+[(\[][^)\]]*[)\]])?")
_OTHER_UNIT = re.compile(r"(?<![a-z])(?:k?ev|w|j|watts?|m\^?3|1e-?\d+|10\^\S+)(?![a-z])")
# The same in a sentence, where "J." and "13.6 eV" are no units of a column.
_OTHER_UNIT_IN_WORDS = re.compile(
    r"(?:\bin|\bunits?(?: of| are)?|[(\[/:=_])\s*"
    r"(?:[km]?ev|(?:kilo-?)?electron.?volts?|[km]k|mks|watts?|joules?)(?![a-z\d])"
    r"|(?:\bin|\bunits? of|[(\[/])\s*(?:1e\+?|10\^)\d+\s*k\b"
    r"|\b(?:(?:w|j|watts?|joules?)[\s.*]*c?|ergs?[\s.*]*(?:/\s*s|s\^?-1)?[\s.*]*)m[\s^*]*[3\xb3]"
    r"|\bsi units|[(\[]si[)\]]|\bin si\b(?! ?[iv]+\b)"
)
_TEX = re.compile(r"\\(?:math[a-z]+|text[a-z]*|rm|left|right)(?![a-z])|[${}]")
_SUBSCRIPTS = str.maketrans("\u2080\u2081", "01")

Curve = tuple[tuple[float, ...], tuple[float, ...]]
Lines = list[tuple[int, str]]


class _ColumnReading(NamedTuple):
    position: int
    #: Of the logarithms that it holds, or 0 if it holds the values themselves.
    base: float = 0.0


@lru_cache(maxsize=16)
def read_curve(label: str, text: str) -> tuple[Curve, str]:
    """Rising T in K with Lambda in erg cm^3/s, and why to doubt them, if there is a reason."""
    lines = list(enumerate(text.replace("\xa0", " ").split("\n"), start=1))
    for number, line in lines:
        if len(line) > MAX_LINE:
            raise InputError(f"{label}:{number}: longer than the limit of {MAX_LINE} characters")
    plain_start = next((n for n, line in lines[:MAX_PREAMBLE] if _is_row(line)), None)
    try:
        plain = _curve(label, lines, plain_start)
    except InputError:
        return _careful_curve(label, lines)[0], ""
    try:
        careful, start = _careful_curve(label, lines)
    except InputError as error:
        return plain, str(error)
    if careful == plain:
        return plain, ""
    if start != plain_start:
        return plain, f"{label}:{start}: a row or a title? Put # before a title, or a row's remarks"
    return plain, f"{label}:{start - 1}: write the header without TeX, as in 'log10(T) Lambda'"


def _careful_curve(label: str, lines: Lines) -> tuple[Curve, int]:
    """The curve and its first line, with heed to TeX, rows of many words, and units."""
    start = _first_row(label, lines)
    above = [(number, _without_tex(line)) for number, line in lines[: start - 1]]
    curve = _curve(label, above + lines[start - 1 :], start)
    for number, line in above:
        is_about_columns = "unit" in line or any(name.search(line) for name in _NAMES.values())
        if unit := is_about_columns and _OTHER_UNIT_IN_WORDS.search(line):
            raise _other_unit(f"{label}:{number}", unit[0])
    if (last := curve[0][-1]) < _LEAST_LAST_TEMPERATURE:
        raise InputError(
            f"{label}:{start}: T reaches only {last:g} K; give it in K, not keV, and if it is a "
            "logarithm, say so in a header such as 'logT Lambda'"
        )
    return curve, start


def _without_tex(line: str) -> str:
    line = _TEX.sub("", line.lower().translate(_SUBSCRIPTS))
    return re.sub(r"\\[,;!]|[\\~]", "", line)


def _first_row(label: str, lines: Lines) -> int:
    """Below a header, a number in the place of T or Lambda is enough to make a row."""
    header: Lines = []
    for number, line in lines[:MAX_PREAMBLE]:
        if _is_row(line):
            return number
        if not _NO_CONTENT.match(line):
            cells = _cells(line, separator := _separator(line))
            columns = _headed_columns(label, header, separator, len(cells))
            if any(_is_number(cells[column.position], math.inf) for column in columns):
                return number
        if all(name.search(_without_tex(line)) for name in _NAMES.values()):
            header = [(number, _without_tex(line))]
    raise _no_rows(label)


def _no_rows(label: str) -> InputError:
    return InputError(
        f"{label}:1: no row of numbers in the first {MAX_PREAMBLE} lines; a cooling table has "
        "rows of T in K and Lambda in erg cm^3/s, such as '100 1.1e-27'"
    )


def _other_unit(place: str, words: str) -> InputError:
    return InputError(
        f"{place}: {excerpt(words)} is in another unit; give T in K and Lambda in erg cm^3/s"
    )


def _curve(label: str, lines: Lines, first: int | None) -> Curve:
    if first is None:
        raise _no_rows(label)
    body = {number: line for number, line in lines[first - 1 :] if not _NO_CONTENT.match(line)}
    if len(body) > MAX_ROWS:
        raise InputError(f"{label}:{list(body)[MAX_ROWS]}: over the limit of {MAX_ROWS:,} rows")
    too_short = InputError(f"{label}:{first}: a cooling table needs at least two rows")
    if len(body) < 2:
        raise too_short
    separator = _separator(body[first])
    rows = {number: _cells(line, separator) for number, line in body.items()}
    forms = {(line.count(separator), line.lstrip()[0] == separator) for line in body.values()}
    if len(forms) == 1 and separator != " ":
        rows = _with_empty_remarks(rows)
    rows, width = _with_decimal_points(rows), len(rows[first])
    columns = _columns(label, lines[: first - 1], separator, width, first)
    points: dict[int, tuple[float, float]] = {}
    for number, cells in rows.items():
        try:
            point = _point(cells, width, columns)
        except ValueError as error:
            raise InputError(f"{label}:{number}: {error}") from None
        if point != next(reversed(points.values()), None):  # Where two tables were joined.
            points[number] = point
    if len(points) < 2:
        raise too_short
    _check_order(label, {number: point[0] for number, point in points.items()})
    temperatures, rates = zip(*sorted(points.values()), strict=True)
    return temperatures, rates


def _is_row(line: str) -> bool:
    """Whether a line is meant as a row, if perhaps a bad one, rather than as a title."""
    if _NO_CONTENT.match(line):
        return False
    cells = _cells(line, _separator(line))
    numerical = [bool(_BEGINS_WITH_NUMBER.match(cell)) for cell in cells]
    if len(cells) == 2:
        return any(numerical) and (numerical[0] or _is_number(cells[1], below=RATES[1]))
    return 2 * sum(numerical) > len(cells)


def _is_number(cell: str, below: float) -> bool:
    try:
        return as_float(cell) < below
    except ValueError:
        return False


def _separator(row: str) -> str:
    """A space stands for any white space."""
    row = row.partition(" #")[0].strip()
    if marked := next((mark for mark in ";|" if mark in row), None):
        return marked
    # With white space between two digits, any commas are decimal ones.
    return "," if "," in row and not re.search(r"\d\s+[-+]?\d", row) else " "


def _cells(line: str, separator: str) -> list[str]:
    line = re.split(r"\s[#!]", line, maxsplit=1)[0]
    if separator == " ":
        cells = line.split()
    else:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    cells = [cell.strip().strip("\"'") for cell in cells]
    filled = [index for index, cell in enumerate(cells) if cell]
    return cells[filled[0] : filled[-1] + 1] if filled else []


def _with_empty_remarks(rows: dict[int, list[str]]) -> dict[int, list[str]]:
    """Rows with their empty last cells put back. One that lacks a number is still refused."""
    width = max(map(len, rows.values()))
    return {number: row + [""] * (width - len(row)) for number, row in rows.items()}


def _with_decimal_points(rows: dict[int, list[str]]) -> dict[int, list[str]]:
    """1,250 has a decimal comma if another cell clearly has one, and none has a point."""
    cells = " ".join(cell for row in rows.values() for cell in row)
    if "." in cells or not re.search(r",(?!\d{3}(?:[ ,]|$))", cells):
        return rows
    return {number: [cell.replace(",", ".") for cell in row] for number, row in rows.items()}


def _headed_columns(
    label: str, above: Lines, separator: str, width: int
) -> tuple[_ColumnReading, ...]:
    """Those of T and Lambda, by the nearest line above the rows that names every column."""
    for number, line in reversed(above):
        line = _OF_TEMPERATURE.sub("", line.lower().lstrip("#%!/ \t"))
        for headings in _splittings(line, separator):
            if len(headings) == width and (columns := _named(f"{label}:{number}", headings)):
                return columns
    return ()


def _columns(
    label: str, above: Lines, separator: str, width: int, first: int
) -> tuple[_ColumnReading, ...]:
    if columns := _headed_columns(label, above, separator, width):
        return columns
    if width < 2:
        raise InputError(f"{label}:{first}: one value, where a row needs T and Lambda")
    if width > 2:
        raise InputError(
            f"{label}:{first}: {width} columns; keep only T and Lambda, or put a header above "
            "the rows that names every column, with one T and one Lambda"
        )
    # A header in free form, such as "log T in K, log Lambda in cgs units".
    for _, line in reversed(above):
        line = _OF_TEMPERATURE.sub("", line.lower())
        found = [match for name in _NAMES.values() if (match := name.search(line))]
        if len(found) == 2 and any(match["log"] for match in found):
            return tuple(
                _ColumnReading(position, _base(match)) for position, match in enumerate(found)
            )
    return _ColumnReading(0), _ColumnReading(1)


def _splittings(line: str, separator: str) -> list[list[str]]:
    if separator != " ":
        named = _cells(line, separator)
        return [named, ["", *named]] if line.startswith(separator) else [named]  # pandas's index
    return [re.split(r"\s*\t\s*|\s\s+", line.strip()), _HEADING.findall(line)]


def _named(place: str, headings: list[str]) -> tuple[_ColumnReading, ...]:
    """The columns of T and Lambda, or nothing if these are not headings of both."""
    columns = []
    for quantity, name in _NAMES.items():
        matches = {i: found for i, text in enumerate(headings) if (found := name.search(text))}
        if not matches:
            return ()
        columns.append((quantity, matches))
    for quantity, matches in columns:
        if len(matches) > 1:
            either = " and ".join(excerpt(headings[index]) for index in list(matches)[:2])
            raise InputError(f"{place}: {either} could both be the {quantity}; rename one")
        if _OTHER_UNIT.search(heading := headings[next(iter(matches))]):
            raise _other_unit(place, heading)
    return tuple(
        _ColumnReading(i, _base(match)) for _, found in columns for i, match in found.items()
    )


def _base(heading: re.Match[str]) -> float:
    return 0.0 if not heading["log"] else math.e if heading["log"].startswith("ln") else 10.0


def _point(
    cells: list[str], width: int, columns: tuple[_ColumnReading, ...]
) -> tuple[float, float]:
    if len(cells) != width:
        raise ValueError(
            f"{len(cells)} value{'s' * (len(cells) != 1)} where the first row has {width}; "
            "complete the row, or put # before a remark"
        )
    of_temperature, of_rate = columns
    return (
        _value("T", cells[of_temperature.position], of_temperature.base, TEMPERATURES, "K"),
        _value("Lambda", cells[of_rate.position], of_rate.base, RATES, "erg cm^3/s"),
    )


def _value(name: str, cell: str, base: float, limits: tuple[float, float], unit: str) -> float:
    try:
        written = as_float(cell)
    except ValueError as error:
        raise ValueError(f"{name} {error}") from None
    value = base ** min(written, 300) if base else written
    if limits[0] <= value <= limits[1]:
        return value
    if base:
        cell = f"{'10' if base == 10 else 'e'}^{cell}"
    hint = ""
    if name == "Lambda" and value == 0:
        hint = "; for no cooling, write a tiny value such as 1e-50"
    elif name == "Lambda" and value < -10:
        hint = "; if the table holds logarithms, say so in a header such as 'logT logLambda'"
    raise ValueError(f"{name} must be from {limits[0]:g} to {limits[1]:g} {unit}, not {cell}{hint}")


def _check_order(label: str, temperatures: dict[int, float]) -> None:
    steps = list(pairwise(temperatures.items()))
    rises = 2 * sum(after > before for (_, before), (_, after) in steps) >= len(steps)
    for (previous, before), (number, after) in steps:
        if after == before or (after > before) != rises:
            raise InputError(
                f"{label}:{number}: T = {after:g} K follows {before:g} K on line {previous}; "
                "sort the rows by temperature, and give each temperature once"
            )
