"""The formats that astropy reads. Rows of text are split here, to keep their lines and digits."""

import io
import math
import re
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import iterparse

import numpy as np
from astropy import table as astropy
from astropy.io import ascii, fits, votable

from kimsim.config.text import excerpt
from kimsim.errors import InputError
from kimsim.tables.formats import delimited
from kimsim.tables.table import NumberedRows, Parts, Table, check_size, parsing

_RULE = re.compile(r"(?m)^(?:-{6,}|={7,})[ \t]*$")
# astropy misses a null after a note's mark or a space, as in *[0/9]?=-1+
_NULL = re.compile(r"[*\s]*(?:[\[\]][^\[\]]*[\[\]])?[*\s]*\?=(\S*)")


def load_ecsv(text: str, header: Any, table: Table) -> None:
    with parsing(table.path, "ECSV"):
        yaml = astropy.meta.get_header_from_yaml(re.findall(r"(?m)^[ \t]*#(?!#)(.*\S)", header[1]))
        declared = {str(column["name"]).strip(): column for column in yaml["datatype"]}
        if any(name.endswith(".mask") for name in declared):
            lines = text.split("\n")
            check_size(table.path, len(lines) * max(map(len, lines)))  # astropy pads every cell.
            return _load_stored(astropy.Table.read(lines, format="ascii.ecsv"), table)
    delimited.load(text, text.count("\n", 0, header.end()), table)
    places = {f(x): i for f in (str.lower, str.strip) for i, x in enumerate(table.headings)}
    for name, x in declared.items():
        if (place := places.get(name, places.get(name.lower()))) is not None:
            table.describe(place, x.get("unit"), x.get("description"), x["datatype"] == "string")
        elif x.get("unit"):
            raise table.error(f"only the ECSV header has {excerpt(name)}; use the same names")


def load_cds(text: str, sign: Any, table: Table) -> None:
    """A table that follows its own description. One more rule may follow its rows."""
    if text.rstrip().rpartition("\n")[2].startswith("(End)") or sign.re.search(text, sign.end()):
        raise table.error("a ReadMe, not a table; name a data file in the same folder")
    ends = [rule.end() for rule in _RULE.finditer(text, sign.end())] or [len(text)]
    start = ends[-2] if len(ends) > 3 and not text[ends[-1] :].strip() else ends[-1]
    load_fixed("Cds", text[sign.start() : start], text, text.count("\n", 0, start) + 1, table)
    table.line = text.count("\n", 0, sign.start()) + 1


def load_ipac(text: str, header: Any, table: Table) -> None:
    load_fixed("Ipac", header[2], text, text.count("\n", 0, header.end(2)), table)
    table.remarks = dict(enumerate(header[1].split("\n"), start=1))
    table.line, stated = len(table.remarks), delimited.undecorated([*table.units.values()])
    table.units = dict(zip(table.units, stated, strict=True))


def load_fixed(kind: str, header: str, text: str, after: int, table: Table) -> None:
    """The rows of fixed width that follow line ``after``."""
    with parsing(table.path, f"a table of the {kind.upper()}"):
        reader = ascii.get_reader(getattr(ascii, kind))
        reader.data.fill_values = []
        reader.header.get_cols([line.strip() for line in header.split("\n") if line.strip()])
    columns, nulls = reader.header.cols, {name: x for x, _, name in reader.data.fill_values}
    table.headings, table.line = [column.name for column in columns], 1
    for place, x in enumerate(columns):
        description = getattr(x, "description", "")
        table.describe(place, getattr(x, "unit", ""), description, x.type is ascii.StrType)
        null = found[1] if (found := _NULL.match(description)) else nulls.get(x.name, "null")
        x.null = re.sub(r'(?<=[\d.])[-+]=?$|"', "", null)
    read = [columns[place] for place in table.request.places(table.headings)]
    margins = {i for x in read for i in (x.start - 1, x.end)}
    margins -= {i for x in columns for i in range(x.start, x.end)}

    def rows() -> NumberedRows:
        for number, line in delimited.numbered_lines(text, after):
            if (line := line.rstrip()) and not line.startswith("# ") and not _RULE.match(line):
                is_off = "\t" in line or any(line[i : i + 1].strip(" |") for i in margins)
                cells = [_unless_null(line[x.start : x.end].strip(), x.null) for x in columns]
                yield number, "its cells are not in the places of the header" if is_off else cells

    table.rows = rows()


