"""Every stored format carries a version, and a file from a later kimsim is refused."""

import json
import reprlib
from numbers import Integral
from pathlib import Path
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ValidationError

from kimsim.errors import InputError
from kimsim.io.atomic import write_json

JSON_SIZE_LIMIT = 2**24


class NewerFormat(InputError):
    """A file written by a later version of kimsim."""


def check_version(path: Path, kind: str, found: object, newest: int) -> None:
    """Refuse a file, called a ``kind`` in messages, unless its version is from 1 to ``newest``."""
    if isinstance(found, float) and found.is_integer():  # As some JSON tools save a 1.
        found = int(found)
    if not isinstance(found, Integral) or int(found) < 1:
        raise InputError(f"{path} is not a kimsim {kind}: it has no format version")
    if int(found) > newest:
        raise NewerFormat(
            f"{path} is a {kind} of format version {found}, and this kimsim reads up to "
            f"version {newest}. Upgrade kimsim."
        )


def read_json(path: Path, kind: str, newest: int) -> dict[str, Any]:
    """A JSON object whose ``format_version`` is at most ``newest``."""
    try:
        if path.stat().st_size > JSON_SIZE_LIMIT:
            raise ValueError(f"it is larger than {JSON_SIZE_LIMIT:,} bytes")
        content = json.loads(path.read_bytes())  # Any Unicode encoding, and no guess at others.
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged, or is not a kimsim {kind}: {error}") from error
    version = content.get("format_version") if isinstance(content, dict) else None
    check_version(path, kind, version, newest)
    return content


class JsonRecord(BaseModel):
    """The content of one of a run's JSON files."""

    #: What messages call the file, and the version of its format.
    KIND: ClassVar[str]
    VERSION: ClassVar[int]

    def write(self, path: Path, *, durable: bool = True) -> None:
        write_json(path, {"format_version": self.VERSION, **self.model_dump()}, durable=durable)

    @classmethod
    def read(cls, path: Path) -> Self | None:
        """None if there is no such file."""
        if not path.is_file():
            return None
        try:
            return cls.model_validate(read_json(path, cls.KIND, cls.VERSION))
        except ValidationError as error:
            fault = error.errors()[0]
            value = "missing" if fault["type"] == "missing" else reprlib.repr(fault["input"])
            key = ".".join(map(str, fault["loc"]))
            raise InputError(f"{path} is damaged: {key} is {value}") from None
