"""Telling a file's format from its content, and listing the tables in it."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from kimsim.config.text import decode, detect_encoding, excerpt, read_bytes
from kimsim.errors import InputError
from kimsim.tables.formats import delimited, described, latex, stored, workbook
from kimsim.tables.formats.refusal import reading, too_large
from kimsim.tables.raw_table import SizeLimits, UnreadTable

_COMPRESSIONS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file",
    b"\x89HDF": "an HDF5 file",
    b"PAR1\x15": "a Parquet file",
    b"%PDF": "a PDF file",
    b"\x1f\x9d": "a .Z file",
}
#: A text format shows itself within this many characters.
_SIGNS = 200_000
_WORD_EDGE = re.compile(r'[\s,;|"]', re.ASCII)


def open_file(
    path: str | Path, limits: SizeLimits, encoding: str | None
) -> tuple[list[UnreadTable], list[str]]:
    """The tables of a file, and what the user should know of how it was opened."""
    name = str(path)
    data = _unpacked(read_bytes(path, limits.bytes), name, limits)
    if data.startswith(b"PK\x03\x04"):
        members = _zipped(data, name, limits)
        if members is None:
            return workbook.parts(data, name, limits), []
        data = members
    if data.startswith(b"SIMPLE  ="):
        return stored.fits_parts(data, name, limits), []
    for sign, kind in _NOT_READ.items():
        if data.startswith(sign):
            raise InputError(f"{name}: {kind}, which is not read; save it as CSV, xlsx or FITS")
    text = decode(data, path, encoding)
    notes = [] if encoding or text.isascii() else list(_encoding_notes(name, data))
    return _text_parts(text, Path(path), limits), notes


def _text_parts(text: str, path: Path, limits: SizeLimits) -> list[UnreadTable]:
    start = text[:_SIGNS]
    if start.lstrip().startswith("<") and re.search(r"<(?:\w+:)?VOTABLE\b", start):
        return stored.votable_parts(text, str(path), limits)
    if described.ECSV.search(start):
        return [UnreadTable("", partial(described.load_ecsv, text))]
    if described.CDS.search(start):
        return [UnreadTable("", partial(described.load_cds, text))]
    if "\\begin" in start and latex.LATEX.search(text):
        return latex.parts(text)
    if described.is_ipac(start):
        return [UnreadTable("", partial(described.load_ipac, text))]
    if description := described.description_beside(path):
        return [UnreadTable("", partial(described.load_cds_data, text, description))]
    return delimited.parts(text)


def _unpacked(data: bytes, path: str, limits: SizeLimits) -> bytes:
    for sign, unpack in _COMPRESSIONS.items():
        if re.match(sign, data):
            with reading(path, "a compressed file"), unpack(io.BytesIO(data)) as file:
                data = file.read(limits.bytes + 1)
            if len(data) > limits.bytes:
                raise too_large(path, limits.bytes)
            break
    return data


def _zipped(data: bytes, path: str, limits: SizeLimits) -> bytes | None:
    """The one file in a zip archive, or None if the archive is a workbook."""
    with reading(path, "xlsx or zip"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile never unpacks more than a member declares.
        if sum(member.file_size for member in archive.infolist()) > limits.bytes:
            raise too_large(path, limits.bytes)
        if "[Content_Types].xml" in archive.namelist():
            return None
        files = [x for x in archive.namelist() if not re.search(r"/$|^__MACOSX/", x)]
        if "mimetype" in files:
            raise InputError(f"{path}: an OpenDocument file, which is not read; save it as xlsx")
        if len(files) != 1:
            raise InputError(f"{path}: an archive of {len(files)} files; unpack it, and name one")
        with archive.open(files[0]) as file:
            return file.read(limits.bytes)


def _encoding_notes(path: str, data: bytes) -> Iterator[str]:
    """No file says which code page it is in, so the guess is shown."""
    encoding = detect_encoding(data)
    if encoding.startswith("utf"):
        return
    try:
        data.decode("utf-8")
    except UnicodeDecodeError as error:
        line = len(data[: error.end].splitlines())
        before = data[max(error.start - 20, 0) : error.start].decode(encoding)
        after = data[error.start : error.start + 20].decode(encoding)
        word = _WORD_EDGE.split(before)[-1] + _WORD_EDGE.split(after)[0]
        yield (
            f"{path}:{line}: not UTF-8, so the whole file is read as {encoding}, which gives "
            f"{excerpt(word)}; if that is wrong, fix the line or state the encoding (--encoding)"
        )
