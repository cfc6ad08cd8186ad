"""Text that begins with a description of its columns: ECSV, CDS and the journals' tables, IPAC.

astropy reads the description. The rows are split here, so that each keeps its line and its cells
as they were typed, and one bad row does not cost the rest.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatch
from functools import partial
from itertools import dropwhile, islice, takewhile
from pathlib import Path
from typing import Any

from kimsim.config.text import excerpt, read_text
from kimsim.errors import InputError
from kimsim.tables import records
from kimsim.tables.formats import delimited, stored
from kimsim.tables.formats.refusal import is_too_uneven, reading
from kimsim.tables.raw_table import ColumnRequest, RawTable
from kimsim.tables.unit_rows import undecorated

ECSV = re.compile(r'^[ \t"]*#\s*%ECSV', re.MULTILINE | re.IGNORECASE)
CDS = re.compile(r"^[ \t]*Byte-by-byte Description of file:?(.*)", re.MULTILINE | re.IGNORECASE)

_SECTION = re.compile(r"^(?:-{6,}|={7,})[ \t]*$", re.MULTILINE)
# A CDS explanation may begin with a note's mark, limits, a null and an order: *[0/9]?=-1+
_NULL = re.compile(r"[*\s]*(?:[\[\]][^\[\]]*[\[\]])?[*\s]*\?(?:=(?P<null>\S*))?\s*")
_ORDER = re.compile(r"(?<=[\d.])[-+]=?$")
_MAX_README = 2**24
_BLOCK_ROWS = 250


def load_ecsv(text: str, path: str, request: ColumnRequest) -> RawTable:
    from astropy.table import Table
    from astropy.table.meta import get_header_from_yaml

    start = _line_of(text, ECSV)
    lines = takewhile(lambda line: line[1].strip()[:1] in "#", records.numbered_lines(text, start))
    comments = [line.strip() for _, line in lines]
    with reading(path, "ECSV"):
        yaml = [line[1:] for line in comments if line[1:].strip() and not line.startswith("##")]
        declared = {str(c["name"]): c for c in get_header_from_yaml(yaml)["datatype"]}
        if any(name.endswith(".mask") for name in declared):
            rows = text.split("\n")
            if is_too_uneven([rows[start + len(comments) :]]):
                raise InputError(f"{path}: one line is far longer than the rest; shorten it")
            return stored.sheet(path, Table.read(rows, format="ascii.ecsv"))
    sheet = delimited.load(text, path, request, after=start + len(comments), quoted_as_csv=True)
    places = {heading.casefold(): place for place, heading in enumerate(sheet.headings)}
    places |= {heading: place for place, heading in enumerate(sheet.headings)}
    columns = {}
    for name, column in declared.items():
        place = places.get(name.strip(), places.get(name.strip().casefold()))
        if place is not None:
            columns[place] = column
        elif column.get("unit"):
            raise InputError(
                f"{sheet.place()}: the ECSV header gives a unit to {excerpt(name)}, "
                "which this line does not name; use the same names in both"
            )

    def entries(key: str) -> dict[int, str]:
        return {i: c[key] for i, c in columns.items() if isinstance(c.get(key), str)}

    return replace(
        sheet,
        units={**sheet.units, **entries("unit")},
        descriptions=entries("description"),
        textual=[place for place, kind in entries("datatype").items() if kind == "string"],
    )


def load_cds(text: str, path: str, request: ColumnRequest) -> RawTable:
    """A table that follows its own description, as the journals serve it."""
    if text.rstrip().rpartition("\n")[2].startswith("(End)") or len(CDS.findall(text)) > 1:
        raise InputError(f"{path}: a ReadMe, not a table; name a data file in the same folder")
    rules = [rule.end() for rule in _SECTION.finditer(text)]
    start = rules[: _rules_of_header(text)][-1] if rules else len(text)
    columns = _cds_columns(path, text[:start])
    return _fixed(path, text, text.count("\n", 0, start) + 1, _line_of(text, CDS), columns, request)


def description_beside(path: Path) -> str | None:
    """The part of a catalogue's ReadMe that describes this file of the same folder."""
    for name in ("ReadMe", "ReadMe.txt", "README", "readme"):
        readme = path.with_name(name)
        if readme == path or not readme.is_file():
            continue
        try:
            text = read_text(readme, _MAX_README)
        except InputError:
            continue
        plain_name = re.sub(r"\.(?:gz|bz2|xz|zip)$", "", path.name)
        for found in CDS.finditer(text):
            if any(fnmatch(plain_name, pattern) for pattern in re.split(r"[,\s]+", found[1])):
                return text[found.start() :]
    return None


def load_cds_data(text: str, description: str, path: str, request: ColumnRequest) -> RawTable:
    return _fixed(path, text, 0, 1, _cds_columns(f"the ReadMe of {path}", description), request)


