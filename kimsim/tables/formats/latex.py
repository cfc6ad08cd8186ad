"""LaTeX's tabular and AASTeX's deluxetable, as they stand in a paper's source.

astropy splits the cells. Its readers want each row on one line and no rows of units, so the rows
are found here.
"""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from kimsim.tables.formats import delimited
from kimsim.tables.raw_table import ColumnRequest, RawTable, UnreadTable

LATEX = re.compile(r"^[^%#\n]*\\begin\s*\{(?:tabular|longtable|deluxetable)", re.MULTILINE)

_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*+\})*+\})*+\})*+\}"
_BEGIN = re.compile(
    rf"\\begin\s*\{{((?:tabular|longtable|deluxetable)[x*]?)\}}(?:\[\w*\]|{_GROUP})*"
)
_COMMENT = re.compile(r"(?<!\\)%.*")
_END_OF_ROW = re.compile(r"\\\\\*?(?:\[[-\d.]+\w*\])?|\\tabularnewline|\\(?:start|end)data")
_REMARK = re.compile(
    rf"\\(?:(?:table)?caption|tablecomments|tablefoot|tablenotetext{_GROUP})\s*({_GROUP})"
)
_NO_CONTENT = re.compile(
    r"\\(?:hline|tableline|(?:top|mid|bottom)rule|end(?:first)?head|end(?:last)?foot|addlinespace"
    r"|ph[nsd]|colnumbers|rotate|centering|decimals|decimalcolnumbers)(?![a-z])"
    r"|\\(?:cline|cmidrule(?:\(\w*\))?|noalign|label|[hv]?phantom|tablenotemark|tablefootmark|tnote"
    r"|tablewidth|tabletypesize|tablecolumns|tablenum|cutinhead|sidehead|[hv]space)"
    rf"\s*{_GROUP}|{_REMARK.pattern}"
)
_TABLE_HEAD = re.compile(rf"\\tablehead\s*({_GROUP})")
_WRAPPER = re.compile(rf"\\(?:d?colhead|text(?:bf|it|rm|sc)|emph|mbox|object|num)\s*({_GROUP})")
_MULTICOLUMN = re.compile(rf"\\multicolumn\s*\{{(\d{{1,3}})\}}\s*{_GROUP}\s*({_GROUP})")
_NO_VALUE = re.compile(r"\$?\s*(?:\\(?:nodata|[lc]?dots)|-{2,3})\s*\$?")
_FOOTNOTE = re.compile(r"\^\{?(?:\\rm |\\mathrm)?\{?(?:[a-z*]|\\(?:d?dagger|star|ast))\}*$")


def parts(text: str) -> list[UnreadTable]:
    text = _COMMENT.sub("", text)
    found: list[UnreadTable] = []
    previous = 0
    for begin in _BEGIN.finditer(text):
        end = text.find(f"\\end{{{begin[1]}}}", begin.end())
        end = len(text) if end < 0 else end
        if begin.start() >= previous:
            # The caption and notes of a tabular stand round it, in its table environment.
            first = max(text.rfind("\\begin{table", previous, begin.start()), 0) or previous
            after = re.compile(r"\\end\{table|\\begin\{(?:tab|del|long)|\Z").search(text, end + 1)
            last = after.start() if after else end
            found.append(UnreadTable("", partial(_load, text, (begin.end(), end), (first, last))))
            previous = end
    return found or delimited.parts(text)


def _load(
    text: str, body: tuple[int, int], around: tuple[int, int], path: str, request: ColumnRequest
) -> RawTable:
    lines, line, written = io.StringIO(), 1, []
    writer = csv.writer(lines, lineterminator="\n", quoting=csv.QUOTE_ALL)
    for number, cells in _rows(text[slice(*body)], text.count("\n", 0, body[0]) + 1):
        lines.write("\n" * (number - line))
        writer.writerow(cells)
        line = max(line, number) + 1
        written.append(number)
    after = written[0] - 1 if written else 0
    sheet = delimited.load(lines.getvalue(), path, request, after=after, separator=",")
    remarks = {
        text.count("\n", 0, found.start()) + 1: " ".join(found[1].split())
        for found in _REMARK.finditer(text, *around)
    }
    return replace(sheet, remarks={**sheet.remarks, **remarks})


def _rows(body: str, line: int) -> Iterator[tuple[int, list[str]]]:
    """Each row's cells, and the line on which it begins."""
    from astropy.io.ascii.latex import LatexSplitter

    body = _NO_CONTENT.sub(lambda found: "\n" * found[0].count("\n"), body)
    body = _TABLE_HEAD.sub(lambda found: found[1][1:-1] + "\\\\", body)
    splitter = LatexSplitter()
    splitter.process_val = str.strip
    for row in _END_OF_ROW.split(body):
        start = line + row.count("\n", 0, len(row) - len(row.lstrip()))
        line += row.count("\n")
        if "&" in row or (row.strip() and "\\multicolumn" not in row):
            row = _MULTICOLUMN.sub(lambda found: found[2][1:-1] + "&" * (int(found[1]) - 1), row)
            (cells,) = splitter([" ".join(row.split()) + "\\\\"])
            yield start, [_cell(cell) for cell in cells]


def _cell(cell: str) -> str:
    """A number without its markup. Other text keeps its mathematics, which names a column."""
    cell = _WRAPPER.sub(lambda found: found[1][1:-1], cell)
    if re.fullmatch(_GROUP, cell):
        cell = cell[1:-1]
    cell = re.sub(r"\\([_&%#])", r"\1", re.sub(r"~|\\[ ,]", " ", cell)).strip()
    if _NO_VALUE.fullmatch(cell):
        return ""
    number = cell.replace("$", "").replace("\\pm", "\xb1").replace("\\times", "\xd7")
    number = _FOOTNOTE.sub("", re.sub(r"^--(?=\d)", "-", number)).strip()
    if re.fullmatch(r"(?!10\^)[\d.]+\^\{?\d\}?", number):
        return cell  # A footnote's number, which must not be taken for a power.
    return number if re.fullmatch(r"[<>(]?[-+]?\.?\d[-+\d.eE\xb1\xd7^_{}()\s]*", number) else cell
