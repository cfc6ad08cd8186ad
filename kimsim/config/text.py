"""Text files as people save them: any common encoding, byte-order mark and line ending."""

import codecs
from pathlib import Path

from kimsim.errors import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Where the zero bytes fall when an unmarked file begins with two Latin characters.
_ZERO_PATTERNS: dict[tuple[bool, ...], str] = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_DOS_END_OF_FILE = "\x1a"


def read_text(path: str | Path, limit: int, encoding: str | None = None) -> str:
    """The text of a file of at most `limit` bytes, with every line ending as a line feed.

    The encoding is detected unless it is given. Whatever goes wrong is an InputError that names
    the file.
    """
    return decode(read_bytes(path, limit), path, encoding)


def read_bytes(path: str | Path, limit: int) -> bytes:
    """The content of a file of at most `limit` bytes."""
    try:
        with open(path, "rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    if len(data) > limit:
        raise InputError(f"{path}: too large; the limit is {limit:,} bytes")
    return data


def decode(data: bytes, path: str | Path, encoding: str | None = None) -> str:
    """What `read_text` makes of these bytes, which came from `path`."""
    encoding = encoding or detect_encoding(data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"{path}: {encoding!r} is not a known encoding") from None
    except UnicodeError:
        raise InputError(f"{path}: not valid {encoding} text; save it again as UTF-8") from None
    text = text.lstrip("\ufeff").removesuffix(_DOS_END_OF_FILE)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}:{line}: not a text file, as it holds a NUL byte; save it as text")
    return text


def detect_encoding(data: bytes) -> str:
    """The Unicode encoding that the bytes are in, or else a Western code page."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    zeros = tuple(byte == 0 for byte in data[:4])
    if zeros in _ZERO_PATTERNS:
        return _ZERO_PATTERNS[zeros]
    for encoding in ("utf-8", "cp1252"):
        try:
            data.decode(encoding)
        except UnicodeError:
            continue
        return encoding
    return "latin-1"


def excerpt(value: object, width: int = 40) -> str:
    """A user's value, quoted and made short and printable for a one-line message."""
    text = repr(value)
    return text if len(text) <= width else f"{text[: width - 3]}..."
