"""``NAME.hst``: the box's averages, a row at each history time."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from kimsim.io.text_table import TextTable
from kimsim.measurements.quantities import COUNTS, HISTORY, Quantity

_WHOLE_NUMBERS = {"step", "supernovae", *COUNTS}
HISTORY_DTYPE = np.dtype([(name, "<i8" if name in _WHOLE_NUMBERS else "<f8") for name in HISTORY])

HISTORY_TABLE = TextTable("history", 2, HISTORY, HISTORY_DTYPE)


def history_table(added: Sequence[str]) -> TextTable:
    """The format of a history with plugins' columns at its end."""
    return replace(
        HISTORY_TABLE,
        quantities=HISTORY | dict.fromkeys(added, Quantity("", "From a plugin")),
        dtype=np.dtype(HISTORY_DTYPE.descr + [(name, "<f8") for name in added]),
    )


def read_history(path: str | Path) -> dict[str, np.ndarray]:
    """The columns of a history file, by name. The run may be going, or have been killed."""
    return HISTORY_TABLE.read(Path(path))
