"""The star particles of a snapshot or a file of slices: a dataset for each column, in one group."""

from pathlib import Path
from typing import Any

import numpy as np

from kimsim.io.hdf5 import reading
from kimsim.measurements.quantities import PARTICLES

_GROUP = "particles"
#: The attribute that names the columns of scalars, even while there are no particles.
_SCALARS = "particle_scalars"
_TYPES = {"id": int, "kind": str, "parent": int}


def write_particles(file: Any, particles: np.ndarray) -> None:
    """Add them to an open file, if there are any."""
    names = particles.dtype.names or ()
    if scalars := [name for name in names if name not in PARTICLES]:
        file.attrs[_SCALARS] = np.array(scalars, dtype="S")
    for name in names if len(particles) else ():
        values = particles[name].astype("S") if name == "kind" else particles[name]
        file.create_dataset(f"{_GROUP}/{name}", data=values, track_times=False)


def read_particles(path: Path, kind_of_file: str, version: int) -> dict[str, np.ndarray]:
    """The columns by name. They are empty if the file has no particles."""
    with reading(path, kind_of_file, version) as file:
        names = *PARTICLES, *map(bytes.decode, file.attrs.get(_SCALARS, ()))
        stored = {name: file[_GROUP][name][()] if _GROUP in file else () for name in names}
    return {name: np.array(values, _TYPES.get(name, float)) for name, values in stored.items()}
