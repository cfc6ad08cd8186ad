"""``NAME.hst``: the box's averages, a row at each history time."""

from pathlib import Path

import numpy as np

from kimsim.io.text_table import TextTable
from kimsim.quantities import COUNTS, HISTORY

_WHOLE_NUMBERS = {"step", "supernovae", *COUNTS}
HISTORY_DTYPE = np.dtype([(name, "<i8" if name in _WHOLE_NUMBERS else "<f8") for name in HISTORY])

HISTORY_TABLE = TextTable("history", 2, HISTORY, HISTORY_DTYPE)


def read_history(path: str | Path) -> dict[str, np.ndarray]:
    """The columns of a history file, by name. The run may be going, or have been killed."""
    return HISTORY_TABLE.read(Path(path))
