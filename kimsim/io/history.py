"""``NAME.hst``: the box's averages, a row at each history time."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from kimsim.io.text_table import TextTable
from kimsim.measurements.quantities import ALL_COUNTS, HISTORY, Quantity

_WHOLE_NUMBERS = {"step", "supernovae", *ALL_COUNTS}
HISTORY_DTYPE = np.dtype([(name, "<i8" if name in _WHOLE_NUMBERS else "<f8") for name in HISTORY])

HISTORY_TABLE = TextTable("history", 3, HISTORY, HISTORY_DTYPE)


def history_table(columns: Mapping[str, Quantity]) -> TextTable:
    """The format of a history with these columns: HISTORY, and then any others."""
    dtype = np.dtype([(name, "<i8" if name in _WHOLE_NUMBERS else "<f8") for name in columns])
    return replace(HISTORY_TABLE, quantities=columns, dtype=dtype)


def read_history(path: str | Path) -> dict[str, np.ndarray]:
    """The columns of a history file, by name. The run may be going, or have been killed."""
    return HISTORY_TABLE.read(Path(path))
