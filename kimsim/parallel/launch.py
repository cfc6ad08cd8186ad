"""What the launcher (mpirun, mpiexec, srun) says it started. Nothing here starts MPI."""

import os
from collections.abc import Mapping
from typing import NamedTuple

from kimsim.errors import KimsimError


class Launch(NamedTuple):
    launcher: str
    rank: int
    size: int


# Innermost first: under mpirun in a SLURM job, SLURM's variables describe mpirun's daemons.
# SLURM_NTASKS would not do for srun, since a batch script has it too.
_VARIABLES = (
    ("Open MPI's mpirun", "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("a PMI launcher (MPICH's or Intel's mpiexec, or srun --mpi=pmi2)", "PMI_RANK", "PMI_SIZE"),
    ("MVAPICH's mpirun_rsh", "MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("srun", "SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
)


def launch(environment: Mapping[str, str] = os.environ) -> Launch | None:
    """The launcher's account of this process, or None if it was started directly."""
    for launcher, rank_variable, size_variable in _VARIABLES:
        rank, size = environment.get(rank_variable, ""), environment.get(size_variable, "")
        if rank.isdecimal() and size.isdecimal():
            return Launch(launcher, int(rank), int(size))
    return None


def launched_rank() -> int:
    """This process's rank according to its launcher; 0 without one."""
    launched = launch()
    return launched.rank if launched else 0


def check_launcher(world_size: int, library: str) -> None:
    """Refuse to go on as one of several copies that each believe they are alone.

    ``world_size`` is the size of MPI_COMM_WORLD, and ``library`` the name of the MPI in use.
    """
    launched = launch()
    if launched and launched.size > 1 and world_size == 1:
        raise KimsimError(
            f"{launched.launcher} started {launched.size} copies, but each is alone in its MPI "
            f"world: the launcher does not belong to the MPI that mpi4py uses ({library}). "
            "Use that MPI's own mpirun, or srun --mpi=pmix; 'kimsim doctor' checks the pair."
        )