def is_ipac(start: str) -> bool:
    """Whether a text has up to four lines between bars, and then a row that has no bar."""
    lines = (line.rstrip() for line in start.split("\n") if line.strip())
    rest = list(islice(dropwhile(lambda line: not line.startswith("|"), lines), 5))
    header = list(takewhile(lambda line: line.startswith("|") and line.endswith("|"), rest))
    row = "".join(rest[len(header) : len(header) + 1])
    has_types = not re.search(r"\d", "".join(header[1:2]))
    return bool(header) and has_types and row.startswith((" ", "\t")) and "|" not in row


def load_ipac(text: str, path: str, request: ColumnRequest) -> RawTable:
    from astropy.io import ascii

    lines = records.numbered_lines(text)
    above = list(takewhile(lambda line: not line[1].startswith("|"), lines))
    rest = records.numbered_lines(text, len(above))
    header = [line.rstrip() for _, line in takewhile(lambda line: line[1].strip()[:1] in "|", rest)]
    with reading(path, "an IPAC table"):
        reader = ascii.get_reader(ascii.Ipac)
        reader.data.fill_values = []
        reader.header.get_cols([line for line in header if line])
    nulls = {name: null for null, _, name in reader.data.fill_values}
    for column in reader.header.cols:
        column.null = nulls.get(column.name, "null")
    first = len(above) + 1
    sheet = _fixed(path, text, len(above) + len(header), first, reader.header.cols, request)
    stated = undecorated([sheet.units.get(place, "") for place in range(len(sheet.headings))])
    return replace(sheet, units=dict(enumerate(stated)), remarks=dict(above), from_cds=False)


def _rules_of_header(text: str) -> int:
    """How many rules precede the data. One more may follow them."""
    sections = _SECTION.split(text)
    last = next(i for i, section in enumerate(sections) if CDS.search(section)) + 2
    closed_by_rule = len(sections) - 2 > last and not sections[-1].strip()
    if closed_by_rule and not re.match(r"\s*Note", sections[-2]):
        return len(sections) - 2
    return len(sections) - 1


def _cds_columns(path: str, description: str) -> Sequence[Any]:
    from astropy.io import ascii

    lines = description.split("\n")[_line_of(description, CDS) - 1 :]
    with reading(path, "a byte-by-byte description"):
        reader = ascii.get_reader(ascii.Cds)
        reader.data.fill_values = []
        reader.header.get_cols([line.strip() for line in lines if line.strip()])
    for column in reader.header.cols:
        # astropy misses the null if a note's mark or a space stands before it.
        if not hasattr(column, "null") and (found := _NULL.match(column.description)):
            column.null, column.description = found["null"], column.description[found.end() :]
        if null := getattr(column, "null", None):
            column.null = "---" if null == "-" else _ORDER.sub("", null).strip('"')
    return list(reader.header.cols)


def _fixed(
    path: str, text: str, after: int, line: int, columns: Sequence[Any], request: ColumnRequest
) -> RawTable:
    """The table whose rows follow line ``after``, with astropy's columns."""
    from astropy.io.ascii import StrType

    headings = [column.name for column in columns]
    read = [i for terms in request.sources(headings).values() for term in terms for i in term]

    def entries(key: str) -> dict[int, str]:
        return {i: str(x) for i, column in enumerate(columns) if (x := getattr(column, key, None))}

    spans = [(column.start, column.end) for column in columns]
    return RawTable(
        path,
        headings,
        text,
        partial(_rows, after, spans, entries("null"), _margins(spans, read)),
        line=line,
        units=entries("unit"),
        descriptions=entries("description"),
        textual=[i for i, column in enumerate(columns) if column.type is StrType],
        from_cds=True,
    )


def _margins(spans: Sequence[tuple[int, int]], read: Sequence[int]) -> list[int]:
    """The characters next to the columns that are read, where they belong to no other."""
    beside = {index for place in read for index in (spans[place][0] - 1, spans[place][1])}
    return [i for i in beside if i >= 0 and not any(start <= i < end for start, end in spans)]


def _rows(
    after: int,
    spans: Sequence[tuple[int, int]],
    nulls: Mapping[int, str],
    margins: Sequence[int],
    text: str,
) -> Iterator[records.RowBlock]:
    def cells(line: str) -> records.Cells:
        if "\t" in line or any(line[i : i + 1] not in " |" for i in margins):
            return None
        found = [line[start:end].strip() for start, end in spans]
        for place, null in nulls.items():
            if _is_null(found[place], null):
                found[place] = ""
        return found

    rows = (
        (number, line.rstrip())
        for number, line in records.numbered_lines(text, after)
        if line.strip() and not line.startswith("# ") and not _SECTION.match(line)
    )
    while batch := list(islice(rows, _BLOCK_ROWS)):
        yield records.RowBlock([number for number, _ in batch], [cells(line) for _, line in batch])


def _is_null(cell: str, null: str) -> bool:
    if cell == null or (null == "---" and not cell.strip("-")):
        return True
    try:
        return float(cell) == float(null)
    except ValueError:
        return False


def _line_of(text: str, mark: re.Pattern[str]) -> int:
    found = mark.search(text)
    return text.count("\n", 0, found.start() if found else 0) + 1
