"""The numbers in a text table of temperature and Lambda, as people save one.

Before format 4 a run stored only the text, so a text that was once read must always give the same
numbers. Where a plain reading gives numbers and a careful one does not agree, they come with a
doubt. Every message begins with a line's number.
"""

import csv
import math
import re
from functools import lru_cache
from itertools import pairwise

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
_UNITS = "rows of T in K and Lambda in erg cm^3/s, such as '100 1.1e-27'"
_IF_LOG = "If the table holds logarithms, say so in a header such as 'logT logLambda'"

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
#: For T and then Lambda: its position, and the base of its logarithms or else 0.
Columns = list[tuple[int, float]]


@lru_cache(maxsize=16)
def read_curve(text: str) -> tuple[Curve, str]:
    """Rising T in K with Lambda in erg cm^3/s, and why to doubt them, if there is a reason."""
    lines = list(enumerate(text.replace("\xa0", " ").split("\n"), start=1))
    if long := [number for number, line in lines if len(line) > MAX_LINE]:
        raise InputError(f"{long[0]}: longer than the limit of {MAX_LINE} characters")
    try:
        plain = _curve(lines, _first_row(lines, heed_header=False))
    except InputError:
        return _careful_curve(lines), ""
    try:
        if _careful_curve(lines) == plain:
            return plain, ""
    except InputError as error:
        return plain, str(error)
    advice = "write the header without TeX, as in 'log10(T) Lambda', and put # before any remark"
    return plain, f"{_first_row(lines) - 1}: {advice}"


def _careful_curve(lines: Lines) -> Curve:
    """With heed to TeX, rows of many words, and units."""
    start = _first_row(lines)
    above = [(number, _without_tex(line)) for number, line in lines[: start - 1]]
    curve = _curve(above + lines[start - 1 :], start)
    for number, line in above:
        is_about_columns = "unit" in line or any(name.search(line) for name in _NAMES.values())
        if unit := is_about_columns and _OTHER_UNIT_IN_WORDS.search(line):
            raise InputError(f"{number}: {excerpt(unit[0])} is in another unit; give {_UNITS}")
    if (last := curve[0][-1]) < _LEAST_LAST_TEMPERATURE:
        raise InputError(f"{start}: T reaches only {last:g} K; give it in K, not keV. {_IF_LOG}")
    return curve


def _without_tex(line: str) -> str:
    return re.sub(r"\\[,;!]|[\\~]", "", _TEX.sub("", line.lower().translate(_SUBSCRIPTS)))


def _first_row(lines: Lines, heed_header: bool = True) -> int:
    """The first line that is meant as a row, if perhaps a bad one, rather than as a title."""
    header: Lines = []
    for number, line in lines[:MAX_PREAMBLE]:
        if not _NO_CONTENT.match(line):
            cells = _cells(line, separator := _separator(line))
            if _are_numerical(cells):
                return number
            # Below a header, a number in the place of T or Lambda is enough.
            columns = _headed_columns(header, separator, len(cells))
            if any(_is_number(cells[position], math.inf) for position, _ in columns):
                return number
        if heed_header and all(name.search(_without_tex(line)) for name in _NAMES.values()):
            header = [(number, _without_tex(line))]
    raise InputError(f"1: no row of numbers in the first {MAX_PREAMBLE} lines; give {_UNITS}")


def _are_numerical(cells: list[str]) -> bool:
    numerical = [bool(_BEGINS_WITH_NUMBER.match(cell)) for cell in cells]
    if len(cells) == 2:
        return any(numerical) and (numerical[0] or _is_number(cells[1], below=RATES[1]))
    return 2 * sum(numerical) > len(cells)


def _is_number(cell: str, below: float) -> bool:
    try:
        return as_float(cell) < below
    except ValueError:
        return False


def _curve(lines: Lines, first: int) -> Curve:
    body = {number: line for number, line in lines[first - 1 :] if not _NO_CONTENT.match(line)}
    if len(body) > MAX_ROWS:
        raise InputError(f"{list(body)[MAX_ROWS]}: over the limit of {MAX_ROWS:,} rows")
    separator = _separator(body[first])
    rows = _rows(body, separator)
    width, above = len(rows[first]), lines[: first - 1]
    t, rate = _headed_columns(above, separator, width) or _two_columns(above, width, first)
    points: dict[int, tuple[float, float]] = {}
    for number, cells in rows.items():
        if len(cells) != width:
            found = f"{len(cells)} value{'s' * (len(cells) != 1)} where the first row has {width}"
            raise InputError(f"{number}: {found}; complete the row, or put # before a remark")
        point = _value(number, "T", cells, *t), _value(number, "Lambda", cells, *rate)
        if point != next(reversed(points.values()), None):  # Where two tables were joined.
            points[number] = point
    if len(points) < 2:
        raise InputError(f"{first}: a cooling table needs at least two rows")
    steps = list(pairwise((number, point[0]) for number, point in points.items()))
    rises = 2 * sum(after > before for (_, before), (_, after) in steps) >= len(steps)
    for (previous, before), (number, after) in steps:
        if after == before or (after > before) != rises:
            found = f"T = {after:g} K follows {before:g} K on line {previous}"
            raise InputError(f"{number}: {found}; sort the rows, and give each temperature once")
    temperatures, rates = zip(*sorted(points.values()), strict=True)
    return temperatures, rates


