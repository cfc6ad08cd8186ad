"""``NAME.hst``: the box's averages, a row at each history time."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from kimsim.io.text_table import TextTable
from kimsim.measurements.quantities import ALL_COUNTS, HISTORY, Quantity

_WHOLE_NUMBERS = {"step", "supernovae", *ALL_COUNTS}


def history_table(columns: Mapping[str, Quantity]) -> TextTable:
    """The format of a history with these columns: HISTORY, and then any others."""
    dtype = np.dtype([(name, "<i8" if name in _WHOLE_NUMBERS else "<f8") for name in columns])
    return TextTable("history", 3, columns, dtype)


def read_history(path: str | Path) -> dict[str, np.ndarray]:
    """The columns of a history file, by name. The run may be going, or have been killed."""
    return history_table(HISTORY).read(Path(path))
