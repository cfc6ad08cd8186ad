"""One round of timings, in a process of its own, printed as JSON.

python -m kimsim.benchmark.cases one_core CHECKPOINT SECONDS
mpirun -n 2 python -m kimsim.benchmark.cases two_ranks CHECKPOINT SECONDS
"""

import json
import os
import sys
from collections.abc import Callable
from operator import itemgetter
from pathlib import Path
from statistics import fmean
from time import perf_counter
from typing import Any
from unittest import mock

import numpy as np
from mpi4py import MPI

from kimsim import kernels
from kimsim.benchmark.projection import SLAB_ROWS, SLAB_WIDTHS, slab_case
from kimsim.config import load_config
from kimsim.config.schema import Physics
from kimsim.io.checkpoint import read_checkpoint
from kimsim.simulation import Simulation

#: Nanoseconds per cell and step: "total", and each phase.
Timing = dict[str, float]
Timings = dict[str, Timing]

_TURNS = 5
HYDRO_ALONE = {f"physics.{name}": False for name in Physics.model_fields} | {
    "physics.rotation": True,
    "physics.external_gravity": True,
}


def model(overrides: dict[str, Any] | None = None, comm: MPI.Intracomm | None = None) -> Simulation:
    """QA10 at 1 pc."""
    return Simulation(load_config("QA10", overrides), comm)


def time_steps(sim: Simulation, steps: int) -> Timing:
    """So many steps, with their share of the history's measurements. A mean over the processes."""
    clock, interval = sim.clock, sim.config.output.history_every * sim.config.orbital_period
    sim.step()  # Brings the state back into the cache.
    MPI.COMM_WORLD.Barrier()
    clock.lap("set-up")
    clock.seconds.clear()
    began, measurements = sim.time, 0
    for steps_left in reversed(range(steps)):
        sim.step()
        if sim.time - began >= (measurements + 1) * interval or not (steps_left or measurements):
            clock.lap("stars")
            sim.measure()
            clock.lap("history")
            measurements += 1
    clock.seconds["history"] *= (sim.time - began) / (interval * measurements)
    scale = 1e9 / (steps * sim.slab.nx * sim.slab.rows)
    ranks = MPI.COMM_WORLD.allgather(clock.seconds)
    phases = {name: scale * fmean(rank[name] for rank in ranks) for name in clock.seconds}
    return {"total": sum(phases.values()), **phases}


def time_in_turn(sims: dict[str, Simulation], seconds: float) -> Timings:
    """Each one's median of a few short turns, so that all meet the machine's changes of pace."""
    steps = {}
    for name, sim in sims.items():
        pace = 1e-9 * time_steps(sim, 1)["total"] * sim.slab.nx * sim.slab.rows
        steps[name] = max(1, round(seconds / _TURNS / pace))
    turns = [{name: time_steps(sims[name], steps[name]) for name in sims} for _ in range(_TURNS)]
    return {
        name: sorted((turn[name] for turn in turns), key=itemgetter("total"))[_TURNS // 2]
        for name in sims
    }


def midplane_slab(whole: Simulation, nx: int, rows: int) -> Simulation:
    """The central rows of a simulation, repeated along x: the share of its busiest rank."""
    heating = whole.heating.rate(whole.time)
    slab = model({"grid.lx": nx, "grid.lz": rows, "feedback.fixed_heating": heating})
    middle = whole.slab.nz // 2
    fields = whole.gas.fields(slice(middle - rows // 2, middle + rows // 2))
    slab.set_state(lambda x, z: {k: np.tile(v, nx // whole.slab.nx) for k, v in fields.items()})
    return slab


def core_limits(instruction_set: str) -> Timing:
    """Nanoseconds per cell for one operation, when the core does nothing else."""
    module = kernels.load(instruction_set, "double")

    def cost(loop: Callable[[int, float], float], operations: int, operand: float) -> float:
        began = perf_counter()
        loop(operations, operand)
        return 1e9 * (perf_counter() - began) / (operations * module.VECTOR_LANES)

    return {
        "arithmetic": cost(module.multiply_and_add, 60_000_000, 1.0),
        "division": cost(module.divide, 5_000_000, 1.7),
    }


def one_core(checkpoint: Path, seconds: float) -> Timings:
    early, developed = model(), model()
    read_checkpoint(checkpoint, developed).restore(developed)
    sims = {
        "hydro": model(HYDRO_ALONE),
        "single": model({"run.precision": "single"}),
        "developed": developed,
        "thin": midplane_slab(early, 1024, 8),
        "full": early,
        "large": model({"grid.lx": 1600, "grid.lz": 1640}),
    }
    variants = {}
    for name in kernels.available():
        with mock.patch.dict(os.environ, {kernels.VARIABLE: name}):
            variants[name] = model()
            variants[f"{name} hydro"] = model(HYDRO_ALONE)
    slabs = {
        slab_case(nx, rows): midplane_slab(developed, nx, rows)
        for nx in SLAB_WIDTHS
        for rows in SLAB_ROWS
    }
    return {
        **time_in_turn(sims, seconds),
        **time_in_turn(variants, seconds / 2),
        **time_in_turn(slabs, seconds / 4),
        "limits": core_limits(early.instruction_set),
    }


def two_ranks(checkpoint: Path, seconds: float) -> Timings:
    """The box on two ranks, and then a box of half the height on each at once."""
    half = model({"grid.lz": 256, "disk.surface_density": 5}, MPI.COMM_SELF)
    return time_in_turn({"two ranks": model(), "two halves": half}, 4 * seconds)


if __name__ == "__main__":
    job, path, duration = sys.argv[1:]
    results = {"one_core": one_core, "two_ranks": two_ranks}[job](Path(path), float(duration))
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps(results))
