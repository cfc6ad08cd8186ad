"""Writing a table back as ECSV or FITS, with columns added and a unit for each that has one."""

import csv
import re
from contextlib import suppress
from typing import Any, BinaryIO, TextIO

import numpy as np
from astropy import table as astropy
from astropy import units as u
from astropy.io import ascii

from kimsim.arguments import in_unit
from kimsim.tables import columns, units
from kimsim.tables.numbers import MISSING
from kimsim.tables.table import Table
from kimsim.tables.writing import unused_names

_SIGMAS = str.maketrans({"Σ": "Sigma", "σ": "sigma"})
# A leading zero or a long run of digits marks a name, which a number would not keep.
_INTEGER = re.compile(r"(?a)[-+]?(?:0|[1-9]\d{0,17})")
_REAL = re.compile(r"(?a)[-+]?(?:(?!0\d|\d{16,}$)(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d\d?)?|inf)")


def to_astropy(table: Table, added: dict[str, Any], about: dict[str, Any]) -> Any:
    """Every column of ``table``, and then the ``added`` ones, with their units and meanings."""
    output = astropy.Table()
    for position, heading in enumerate(table.headings):
        name = heading or f"column_{position + 1}"
        name += f"_{position + 1}" if name in output.columns else ""
        output.add_column(_column(table, position), name=name, rename_duplicate=True)
        column = output.columns[position]
        column.unit, column.description = _unit(table, position), table.descriptions.get(position)
    for name, own in zip(unused_names(list(added), output.colnames), added, strict=True):
        values, (unit, meaning) = added[own], about[own]
        values = values if values.dtype == bool else in_unit(own, values, unit)
        output[name] = np.ma.masked_invalid(values) if np.isnan(values).any() else values
        output[name].unit = units.as_astropy(unit) if unit else None
        output[name].description = meaning
    return output


def write_ecsv(file: TextIO, table: Any) -> None:
    writer, first = ascii.get_writer(ascii.Ecsv, fast_writer=False), table.columns[0]
    # Without quotes, a row that begins with a name such as #1 would be a comment.
    if any(str(text).startswith(("#", "%", "//")) for text in (first.name, *first.tolist())):
        writer.data.splitter.quoting = writer.header.splitter.quoting = csv.QUOTE_ALL
    file.writelines(f"{line}\n" for line in writer.write(table))


def write_fits(file: BinaryIO, table: Any) -> None:
    """FITS holds only ASCII, so other characters are written as escapes such as \\xe9."""
    output = astropy.Table(meta=table.meta)
    for number, (name, column) in enumerate(table.columns.items(), start=1):
        name = name if name.isascii() else units.plain(name).translate(_SIGMAS)
        cells = list(map(_ascii, np.ma.filled(column, ""))) if column.dtype.kind == "U" else column
        output.add_column(cells, name=_ascii(name)[:60], rename_duplicate=True)
        written = output.columns[number - 1]
        written.unit, written.description = _fits_unit(column.unit), None
        if column.dtype.kind == "i" and np.ma.is_masked(column):
            written.fill_value = np.iinfo(column.dtype).min
        if column.description:
            output.meta[f"TCOMM{number}"] = _ascii(column.description)
    output.write(file, format="fits")


def _column(table: Table, position: int) -> Any:
    """In a binary file's type; or switches, or numbers if every cell is one or is missing."""
    stored = table.stored.columns[position] if table.stored else None
    if stored is not None and (stored.dtype.kind not in "SO" or stored.ndim > 1):
        return stored[table.lines - 1]
    lengths = np.array(list(map(len, cells := table.cells(position))))
    if lengths.max() > max(2**26 / len(table.packed) / len(cells), 20 * lengths.mean() + 100):
        problem = f"a cell of {lengths.max():,} characters, to which every row would be padded"
        raise table.error(f"{problem}; shorten it, or write CSV", table.lines[lengths.argmax()])
    blank = np.array([bool(MISSING.fullmatch(cell)) for cell in cells])
    if blank.all() or position in table.textual.difference(*table.sources.values()):
        return np.array(cells)
    filled = np.where(blank, "0", cells).tolist()
    for kind, pattern in ((np.int64, _INTEGER), (np.float64, _REAL)):
        if all(map(pattern.fullmatch, filled)):
            return np.ma.array(filled, kind, mask=blank) if blank.any() else np.array(filled, kind)
    return np.array(cells) == "True" if set(cells) <= {"True", "False"} else np.array(cells)


def _unit(table: Table, position: int) -> Any:
    """The unit in which a column was read, or else the file's; as text if astropy has none."""
    _, named_base, own, _ = columns.parse_heading(heading := table.headings[position])
    own = own if heading.endswith((")", "]")) and units.looks_like_unit(own) else ""
    text, base = units.parse(table.units.get(position) or own)
    base, linear = base or (named_base if text else None), units.as_astropy(text)
    for column, terms in table.sources.items():
        if position in terms:
            text, base = terms[position].linear or column.unit, terms[position].base
            linear = units.reading_for(text, column.unit)
    if linear is None or base not in (None, 10):
        return u.UnrecognizedUnit(str(units.Unit(str(linear or text), base)))
    return (u.dex(linear) if text else u.dex) if base else (linear if text else None)


def _fits_unit(unit: Any) -> Any:
    """astropy would drop a logarithm, which the standard writes as log(...), or an odd scale."""
    if hasattr(unit, "physical_unit"):
        return u.UnrecognizedUnit(f"log({_fits_unit(unit.physical_unit)})")
    with suppress(ValueError):
        unit = unit and unit.to_string("fits")
    return u.UnrecognizedUnit(_ascii(str(unit))[:68]) if unit else None


def _ascii(text: str) -> str:
    return text if text.isascii() and text.isprintable() else text.encode("unicode_escape").decode()
