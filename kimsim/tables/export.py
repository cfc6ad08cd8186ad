"""Writing a table back as ECSV or FITS, with columns added and a unit for each that has one."""

import csv
import re
import unicodedata
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, BinaryIO, TextIO

import numpy as np
from numpy.typing import NDArray

from kimsim.config.text import excerpt
from kimsim.errors import InputError
from kimsim.measurements.quantities import Quantity
from kimsim.tables import headings, records, units
from kimsim.tables.formats.refusal import is_too_uneven
from kimsim.tables.numbers import is_missing
from kimsim.tables.reading import Table
from kimsim.tables.writing import unused_names

# A leading zero or a long run of digits marks a name, which a number would not keep.
_INTEGER = re.compile(r"[-+]?(?:0|[1-9]\d{0,17})", re.ASCII)
_REAL = re.compile(
    r"[-+]?(?!0\d|\d{16,}$)(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?|[-+]?inf", re.ASCII
)
_FITS_COLUMNS, _FITS_NAME = 999, 60


def to_astropy(
    table: Table,
    added: Mapping[str, NDArray[Any]],
    about: Mapping[str, Quantity],
    names: int | None = None,
) -> Any:
    """Every column of ``table`` and then the ``added`` ones. Column ``names`` stays text."""
    from astropy.table import MaskedColumn
    from astropy.table import Table as AstropyTable

    sheet = table.sheet
    columns = _stored_columns(table) if sheet.stored is not None else _typed_columns(table, names)
    stated = _units(table)
    output = AstropyTable()
    for position, name in enumerate(_distinct(table.headings)):
        output[name] = columns[position]
        output[name].unit = _unit(stated[position])
        output[name].description = sheet.descriptions.get(position)
    for name, own in zip(unused_names(list(added), output.colnames), added, strict=True):
        values = added[own]
        blank = values != values
        output[name] = MaskedColumn(values, mask=blank) if blank.any() else values
        output[name].unit = _unit(units.Unit(about[own].unit))
        output[name].description = about[own][1]
    return output


def write_ecsv(file: TextIO, table: Any) -> None:
    from astropy.io import ascii

    writer, first = ascii.get_writer(ascii.Ecsv, fast_writer=False), table.columns[0]
    # Without quotes, a row that begins with a name such as #1 would be a comment.
    texts = [first.name, *(first.tolist() if first.dtype.kind == "U" else ())]
    if any(records.COMMENT.match(f"{text} ") or str(text)[:1] == "#" for text in texts):
        writer.data.splitter.quoting = writer.header.splitter.quoting = csv.QUOTE_ALL
    with _refusing("ECSV"):
        file.writelines(f"{line}\n" for line in writer.write(table))


def write_fits(file: BinaryIO, table: Any) -> None:
    """FITS holds only ASCII, so other characters are written as escapes such as \\xe9."""
    from astropy.io import fits
    from astropy.table import MaskedColumn
    from astropy.table import Table as AstropyTable

    if len(table.columns) > _FITS_COLUMNS:
        raise InputError(f"FITS holds at most {_FITS_COLUMNS} columns; write ECSV or CSV")
    plain = AstropyTable()
    names = _distinct(_ascii(_without_greek(name))[:_FITS_NAME] for name in table.colnames)
    for name, column in zip(names, table.itercols(), strict=True):
        if column.dtype.kind in "UO":
            plain[name] = np.array([_ascii(str(x)) for x in np.ma.filled(column, "")], dtype="S")
        elif column.dtype.kind == "i" and np.ma.is_masked(column):
            plain[name] = MaskedColumn(column, fill_value=np.iinfo(column.dtype).min)
        else:
            plain[name] = column
        plain[name].unit = None
    with _refusing("FITS"):
        hdu = fits.table_to_hdu(plain)
        for number, column in enumerate(table.itercols(), start=1):
            if column.unit is not None:
                hdu.columns[number - 1].unit = _ascii(_fits_unit(column.unit))[:68]
            if column.description:
                hdu.header[f"TCOMM{number}"] = _ascii(column.description)
        for key, value in table.meta.items():
            hdu.header[key if len(key) <= 8 else f"HIERARCH {key}"] = value
        hdu.writeto(file)


