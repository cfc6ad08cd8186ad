"""Tables in a workbook or a LaTeX paper. Each is read as the CSV that one would save from it."""

import csv
import io
import re
from functools import partial
from typing import Any

from kimsim.tables.formats import delimited
from kimsim.tables.table import Parts, Table, check_size, parsing

_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*+\})*+\})*+\})*+\}"
_BEGIN = rf"\\begin\s*\{{((?:tabular|longtable|deluxetable)[x*]?)\}}(?:\[\w*\]|{_GROUP})*"
_TABLE = re.compile(rf"(?s){_BEGIN}(.*?)(?:\\end\{{\1\}}|\Z)")
_END_OF_ROW = re.compile(r"\\\\\*?(?:\[[-\d.]+\w*\])?|\\tabularnewline|\\(?:start|end)data")
_REMARK = rf"\\(?:(?:table)?caption|tablecomments|tablefoot|tablenotetext{_GROUP})\s*({_GROUP})"
_NO_CONTENT = re.compile(
    r"\\(?:hline|tableline|(?:top|mid|bottom)rule|end(?:first)?head|end(?:last)?foot|addlinespace"
    r"|ph[nsd]|colnumbers|rotate|centering|decimals|decimalcolnumbers)(?![a-z])"
    r"|\\(?:cline|cmidrule(?:\(\w*\))?|noalign|label|[hv]?phantom|tablenotemark|tablefootmark|tnote"
    r"|tablewidth|tabletypesize|tablecolumns|tablenum|cutinhead|sidehead|[hv]space)"
    rf"\s*{_GROUP}|{_REMARK}"
)
_WRAPPER = re.compile(rf"\\(?:d?colhead|text(?:bf|it|rm|sc)|emph|mbox|object|num)\s*({_GROUP})")
_MULTICOLUMN = re.compile(rf"\\multicolumn\s*\{{(\d{{1,3}})\}}\s*{_GROUP}\s*({_GROUP})")
_FOOTNOTE = re.compile(r"\^\{?(?:\\rm |\\mathrm)?\{?(?:[a-z*]|\\(?:d?dagger|star|ast))\}*$")


def workbook_parts(data: bytes) -> Parts:
    from openpyxl import load_workbook

    load = partial(load_workbook, read_only=True, keep_links=False)
    results, formulas = load(io.BytesIO(data), data_only=True), load(io.BytesIO(data))
    sheets = sorted(formulas.worksheets, key=lambda sheet: sheet.sheet_state != "visible")
    return [(sheet.title, partial(_load_sheet, sheet, results[sheet.title])) for sheet in sheets]


def _load_sheet(formulas: Any, results: Any, table: Table) -> None:
    rows, size, width = {}, 0, 0
    with parsing(table.path, "xlsx"):
        for sheet in (formulas, results):
            sheet.reset_dimensions()  # Some programs declare a wrong size.
        computed = enumerate(results.iter_rows(), start=1)
        for line, row in enumerate(formulas.iter_rows(), start=1):
            if any(cell.data_type == "f" for cell in row):
                # A formula that was never calculated must not pass for a blank.
                saved = zip(row, next(x for number, x in computed if number == line), strict=True)
                row = [x if y.value is None and y.data_type == "n" else y for x, y in saved]
            rows[line] = cells = "\0".join(map(_text, row)).rstrip("\0").split("\0")
            size, width = size + sum(map(len, cells)), max(width, len(cells))
            check_size(table.path, size + width * line, line - delimited.MAX_PREAMBLE)
    _load_cells({n: x + [""] * (width - len(x)) for n, x in rows.items()}, table)


def _text(cell: Any) -> str:
    if isinstance(cell.value, int) and set(cell.number_format or "") == {"0"}:
        return str(cell.value).zfill(len(cell.number_format))
    text = "" if cell.value is None else " ".join(str(cell.value).splitlines())
    return text.removesuffix(" 00:00:00") if cell.data_type == "d" else text


def latex_parts(text: str) -> Parts:
    text = re.sub(r"(?m)(?<!\\)%.*|^#.*", "", text) if "\\begin" in text else ""
    return [("", partial(_load_latex, text, found.span(2))) for found in _TABLE.finditer(text)]


def _load_latex(text: str, span: tuple[int, int], table: Table) -> None:
    body = _NO_CONTENT.sub(lambda found: "\n" * found[0].count("\n"), text[slice(*span)])
    body = re.sub(rf"\\tablehead\s*({_GROUP})", lambda found: found[1][1:-1] + "\\\\", body)
    rows, line, start = {}, text.count("\n", 0, span[0]) + 1, 0
    for row in _END_OF_ROW.split(body):
        if "&" in row or (row.strip() and "\\multicolumn" not in row):
            start = max(start + 1, line + row.count("\n", 0, len(row) - len(row.lstrip())))
            spread = _MULTICOLUMN.sub(lambda found: found[2][1:-1] + "&" * (int(found[1]) - 1), row)
            rows[start] = [_cell(" ".join(cell.split())) for cell in re.split(r"(?<!\\)&", spread)]
        line += row.count("\n")
    _load_cells(rows, table)
    for found in re.finditer(_REMARK, text):
        table.remarks[text.count("\n", 0, found.start()) + 1] = " ".join(found[1].split())


def _cell(cell: str) -> str:
    """A number without its markup. Other text keeps its mathematics, which names a column."""
    cell = _WRAPPER.sub(lambda found: found[1][1:-1], cell)
    cell = cell[1:-1] if re.fullmatch(_GROUP, cell) else cell
    cell = re.sub(r"\\([_&%#])", r"\1", re.sub(r"~|\\[ ,]", " ", cell)).strip()
    if re.fullmatch(r"\$?\s*(?:\\(?:nodata|[lc]?dots)|-{2,3})\s*\$?", cell):
        return ""
    number = cell.replace("$", "").replace("\\pm", "\xb1").replace("\\times", "\xd7")
    number = _FOOTNOTE.sub("", re.sub(r"^--(?=\d)", "-", number)).strip()
    if re.fullmatch(r"(?!10\^)[\d.]+\^\{?\d\}?", number):
        return cell  # A footnote's number, which must not be taken for a power.
    return number if re.fullmatch(r"[<>(]?[-+]?\.?\d[-+\d.eE\xb1\xd7^_{}()\s]*", number) else cell


def _load_cells(rows: dict[int, list[str]], table: Table) -> None:
    """A table whose cells are known, by line, but not its header."""
    lines = (rows.get(number + 1, ()) for number in range(max(rows, default=0)))
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(lines)
    delimited.load(text.getvalue(), min(rows, default=1) - 1, table, ",")
