"""FITS and VOTable, which astropy reads whole. Their sizes are checked before it does."""

import io
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count
from typing import Any
from xml.parsers import expat

import numpy as np

from kimsim.errors import InputError
from kimsim.tables import records
from kimsim.tables.formats.refusal import reading, too_large, too_many_rows
from kimsim.tables.raw_table import ColumnRequest, RawTable, SizeLimits, UnreadTable

_BLOCK_CELLS = 50_000


def fits_parts(data: bytes, path: str, limits: SizeLimits) -> list[UnreadTable]:
    from astropy.io import fits

    with reading(path, "FITS"):
        hdus = list(fits.open(io.BytesIO(data), disable_image_compression=True))
    tables = [
        hdu
        for hdu in hdus
        if isinstance(hdu, fits.BinTableHDU | fits.TableHDU) and not hdu.header.get("ZIMAGE")
    ]
    if not tables:
        raise InputError(f"{path}: a FITS file without a table; images are not read")
    return [UnreadTable(hdu.name, partial(_load_fits, hdu, len(data), limits)) for hdu in tables]


def votable_parts(text: str, path: str, limits: SizeLimits) -> list[UnreadTable]:
    from astropy.io import votable

    # The text is decoded by now, whatever its declaration says.
    data = re.sub(r"\A\s*<\?xml[^>]*>", "", text).lstrip().encode()
    with reading(path, "a VOTable"):
        surveys = _declared_tables(data, path, limits)
        declared = b'<?xml version="1.0" encoding="utf-8"?>' + data
        tables = list(votable.parse(io.BytesIO(declared), verify="ignore").iter_tables())
    if not tables:
        raise InputError(f"{path}: holds no table")

    def load(table: Any, survey: _DeclaredTable, path: str, request: ColumnRequest) -> RawTable:
        with reading(path, "a VOTable"):
            return sheet(path, table.to_table(use_names_over_ids=True), survey.units)

    pairs = zip(tables, surveys, strict=False)
    return [UnreadTable(table.name or "", partial(load, table, survey)) for table, survey in pairs]


def sheet(path: str, table: Any, written_units: Sequence[str | None] = ()) -> RawTable:
    """An astropy table. It drops or misreads units that the file's standard does not allow."""
    from astropy.table import Table, represent_mixins_as_columns

    written = dict(zip(table.colnames, written_units, strict=False))
    table = Table(represent_mixins_as_columns(Table(table, copy=False)), copy=False)
    columns = list(table.itercols())
    stated = [written.get(column.name) or column.unit for column in columns]
    return RawTable(
        path,
        table.colnames,
        "",
        lambda _: _blocks(table),
        units={place: str(unit) for place, unit in enumerate(stated) if unit is not None},
        descriptions={i: str(c.description) for i, c in enumerate(columns) if c.description},
        textual=[place for place, column in enumerate(columns) if column.dtype.kind in "SUO"],
        from_cds=True,
        stored=table,
    )


def _load_fits(
    hdu: Any, size: int, limits: SizeLimits, path: str, request: ColumnRequest
) -> RawTable:
    from astropy.table import Table

    with reading(path, "FITS"):
        if hdu.header["NAXIS2"] > limits.rows:
            raise too_many_rows(path, limits.rows)
        if hdu.fileinfo()["datLoc"] + hdu.size > size:
            raise InputError(f"{path}: the FITS file is cut short; copy it again")
        table = Table.read(hdu, format="fits", unit_parse_strict="silent")
        _mask_blank_fields(hdu, table)
        written = {column.name: column.unit for column in hdu.columns}
        found = sheet(path, table, [written.get(name) for name in table.colnames])
    comments = {c.name: hdu.header.get(f"TCOMM{i}") for i, c in enumerate(hdu.columns, start=1)}
    described = {i: str(comments[x]) for i, x in enumerate(found.headings) if comments.get(x)}
    return replace(found, descriptions={**described, **found.descriptions})


