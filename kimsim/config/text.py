"""Text files as people save them, and users' words in messages."""

import math
import re
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path

from charset_normalizer import from_bytes

from kimsim.errors import InputError

_ENCODINGS = ["ascii", "utf_8", "utf_16", "utf_32", "cp1252", "latin_1"]


def read_text(path: str | Path, limit: int, encoding: str | None = None) -> str:
    """The text of a file of at most `limit` bytes, with every line ending as a line feed.

    The encoding is detected unless it is given. Any failure is an InputError that names the file.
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
    try:
        text = data.decode(encoding := encoding or detect_encoding(data))
    except LookupError:
        raise InputError(f"{path}: {encoding!r} is not a known encoding") from None
    except UnicodeError:
        raise InputError(f"{path}: not valid {encoding} text; save it again as UTF-8") from None
    if "\0" in text:
        raise InputError(
            f"{path}: not a text file, or UTF-16 with no byte-order mark; save as UTF-8"
        )
    # A byte-order mark, and DOS's end of file.
    return re.sub("\r\r?\n|\r", "\n", text.lstrip("\ufeff").removesuffix("\x1a"))


def detect_encoding(data: bytes) -> str:
    """The Unicode encoding that the bytes are in, or else a Western code page."""
    # Its statistics take some UTF-8 for Windows-1252, so they get one sample of 0 bytes.
    return from_bytes(data, 1, 0, math.inf, _ENCODINGS, preemptive_behaviour=False)[0].encoding


def excerpt(value: object, width: int = 40) -> str:
    """A user's value, quoted and made short and printable for a one-line message."""
    text = repr(value)
    return text if len(text) <= width else f"{text[: width - 3]}..."


def suggestion(word: str, known: Iterable[str], otherwise: str) -> str:
    """Asks whether the nearest known word was meant, if one is near in any letter case."""
    words = {each.lower(): each for each in known}
    close = get_close_matches(word.lower(), words, n=1)
    return f"did you mean {words[close[0]]}?" if close else otherwise
