"""Text tables in Athena's convention: a header ``# [1]=time [2]=dt ...``, then a row to a line."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from pathlib import Path

import numpy as np

from kimsim.config.text import read_text
from kimsim.errors import InputError
from kimsim.io.atomic import write_text, writing
from kimsim.io.versioned import check_version
from kimsim.measurements.quantities import Quantity

SIZE_LIMIT = 2**30
_WHOLE_WIDTH, _REAL_WIDTH = 12, 24
#: Athena++'s own athena_read.hst() looks for this line, just above the column names.
_MARKER = "Athena++ history data"


@dataclass(frozen=True)
class TextTable:
    """A format of table. Its numbers have all their digits, and read back bit for bit."""

    kind: str
    version: int
    quantities: Mapping[str, Quantity]
    dtype: np.dtype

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
        title = re.search(rf"# kimsim {self.kind}, format version (\d{{1,9}})", text)
        check_version(path, self.kind, title and int(title[1]), self.version)
        assert title
        skipped = text.count("\n", 0, title.start())  # Whatever a user has put above the title.
        lines = text[title.start() :].split("\n")
        if not (heading := next((line for line in lines if re.search(r"\[1\]=\S", line)), None)):
            raise InputError(f"{path} is damaged: it has no line of column names, '# [1]=time ...'")
        # Our columns are known in any letter case. A plugin's keep theirs.
        typed = re.findall(r"\[\d+\]=(\S+)", heading)
        names = [name.lower() if name.lower() in self.quantities else name for name in typed]
        if self._is_cut_off(lines[-1], names):
            lines.pop()
        rows = [
            _parse_row(path, number, words, len(names))
            for number, line in enumerate(lines, start=skipped + 1)
            if (words := line.partition("#")[0].split())
        ]
        values = np.array(rows, dtype=float).reshape(-1, len(names))
        columns = dict(zip(names, values.T.copy(), strict=True))
        for name in filter(self._is_whole, names):
            if not np.array_equal(columns[name], columns[name].clip(-(2**53), 2**53).round()):
                raise InputError(f"{path} is damaged: not every {name} is a whole number")
            columns[name] = columns[name].astype(self.dtype[name])
        return columns

    def _is_whole(self, name: str) -> bool:
        return name in self.quantities and self.dtype[name].kind == "i"

    def _is_cut_off(self, line: str, names: list[str]) -> bool:
        """Whether a line is the start of a row as we write them, not one that a user has typed."""
        widths = (_WHOLE_WIDTH if self._is_whole(name) else _REAL_WIDTH for name in names)
        due = [end - 1 for end in accumulate(width + 1 for width in widths)]
        ends = [word.end() for word in re.finditer(r"\S+", line)][:-1]
        return len(line) < due[-1] and ends == due[: len(ends)]

    def _header(self) -> str:
        units = ", ".join(f"{name} in {q.unit}" for name, q in self.quantities.items() if q.unit)
        names = " ".join(f"[{number}]={name}" for number, name in enumerate(self.quantities, 1))
        title = f"kimsim {self.kind}, format version {self.version}"
        return "".join(f"# {line}\n" for line in (title, units, _MARKER, names))

    @cached_property
    def _line_format(self) -> str:
        whole, real = f"%{_WHOLE_WIDTH}d", f"%{_REAL_WIDTH}.16e"
        return " ".join(whole if self._is_whole(name) else real for name in self.quantities) + "\n"

    def _lines(self, rows: np.ndarray) -> str:
        return "".join(self._line_format % row for row in rows.tolist())


def _parse_row(path: Path, number: int, words: list[str], width: int) -> list[float]:
    try:
        if len(words) != width:
            raise ValueError(f"{len(words)} values between spaces, for {width} columns")
        return [float(word) for word in words]
    except ValueError as error:
        raise InputError(f"{path}:{number}: damaged row ({error}); mend or remove it") from error
