"""Files that a config names, and carries with it: a cooling table, or a plugin's code.

Each is read once, when the config is loaded. A run stores its text and what was read from it, so
neither an edit of the original nor a later reader can change the run.
"""

import hashlib
import json
import os
from collections.abc import Hashable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from kimsim.config.reader import Setting
from kimsim.config.text import excerpt, read_text
from kimsim.errors import InputError

#: In `Config.model_dump`, the records of the config's files, and its plugins' `spellings`.
ATTACHMENTS = "attachments"
#: After the name of a run's copy, it names the file with its record.
RECORD = ".json"
MAX_BYTES = 2**20


class Attachment(BaseModel):
    """Two are equal if they have the same content, whatever their names. A dump is its record."""

    model_config = ConfigDict(frozen=True, defer_build=True)
    #: Without its folder.
    name: str = Field(exclude=True)
    #: If it was named as a Python module, and not as a file.
    module: str = Field(default="", exclude=True)
    #: Where it was read. None if it came out of a checkpoint or a summary.
    path: Path | None = Field(default=None, exclude=True)
    #: Why it cannot be used. That is an error only for those who need it.
    problem: str = Field(default="", exclude=True)
    text: str = Field(default="", repr=False)

    @classmethod
    def load(cls, setting: Setting, path: Path, **known: str) -> Self:
        """From the setting's record or else from `path`, with the other fields that are `known`."""
        try:
            record = setting.record or {**_record_of(path, setting.key, known), "path": path}
            file = cls.model_validate(record | known)
        except ValidationError:
            raise setting.error(f"{setting.key}: the stored record of it is damaged") from None
        except InputError as error:
            problem = f"{setting.place}: {setting.key}: {error}"
            return cls.model_validate({**known, "path": path, "problem": problem})
        return file if record.keys() >= file.model_dump().keys() else file.parsed(setting)

    def parsed(self, setting: Setting) -> Self:
        """With what its text says: for a new file, or one that was stored before format 4."""
        raise NotImplementedError

    def __str__(self) -> str:
        return self.value_at(self.module or self.name)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Attachment) and self.content == other.content

    def __hash__(self) -> int:
        return hash(self.content)

    @property
    def content(self) -> Hashable:
        """All that can affect a run."""
        return self.text

    @property
    def version(self) -> str:
        """A few characters that tell one content from another."""
        return hashlib.sha256(repr(self.content).encode()).hexdigest()[:8]

    def value_at(self, path: str | Path) -> str:
        """The value of its key, if the file is at this path."""
        return str(path)

    def require(self) -> None:
        if self.problem:
            raise InputError(self.problem)


def folder_of_copy(key: str) -> str:
    """A run's copy has a folder to itself, since two plugins' files may have one name."""
    return key.removesuffix(".use")


def _record_of(path: Path, key: str, known: dict[str, str]) -> dict[str, Any]:
    """A file's text. A run's copy has its whole record, unless it has been edited."""
    if not os.path.isfile(path):
        raise InputError(f"there is no file {excerpt(str(path), 4096)}")
    is_copy = path.parent.name == folder_of_copy(key)  # As UTF-8, it may have grown threefold.
    copy = {"text": read_text(path, MAX_BYTES * (3 if is_copy else 1))}
    with suppress(OSError, ValueError, TypeError):
        record = dict(json.loads(Path(f"{path}{RECORD}").read_bytes()))
        if is_copy and all(record.get(name, x) == x for name, x in (copy | known).items()):
            return record | copy
    return copy