def _mask_blank_fields(hdu: Any, table: Any) -> None:
    """astropy reads an ASCII table's blank as zero, and misses the null of a scaled integer."""
    from astropy.table import MaskedColumn

    for column in hdu.columns:
        raw = np.asarray(hdu.data).view(np.ndarray)[column.name]
        if raw.dtype.kind == "S" and column.name in table.colnames:
            blank = np.isin(np.char.strip(raw), [b"", str(column.null or "").strip().encode()])
        elif raw.dtype.kind in "iu" and column.null is not None:
            blank = raw == column.null
        else:
            continue
        if blank.any() and blank.shape == table[column.name].shape:
            table[column.name] = MaskedColumn(table[column.name], mask=blank)


def _blocks(table: Any) -> Iterator[records.RowBlock]:
    step = max(1, _BLOCK_CELLS // max(1, len(table.columns)))
    for start in range(0, len(table), step):
        columns = [_texts(column[start : start + step]) for column in table.itercols()]
        rows = list(map(list, zip(*columns, strict=True)))
        yield records.RowBlock(range(start + 1, start + 1 + len(rows)), rows)


def _texts(column: Any) -> list[str]:
    values = np.asarray(column)
    if values.ndim == 2 and values.shape[1] == 1:
        return _texts(column[:, 0])
    if values.ndim > 1 or values.dtype.kind in "SO":
        return [_text(value) for value in column]
    blank = np.ma.getmaskarray(column) | (np.isnan(values) if values.dtype.kind == "f" else False)
    return list(np.where(blank, "", values.astype(str)).tolist())


def _text(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if value is np.ma.masked:
        return ""
    return str(value.tolist() if isinstance(value, np.ndarray) else value)


@dataclass
class _DeclaredTable:
    """What a VOTable's TABLE says of itself."""

    rows: int
    declared_rows: int
    resources: tuple[int, ...]  # those that it is in, outermost first, numbered as they open
    width: int = 0  # in array elements, each of at least a byte
    units: list[str | None] = field(default_factory=list)


def _declared_tables(data: bytes, path: str, limits: SizeLimits) -> list[_DeclaredTable]:
    """astropy would allocate whatever size is declared, and fetch any address that is linked."""
    tables: list[_DeclaredTable] = []
    by_id: dict[str | None, _DeclaredTable] = {}
    resources: list[int] = []
    numbers = count()

    def element(tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "TD":
            return
        if tag == "STREAM" and any(key.endswith("href") for key in attributes):
            raise InputError(f"{path}: its data are in another file, which is not fetched")
        if tag == "RESOURCE":
            resources.append(next(numbers))
        if tag == "TABLE":
            tables.append(
                new := _DeclaredTable(0, int(attributes.get("nrows") or 0), tuple(resources))
            )
            if "ref" in attributes and (model := by_id.get(attributes["ref"])):
                new.width, new.units = model.width, list(model.units)
            by_id[attributes.get("ID")] = new
        if not tables:
            return
        table = tables[-1]
        table.rows += tag == "TR"
        if tag in ("FIELD", "PARAM"):
            table.width += math.prod(map(int, re.findall(r"\d+", attributes.get("arraysize", ""))))
        if tag == "FIELD":
            table.units.append(attributes.get("unit"))
        rows = max(table.rows, table.declared_rows, 1)
        if rows > limits.rows:
            raise too_many_rows(path, limits.rows)
        if rows * table.width > limits.bytes:
            raise too_large(path, limits.bytes)

    def end(tag: str) -> None:
        if tag.rpartition(":")[2] == "RESOURCE":
            resources.pop()

    def entity(*_: object) -> None:
        raise InputError(f"{path}: it defines XML entities, which are not read")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EntityDeclHandler = element, entity
    parser.EndElementHandler = end
    parser.Parse(data, True)
    # astropy lists a resource's own tables before those of the resources in it.
    return sorted(tables, key=lambda table: table.resources)
