"""Using h5py without starting MPI."""

import sys
from importlib import import_module
from pathlib import Path
from typing import Any

import mpi4py


def import_h5py() -> Any:
    """The h5py module, imported so that it works on a login node where MPI cannot start.

    A parallel h5py imports ``mpi4py.MPI``, which by default calls ``MPI_Init``. Here it does not;
    a `Simulation` built later starts MPI itself, and mpi4py still finalizes it at exit.
    """
    if "h5py" in sys.modules or "mpi4py.MPI" in sys.modules:
        return import_module("h5py")
    settings = mpi4py.rc.initialize, mpi4py.rc.finalize
    mpi4py.rc.initialize, mpi4py.rc.finalize = False, True
    try:
        return import_module("h5py")
    finally:
        mpi4py.rc.initialize, mpi4py.rc.finalize = settings


def open_for_reading(path: Path) -> Any:
    """An HDF5 file, opened without a lock, which some cluster file systems do not offer.

    No lock is needed: a run never changes an HDF5 file once it has its final name.
    """
    return import_h5py().File(path, "r", locking=False)
