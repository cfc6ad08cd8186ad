"""One round of the 2D timings, in a process of its own, printed as JSON.

python -m benchmarking.cases one_core CHECKPOINT SECONDS
mpirun -n 2 python -m benchmarking.cases two_ranks CHECKPOINT SECONDS
"""

from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI

from benchmarking.projection import SLAB_ROWS, SLAB_WIDTHS, slab_case
from benchmarking.timing import (
    HYDRO_ALONE,
    Timings,
    in_each_instruction_set,
    run_job,
    time_in_turn,
    with_a_plugin,
    with_a_scalar,
)
from kimsim.config import load_config
from kimsim.io.checkpoint import read_checkpoint
from kimsim.simulation import Simulation


def model(overrides: dict[str, Any] | None = None, comm: MPI.Intracomm | None = None) -> Simulation:
    """QA10 at 1 pc."""
    return Simulation(load_config("QA10", overrides), comm)


def midplane_slab(whole: Simulation, nx: int, rows: int) -> Simulation:
    """The central rows of a simulation, repeated along x: the share of its busiest rank."""
    heating = whole.heating.rate(whole.time)
    slab = model({"grid.lx": nx, "grid.lz": rows, "feedback.fixed_heating": heating})
    middle = whole.slab.nz // 2
    fields = whole.gas.fields(slice(middle - rows // 2, middle + rows // 2))
    slab.set_state(lambda x, z: {k: np.tile(v, nx // whole.slab.nx) for k, v in fields.items()})
    return slab


def one_core(checkpoint: Path, seconds: float) -> Timings:
    early, developed = model(), model()
    read_checkpoint(checkpoint, developed).restore(developed)
    sims = {
        "hydro": model(HYDRO_ALONE),
        "single": model({"run.precision": "single"}),
        "developed": developed,
        "thin": midplane_slab(early, 1024, 8),
        "full": early,
        "scalar": with_a_scalar(model),
        "plugin": with_a_plugin(model),
        "large": model({"grid.lx": 1600, "grid.lz": 1640}),
    }
    slabs = {
        slab_case(nx, rows): midplane_slab(developed, nx, rows)
        for nx in SLAB_WIDTHS
        for rows in SLAB_ROWS
    }
    return {
        **time_in_turn(sims, seconds),
        **time_in_turn(in_each_instruction_set(model), seconds / 2),
        **time_in_turn(slabs, seconds / 4),
    }


def two_ranks(checkpoint: Path, seconds: float) -> Timings:
    """The box on two ranks, and then a box of half the height on each at once."""
    half = model({"grid.lz": 256, "disk.surface_density": 5}, MPI.COMM_SELF)
    return time_in_turn({"two ranks": model(), "two halves": half}, 4 * seconds)


if __name__ == "__main__":
    run_job({"one_core": one_core, "two_ranks": two_ranks})
