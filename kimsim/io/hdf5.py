"""Using h5py without starting MPI."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

import mpi4py

from kimsim.errors import InputError
from kimsim.io.versioned import check_version


def import_h5py() -> Any:
    """The h5py module, imported so that it works on a login node where MPI cannot start.

    Older parallel builds import ``mpi4py.MPI``, which by default calls ``MPI_Init``. Here it does
    not; a `Simulation` built later starts MPI itself, and mpi4py still finalizes it at exit.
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


@contextmanager
def reading(path: Path, kind: str, newest: int) -> Iterator[Any]:
    """Open a file of ours, called a `kind` in messages. Damage or a newer format is InputError."""
    try:
        with open_for_reading(path) as file:
            check_version(path, kind, file.attrs.get("format_version"), newest)
            yield file
    except (OSError, KeyError, RuntimeError) as error:
        raise InputError(f"{path} is damaged, or is not a kimsim {kind}: {error}") from error
