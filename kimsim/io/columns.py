"""Text tables in Athena's convention: a header ``# [1]=time [2]=dt ...``, then a row to a line."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from kimsim.errors import InputError
from kimsim.io.atomic import write_text, writing
from kimsim.io.versioned import check_version
from kimsim.quantities import Quantity
from kimsim.text import read_text

SIZE_LIMIT = 2**30


@dataclass(frozen=True)
class TextTable:
    """A format of table. Its numbers have all their digits, and read back bit for bit."""

    kind: str
    version: int
    quantities: Mapping[str, Quantity]
    dtype: np.dtype
    #: A comment that other programs look for, just above the column names.
    marker: str = ""

    def write(self, path: Path, rows: np.ndarray) -> None:
        """Replace the file with these rows."""
        write_text(path, self._header() + self._lines(rows), durable=False)

    def append(self, path: Path, rows: np.ndarray) -> None:
        # Opened each time, so that the rows still arrive after an editor has replaced the file.
        with writing(path), path.open("a", encoding="ascii") as file:
            file.write(self._lines(rows))

    def read(self, path: Path) -> dict[str, np.ndarray]:
        """The file's columns by name, without a last line that is still being written."""
        text = read_text(path, SIZE_LIMIT)
        version = re.search(rf"^\s*# kimsim {self.kind}, format version (\d+)", text, re.MULTILINE)
        check_version(path, self.kind, version and int(version[1]), self.version)
        lines = _whole_lines(text)
        names = _column_names(path, lines)
        rows = [
            _parse_row(path, number, words, len(names))
            for number, line in enumerate(lines, start=1)
            if (words := line.partition("#")[0].split())
        ]
        values = np.array(rows, dtype=float).reshape(-1, len(names))
        return {
            name: column.astype(self.dtype[name] if name in self.quantities else float)
            for name, column in zip(names, values.T, strict=True)
        }

    def _header(self) -> str:
        units = ", ".join(f"{name} in {q.unit}" for name, q in self.quantities.items() if q.unit)
        names = " ".join(f"[{number}]={name}" for number, name in enumerate(self.quantities, 1))
        title = f"kimsim {self.kind}, format version {self.version}"
        return "".join(f"# {line}\n" for line in (title, units, self.marker, names) if line)

    @cached_property
    def _line_format(self) -> str:
        kinds = (self.dtype[name].kind for name in self.quantities)
        return " ".join("%12d" if kind == "i" else "%24.16e" for kind in kinds) + "\n"

    def _lines(self, rows: np.ndarray) -> str:
        return "".join(self._line_format % row for row in rows.tolist())


def _whole_lines(text: str) -> list[str]:
    """Rows are all as long, which tells a cut-off last row from one that lost its line end."""
    lines = text.splitlines()
    is_open = len(lines) > 1 and not text.endswith(("\n", "\r"))
    if is_open and not lines[-1].startswith("#") and len(lines[-1]) != len(lines[-2]):
        lines.pop()
    return lines


def _column_names(path: Path, lines: list[str]) -> list[str]:
    for line in lines:
        if "[1]=" in line:
            return re.findall(r"\[\d+\]=(\S+)", line)
    raise InputError(f"{path} is damaged: it has no line of column names, '# [1]=time ...'")


def _parse_row(path: Path, number: int, words: list[str], width: int) -> list[float]:
    try:
        if len(words) != width:
            raise ValueError(f"{len(words)} values for {width} columns")
        return [float(word) for word in words]
    except ValueError as error:
        raise InputError(f"{path}:{number}: damaged row ({error}); mend or remove it") from error
