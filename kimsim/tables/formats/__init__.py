"""Telling a file's format from its content, and finding the wanted table in it."""

import io
import re
import zipfile
from contextlib import suppress
from fnmatch import fnmatch
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from kimsim.config.text import decode, excerpt, read_bytes, read_text
from kimsim.errors import InputError
from kimsim.tables.columns import ColumnRequest
from kimsim.tables.formats import delimited, documents
from kimsim.tables.table import MAX_BYTES, Parts, Table, check_size, parsing

# astropy takes as long to import as a small table does to read.
_astronomical = partial(import_module, "kimsim.tables.formats.astronomical")
_ECSV = re.compile(r'(?im)^[ \t"]*#\s*%ECSV.*\n((?:[ \t]*(?:#.*)?\n)*)')
_CDS = re.compile(r"(?im)^[ \t]*Byte-by-byte Description of file:?(.*)")
# Up to four lines between bars, the second without a digit, and then a row that has no bar.
_BARS = r"\|.*\|(?:[ \t]*\n)++"
_IPAC = re.compile(rf"\A((?:(?!\|).*\n)*+)({_BARS}(?!.*\d.*\|)(?:{_BARS}){{0,3}})[ \t](?!.*\|)")
_COMPRESSIONS = {rb"\x1f\x8b": "gzip", rb"BZh\d1AY": "bz2", rb"\xfd7zXZ": "lzma"}


def find_table(path: Path, request: ColumnRequest, **how: Any) -> Table:
    """The first table of the file that has the columns of the request."""
    sheet, notes, tried = how.pop("sheet", None), list[str](), []
    parts = _parts(path, notes, **how)
    names = [name or str(number) for number, (name, _) in enumerate(parts, start=1)]
    listed, indices = excerpt(", ".join(names), 200), range(len(parts))
    wanted = [i for i in indices if sheet is None or names[i].casefold() == sheet.casefold()]
    for index in wanted or [i for i in indices if str(i + 1) == sheet]:
        for required in filter(None, (request.required, request.otherwise)):
            asked = request._replace(required=required)
            table = Table(f"{path}[{names[index]}]" if len(parts) > 1 else str(path), asked)
            parts[index][1](table)
            if not asked.missing(table.headings):
                picked = f"{table.path} is read, of the tables {listed}; --sheet picks another"
                table.notes += [*notes, picked] if len(wanted) > 1 else notes
                return table
            tried += [table] if table.headings else []
    if not tried:
        raise InputError(f"{path}: holds no table" + f" {sheet!r}; it has {listed}" * bool(sheet))
    table = max(tried, key=lambda table: len(table.request.places(table.headings)))
    missing, header = " or ".join(table.request.missing(table.headings)), ", ".join(table.headings)
    advice = "--column reads another heading, and --help lists what a table needs"
    raise table.error(f"no column named {missing} in {excerpt(header, 200)}; {advice}")


def _parts(path: Path, notes: list[str], encoding: str | None = None) -> Parts:
    data = read_bytes(path, MAX_BYTES)
    with parsing(path, "a compressed file or xlsx"):
        for library in [
            import_module(x) for sign, x in _COMPRESSIONS.items() if re.match(sign, data)
        ]:
            check_size(path, len(data := library.open(io.BytesIO(data)).read(MAX_BYTES + 1)))
        if data.startswith(b"PK\x03\x04"):
            archive = zipfile.ZipFile(io.BytesIO(data))  # It unpacks no more than is declared.
            check_size(path, sum(member.file_size for member in archive.infolist()))
            files = [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX/", name)]
            if "[Content_Types].xml" in files:
                return documents.workbook_parts(data)
            if len(files) != 1:
                raise InputError(f"{path}: .ods, or an archive of {len(files)} files; name one")
            data = archive.open(files[0]).read(MAX_BYTES)
    if data.startswith(b"SIMPLE  ="):
        return _astronomical().fits_parts(data, path)
    if data.startswith((b"\xd0\xcf\x11\xe0", b"\x89HDF", b"PAR1\x15", b"%PDF")):
        raise InputError(f"{path}: .xls, HDF5, Parquet and PDF are not read; save it as CSV")
    text = decode(data, path, encoding)
    word = None if encoding or text.isascii() else re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", text)
    if word and b"\0" not in data and word[0].encode() not in data:
        notes.append(f"{path}: not UTF-8; if {word[0]!r} is misread, give --encoding")
    if re.match(r"(?s)\s*<.{0,9999}?\bVOTABLE\b", text):
        return _astronomical().votable_parts(text, path)
    for kind, sign in (("ecsv", _ECSV), ("cds", _CDS), ("ipac", _IPAC)):
        if sign.search(text, 0, 200_000):
            load = getattr(_astronomical(), f"load_{kind}")
            return [("", partial(load, text, sign.search(text)))]
    name = re.sub(r"\.(?:gz|bz2|xz|zip)$", "", path.name)
    for readme in map(path.with_name, ("ReadMe", "ReadMe.txt", "README", "readme")):
        with suppress(InputError):
            for found in _CDS.finditer(read_text(readme, 2**24)):
                if any(fnmatch(name, pattern) for pattern in re.split(r"[,\s]+", found[1])):
                    header = found.string[found.start() :]
                    return [("", partial(_astronomical().load_fixed, "Cds", header, text, 0))]
    return documents.latex_parts(text) or delimited.parts(text)