def _unless_null(cell: str, null: str) -> str:
    with suppress(ValueError):
        null = cell if null != "null" and float(null) == float(cell) else null
    return "" if cell == null or (null and not (cell + null).strip("-")) else cell


def fits_parts(data: bytes, path: Path) -> Parts:
    with parsing(path, "FITS"):
        hdus = list(fits.open(io.BytesIO(data), disable_image_compression=True))
    tables = [hdu for hdu in hdus if "TFIELDS" in hdu.header and not hdu.header.get("ZIMAGE")]
    return [(hdu.name, partial(_load_fits, hdu, len(data))) for hdu in tables]


def votable_parts(text: str, path: Path) -> Parts:
    # The text is decoded by now, whatever its declaration says.
    data = b'<?xml version="1.0"?>' + re.sub(r"\A\s*<\?xml[^>]*>", "", text).encode()
    # astropy would fetch any address that is linked, and allocate whatever size is declared.
    if re.search(r"<!ENTITY|<!ATTLIST|<(?:[^\s<>:]+:)?STREAM\b[^<]*href", text):
        raise InputError(f"{path}: it has XML entities or linked data, which are not fetched")
    with parsing(path, "a VOTable"):
        rows = width = 0
        for _, element in iterparse(io.BytesIO(data)):
            tag, shape = element.tag.rpartition("}")[2], element.get("arraysize", "")
            width += math.prod(map(int, re.findall(r"\d+", shape))) * (tag in ("FIELD", "PARAM"))
            rows = max(rows + (tag == "TR"), int(element.get("nrows") or 1))
            element.clear()
        check_size(path, rows * width, rows - 1)
        tables = votable.parse(io.BytesIO(data), verify="ignore").iter_tables()
        named = [(x.name or "", x.to_table(use_names_over_ids=True)) for x in tables]
    return [(name, partial(_load_stored, stored)) for name, stored in named]


def _load_stored(stored: Any, table: Table) -> None:
    table.stored = astropy.Table(astropy.represent_mixins_as_columns(stored), copy=False)
    blocks = (table.stored[start : start + 5000] for start in range(0, len(stored), 5000))
    rows = (row for block in blocks for row in zip(*map(_texts, block.itercols()), strict=True))
    table.headings, table.rows = table.stored.colnames, enumerate(rows, start=1)
    for place, column in enumerate(table.stored.itercols()):
        table.describe(place, column.unit, column.description, column.dtype.kind in "SUO")


def _load_fits(hdu: Any, size: int, table: Table) -> None:
    with parsing(table.path, "FITS"):
        check_size(table.path, rows=hdu.header["NAXIS2"])
        if hdu.fileinfo()["datLoc"] + hdu.size > size:
            raise table.error("the FITS file is cut short; copy it again")
        _load_stored(astropy.Table.read(hdu, unit_parse_strict="silent"), table)
        for number, column in (x for x in enumerate(hdu.columns, 1) if x[1].name in table.headings):
            comment, own = hdu.header.get(f"TCOMM{number}"), table.stored[column.name]
            table.describe(table.headings.index(column.name), column.unit, comment)
            # astropy reads an ASCII table's blank as zero, and misses a scaled integer's null.
            raw, null = np.asarray(hdu.data).view(np.ndarray)[column.name], column.null
            if raw.dtype.kind == "S":
                raw, null = np.char.strip(raw), [b"", str(null or "").strip().encode()]
            if null is not None and (blank := np.isin(raw, null)).any() and raw.shape == own.shape:
                table.stored[column.name] = astropy.MaskedColumn(own, mask=blank)


def _texts(column: Any) -> list[str]:
    values = np.asarray(column := column[:, 0] if column.shape[1:] == (1,) else column)
    if values.ndim == 1 and values.dtype.kind not in "SUO":
        blank = np.ma.getmaskarray(column) | (values != values)
        return list(np.where(blank, "", values.astype(str)).tolist())
    cells = (x.tolist() if isinstance(x, np.ndarray) else x for x in column)
    return ["" if cell is None else str(cell).partition("\0")[0] for cell in cells]
