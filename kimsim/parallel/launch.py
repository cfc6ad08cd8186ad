"""What the launcher (mpirun, mpiexec, srun) says it started, and whether MPI agrees."""

from __future__ import annotations

import os
import time
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from kimsim.errors import KimsimError

if TYPE_CHECKING:
    from mpi4py import MPI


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
        if launcher == "srun" and _is_typed_in_a_shell(environment):
            continue  # The shell's fellow tasks do nothing.
        if rank.isdecimal() and size.isdecimal():
            return Launch(launcher, int(rank), int(size))
    return None


def _is_typed_in_a_shell(environment: Mapping[str, str]) -> bool:
    """Whether this process comes from the interactive shell of srun --pty or salloc.

    An srun that is typed there hands SLURM_PTY_PORT on to its own tasks, but not the terminal.
    """
    if "SLURM_PTY_PORT" not in environment or environment.get("SLURM_PROCID") != "0":
        return False
    task = environment.get("SLURM_TASK_PID")
    if task == str(os.getpid()):
        return False
    try:
        stat = Path(f"/proc/{task}/stat").read_bytes().rpartition(b")")[2]
    except OSError:
        return True
    _state, _parent, _group, _session, terminal, *_ = stat.split()
    return int(terminal) != 0


def launched_rank() -> int:
    """This process's rank according to its launcher; 0 without one."""
    launched = launch()
    return launched.rank if launched else 0


def start_mpi() -> MPI.Intracomm | None:
    """COMM_WORLD, if the launcher belongs to this MPI.

    If it does not, the first copy raises KimsimError, and the others get None and keep quiet.
    """
    import mpi4py

    # Only the main thread calls MPI, and asking for more puts a lock in every call.
    mpi4py.rc.thread_level = "funneled"
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        cause = str(error).partition("\n")[0]
        raise KimsimError(
            f"cannot load MPI ({cause}). Install it or load its module; 'kimsim doctor' says how."
        ) from error
    if not MPI.Is_initialized():
        MPI.Init_thread(MPI.THREAD_FUNNELED)
    launched = launch()
    if not (launched and launched.size > 1 and MPI.COMM_WORLD.size == 1):
        return MPI.COMM_WORLD
    if launched.rank > 0:
        time.sleep(2)  # A launcher kills every copy when one fails: let the first speak.
        return None
    raise KimsimError(
        f"{launched.launcher} started {launched.size} copies, but each is alone in its MPI world: "
        f"the launcher does not belong to the MPI that mpi4py uses ({MPI.get_vendor()[0]}). "
        "Use that MPI's own mpirun, or srun --mpi=pmix; 'kimsim doctor' checks the pair."
    )
