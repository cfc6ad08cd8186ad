"""What a user should hear before a run spends their time. These run on rank 0 alone."""

import errno
import fcntl
import tempfile
from collections.abc import Iterator
from pathlib import Path

from kimsim.config.cautions import cautions
from kimsim.io import collective
from kimsim.running.branching import misstates_its_gas
from kimsim.running.request import RunRequest
from kimsim.running.stored import stored_parent

SERIAL_HDF5 = (
    "this h5py is serial, so output goes through rank 0. For parallel output, rebuild h5py with "
    "CC=mpicc HDF5_MPI=ON; 'kimsim doctor' prints the commands."
)
MISSTATED_GAS = (
    "this branch has its parent's gas, so its results are not those of its disk.surface_density. "
    "To correct that, branch from it with --rescale-gas."
)
NO_LOCKS = (
    "this file system has no locks, which some MPIs need for parallel output. If the run aborts "
    "at its first snapshot or checkpoint, add output.writer=rank0."
)


def start_warnings(request: RunRequest, ranks: int, *, is_new: bool) -> Iterator[str]:
    """``is_new`` is false for a run that goes on from a checkpoint of its own."""
    yield from request.warnings
    if is_new:
        yield from cautions(request.config)
    elif request.restart and not request.folder.parent.exists():
        yield (
            f"--restart is ignored: {request.out} has checkpoints of its own, and no record of "
            "being a branch. To branch, choose a new folder with --out."
        )
    if (parent := stored_parent(request.folder)) and misstates_its_gas(parent):
        yield MISSTATED_GAS
    if ranks > 1 and request.config.output.writer == "parallel":
        if not collective.has_parallel_hdf5():
            yield SERIAL_HDF5
        elif _lacks_locks(request.out):
            yield NO_LOCKS


def _lacks_locks(folder: Path) -> bool:
    """MPI-IO locks ranges of bytes with fcntl."""
    try:
        with tempfile.TemporaryFile(dir=folder) as file:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB, 1)
    except OSError as error:
        return error.errno in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)
    return False
