"""``supernovae.txt``: when and where each supernova went off."""

from pathlib import Path

import numpy as np

from kimsim.errors import InputError
from kimsim.io.text_table import TextTable
from kimsim.measurements.quantities import (
    SUPERNOVA_DEFAULTS,
    SUPERNOVA_DTYPE,
    SUPERNOVAE,
    as_supernovae,
)

CATALOGUE_TABLE = TextTable("supernova catalogue", 4, SUPERNOVAE, SUPERNOVA_DTYPE)


def read_catalogue(path: str | Path) -> np.ndarray:
    """The events of a catalogue, as SUPERNOVA_DTYPE. The run may be going, or have been killed."""
    columns = CATALOGUE_TABLE.read(Path(path))
    if missing := [name for name in SUPERNOVAE if name not in (*columns, *SUPERNOVA_DEFAULTS)]:
        raise InputError(f"{path} is damaged: it has no column {', '.join(missing)}")
    return as_supernovae(columns)
