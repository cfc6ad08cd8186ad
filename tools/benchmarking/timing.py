"""Timing simulations side by side, within one process or one launch."""

import json
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from operator import itemgetter
from pathlib import Path
from statistics import fmean
from unittest import mock

import numpy as np
from mpi4py import MPI

from kimsim import kernels
from kimsim.config.schema import Physics
from kimsim.estimates import cells
from kimsim.simulation import Simulation

#: Nanoseconds per cell and step: "total", and each phase.
Timing = dict[str, float]
Timings = dict[str, Timing]

#: A state of so many cells does not stay in the cache from one step to the next.
_BEYOND_CACHE = 2**21
#: A model keeps its field, if it has one.
HYDRO_ALONE = {
    f"physics.{name}": False
    for name in Physics.model_fields
    if name not in ("rotation", "external_gravity", "magnetic_field")
}


def with_a_scalar(make: Callable[[dict], Simulation]) -> Simulation:
    """From a function of the overrides. The scalar differs from cell to cell."""
    sim = make({"scalars.dye.remnant": 1})
    sim.gas.update(dye=np.random.default_rng(0).random(sim.slab.shape))
    return sim


def with_a_plugin(make: Callable[[dict], Simulation]) -> Simulation:
    """The manual's one-line source."""
    return make({"plugins.drag.use": "benchmarking.drag:Drag"})


def time_steps(sim: Simulation, steps: int) -> Timing:
    """So many steps, with their share of the history's measurements. A mean over the processes."""
    clock, interval = sim.clock, sim.config.output.history_every * sim.config.orbital_period
    if cells(sim.config) < _BEYOND_CACHE:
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
    phases = {name: scale * fmean(rank[name] for rank in ranks) for name in set().union(*ranks)}
    return {"total": sum(phases.values()), **phases}


def median_turn(turns: Sequence[Timing]) -> Timing:
    return sorted(turns, key=itemgetter("total"))[len(turns) // 2]


def mean_turn(turns: Sequence[Timing]) -> Timing:
    """For work that only some steps have, which a median would leave out."""
    return {name: fmean(turn.get(name, 0) for turn in turns) for name in set().union(*turns)}


def time_in_turn(
    sims: Mapping[str, Simulation],
    seconds: float,
    turns: int = 5,
    summary: Callable[[Sequence[Timing]], Timing] = median_turn,
) -> Timings:
    """Each has a few short turns, so that all meet the machine's changes of pace."""
    steps = {}
    for name, sim in sims.items():
        pace = 1e-9 * time_steps(sim, 1)["total"] * sim.gas.density.size
        steps[name] = max(1, round(seconds / turns / pace))
    timed = [{name: time_steps(sims[name], steps[name]) for name in sims} for _ in range(turns)]
    return {name: summary([turn[name] for turn in timed]) for name in sims}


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
