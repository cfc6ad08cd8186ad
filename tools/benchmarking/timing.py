"""Timing simulations side by side, within one process or one launch."""

import json
import os
import sys
from collections.abc import Callable, Mapping
from operator import itemgetter
from pathlib import Path
from statistics import fmean
from unittest import mock

import numpy as np
from mpi4py import MPI

from kimsim import kernels
from kimsim.config.schema import Physics
from kimsim.simulation import Simulation

#: Nanoseconds per cell and step: "total", and each phase.
Timing = dict[str, float]
Timings = dict[str, Timing]

_TURNS = 5
HYDRO_ALONE = {f"physics.{name}": False for name in Physics.model_fields} | {
    "physics.rotation": True,
    "physics.external_gravity": True,
}


def with_a_scalar(make: Callable[[dict], Simulation]) -> Simulation:
    """From a function of the overrides. The scalar differs from cell to cell."""
    sim = make({"scalars.dye.remnant": 1})
    sim.gas.update(dye=np.random.default_rng(0).random(sim.slab.shape))
    return sim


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
    scale = 1e9 / (steps * sim.gas.density.size)
    ranks = MPI.COMM_WORLD.allgather(clock.seconds)
    phases = {name: scale * fmean(rank[name] for rank in ranks) for name in clock.seconds}
    return {"total": sum(phases.values()), **phases}


def time_in_turn(sims: dict[str, Simulation], seconds: float) -> Timings:
    """Each one's median of a few short turns, so that all meet the machine's changes of pace."""
    steps = {}
    for name, sim in sims.items():
        pace = 1e-9 * time_steps(sim, 1)["total"] * sim.gas.density.size
        steps[name] = max(1, round(seconds / _TURNS / pace))
    turns = [{name: time_steps(sims[name], steps[name]) for name in sims} for _ in range(_TURNS)]
    return {
        name: sorted((turn[name] for turn in turns), key=itemgetter("total"))[_TURNS // 2]
        for name in sims
    }


def in_each_instruction_set(make: Callable[[dict], Simulation]) -> dict[str, Simulation]:
    """The full step and hydro alone, from a function of the overrides."""
    sims: dict[str, Simulation] = {}
    for name in kernels.available():
        with mock.patch.dict(os.environ, {kernels.VARIABLE: name}):
            sims |= {name: make({}), f"{name} hydro": make(HYDRO_ALONE)}
    return sims


def run_job(jobs: Mapping[str, Callable[[Path, float], Timings]]) -> None:
    """Do the job that the command line names, with its checkpoint and seconds, and print JSON."""
    job, path, duration = sys.argv[1:]
    results = jobs[job](Path(path), float(duration))
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps(results))
