"""Excel's xlsx. A sheet is read as the CSV that Excel would save, with all its digits."""

import csv
import datetime
import io
from collections.abc import Iterator
from functools import partial
from typing import Any

from kimsim.tables.formats import delimited
from kimsim.tables.formats.refusal import reading, too_large, too_many_rows
from kimsim.tables.layout import MAX_PREAMBLE
from kimsim.tables.raw_table import ColumnRequest, RawTable, SizeLimits, UnreadTable


def parts(data: bytes, path: str, limits: SizeLimits) -> list[UnreadTable]:
    from openpyxl import load_workbook

    with reading(path, "xlsx"):
        results, formulas = (
            load_workbook(io.BytesIO(data), read_only=True, data_only=only, keep_links=False)
            for only in (True, False)
        )
    return [
        UnreadTable(sheet.title, partial(_load, sheet, results[sheet.title], limits))
        for sheet in sorted(formulas.worksheets, key=lambda sheet: sheet.sheet_state != "visible")
    ]


def _load(
    formulas: Any, results: Any, limits: SizeLimits, path: str, request: ColumnRequest
) -> RawTable:
    rows, size = [], 0
    with reading(path, "xlsx"):
        for cells in _rows(formulas, results):
            while cells and not cells[-1]:
                cells.pop()
            rows.append(cells)
            size += sum(map(len, cells)) + len(cells)
            if size > limits.bytes:
                raise too_large(path, limits.bytes)
            if len(rows) > limits.rows + MAX_PREAMBLE:
                raise too_many_rows(path, limits.rows)
    width = max(map(len, rows), default=0)
    if width * len(rows) > limits.bytes:
        raise too_large(path, limits.bytes)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(cells + [""] * (width - len(cells)) for cells in rows)
    return delimited.load(text.getvalue(), path, request, separator=",")


def _rows(formulas: Any, results: Any) -> Iterator[list[str]]:
    """The results of formulas take a second pass, which is begun only if there are any."""
    for sheet in (formulas, results):
        sheet.reset_dimensions()  # Some programs declare a wrong size.
    computed = enumerate(results.iter_rows())
    for index, row in enumerate(formulas.iter_rows()):
        if any(cell.data_type == "f" for cell in row):
            saved = next(cells for number, cells in computed if number == index)
            # A formula that was never calculated must not pass for a blank.
            row = [
                cell if result.value is None and result.data_type == "n" else result
                for cell, result in zip(row, saved, strict=True)
            ]
        yield [_text(cell) for cell in row]


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    elif isinstance(value, int) and set(cell.number_format or "") == {"0"}:
        value = str(value).zfill(len(cell.number_format))
    return "" if value is None else " ".join(str(value).splitlines())