def _separator(row: str) -> str:
    """A space stands for any white space."""
    row = row.partition(" #")[0].strip()
    if marked := next((mark for mark in ";|" if mark in row), None):
        return marked
    # With white space between two digits, any commas are decimal ones.
    return "," if "," in row and not re.search(r"\d\s+[-+]?\d", row) else " "


def _cells(line: str, separator: str) -> list[str]:
    line = re.split(r"\s[#!]", line, maxsplit=1)[0]
    quoted = csv.reader([line], delimiter=separator, skipinitialspace=True)
    cells = line.split() if separator == " " else next(quoted)
    cells = [cell.strip().strip("\"'") for cell in cells]
    filled = [index for index, cell in enumerate(cells) if cell]
    return cells[filled[0] : filled[-1] + 1] if filled else []


def _rows(body: dict[int, str], separator: str) -> dict[int, list[str]]:
    rows = [_cells(line, separator) for line in body.values()]
    forms = {(line.count(separator), line.lstrip()[0] == separator) for line in body.values()}
    if len(forms) == 1 and separator != " ":  # An empty remark is a cell too.
        width = max(map(len, rows))
        rows = [row + [""] * (width - len(row)) for row in rows]
    # 1,250 has a decimal comma if another cell clearly has one, and none has a point.
    cells = " ".join(cell for row in rows for cell in row)
    if "." not in cells and re.search(r",(?!\d{3}(?:[ ,]|$))", cells):
        rows = [[cell.replace(",", ".") for cell in row] for row in rows]
    return dict(zip(body, rows, strict=True))


def _headed_columns(above: Lines, separator: str, width: int) -> Columns:
    """By the nearest line above the rows that names every column, if there is one."""
    for number, line in reversed(above):
        line = _OF_TEMPERATURE.sub("", line.lower().lstrip("#%!/ \t"))
        if separator == " ":
            splittings = [re.split(r"\s*\t\s*|\s\s+", line.strip()), _HEADING.findall(line)]
        else:  # pandas gives its index no heading.
            named = _cells(line, separator)
            splittings = [named, ["", *named]] if line.startswith(separator) else [named]
        for headings in (each for each in splittings if len(each) == width):
            if all(any(map(name.search, headings)) for name in _NAMES.values()):
                return [_named(number, headings, quantity) for quantity in _NAMES]
    return []


def _named(number: int, headings: list[str], quantity: str) -> tuple[int, float]:
    match, *others = filter(None, map(_NAMES[quantity].search, headings))
    if others:
        either = f"{excerpt(match.string)} and {excerpt(others[0].string)}"
        raise InputError(f"{number}: {either} could both be the {quantity}; rename one")
    if _OTHER_UNIT.search(match.string):
        raise InputError(f"{number}: {excerpt(match.string)} is in another unit; give {_UNITS}")
    return headings.index(match.string), _base(match)


def _two_columns(above: Lines, width: int, first: int) -> Columns:
    """With no header, or one in free form, such as "log T in K, log Lambda in cgs units"."""
    if width != 2:
        raise InputError(
            f"{first}: {width} column{'s' * (width != 1)}; give only T and Lambda, or put a header "
            "above the rows that names every column, with one T and one Lambda"
        )
    for _, line in reversed(above):
        line = _OF_TEMPERATURE.sub("", line.lower())
        found = [match for name in _NAMES.values() if (match := name.search(line))]
        if len(found) == 2 and any(match["log"] for match in found):
            return list(enumerate(map(_base, found)))
    return [(0, 0.0), (1, 0.0)]


def _base(heading: re.Match[str]) -> float:
    return 0.0 if not heading["log"] else math.e if heading["log"].startswith("ln") else 10.0


def _value(number: int, name: str, cells: list[str], position: int, base: float) -> float:
    try:
        written = as_float(cells[position])
    except ValueError as error:
        raise InputError(f"{number}: {name} {error}") from None
    value = base ** min(written, 300) if base else written
    (low, high), unit = (TEMPERATURES, "K") if name == "T" else (RATES, "erg cm^3/s")
    if low <= value <= high:
        return value
    hint = f". {_IF_LOG}" if value < 0 else ""
    if name == "Lambda" and value == 0:
        hint = "; for no cooling, write a tiny value such as 1e-50"
    limits = f"from {low:g} to {high:g} {unit}"
    raise InputError(f"{number}: {name} must be {limits}, not {value:g}{hint}")
