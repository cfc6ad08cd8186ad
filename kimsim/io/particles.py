"""The star particles of a snapshot or a file of slices: a dataset for each column, in one group."""

from pathlib import Path
from typing import Any

import numpy as np

from kimsim.io.hdf5 import reading
from kimsim.measurements.quantities import PARTICLES

_GROUP = "particles"
_TYPES = {"id": int, "kind": str, "parent": int}


def write_particles(file: Any, particles: np.ndarray) -> None:
    """Add them to an open file, if there are any."""
    for name in PARTICLES if len(particles) else ():
        values = particles[name].astype("S") if name == "kind" else particles[name]
        file.create_dataset(f"{_GROUP}/{name}", data=values, track_times=False)


def read_particles(path: Path, kind_of_file: str, version: int) -> dict[str, np.ndarray]:
    """The columns by name. They are empty if the file has no particles."""
    with reading(path, kind_of_file, version) as file:
        stored = {name: file[_GROUP][name][()] if _GROUP in file else () for name in PARTICLES}
    return {name: np.array(values, _TYPES.get(name, float)) for name, values in stored.items()}
