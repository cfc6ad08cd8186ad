"""Text whose cells are set apart by a separator or by spaces, VizieR's exports included."""

import re
from collections.abc import Iterator
from functools import partial

from kimsim.errors import InputError
from kimsim.tables import records, units
from kimsim.tables.layout import FirstLines, Layout, find_layout, head_of, underlining
from kimsim.tables.raw_table import ColumnRequest, RawTable, UnreadTable
from kimsim.tables.unit_rows import UnitRow, find_unit_row, undecorated

_VIZIER = re.compile(r'^"?#(?:.*VizieR Astronomical Server|RESOURCE=|Column\t)', re.MULTILINE)
_VIZIER_TABLE = re.compile(r"\n#Table\t([^\s:]*)")
_TIGHT_COMMENT = re.compile(r"\n[ \t]*#(?=[^\s#])(.*)")
#: Characters at either end of a file in which remarks are looked for.
_ENDS = 20_000


def parts(text: str) -> list[UnreadTable]:
    """VizieR writes all the tables of a catalogue into one file."""
    starts = list(_VIZIER_TABLE.finditer(text)) if _VIZIER.search(text, 0, _ENDS) else []
    if len(starts) < 2:
        return [UnreadTable("", partial(load, text))]
    ends = [start.start() for start in starts[1:]] + [len(text)]

    def load_one(start: int, end: int, path: str, request: ColumnRequest) -> RawTable:
        return load(text[:end], path, request, after=text.count("\n", 0, start + 1))

    return [
        UnreadTable(start[1], partial(load_one, start.start(), end))
        for start, end in zip(starts, ends, strict=True)
    ]


def load(
    text: str,
    path: str,
    request: ColumnRequest,
    *,
    after: int = 0,
    separator: str | None = None,
    quoted_as_csv: bool = False,
) -> RawTable:
    """The table that begins past line ``after``."""
    head = head_of(text, after)
    layout = find_layout(path, head, request, separator)
    rule = underlining(head, layout.line)
    row = find_unit_row(head, layout.line, layout.shape, layout.numerical, rule)
    from_cds = bool(_VIZIER.search(text, 0, _ENDS)) or _has_cds_units(head, row)
    stated = dict(enumerate(row.cells if from_cds else undecorated(row.cells)))
    shape = layout.shape._replace(quoted_as_csv=quoted_as_csv)
    return RawTable(
        path,
        layout.headings,
        text,
        lambda text: records.blocks(records.numbered_lines(text, row.last_line), shape),
        line=layout.line,
        separator=layout.separator,
        units=stated or _units_by_kind(path, layout, row, request),
        remarks=_remarks(text, head, layout, row),
        from_cds=from_cds,
        notes=list(_comment_notes(path, text, layout)),
    )


def _has_cds_units(head: FirstLines, row: UnitRow) -> bool:
    """VizieR's spelling above its row of dashes, in an export that has lost its comments."""
    below = dict(head).get((row.line or 0) + 1, "")
    return "solMass" in "".join(row.cells) and bool(re.fullmatch(r"-+(?:[\t;|,]-+)+", below))


def _units_by_kind(
    path: str, layout: Layout, row: UnitRow, request: ColumnRequest
) -> dict[int, str]:
    """With fewer units than headings, only its kind can show whose each unit is."""
    found: dict[int, str] = {}
    for line, text in row.unplaced.items():
        written = [mention[0] for mention in units.MENTION.finditer(units.plain(text))]
        for column, terms in request.sources(layout.headings).items():
            if not column.unit or column.name in request.units:
                continue
            fitting = {unit for unit in written if units.converts(unit, column.unit)}
            if len(fitting) != 1 or re.search(r"(?i)log|dex", text):
                raise InputError(
                    f"{path}:{line}: it is not clear which of these units is that of "
                    f"{column.name}; give each column a unit or a dash, "
                    f"or state it (--unit {column.name}=UNIT)"
                )
            found |= {place: min(fitting) for places in terms for place in places}
    return found


def _remarks(text: str, head: FirstLines, layout: Layout, row: UnitRow) -> dict[int, str]:
    """The lines above the header, and the comments near either end of the table."""
    ending = text[-_ENDS:].split("\n")[1:]
    tail = enumerate(ending, start=text.count("\n") + 2 - len(ending))
    remarks = {number: line for number, line in head if number < layout.line}
    for number, line in (*head, *tail):
        if number > layout.line and records.COMMENT.match(line):
            remarks[number] = line
        elif number == layout.line and not layout.commented:
            remarks[number] = "".join(records.TRAILING_COMMENT.split(line, maxsplit=1)[1:])
    return {
        number: records.uncommented(line)
        for number, line in remarks.items()
        if line.strip() and number not in (*row.unplaced, row.line)
    }


def _comment_notes(path: str, text: str, layout: Layout) -> Iterator[str]:
    """Point out a comment that may be a row."""
    for comment in _TIGHT_COMMENT.finditer(text):
        cells = records.split(comment[1], layout.separator)
        if layout.fits(cells) and records.COMMENT.match(comment[0]):
            line = text.count("\n", 0, comment.end()) + 1
            yield (
                f"{path}:{line}: lines that begin with # are comments; "
                "to keep this one as a row, put quotes round its first cell"
            )
            break
