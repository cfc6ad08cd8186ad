"""Files that a config names, and carries with it: a cooling table, or a plugin's code.

Each is read once, when the config is loaded. Whatever later happens to the original, a run, its
checkpoints and its queued jobs all have the same text.
"""

import hashlib
import os
from collections.abc import Hashable
from dataclasses import dataclass, field
from pathlib import Path

from kimsim.config.text import read_text
from kimsim.errors import InputError

MAX_BYTES = 2**20


@dataclass(frozen=True, eq=False)
class Attachment:
    """Two are equal if they have the same content, whatever their names."""

    #: The file's name, without its folder.
    name: str
    text: str = field(repr=False)
    #: Where it was read. None if it came out of a checkpoint or a summary.
    path: Path | None = None
    #: Why it could not be read. That is an error only for those who need the text.
    problem: str = ""

    def __str__(self) -> str:
        return self.value_at(self.name)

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

    @property
    def origin(self) -> str | Path:
        """Where to look for it from any folder."""
        return self.path or self.name

    def value_at(self, path: str | Path) -> str:
        """The value of its key, if the file is at this path."""
        return str(path)

    def require(self) -> None:
        """Raise InputError unless the file was read."""
        if self.problem:
            raise InputError(self.problem)


def located(word: str | os.PathLike[str], folder: Path) -> Path:
    """The full path of a file that is named by a config in ``folder``."""
    return (folder / os.path.expanduser(word)).absolute()


def text_or_problem(path: Path, place: str) -> tuple[str, str]:
    """The file's text, or else a message that begins with the place that named it."""
    if not os.path.isfile(path):
        return "", f"{place}: there is no file {_printable(path)}"
    try:
        return read_text(path, MAX_BYTES), ""
    except InputError as error:
        return "", f"{place}: {error}"


def _printable(path: Path) -> str:
    return str(path) if str(path).isprintable() else repr(str(path))