@contextmanager
def _refusing(kind: str) -> Iterator[None]:
    """A column from one binary format, such as complex arrays, may not fit in another."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (TypeError, ValueError) as error:
        raise InputError(f"the table cannot be written as {kind}: {error}; write CSV") from None


def _stored_columns(table: Table) -> list[Any]:
    """Those of a binary file keep their types. Text of varying length becomes ordinary text."""
    columns = list(table.sheet.stored[table.lines - 1].itercols())
    texts = {
        position: table.cells(position)
        for position, column in enumerate(columns)
        if column.dtype.kind in "SO" and column.ndim == 1
    }
    _check_lengths(table, texts)
    return [np.array(texts[i]) if i in texts else column for i, column in enumerate(columns)]


def _typed_columns(table: Table, names: int | None) -> list[Any]:
    cells: list[list[str]] = [[] for _ in table.headings]
    for block in table.blocks():
        for column, texts in zip(cells, block, strict=True):
            column += texts
    _check_lengths(table, dict(enumerate(cells)))
    read = {position for terms in table.sources.values() for position, _ in terms}
    textual = {*table.sheet.textual, names} - read
    return [np.array(x) if i in textual else _typed(x) for i, x in enumerate(cells)]


def _check_lengths(table: Table, texts: Mapping[int, list[str]]) -> None:
    if is_too_uneven(list(texts.values())):
        lengths = {position: list(map(len, cells)) for position, cells in texts.items()}
        position = max(lengths, key=lambda position: max(lengths[position]))
        row = int(np.argmax(lengths[position]))
        raise InputError(
            f"{table.sheet.place(table.lines[row])}: {excerpt(table.headings[position])} has "
            f"{lengths[position][row]:,} characters here, and ECSV and FITS would take that much "
            "memory for every row; shorten the cell, or write CSV"
        )


def _typed(cells: Sequence[str]) -> Any:
    """Switches, or numbers if every cell is one or is missing, and else text."""
    if set(cells) <= {"True", "False"}:
        return np.array(cells) == "True"
    blank = np.fromiter(map(is_missing, cells), dtype=bool, count=len(cells))
    filled = [cell for cell, missing in zip(cells, blank.tolist(), strict=True) if not missing]
    for pattern, kind in ((_INTEGER, np.int64), (_REAL, np.float64)):
        if filled and all(map(pattern.fullmatch, filled)):
            values = np.zeros(len(cells), dtype=kind)
            values[~blank] = np.array(filled, dtype=kind)
            return np.ma.array(values, mask=blank) if blank.any() else values
    return np.array(cells)


def _units(table: Table) -> list[units.Unit]:
    """The unit in which each column was read, or else the one that the file states."""
    stated = []
    for position, heading in enumerate(table.headings):
        parsed = headings.parse(heading)
        own = parsed.unit if parsed.opening and units.looks_like_unit(parsed.unit) else ""
        unit = units.parse(table.sheet.units.get(position) or own)
        stated.append(units.Unit(unit.linear, unit.base or (parsed.base if unit.linear else None)))
    for column, terms in table.sources.items():
        for position, unit in terms:
            stated[position] = units.Unit(units.spelt_out(unit.linear, column.unit), unit.base)
    return stated


def _unit(unit: units.Unit) -> Any:
    """astropy's unit, or the text itself if astropy has none for it."""
    from astropy.units import UnrecognizedUnit, dex

    if not str(unit):
        return None
    try:
        linear = units.as_astropy(unit.linear, literally=True)
    except ValueError:
        return UnrecognizedUnit(str(unit))
    if unit.base == 10:
        return dex(linear) if unit.linear else dex
    return UnrecognizedUnit(f"ln({linear})") if unit.base else linear


def _fits_unit(unit: Any) -> str:
    """astropy would drop a logarithm, which the standard writes as log(...)."""
    if hasattr(unit, "physical_unit"):
        return f"log({_fits_unit(unit.physical_unit)})"
    try:
        return str(unit.to_string("fits"))
    except ValueError:
        return str(unit)


def _distinct(names: Iterable[str]) -> list[str]:
    taken: dict[str, None] = {}
    for number, name in enumerate(names, start=1):
        name = name or f"column_{number}"
        while name in taken:
            name = f"{name}_{number}"
        taken[name] = None
    return list(taken)


def _without_greek(name: str) -> str:
    name = units.plain(name) if not name.isascii() else name
    return name.replace(headings.CAPITAL_SIGMA, "Sigma").replace(headings.SMALL_SIGMA, "sigma")


def _ascii(text: str) -> str:
    if text.isascii() and text.isprintable():
        return text
    return unicodedata.normalize("NFC", text).encode("unicode_escape").decode()
